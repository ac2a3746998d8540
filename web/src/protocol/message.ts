/** The envelope of a contributor's input. */

import { type Address, bytesToHex, type Hex, hexToBytes } from "viem";
import { join, keccak, Reader, uint } from "./bytes.ts";

/** A dataset travels in parts of this many values. */
export const PART_VALUES = 16;
export const INPUT_ROUND = 0;
const SIGNATURE_BYTES = 65;

export interface PartId {
  author: Address;
  part: number;
}

export interface Envelope extends PartId {
  /** How many values the author has in all. */
  total: number;
}

export function encodeMessage(envelope: Envelope, signature: Uint8Array, fresh: Uint8Array) {
  const numbers = [INPUT_ROUND, envelope.total, envelope.part, fresh.length];
  return join(hexToBytes(envelope.author), ...numbers.map((n) => uint(4, n)), signature, fresh);
}

/** What a receipt names. */
export function messageHash(message: Uint8Array): Hex {
  return bytesToHex(keccak(message));
}

export interface PagedMessage extends Envelope {
  bytes: Uint8Array;
}

/** Throws unless the page is whole messages. */
export function messagesOf(page: Uint8Array): PagedMessage[] {
  const reader = new Reader(page);
  const messages = [];
  while (reader.remaining > 0) {
    const start = page.length - reader.remaining;
    const author = bytesToHex(reader.take(20));
    reader.take(4); // the round
    const total = reader.number(4);
    const part = reader.number(4);
    reader.take(reader.number(4) + SIGNATURE_BYTES);
    const bytes = page.subarray(start, page.length - reader.remaining);
    messages.push({ author, total, part, bytes });
  }
  return messages;
}
