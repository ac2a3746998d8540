/**
 * Looks for an account's input in the signed batches. A receipt is only one worker's word, and with
 * a worker's help an organiser could put a message of its own in an invitee's place.
 */

import { type Address, concat, type Hex, keccak256 } from "viem";
import {
  messageHash,
  messagesOf,
  PART_VALUES,
  type PagedMessage,
  type PartId,
} from "../protocol/message.ts";
import { headerHash } from "../protocol/signatures.ts";
import type { Manifest } from "./api.ts";
import type { WorkerClient } from "./client.ts";
import { isVouchedFor, type Survey } from "./terms.ts";

const STEPS_IN_ATTEMPT = 2 ** 24;
/** Workers accept it anywhere in a batch, and it would send a bisection the wrong way. */
const EMPTY_PAGE = keccak256("0x");

type Source = Pick<WorkerClient, "batches" | "page">;

/** One batch for each seated worker, in seat order. */
interface Passes {
  first: Manifest[];
  second: Manifest[];
}

export interface Brought {
  /** The hashes of the messages that count as the account's; none unless its dataset is whole. */
  messages: Hex[];
  /** How many records the workers brought in all, everybody's duplicates included. */
  records: number;
}

/** A listing names a worker's second header for a step after the one that was followed. */
function batchesOf(listing: Manifest[], step: number): Manifest[] {
  const bySeat = new Map<number, Manifest>();
  for (const batch of listing.filter(({ header }) => header.step === step)) {
    if (!bySeat.has(batch.header.seat)) bySeat.set(batch.header.seat, batch);
  }
  return [...bySeat.values()].sort((a, b) => a.header.seat - b.header.seat);
}

const hashOfAll = (hashes: Hex[]) => keccak256(hashes.length > 0 ? concat(hashes) : "0x");

/**
 * The two passes that the survey went on from. A cheat can sign a batch for this page's eyes alone,
 * so they count only once t headers of the step after them lead back to them.
 */
async function settledPasses(survey: Survey, source: Source, start: number) {
  const first = batchesOf(await source.batches(start), start);
  const later = await source.batches(start + 2);
  const second = batchesOf(later, start + 1);
  const follows = (before: Manifest[]) => {
    const previous = hashOfAll(before.map(({ header }) => headerHash(header)));
    return ({ header }: Manifest) => header.previous === previous;
  };
  const isSettled =
    isVouchedFor(survey, batchesOf(later, start + 2).filter(follows(second))) &&
    second.every(follows(first)) &&
    [...first, ...second].every(({ header, pages }) => header.body === hashOfAll(pages));
  return isSettled ? { first, second } : undefined;
}

const precedes = (a: PartId, b: PartId) =>
  a.author < b.author || (a.author === b.author && a.part < b.part);

/** Fetches few pages, and each only once: a large survey's inputs take gigabytes. */
class Finder {
  readonly #pages = new Map<Hex, PagedMessage[]>();

  constructor(
    private readonly source: Source,
    private readonly passes: Passes,
  ) {}

  /** The responsible worker's message if it brought one, and else the lowest seat's. */
  async counted(id: PartId): Promise<PagedMessage | undefined> {
    const { first, second } = this.passes;
    const responsible = (Number.parseInt(id.author.slice(-4), 16) + id.part) % first.length;
    for (const batch of [...first.slice(responsible, responsible + 1), ...second]) {
      const pages = batch.pages.filter((hash) => hash !== EMPTY_PAGE);
      const found = await this.#bisect(pages, id);
      if (found) return found;
    }
    return undefined;
  }

  async #bisect(pages: Hex[], id: PartId): Promise<PagedMessage | undefined> {
    const middle = pages.length >> 1;
    const hash = pages[middle];
    if (hash === undefined) return undefined;
    const messages = this.#pages.get(hash) ?? messagesOf(await this.source.page(hash));
    this.#pages.set(hash, messages);
    if (messages.every((message) => precedes(message, id))) {
      return this.#bisect(pages.slice(middle + 1), id);
    }
    if (messages.every((message) => precedes(id, message))) {
      return this.#bisect(pages.slice(0, middle), id);
    }
    return messages.find(({ author, part }) => author === id.author && part === id.part);
  }
}

async function wholeDataset(finder: Finder, author: Address): Promise<Hex[]> {
  const total = (await finder.counted({ author, part: 0 }))?.total ?? 0;
  const hashes: Hex[] = [];
  for (let part = 0; part * PART_VALUES < total; part++) {
    const message = await finder.counted({ author, part });
    if (message?.total !== total) return [];
    hashes.push(messageHash(message.bytes));
  }
  return hashes;
}

/** Nothing while `source` cannot show which inputs the workers agreed on in this attempt. */
export async function findInput(
  survey: Survey,
  source: Source,
  attempt: number,
  author: Address,
): Promise<Brought | undefined> {
  const passes = await settledPasses(survey, source, attempt * STEPS_IN_ATTEMPT);
  if (!passes) return undefined;
  return {
    messages: await wholeDataset(new Finder(source, passes), author),
    records: [...passes.first, ...passes.second].reduce((sum, b) => sum + b.header.count, 0),
  };
}
