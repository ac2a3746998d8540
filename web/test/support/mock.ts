/** Workers on loopback that sign as real ones do, check no proof, and can be told to misbehave. */

import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { secp256k1 } from "@noble/curves/secp256k1";
import { bytesToHex, concat, type Hex, keccak256, zeroHash } from "viem";
import { join } from "../../src/protocol/bytes.ts";
import type { Link } from "../../src/protocol/link.ts";
import { messageHash, messagesOf, type PagedMessage } from "../../src/protocol/message.ts";
import { addressOf, digest, type Header, headerHash, sign } from "../../src/protocol/signatures.ts";
import type { EndorsedTerms, Manifest, Outcome } from "../../src/workers/api.ts";
import { WorkerClient } from "../../src/workers/client.ts";
import { outcomeHash, RESULT_STEP } from "../../src/workers/result.ts";
import { checkTerms, type Survey, surveyId } from "../../src/workers/terms.ts";
import { description, secretOf } from "./fixtures.ts";

const DEPLOYMENT = { chainId: 31337n, contract: addressOf(secretOf("contract")) };
const CLOSES_AT = 1_900_000_000;

type Published = Pick<EndorsedTerms, "organiser" | "terms" | "charter">;

export function elgamalKey(name: string, workers: number): Hex {
  const point = (at: number) => secp256k1.getPublicKey(secretOf(`${name} ${at}`), true);
  return bytesToHex(join(...Array.from({ length: workers + 1 }, (_, at) => point(at))));
}

export interface Options {
  workers?: number;
  threshold?: number;
  spec?: object;
  terms?: Partial<Published["terms"]>;
  charter?: Partial<Published["charter"]>;
}

class Refusal extends Error {}

export class MockWorker {
  url = "";
  /** The bodies that were posted to it. */
  readonly posted: Uint8Array[] = [];
  readonly inbox: PagedMessage[] = [];
  isDown = false;
  /** Its answer to every request, or to every message. */
  failure?: string;
  refusal?: string;
  redirectTo?: string;
  /** Hears each request's path. It is never answered if this returns true. */
  stalls?: (path: string) => boolean;
  /** What it says instead of the truth. */
  lies: Partial<Published & { key: Hex; url: string; report: object; whole: boolean }> = {};
  forgesReceipts = false;
  secret: Uint8Array;
  readonly server = createServer((request, response) => void this.#serve(request, response));

  constructor(
    private readonly mock: MockSurvey,
    readonly seat: number,
  ) {
    this.secret = secretOf(`worker ${seat}`);
  }

  get name(): string {
    return new URL(this.url).host;
  }

  get client(): WorkerClient {
    return new WorkerClient(this.url, this.mock.id);
  }

  signHeader(fields: Partial<Header>, pages: Hex[] = []): Manifest {
    const body = keccak256(pages.length > 0 ? concat(pages) : "0x");
    const blank = { step: 0, kind: 0, root: zeroHash, count: 0, previous: zeroHash };
    const header = { survey: this.mock.id, seat: this.seat, body, ...blank, ...fields };
    return { header, pages, signature: this.#sign(digest(DEPLOYMENT, "Header", header)) };
  }

  #sign(signed: Hex): Hex {
    return bytesToHex(sign(this.secret, signed));
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = new Uint8Array(await buffer(request));
    if (this.isDown) return void response.destroy();
    if (this.stalls?.(request.url ?? "")) return;
    response.setHeader("access-control-allow-origin", "*");
    response.setHeader("access-control-allow-headers", "content-type");
    if (request.method === "OPTIONS") return void response.writeHead(204).end();
    if (this.redirectTo) {
      return void response.writeHead(307, { location: this.redirectTo + request.url }).end();
    }
    if (request.method === "POST") this.posted.push(body);
    try {
      const reply = this.#reply(new URL(request.url ?? "", this.url), body);
      const stringified = (_: string, value: unknown) =>
        typeof value === "bigint" ? value.toString() : value;
      response.end(reply instanceof Uint8Array ? reply : JSON.stringify(reply, stringified));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      response.writeHead(400).end(JSON.stringify({ code: error.message }));
    }
  }

  #reply(url: URL, body: Uint8Array): unknown {
    const { mock } = this;
    if (this.failure) throw new Refusal(this.failure);
    const [route, argument] = url.pathname.split("/").slice(4);
    switch (route) {
      case "terms":
        return this.#terms();
      case "messages":
        return this.#take(body);
      case "contributors":
        return this.inbox
          .filter(({ author }) => author === url.searchParams.get("from"))
          .map(({ author, total }) => ({ address: author, values: total }));
      case "steps":
        return mock.batches.filter(({ header }) => [0, 1].includes(Number(argument) - header.step));
      case "pages":
        return mock.pages.get(argument as Hex);
      case "result":
        return mock.result;
      default:
        return { ...mock.report, ...this.lies.report };
    }
  }

