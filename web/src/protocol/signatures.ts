/** Accounts, and the EIP-712 types that contributors and workers sign. */

import { secp256k1 } from "@noble/curves/secp256k1";
import { type Address, bytesToHex, type Hex, hashStruct, hashTypedData, hexToBytes } from "viem";
import { join, keccak, uint } from "./bytes.ts";

/** A signature is worth nothing on any other chain or contract. */
export interface Deployment {
  chainId: bigint;
  contract: Address;
}

export interface Header {
  survey: Hex;
  step: number;
  kind: number;
  seat: number;
  root: Hex;
  count: number;
  body: Hex;
  previous: Hex;
}

interface Statements {
  Header: Header;
  Message: { survey: Hex; round: number; total: number; part: number; root: Hex; count: number };
  Receipt: { survey: Hex; message: Hex };
  Endorsement: { survey: Hex; key: Hex; url: string };
}

const fields = (list: string) =>
  list.split(",").map((field) => {
    const [type, name] = field.split(" ") as [string, string];
    return { type, name };
  });

const types: Record<string, { type: string; name: string }[]> = {
  Header: fields(
    "bytes32 survey,uint32 step,uint8 kind,uint8 seat,bytes32 root,uint32 count,bytes32 body,bytes32 previous",
  ),
  Message: fields("bytes32 survey,uint32 round,uint32 total,uint32 part,bytes32 root,uint32 count"),
  Receipt: fields("bytes32 survey,bytes32 message"),
  Endorsement: fields("bytes32 survey,bytes key,string url"),
};

export function digest<Type extends keyof Statements>(
  { chainId, contract }: Deployment,
  type: Type,
  statement: Statements[Type],
): Hex {
  const domain = { name: "blindrank", version: "1", chainId, verifyingContract: contract };
  return hashTypedData({ domain, types, primaryType: type as string, message: { ...statement } });
}

/** What the next step's headers name this one by. */
export function headerHash(header: Header): Hex {
  return hashStruct({ types, primaryType: "Header", data: { ...header } });
}

function addressOfPoint(uncompressed: Uint8Array): Address {
  return bytesToHex(keccak(uncompressed.subarray(1)).subarray(12));
}

/** In lower case, like every address in this code. */
export function addressOf(secret: Uint8Array): Address {
  return addressOfPoint(secp256k1.getPublicKey(secret, false));
}

/** r ‖ s ‖ v, with a low s. */
export function sign(secret: Uint8Array, digest: Hex): Uint8Array {
  const signature = secp256k1.sign(hexToBytes(digest), secret, { lowS: true });
  return join(signature.toCompactRawBytes(), uint(1, 27 + signature.recovery));
}

/** Who signed. It refuses what the contract refuses, for only that can be held against a signer. */
export function signer(digest: Hex, signature: Hex): Address | undefined {
  const bytes = hexToBytes(signature);
  const v = bytes[64];
  if (bytes.length !== 65 || (v !== 27 && v !== 28)) return undefined;
  try {
    const parsed = secp256k1.Signature.fromCompact(bytes.subarray(0, 64)).addRecoveryBit(v - 27);
    if (parsed.hasHighS()) return undefined;
    return addressOfPoint(parsed.recoverPublicKey(hexToBytes(digest)).toRawBytes(false));
  } catch {
    return undefined;
  }
}
