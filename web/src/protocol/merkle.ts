import { keccak, uint } from "./bytes.ts";

const NOTHING = new Uint8Array(32);

export function merkleRoot(recordHashes: Uint8Array[]): Uint8Array {
  let level = recordHashes.map((hash, index) => keccak(uint(1, 0), uint(4, index), hash));
  while (level.length > 1) {
    const below = level;
    level = below.flatMap((left, at) =>
      at % 2 === 0 ? [keccak(uint(1, 1), left, below[at + 1] ?? NOTHING)] : [],
    );
  }
  return level[0] ?? NOTHING;
}
