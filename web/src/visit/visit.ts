/**
 * One link, for as long as its page is open. Each worker is followed by a loop of its own, so none
 * can, by silence or delay, keep a person from the others. Only `answer` leads to anything being sent.
 */

import { secp256k1 } from "@noble/curves/secp256k1";
import type { Address } from "viem";
import type { Row } from "../protocol/input.ts";
import type { Link } from "../protocol/link.ts";
import { addressOf } from "../protocol/signatures.ts";
import { findInput } from "../workers/admission.ts";
import type { Report, SignedOutcome } from "../workers/api.ts";
import { codeOf, WorkerClient } from "../workers/client.ts";
import { deliver, isFinal } from "../workers/delivery.ts";
import { signedResult } from "../workers/result.ts";
import { checkEndorsement, checkTerms, type Survey } from "../workers/terms.ts";
import { Pacer } from "./pacer.ts";
import { prove } from "./proving.ts";
import { agreedKey, countedAttempt, type State, standing, type WorkerState } from "./state.ts";
import { type Answer, nameOf, Shelf } from "./storage.ts";

/** How long a worker waits for another to show the batches, before it is asked as well. */
const PATIENCE_MS = 5000;

interface Seat {
  index: number;
  url: string;
  client: WorkerClient;
  pacer: Pacer;
  /** The states that it has reported. */
  states: Set<Report["state"]>;
  /** When it could first have been asked for the batches. */
  dueSince?: number;
}

export class Visit {
  #state: State;
  #onChange: (state: State) => void = () => {};
  readonly #seats: Seat[];
  readonly #invitee?: Address;
  readonly #shelf: Shelf;
  readonly #outcomes = new Map<number, SignedOutcome>();
  /** How many workers are being asked for pages. Those are large, so at first only one is. */
  #readers = 0;
  /** Whether this tab has seen the shelf without an answer. */
  #wasEmpty = false;

