/** Requests to one worker. Its replies are bounded and parsed here, and not yet believed. */

import * as v from "valibot";
import { type Address, type Hex, keccak256 } from "viem";
import * as api from "./api.ts";

const SMALL_REPLY = 256 << 10;
const LARGE_REPLY = 8 << 20;
const SMALL_TIMEOUT_MS = 15_000;
/** Megabytes may have to cross a phone's connection. */
const LARGE_TIMEOUT_MS = 120_000;

/** A request that came to nothing. `code` is the worker's own, "unreachable" or "garbled". */
export class Failure extends Error {
  constructor(readonly code: string) {
    super(code);
  }
}

export function codeOf(error: unknown): string {
  return error instanceof Failure ? error.code : "garbled";
}

async function readBounded(response: Response, limit: number): Promise<Uint8Array> {
  const reader = response.body?.getReader();
  const chunks = [];
  let length = 0;
  for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) {
    length += next.value.length;
    if (length > limit) throw new Failure("garbled");
    chunks.push(next.value);
  }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

function parse<Schema extends v.GenericSchema>(schema: Schema, body: Uint8Array) {
  try {
    // A list of all the faults would take hundreds of times the reply's own memory.
    return v.parse(schema, JSON.parse(new TextDecoder().decode(body)), { abortEarly: true });
  } catch {
    throw new Failure("garbled");
  }
}

export class WorkerClient {
  readonly #base: string;

  constructor(url: string, survey: Hex) {
    this.#base = `${new URL(url).href.replace(/\/+$/, "")}/v1/surveys/${survey}`;
  }

  async #fetch(route: string, limit: number, body?: Uint8Array): Promise<Uint8Array> {
    const controller = new AbortController();
    const isLarge = body !== undefined || limit > SMALL_REPLY;
    const timer = setTimeout(
      () => controller.abort(),
      isLarge ? LARGE_TIMEOUT_MS : SMALL_TIMEOUT_MS,
    );
    try {
      const response = await fetch(this.#base + route, {
        ...(body && {
          method: "POST",
          headers: { "content-type": "application/octet-stream" },
          body: body.slice(),
        }),
        // A worker may not send the page elsewhere, or learn more of its reader than an address.
        redirect: "error",
        credentials: "omit",
        referrerPolicy: "no-referrer",
        cache: "no-store",
        signal: controller.signal,
      });
      const reply = await readBounded(response, limit);
      if (!response.ok) throw new Failure(parse(api.Problem, reply).code);
      return reply;
    } catch (error) {
      controller.abort();
      throw error instanceof Failure ? error : new Failure("unreachable");
    } finally {
      clearTimeout(timer);
    }
  }

  async terms(): Promise<api.EndorsedTerms> {
    return parse(api.EndorsedTerms, await this.#fetch("/terms", SMALL_REPLY));
  }

  async report(): Promise<api.Report> {
    return parse(api.Report, await this.#fetch("", LARGE_REPLY));
  }

  async holdsInputOf(author: Address): Promise<boolean> {
    const reply = await this.#fetch(`/contributors?from=${author}&limit=1`, SMALL_REPLY);
    return parse(api.Contributors, reply)[0]?.address === author;
  }

  async submit(message: Uint8Array): Promise<api.Receipt> {
    return parse(api.Receipt, await this.#fetch("/messages", SMALL_REPLY, message));
  }

  /** The batches of this step and the one before. */
  async batches(step: number): Promise<api.Manifest[]> {
    return parse(api.Listing, await this.#fetch(`/steps/${step}`, LARGE_REPLY));
  }

  async page(hash: Hex): Promise<Uint8Array> {
    const page = await this.#fetch(`/pages/${hash}`, LARGE_REPLY);
    if (keccak256(page) !== hash) throw new Failure("garbled");
    return page;
  }

  async result(): Promise<api.SignedOutcome> {
    return parse(api.SignedOutcome, await this.#fetch("/result", SMALL_REPLY));
  }
}
