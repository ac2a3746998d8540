/** The JSON of docs/api.md, as far as the page reads it. A reply of any other shape is garbled. */

import * as v from "valibot";
import type { Hex } from "viem";
import { SUITES } from "../protocol/suites.ts";

const hexOf = (pattern: RegExp) =>
  v.custom<Hex>((given) => typeof given === "string" && pattern.test(given));
const bytes = hexOf(/^0x([0-9a-f]{2})*$/);
const address = hexOf(/^0x[0-9a-f]{40}$/);
const hash = hexOf(/^0x[0-9a-f]{64}$/);
const signature = hexOf(/^0x[0-9a-f]{130}$/);
const uint = (bits: number) =>
  v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(2 ** bits - 1));
/** A deadline can lie beyond 2^53, and is hashed, so it comes as a string like the amounts. */
const large = (bits: bigint) =>
  v.pipe(
    v.string(),
    v.regex(/^\d{1,39}$/),
    v.transform<string, bigint>(BigInt),
    v.maxValue((1n << bits) - 1n),
  );
/** Checking a signature takes time, so no list of them may be longer than an honest worker's. */
const fewOf = <Item extends v.GenericSchema>(item: Item) => v.pipe(v.array(item), v.maxLength(96));

export const EndorsedTerms = v.object({
  organiser: address,
  terms: v.object({
    fee_wei: large(128n),
    deposit_wei: large(128n),
    closes_at: large(64n),
    deadline: large(64n),
    round_window: uint(32),
    min_values: uint(32),
    max_values: uint(32),
    restricted: v.boolean(),
    spec: bytes,
    salt: hash,
  }),
  charter: v.object({
    workers: fewOf(address),
    suite: v.picklist(SUITES),
    verification: v.picklist(["split", "full"]),
    bond_wei: large(128n),
    audit_window: uint(32),
    response_window: uint(32),
    dealing: bytes,
    salt: hash,
    quorum: v.nullable(v.object({ threshold: uint(8), forfeit_wei: large(128n) })),
  }),
  key: bytes,
  url: v.string(),
  signature,
});
export type EndorsedTerms = v.InferOutput<typeof EndorsedTerms>;

export const Report = v.object({
  state: v.picklist(["open", "running", "proposed", "final", "void"]),
  void_reason: v.nullish(v.string()),
  as_of: v.number(),
  closes_at: v.number(),
  attempt_log: v.optional(v.array(v.object({ attempt: uint(8), pinned: v.boolean() })), []),
  progress: v.nullish(v.object({ received: uint(32) })),
});
export type Report = v.InferOutput<typeof Report>;

export const Contributors = v.array(v.object({ address, values: uint(32) }));

export const Receipt = v.object({ message: hash, signature, whole: v.optional(v.boolean()) });
export type Receipt = v.InferOutput<typeof Receipt>;

const SignedHeader = v.object({
  header: v.object({
    survey: hash,
    step: uint(32),
    kind: uint(8),
    seat: uint(8),
    root: hash,
    count: uint(32),
    body: hash,
    previous: hash,
  }),
  signature,
});
export type SignedHeader = v.InferOutput<typeof SignedHeader>;

export const Listing = fewOf(v.object({ ...SignedHeader.entries, pages: v.array(hash) }));
export type Manifest = v.InferOutput<typeof Listing>[number];

export const SignedOutcome = v.object({
  outcome: v.object({
    count: uint(32),
    rounds: uint(32),
    values: v.array(v.string()),
    absentees: bytes,
  }),
  headers: fewOf(SignedHeader),
});
export type SignedOutcome = v.InferOutput<typeof SignedOutcome>;
export type Outcome = SignedOutcome["outcome"];

export const Problem = v.object({ code: v.string() });
