/** Chooses what the page shows, from what the visit has learned. */

import { useEffect } from "preact/hooks";
import type { LinkFault } from "../protocol/link.ts";
import type { Spec } from "../protocol/spec.ts";
import { agreedKey, isUsed, lieOf, type State, standing } from "../visit/state.ts";
import type { Visit } from "../visit/visit.ts";
import type { Survey } from "../workers/terms.ts";
import { Card } from "./card.tsx";
import { Details, Disclosure, wanted } from "./disclosure.tsx";
import { Result, Searching, Unsigned, Verdict, Void } from "./ending.tsx";
import { AnswerForm } from "./form.tsx";
import { Proving, Sending } from "./sending.tsx";
import { ether, listed, time, workerName } from "./words.ts";
import { Workers } from "./workers.tsx";

const UNTITLED = "A private survey";

const LINK_FAULTS: Record<LinkFault, { title: string; text: string }> = {
  missing: {
    title: "This page needs a survey's link",
    text: "Open the whole link that you were sent, with all that follows its # sign.",
  },
  damaged: {
    title: "This link is cut off or damaged",
    text: "Mail programs sometimes break long links. Copy all of it into the address bar, or ask the organiser to send it again.",
  },
  newer: {
    title: "This link is newer than this page",
    text: "Ask the organiser to update the page.",
  },
};

export function BadLink({ fault }: { fault: LinkFault }) {
  return (
    <>
      <h1>{UNTITLED}</h1>
      <Card title={LINK_FAULTS[fault].title} tone="bad">
        <p>{LINK_FAULTS[fault].text}</p>
      </Card>
    </>
  );
}

/** Too few workers have confirmed the survey for anything to be encrypted. */
function Unconfirmed({ state }: { state: State }) {
  const { survey, workers } = state;
  const names = (chosen: typeof workers) => listed(chosen.map(({ url }) => workerName(url)));
  const liars = workers.filter((worker) => lieOf(state, worker));
  const silent = workers.filter((worker) => worker.trouble);
  if (liars.length > workers.length - (survey?.threshold ?? 1)) {
    return (
      <Card title="It is not safe to answer" tone="bad">
        <p>
          What came from {names(liars)} does not match this survey, or what the other workers say.
          Nothing has been sent. Tell the organiser.
        </p>
      </Card>
    );
  }
  if (silent.length === 0) return <Card title="Checking the survey with its workers" />;
  const isEarly = silent.every((worker) => worker.trouble === "unknown-survey");
  return (
    <Card title={isEarly ? "This survey has not started" : "Waiting for the workers"}>
      <p>
        {survey
          ? `${survey.threshold} workers must confirm the survey before you can answer, and ${names(silent)} ${silent.length > 1 ? "have" : "has"} not.`
          : "No worker has confirmed this survey."}{" "}
        This page goes on trying. {!isEarly && "Check your connection, or come back later. "}If it
        stays this way, tell the organiser.
      </p>
    </Card>
  );
}

function Notice({ title, text }: { title: string; text: string }) {
  return (
    <Card title={title}>
      <p>{text}</p>
    </Card>
  );
}

function NeedsDeposit({ survey }: { survey: Survey }) {
  return (
    <Card title="This survey needs a deposit">
      <p>
        Each contributor pays in {ether(survey.terms.deposit_wei)}, which this page cannot do. Use
        the command line:
      </p>
      <p>
        <code>
          blindrank contribute {survey.id} --contract {survey.contract}
        </code>
      </p>
    </Card>
  );
}

function formWarning(state: State): string | undefined {
  if (state.provingFailed) {
    return "This browser could not encrypt your answer, and nothing was sent. Try again, or use another browser.";
  }
  const holders = state.workers.filter((worker) => worker.holdsInput);
  if (holders.length === 0) return undefined;
  return `According to ${listed(holders.map(({ url }) => workerName(url)))}, this invitation has been used. If that was you, do not answer again.`;
}

interface Props {
  state: State;
  visit: Visit;
}

