/** The files in vectors/, which the Rust tests read too. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { bytesToHex, type Hex, hexToBytes, stringToHex } from "viem";
import { likelyValue, readNumeral } from "../src/numbers/numeral.ts";
import { formatDecimal, parseDecimal } from "../src/protocol/decimal.ts";
import { makeInput } from "../src/protocol/input.ts";
import { readLink } from "../src/protocol/link.ts";
import { readSpec } from "../src/protocol/spec.ts";
import type { Suite } from "../src/protocol/suites.ts";
import { turns } from "../src/protocol/tree.ts";
import { fragmentOf, seeded, specWith, vectors } from "./support/fixtures.ts";

test("typed numbers are read as on the command line", () => {
  type Case = { text: string; decimals: number; number?: string; error?: string };
  for (const { text, decimals, number, error } of vectors<Case>("numbers")) {
    const numeral = readNumeral(text);
    const value = typeof numeral === "string" ? numeral : likelyValue(numeral, decimals);
    const read = typeof value === "object" ? formatDecimal(value) : (value ?? "ambiguous");
    assert.equal(read, number ?? error, JSON.stringify(text));
  }
});

test("values are scaled, and become signs, as on the command line", () => {
  type Case = { value: string; scaled?: string; signs?: string; outside?: string };
  for (const { value, scaled, signs, outside, ...terms } of vectors<Case>("scaling")) {
    const { scale } = specWith(terms);
    const found = scale.scale(parseDecimal(value));
    assert.equal(found.toString(), scaled ?? outside, value);
    if (typeof found === "string") continue;
    const path = turns(found, scale.span).map(({ sign }) => (sign > 0n ? "+" : "-"));
    assert.equal(path.join(""), signs, value);
  }
});

interface InputCase {
  chain_id: number;
  contract: Hex;
  survey: Hex;
  suite: Suite;
  workers: number;
  key: Hex;
  spec: object;
  account: Hex;
  seed: Hex;
  values: number[];
  groups: number[];
  messages: Hex[];
}

function messagesFor(given: InputCase): Hex[] {
  const shape = readSpec(stringToHex(JSON.stringify(given.spec)))?.shape;
  assert.ok(shape);
  const order = {
    ...given,
    deployment: { chainId: BigInt(given.chain_id), contract: given.contract },
    shape,
    account: hexToBytes(given.account),
    rows: given.values.map((value, at) => ({ value: BigInt(value), group: given.groups[at] ?? 0 })),
  };
  return makeInput(order, seeded(hexToBytes(given.seed))).map((message) => bytesToHex(message));
}

test("inputs are the very bytes that the Rust workers admit", () => {
  const cases = vectors<InputCase>("inputs");
  const made = cases.map((given) => ({ ...given, messages: messagesFor(given) }));
  if (process.env.BLINDRANK_WRITE_VECTORS) {
    writeFileSync("../vectors/inputs.json", `${JSON.stringify(made, null, 2)}\n`);
  }
  assert.deepEqual(made, cases);
});

interface LinkCase {
  chain_id: number;
  contract: Hex;
  survey: Hex;
  workers: string[];
  invitation?: Hex;
  fragment: string;
}

const links = vectors<LinkCase>("links");

test("links are read as the command line writes them", () => {
  for (const { chain_id, invitation, fragment, ...rest } of links) {
    const invited = invitation && { invitation: hexToBytes(invitation) };
    const link = { chainId: BigInt(chain_id), ...rest, ...invited };
    assert.deepEqual(readLink(fragment), link);
    assert.deepEqual(readLink(`${fragment}).`), link);
    assert.equal(fragmentOf(link), fragment);
  }
});

test("a link that has lost or changed any character is refused", () => {
  for (const { fragment } of links) {
    for (let at = 1; at < fragment.length; at++) {
      const other = fragment[at] === "0" ? "1" : "0";
      assert.equal(readLink(fragment.slice(0, at)), "damaged");
      const changed = fragment.slice(0, at) + other + fragment.slice(at + 1);
      assert.equal(typeof readLink(changed), "string");
    }
  }
});

test("a link leads to nothing but plain http and https URLs", () => {
  const link = readLink(links[0]?.fragment ?? "");
  assert.ok(typeof link === "object");
  for (const url of ["data:,", "https://trusted.example@other.example", "https://a.example/?q"]) {
    assert.equal(readLink(fragmentOf({ ...link, workers: [url] })), "damaged");
  }
});
