/** A contributor's input: values in, signed messages out. */

import { bytesToHex, encodeAbiParameters, type Hex, hexToBytes, keccak256, toHex } from "viem";
import { join } from "./bytes.ts";
import { merkleRoot } from "./merkle.ts";
import { encodeMessage, INPUT_ROUND, PART_VALUES } from "./message.ts";
import { type Opening, type ProvedRecord, Prover, type Random } from "./records.ts";
import { addressOf, type Deployment, digest, sign } from "./signatures.ts";
import { SCHEMES, type Suite } from "./suites.ts";
import { levels, turns } from "./tree.ts";

const VALUE_PATH = 0;
const GROUP_PATH = 1;

/** What one value's records are made of. */
export interface RowShape {
  span: bigint;
  /** The highest power whose sum is opened. */
  degree: number;
  /** One less than the number of groups; 0 if there are none. */
  groupSpan: bigint;
}

export interface Row {
  /** In 0..span. */
  value: bigint;
  /** Its group's place in the survey's list; 0 if there is none. */
  group: number;
}

export interface Order {
  deployment: Deployment;
  survey: Hex;
  suite: Suite;
  workers: number;
  key: Hex;
  shape: RowShape;
  /** The key that signs. An organiser knows an invitation's, so nothing secret derives from it. */
  account: Uint8Array;
  rows: Row[];
}

export function recordsInRow({ span, degree, groupSpan }: RowShape): number {
  return levels(span) + Math.max(degree - 1, 0) + levels(groupSpan);
}

function proofContext({ deployment, survey, key }: Order): Uint8Array {
  const label = keccak256(toHex("blindrank/proof/v1"));
  const encoded = encodeAbiParameters(
    [
      { type: "bytes32" },
      { type: "uint256" },
      { type: "address" },
      { type: "bytes32" },
      { type: "bytes32" },
    ],
    [label, deployment.chainId, deployment.contract, survey, keccak256(key)],
  );
  return keccak256(encoded, "bytes");
}

function* proveRow(prover: Prover, shape: RowShape, index: number, row: Row) {
  // The workers add the signs up to 2v in the same way.
  const doubled: Opening = { plaintext: 2n * row.value, blinding: 0n };
  for (const [level, turn] of turns(row.value, shape.span).entries()) {
    const opening = prover.blind(turn.sign);
    doubled.blinding += turn.weight * opening.blinding;
    yield prover.sign({ index, level, path: VALUE_PATH }, opening);
  }
  let power = doubled;
  for (let level = 2; level <= shape.degree; level++) {
    const next = prover.blind(power.plaintext * doubled.plaintext);
    yield prover.power({ index, level, path: VALUE_PATH }, doubled, power, next);
    power = next;
  }
  for (const [level, turn] of turns(BigInt(row.group), shape.groupSpan).entries()) {
    yield prover.sign({ index, level, path: GROUP_PATH }, prover.blind(turn.sign));
  }
}

function seal(order: Order, part: number, records: ProvedRecord[]): Uint8Array {
  const total = order.rows.length;
  const signed = digest(order.deployment, "Message", {
    survey: order.survey,
    round: INPUT_ROUND,
    total,
    part,
    root: bytesToHex(merkleRoot(records.map((record) => record.hash))),
    count: records.length,
  });
  return encodeMessage(
    { author: addressOf(order.account), total, part },
    sign(order.account, signed),
    join(...records.map((record) => record.fresh)),
  );
}

/** One message for each part. `onProgress` hears what share of the records is done. */
export function makeInput(
  order: Order,
  random: Random,
  onProgress: (share: number) => void = () => {},
): Uint8Array[] {
  const scheme = SCHEMES[order.suite](hexToBytes(order.key), order.workers);
  const author = hexToBytes(addressOf(order.account));
  const prover = new Prover(scheme, proofContext(order), author, random);
  const allRecords = order.rows.length * recordsInRow(order.shape);
  const messages: Uint8Array[] = [];
  let done = 0;
  for (let first = 0; first < order.rows.length; first += PART_VALUES) {
    const records = [];
    for (const [offset, row] of order.rows.slice(first, first + PART_VALUES).entries()) {
      for (const record of proveRow(prover, order.shape, first + offset, row)) {
        records.push(record);
        onProgress(++done / allRecords);
      }
    }
    messages.push(seal(order, messages.length, records));
  }
  return messages;
}