type SurveyProps = Props & { survey: Survey; spec: Spec };

function BeforeAnswering({ state, visit, survey, spec }: SurveyProps) {
  const phase = standing(state)?.phase;
  const later = "Open this link again after it closes, for the result.";
  if (survey.terms.deposit_wei > 0n) return <NeedsDeposit survey={survey} />;
  if (survey.terms.restricted && !state.link.invitation) {
    const text = `To answer, use your personal link, or ask the organiser for one. ${later}`;
    return <Notice title="This survey is by invitation" text={text} />;
  }
  if (isUsed(state)) {
    const text = `The workers hold an answer from it. If that was not you, ask the organiser for another invitation. ${later}`;
    return <Notice title="This invitation has been used" text={text} />;
  }
  if (phase === "full") {
    const text = `It has all the values that it can take. ${later}`;
    return <Notice title="This survey is full" text={text} />;
  }
  if (!agreedKey(state)) return <Unconfirmed state={state} />;
  if (phase !== "open") {
    const text = "Its workers have not all taken it up yet. This page will go on by itself.";
    return <Notice title="This survey has not started" text={text} />;
  }
  return (
    <AnswerForm
      survey={survey}
      spec={spec}
      warning={formWarning(state)}
      onConfirm={(rows) => void visit.answer(rows)}
    />
  );
}

function Stage(props: SurveyProps) {
  const { state, visit, survey, spec } = props;
  const now = standing(state);
  if (now?.phase === "void") return <Void survey={survey} report={now.report} />;
  if (now?.phase === "searching" || now?.phase === "proposed" || now?.phase === "final") {
    const { result } = state;
    const waiting = now.phase === "searching" ? <Searching /> : <Unsigned />;
    return (
      <>
        {result ? (
          <Result survey={survey} spec={spec} outcome={result} isFinal={now.phase === "final"} />
        ) : (
          waiting
        )}
        <Verdict state={state} />
      </>
    );
  }
  if (state.answer) {
    return (
      <Sending
        state={state}
        answer={state.answer}
        closesAt={Number(survey.terms.closes_at)}
        onDiscard={() => void visit.discard()}
      />
    );
  }
  return state.proving === undefined ? (
    <BeforeAnswering {...props} />
  ) : (
    <Proving share={state.proving} />
  );
}

function Lead({ state, survey, spec }: Omit<SurveyProps, "visit">) {
  const phase = standing(state)?.phase;
  const isOpen = phase === "open" || phase === "starting";
  return (
    <p class="lead">
      This survey finds the {wanted(spec)} of everybody's values, while each of them stays
      encrypted.
      {isOpen && ` It closes by ${time(Number(survey.terms.closes_at))}.`}
    </p>
  );
}

export function Page({ state, visit }: Props) {
  const { survey, answer } = state;
  const spec = survey?.spec;
  const title = spec?.title.trim() || UNTITLED;
  useEffect(() => {
    document.title = title;
  }, [title]);
  return (
    <>
      <h1 dir="auto">{title}</h1>
      {state.overtaken && (
        <p class="warning" role="alert">
          This link was answered in another tab first, and all below is about that answer. What you
          entered here was not sent.
        </p>
      )}
      {!survey && answer && (
        <Sending state={state} answer={answer} onDiscard={() => void visit.discard()} />
      )}
      {!survey && !answer && <Unconfirmed state={state} />}
      {survey && !spec && (
        <Notice
          title="This survey is newer than this page"
          text="It has terms that this page cannot read, so it cannot say what you would agree to. Ask the organiser to update the page."
        />
      )}
      {survey && spec && (
        <>
          <Lead state={state} survey={survey} spec={spec} />
          <Stage state={state} visit={visit} survey={survey} spec={spec} />
        </>
      )}
      {/* Before answering the terms matter most, and afterwards the receipts. */}
      {answer && <Workers state={state} />}
      {survey && spec && <Disclosure survey={survey} spec={spec} />}
      {!answer && <Workers state={state} />}
      {survey && <Details state={state} survey={survey} />}
    </>
  );
}