  #terms() {
    const { key = this.mock.key, url = this.url, terms = this.mock.published.terms } = this.lies;
    const signed = digest(DEPLOYMENT, "Endorsement", { survey: this.mock.id, key, url });
    return { ...this.mock.published, terms, key, url, signature: this.#sign(signed) };
  }

  #take(body: Uint8Array) {
    if (this.refusal) throw new Refusal(this.refusal);
    this.inbox.push(...messagesOf(body));
    const message = messageHash(body);
    const statement = { survey: this.mock.id, message: this.forgesReceipts ? zeroHash : message };
    const signature = this.#sign(digest(DEPLOYMENT, "Receipt", statement));
    return { message, signature, whole: this.lies.whole ?? true };
  }
}

export class MockSurvey {
  static #made = 0;
  readonly workers: MockWorker[];
  readonly published: Published;
  readonly id: Hex;
  readonly key: Hex;
  report = {
    state: "running",
    void_reason: null as string | null,
    as_of: CLOSES_AT - 1,
    closes_at: CLOSES_AT,
    attempt_log: [] as { attempt: number; pinned: boolean }[],
    progress: { received: 0 },
  };
  batches: Manifest[] = [];
  readonly pages = new Map<Hex, Uint8Array>();
  result?: { outcome: Outcome; headers: Manifest[] };

  private constructor({ workers = 3, threshold, spec, terms, charter }: Options) {
    this.workers = Array.from({ length: workers }, (_, seat) => new MockWorker(this, seat));
    this.published = {
      organiser: addressOf(secretOf("organiser")),
      terms: {
        fee_wei: 0n,
        deposit_wei: 0n,
        closes_at: BigInt(CLOSES_AT),
        deadline: 2n ** 64n - 1n,
        round_window: 300,
        min_values: 8,
        max_values: 1000,
        restricted: true,
        spec: description({ max_each: 1, ...spec }),
        salt: bytesToHex(secretOf(`survey ${MockSurvey.#made++}`)),
        ...terms,
      },
      charter: {
        workers: this.workers.map((worker) => addressOf(worker.secret)),
        suite: "elgamal",
        verification: "full",
        bond_wei: 10n ** 19n,
        audit_window: 86400,
        response_window: 3600,
        dealing: "0x",
        salt: zeroHash,
        quorum: threshold ? { threshold, forfeit_wei: 10n ** 18n } : null,
        ...charter,
      },
    };
    this.id = surveyId(DEPLOYMENT, this.published);
    this.key = charter?.dealing ?? elgamalKey("key", workers);
  }

  /** It runs until `test` ends. */
  static async start(test: { after(cleanUp: () => void): void }, options: Options = {}) {
    const mock = new MockSurvey(options);
    for (const worker of mock.workers) {
      await once(worker.server.listen(0, "127.0.0.1"), "listening");
      worker.url = `http://127.0.0.1:${(worker.server.address() as AddressInfo).port}`;
      test.after(() => worker.server.close().closeAllConnections());
    }
    return mock;
  }

  worker(seat: number): MockWorker {
    const worker = this.workers[seat];
    if (!worker) throw new Error(`there is no seat ${seat}`);
    return worker;
  }

  get link(): Link {
    const link = { ...DEPLOYMENT, survey: this.id, workers: this.workers.map(({ url }) => url) };
    return this.published.terms.restricted ? { ...link, invitation: secretOf("invitee") } : link;
  }

  get survey(): Survey {
    const survey = checkTerms(this.link, {
      ...this.published,
      key: "0x",
      url: "",
      signature: "0x",
    });
    if (!survey) throw new Error("the mock's terms are not its link's");
    return survey;
  }

  /** A batch with one message on each page, so that finding one takes a search. */
  batch(seat: number, fields: Partial<Header>, messages: Uint8Array[]): Manifest {
    for (const page of messages) this.pages.set(keccak256(page), page);
    const pages = messages.map((page) => keccak256(page));
    return this.worker(seat).signHeader(fields, pages);
  }

  /** Signs both passes, with each seat's messages, and the step after them. */
  close(passes: Uint8Array[][][], { attempt = 0, records = 0 } = {}): void {
    let previous: Hex = zeroHash;
    for (const offset of [0, 1, 2]) {
      const fields = { step: attempt * 2 ** 24 + offset, previous, count: offset ? 0 : records };
      const batches = this.workers.map(({ seat }) =>
        this.batch(seat, fields, passes[offset]?.[seat] ?? []),
      );
      previous = keccak256(concat(batches.map(({ header }) => headerHash(header))));
      this.batches.push(...batches);
    }
    this.report.as_of = CLOSES_AT;
  }

  finish(count: number, values: string[]): void {
    const outcome = { count, rounds: 1, values, absentees: "0x" } as const;
    const fields = { step: 9, kind: RESULT_STEP, root: outcomeHash(outcome) };
    this.result = { outcome, headers: this.workers.map((worker) => worker.signHeader(fields)) };
    this.report.state = "final";
  }
}
