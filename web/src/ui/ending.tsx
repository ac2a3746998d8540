/** From the close of the survey on. */

import { parseDecimal } from "../protocol/decimal.ts";
import type { Spec } from "../protocol/spec.ts";
import { type Admission, admission, type State } from "../visit/state.ts";
import type { Outcome, Report } from "../workers/api.ts";
import { figuresOf } from "../workers/result.ts";
import type { Survey } from "../workers/terms.ts";
import { Card, type Tone } from "./card.tsx";
import { capitalised, counted, listed, number, statistic } from "./words.ts";

const VERDICTS: Record<Admission, { title: string; tone: Tone; text: string }> = {
  admitted: {
    title: "Your answer was admitted",
    tone: "good",
    text: "This page has found your own encrypted message among those that the workers signed.",
  },
  crowded: {
    title: "Your answer may have been cut",
    tone: "plain",
    text: "It is among those that the workers signed, but they brought more than the survey has room for. This page cannot tell whether yours was kept.",
  },
  "left-out": {
    title: "Your answer was left out",
    tone: "bad",
    text: "It is not among those that the workers signed, so it is not in the result. If a worker below had signed for it, tell the organiser.",
  },
  replaced: {
    title: "Another answer stands in your place",
    tone: "bad",
    text: "The workers signed an answer from this invitation, and it is not the one that this browser sent. Unless you answered twice, somebody else has used your link: tell the organiser, and the others who took part.",
  },
  "answered-elsewhere": {
    title: "This invitation was used",
    tone: "plain",
    text: "The workers signed an answer from it. To check that it is yours, open this link in the browser that you answered from.",
  },
  unanswered: {
    title: "This invitation was not used",
    tone: "plain",
    text: "The workers signed no answer from it, and it is too late to give one.",
  },
};

export function Verdict({ state }: { state: State }) {
  const found = admission(state);
  if (found) {
    const { title, tone, text } = VERDICTS[found];
    return (
      <Card title={title} tone={tone}>
        <p>{text}</p>
      </Card>
    );
  }
  if (!state.answer) return null;
  return (
    <Card title="Looking for your answer">
      <p>
        No worker has shown the signed list of answers yet, and this page goes on asking. Workers
        drop that list some time after a survey ends.
      </p>
    </Card>
  );
}

export function Searching() {
  return (
    <Card title="This survey has closed">
      <p>The workers are computing the result. It will appear here, so keep this link.</p>
    </Card>
  );
}

export function Unsigned() {
  return (
    <Card title="The result is not confirmed yet">
      <p>
        The workers say that there is a result, but have not shown enough signatures for it. This
        page goes on asking.
      </p>
    </Card>
  );
}

function figure(value: string): string {
  return /^-?\d+(\.\d+)?$/.test(value) ? number(parseDecimal(value)) : "none";
}

function Figures({ spec, values }: { spec: Spec; values: string[] }) {
  return (
    <dl class="figures">
      {spec.stats.map((name, at) => (
        <div key={name}>
          <dt>{capitalised(statistic(name))}</dt>
          <dd>{figure(values[at] ?? "")}</dd>
        </div>
      ))}
    </dl>
  );
}

interface ResultProps {
  survey: Survey;
  spec: Spec;
  outcome: Outcome;
  isFinal: boolean;
}

export function Result({ survey, spec, outcome, isFinal }: ResultProps) {
  const { overall, groups } = figuresOf(spec, outcome);
  const withheld = groups.filter((group) => group.values.length === 0);
  const leftOut = withheld.reduce((sum, group) => sum + group.count, 0);
  return (
    <Card title="The result">
      <Figures spec={spec} values={overall} />
      <p class="soft">
        Over {counted(outcome.count - leftOut, "value")}, and signed by the workers.{" "}
        {isFinal ? "It is final." : "It becomes final unless somebody proves a fraud in time."}
      </p>
      {groups.map((group) => (
        <div class="group" key={group.name}>
          <h3>
            <bdi>{group.name}</bdi> <span class="soft">{counted(group.count, "value")}</span>
          </h3>
          {group.values.length > 0 ? (
            <Figures spec={spec} values={group.values} />
          ) : (
            <p>
              Withheld, for it has fewer than {counted(survey.terms.min_values, "value")}. It is not
              in the overall figures either.
            </p>
          )}
        </div>
      ))}
    </Card>
  );
}

export function Void({ survey, report }: { survey: Survey; report: Report }) {
  const needs = [counted(survey.terms.min_values, "value")];
  if (survey.spec?.min_contributors)
    needs.push(counted(survey.spec.min_contributors, "contributor"));
  const reasons = new Map([
    ["too-few-values", `Too few took part: it needed at least ${listed(needs)}.`],
    ["fraud", "A worker was caught cheating."],
    ["quit", "A worker stopped responding."],
    ["halt", "A worker stopped it."],
    ["deadline", "The workers did not finish in time."],
  ]);
  return (
    <Card title="This survey ended without a result" tone="bad">
      <p>
        {reasons.get(report.void_reason ?? "")} Ask the organiser whether it will be run again: you
        would need a new link.
      </p>
    </Card>
  );
}