  constructor(link: Link) {
    this.#state = { link, workers: link.workers.map((url) => ({ url, heard: false })) };
    this.#seats = link.workers.map((url, index) => ({
      index,
      url,
      client: new WorkerClient(url, link.survey),
      pacer: new Pacer(),
      states: new Set(),
    }));
    this.#invitee = link.invitation && addressOf(link.invitation);
    this.#shelf = new Shelf(`${link.survey}/${this.#invitee ?? "open"}`);
  }

  start(onChange: (state: State) => void): void {
    this.#onChange = onChange;
    onChange(this.#state);
    for (const seat of this.#seats) void this.#follow(seat);
  }

  /** Asks every worker again at once. */
  hurry(): void {
    for (const seat of this.#seats) seat.pacer.hurry();
  }

  /** Encrypts the rows, and keeps the messages before any is sent. */
  async answer(rows: Row[]): Promise<void> {
    const { link, survey, answer, proving } = this.#state;
    const key = agreedKey(this.#state);
    if (!survey?.spec || !key || answer || proving !== undefined) return;
    const account = link.invitation ?? secp256k1.utils.randomPrivateKey();
    const order = {
      deployment: { chainId: survey.chainId, contract: survey.contract },
      survey: survey.id,
      suite: survey.charter.suite,
      workers: survey.charter.workers.length,
      key,
      shape: survey.spec.shape,
      account,
      rows: rows.map(({ value, group }) => ({ value, group })),
    };
    this.#update({ proving: 0, provingFailed: false });
    try {
      const messages = await prove(order, (share) => this.#update({ proving: share }));
      const author = addressOf(account);
      await this.#keep({ version: 1, author, total: rows.length, key, messages, receipts: {} });
    } catch {
      this.#update({ proving: undefined, provingFailed: true });
    }
    this.hurry();
  }

  /** Forgets an answer that the workers have refused, so that another can be given. */
  async discard(): Promise<void> {
    const { answer } = this.#state;
    if (!answer) return;
    await this.#shelf.remove(answer).catch(() => {});
    const workers = this.#state.workers.map((worker) => ({ ...worker, refusal: undefined }));
    this.#update({ answer: undefined, overtaken: false, workers });
    await this.#recall();
  }

  async #keep(made: Answer): Promise<void> {
    const kept = await this.#shelf.keepFirst(made).catch(() => undefined);
    const overtaken = !!kept && nameOf(kept) !== nameOf(made);
    this.#update({ proving: undefined, answer: kept ?? made, unsaved: !kept, overtaken });
  }

  /** An earlier visit, or another tab, may have answered. */
  async #recall(): Promise<void> {
    const wasEmpty = this.#wasEmpty;
    if (this.#state.answer) return;
    const answer = await this.#shelf.load().catch(() => undefined);
    if (!answer) this.#wasEmpty = true;
    const isFree = !this.#state.answer && this.#state.proving === undefined;
    if (answer && isFree) this.#update({ answer, overtaken: wasEmpty });
  }

  #update(change: Partial<State>): void {
    this.#state = { ...this.#state, ...change };
    this.#onChange(this.#state);
  }

  #updateWorker({ index }: Seat, change: Partial<WorkerState>): void {
    const changed = (worker: WorkerState, at: number) =>
      at === index ? { ...worker, ...change } : worker;
    this.#update({ workers: this.#state.workers.map(changed) });
  }

  #worker({ index }: Seat): WorkerState | undefined {
    return this.#state.workers[index];
  }

  async #follow(seat: Seat): Promise<void> {
    while (!this.#worker(seat)?.lie && !this.#isOver()) {
      await this.#recall();
      await this.#ask(seat);
      const { survey } = this.#state;
      if (survey && this.#worker(seat)?.key) {
        await this.#deliver(seat, survey);
        // Another worker, or a later try, may do better.
        await this.#fetchResult(seat, survey).catch(() => {});
        await this.#findAnswer(seat, survey).catch(() => {});
      }
      await seat.pacer.pause(!document.hidden && standing(this.#state)?.phase === "searching");
    }
  }

  /** One worker's word is not enough to stop asking the others. */
  #isOver(): boolean {
    const { workers, result, brought } = this.#state;
    const allSay = (state: string) => workers.every(({ report }) => report?.state === state);
    return allSay("void") || (allSay("final") && !!result && (!!brought || !this.#author()));
  }

  #author(): Address | undefined {
    return this.#state.answer?.author ?? this.#invitee;
  }

  async #ask(seat: Seat): Promise<void> {
    try {
      const word = this.#worker(seat)?.key ? {} : await this.#askTerms(seat);
      const news = word.lie ? {} : await this.#askStanding(seat);
      this.#updateWorker(seat, { ...word, ...news, heard: true, trouble: undefined });
    } catch (error) {
      this.#updateWorker(seat, { heard: true, trouble: codeOf(error) });
    }
  }

  async #askTerms(seat: Seat): Promise<Pick<WorkerState, "key" | "lie">> {
    const given = await seat.client.terms();
    const survey = checkTerms(this.#state.link, given);
    if (!survey) return { lie: "terms" };
    if (!this.#state.survey) this.#update({ survey });
    const lie = checkEndorsement(survey, seat.index, seat.url, given);
    return lie ? { lie } : { key: given.key };
  }

  async #askStanding(seat: Seat): Promise<Pick<WorkerState, "report" | "holdsInput">> {
    const report = await seat.client.report();
    // One change is often followed by another. Going back and forth earns a worker no more turns.
    if (seat.states.size > 0 && !seat.states.has(report.state)) seat.pacer.hurry();
    seat.states.add(report.state);
    const mayAnswer = !this.#state.answer && report.state === "running";
    if (!this.#invitee || !mayAnswer) return { report };
    return { report, holdsInput: await seat.client.holdsInputOf(this.#invitee) };
  }

  async #deliver(seat: Seat, survey: Survey): Promise<void> {
    const { answer } = this.#state;
    const worker = this.#worker(seat);
    const isDue = answer && !answer.receipts[seat.index] && !isFinal(worker?.refusal);
    if (!isDue || worker?.key !== answer.key) return;
    try {
      const signatures = await deliver(survey, seat.index, seat.client, answer.messages);
      // A lost receipt costs only sending the same bytes again.
      await this.#shelf.addReceipts(answer, seat.index, signatures).catch(() => {});
      const receipts = { ...this.#state.answer?.receipts, [seat.index]: signatures };
      this.#update({ answer: { ...answer, receipts } });
    } catch (error) {
      this.#updateWorker(seat, { refusal: codeOf(error) });
    }
  }

  async #fetchResult(seat: Seat, survey: Survey): Promise<void> {
    const state = this.#worker(seat)?.report?.state;
    if (this.#state.result || (state !== "proposed" && state !== "final")) return;
    this.#outcomes.set(seat.index, await seat.client.result());
    this.#update({
      result: this.#state.result ?? signedResult(survey, [...this.#outcomes.values()]),
    });
  }

  async #findAnswer(seat: Seat, survey: Survey): Promise<void> {
    const author = this.#author();
    const attempt = countedAttempt(this.#state);
    const phase = standing(this.#state)?.phase;
    const hasClosed = phase === "searching" || phase === "proposed" || phase === "final";
    if (!hasClosed || this.#state.brought || !author || attempt === undefined) return;
    seat.dueSince ??= performance.now();
    if (this.#readers > 0 && performance.now() < seat.dueSince + PATIENCE_MS) return;
    this.#readers++;
    try {
      const brought = await findInput(survey, seat.client, attempt, author);
      if (brought) this.#update({ brought });
    } finally {
      this.#readers--;
    }
  }
}
