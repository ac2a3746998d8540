/** Who the workers are, and how things stand with each. */

import { isKeyDisputed, lieOf, type State, type WorkerState } from "../visit/state.ts";
import { isFinal } from "../workers/delivery.ts";
import type { Lie } from "../workers/terms.ts";
import type { Tone } from "./card.tsx";
import { workerName } from "./words.ts";

const LIES: Record<Lie, string> = {
  terms: "Gives other terms than this survey's. Nothing is sent to it.",
  key: "Gives another encryption key than it should. Nothing is sent to it.",
  signature: "Cannot prove that it is this survey's worker. Nothing is sent to it.",
  url: "Answers for a worker that has signed another address. Nothing is sent to it.",
};

const DISPUTED =
  "Disagrees with another worker on the encryption key. This page cannot tell which is right.";

const FAILURES = new Map([
  ["unreachable", "Cannot be reached."],
  ["garbled", "Gives a reply that makes no sense."],
  ["unknown-survey", "Has not taken up this survey."],
  ["outsider", "Does not find this invitation on the survey's list."],
  ["false-receipt", "Gave a false receipt, which does not count."],
  ["closed", "Had closed before your answer arrived."],
  ["conflict", "Holds another answer from this invitation."],
  ["full", "Has no room left."],
]);

function failure(code: string): string {
  if (isFinal(code)) return FAILURES.get(code) ?? "Has refused your answer as invalid.";
  return `${FAILURES.get(code) ?? "Is busy."} Trying again.`;
}

function status(state: State, worker: WorkerState, seat: number): { tone: Tone; text: string } {
  const lie = lieOf(state, worker);
  const code = worker.refusal ?? worker.trouble;
  if (worker.key && isKeyDisputed(state)) return { tone: "bad", text: DISPUTED };
  if (lie) return { tone: "bad", text: LIES[lie] };
  if (state.answer?.receipts[seat]) return { tone: "good", text: "Has signed for your answer." };
  if (code) return { tone: "bad", text: failure(code) };
  if (!worker.key) return { tone: "plain", text: "Asking…" };
  if (state.answer) return { tone: "plain", text: "Sending…" };
  return { tone: "good", text: "Has confirmed this survey and its key." };
}

export function Workers({ state }: { state: State }) {
  return (
    <section>
      <h2>The workers</h2>
      <p class="soft">
        These services compute the result from the encrypted answers. Answer only if you trust them
        to be independent of each other.
      </p>
      <ul class="workers">
        {state.workers.map((worker, seat) => {
          const { tone, text } = status(state, worker, seat);
          return (
            <li class={tone} key={seat}>
              <strong translate={false}>{workerName(worker.url)}</strong> <span>{text}</span>
            </li>
          );
        })}
      </ul>
    </section>
  );
}
