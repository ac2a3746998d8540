/** The notation of docs/formats.md: big-endian integers, ‖ and keccak. */

import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/abstract/utils";
import { keccak_256 } from "@noble/hashes/sha3";
import { concatBytes } from "@noble/hashes/utils";

export { bytesToNumberBE as toInteger, concatBytes as join };

export function uint(length: number, value: number | bigint): Uint8Array {
  const bytes = numberToBytesBE(value, length);
  if (bytes.length !== length) throw new RangeError(`a number does not fit ${length} bytes`);
  return bytes;
}

export function keccak(...parts: Uint8Array[]): Uint8Array {
  return keccak_256(concatBytes(...parts));
}

/** Takes fields off the front of some bytes, and throws if they run out. */
export class Reader {
  #rest: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#rest = bytes;
  }

  get remaining(): number {
    return this.#rest.length;
  }

  take(length: number): Uint8Array {
    if (length > this.#rest.length) throw new RangeError("the bytes end too soon");
    const taken = this.#rest.subarray(0, length);
    this.#rest = this.#rest.subarray(length);
    return taken;
  }

  number(length: 1 | 2 | 4): number {
    return Number(bytesToNumberBE(this.take(length)));
  }
}
