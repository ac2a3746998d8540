/** From the confirmation until the survey closes. */

import { useEffect } from "preact/hooks";
import { lieOf, type State } from "../visit/state.ts";
import type { Answer } from "../visit/storage.ts";
import { isFinal } from "../workers/delivery.ts";
import { Card } from "./card.tsx";
import { counted, time } from "./words.ts";

export function Proving({ share }: { share: number }) {
  useEffect(() => {
    // Nothing is kept until it is encrypted, so leaving now would mean typing it again.
    const hold = (event: Event) => event.preventDefault();
    addEventListener("beforeunload", hold);
    return () => removeEventListener("beforeunload", hold);
  }, []);
  return (
    <Card title="Encrypting your answer">
      <progress value={share} aria-label="Encrypting" />
      <p class="soft">Nothing has been sent yet. Keep this page open.</p>
    </Card>
  );
}

function Refused({ code, total, onDiscard }: { code: string; total: number; onDiscard(): void }) {
  const reasons: Record<string, string> = {
    closed: "The survey closed before it arrived. Open this link again later for the result.",
    conflict:
      "This invitation has been used already. If that was not you, ask the organiser for another.",
    full:
      total > 1
        ? "The survey has no room left for this many values. You can try with fewer."
        : "The survey is full. Open this link again later for the result.",
  };
  return (
    <Card title="Your answer was not taken" tone="bad">
      <p>{reasons[code] ?? "The workers call it invalid. Try again, or tell the organiser."}</p>
      {code !== "closed" && code !== "conflict" && (
        <div class="actions">
          <button type="button" onClick={onDiscard}>
            Start again
          </button>
        </div>
      )}
    </Card>
  );
}

interface Props {
  state: State;
  answer: Answer;
  closesAt?: number;
  onDiscard(): void;
}

export function Sending({ state, answer, closesAt, onDiscard }: Props) {
  const signed = Object.keys(answer.receipts).length;
  const unsigned = state.workers.filter((_, seat) => !answer.receipts[seat]);
  const pending = unsigned.filter((worker) => !lieOf(state, worker) && !isFinal(worker.refusal));
  const refusal = unsigned.map((worker) => worker.refusal).find(isFinal);
  if (signed === 0 && pending.length === 0 && refusal) {
    return <Refused code={refusal} total={answer.total} onDiscard={onDiscard} />;
  }
  const isContested = unsigned.some((worker) => worker.refusal === "conflict");
  return (
    <Card
      title={signed > 0 ? "Your answer is delivered" : "Sending your answer"}
      tone={signed > 0 ? "good" : "plain"}
    >
      <p role="status">
        {signed} of {counted(state.workers.length, "worker")} {signed === 1 ? "has" : "have"} signed
        for {answer.total > 1 ? `your ${counted(answer.total, "value")}` : "it"}.{" "}
        {pending.length > 0
          ? "Keep this page open if you can: it goes on trying the others."
          : "You can close this page."}
      </p>
      {isContested && (
        <p class="warning">
          A worker holds another answer from this invitation, and only one can count. If that was
          not you, tell the organiser.
        </p>
      )}
      {state.unsaved ? (
        <p class="warning">
          This browser refuses to store anything. Once you close the page, it cannot send again, or
          check that your answer was counted.
        </p>
      ) : (
        <p>
          After the survey closes{closesAt !== undefined && ` (by ${time(closesAt)})`}, open the
          same link in this browser to see whether you were counted, and the result.
        </p>
      )}
    </Card>
  );
}
