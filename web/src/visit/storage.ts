/** What the browser keeps of an answer: the encrypted messages and their receipts, all of it public. */

import { createStore, get, type UseStore, update } from "idb-keyval";
import * as v from "valibot";
import type { Hex } from "viem";
import { messageHash } from "../protocol/message.ts";

const hex = v.custom<Hex>((given) => typeof given === "string" && given.startsWith("0x"));

const Answer = v.object({
  version: v.literal(1),
  author: hex,
  /** How many values it has. */
  total: v.number(),
  /** The key that it is encrypted to. */
  key: hex,
  messages: v.array(v.instance(Uint8Array)),
  /** By seat, a signature for each message. Only a worker that holds all of them is listed. */
  receipts: v.record(v.string(), v.array(hex)),
});
export type Answer = Omit<v.InferOutput<typeof Answer>, "messages"> & { messages: Uint8Array[] };

export const nameOf = ({ messages }: Answer) => messages.map(messageHash).join();

/** The place of one link's answer. A browser may refuse storage, and then each method rejects. */
export class Shelf {
  #opened?: UseStore;

  constructor(private readonly name: string) {}

  get #store(): UseStore {
    this.#opened ??= createStore("blindrank", "answers");
    return this.#opened;
  }

  async load(): Promise<Answer | undefined> {
    return v.parse(v.optional(Answer), await get(this.name, this.#store));
  }

  /** Returns the answer that stands: another tab may have been first, and then only its is sent. */
  async keepFirst(answer: Answer): Promise<Answer> {
    await update(this.name, (earlier) => earlier ?? answer, this.#store);
    return v.parse(Answer, await get(this.name, this.#store));
  }

  async addReceipts(answer: Answer, seat: number, signatures: Hex[]): Promise<void> {
    await this.#change(answer, (stored) => ({
      ...stored,
      receipts: { ...stored.receipts, [seat]: signatures },
    }));
  }

  async remove(answer: Answer): Promise<void> {
    await this.#change(answer, () => undefined);
  }

  /** Another tab may have started again, and its answer is left as it is. */
  async #change(answer: Answer, change: (stored: Answer) => Answer | undefined): Promise<void> {
    const ifSame = (stored: unknown) =>
      v.is(Answer, stored) && nameOf(stored) === nameOf(answer) ? change(stored) : stored;
    await update(this.name, ifSame, this.#store);
  }
}
