/** What the tests share. They run from the folder web/. */

import { readFileSync } from "node:fs";
import { base64urlnopad } from "@scure/base";
import { bytesToHex, type Hex, hexToBytes, stringToBytes, stringToHex } from "viem";
import { join, keccak, uint } from "../../src/protocol/bytes.ts";
import type { Link } from "../../src/protocol/link.ts";
import type { Random } from "../../src/protocol/records.ts";
import { readSpec, type Spec } from "../../src/protocol/spec.ts";

export function vectors<Case>(name: string): Case[] {
  return JSON.parse(readFileSync(`../vectors/${name}.json`, "utf8"));
}

/** A key that anyone can work out from its name. */
export const secretOf = (name: string) => keccak(stringToBytes(name));

/** Each call gives the start of keccak(seed ‖ uint32 n), for the next numbers n, joined. */
export function seeded(seed: Uint8Array): Random {
  let counter = 0;
  return (length) => {
    const blocks = Array.from({ length: Math.ceil(length / 32) }, () =>
      keccak(seed, uint(4, counter++)),
    );
    return join(...blocks).subarray(0, length);
  };
}

export function description(changes: object = {}): Hex {
  const plain = {
    version: 1,
    title: "What is your yearly salary, before tax?",
    range: "0..250000",
    decimals: 0,
    stats: ["median"],
    method: "linear",
    mode: "non-interactive",
    tolerance: 0,
    lookahead: 1,
    narrow: false,
    max_each: null,
  };
  return stringToHex(JSON.stringify({ ...plain, ...changes }));
}

export function specWith(changes: object = {}): Spec {
  const spec = readSpec(description(changes));
  if (!spec) throw new Error("the test's description cannot be read");
  return spec;
}

export function fragmentOf(link: Link): string {
  const urls = link.workers.map((url) => stringToBytes(url));
  const body = join(
    uint(8, link.chainId),
    hexToBytes(link.contract),
    hexToBytes(link.survey),
    uint(1, urls.length),
    ...urls.flatMap((url) => [uint(2, url.length), url]),
    link.invitation ?? new Uint8Array(),
  );
  return `1.${base64urlnopad.encode(body)}.${bytesToHex(keccak(body).subarray(0, 4)).slice(2)}`;
}
