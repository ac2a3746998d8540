/** What a person agrees to by answering: docs/threat-model.md, in plain words. */

import { getAddress } from "viem";
import { messageHash } from "../protocol/message.ts";
import type { Spec } from "../protocol/spec.ts";
import { mostValues, type State } from "../visit/state.ts";
import type { Survey } from "../workers/terms.ts";
import { counted, ether, listed, statistic, workerName } from "./words.ts";

const MOST_STATISTICS_NAMED = 6;

export function wanted({ stats }: Spec): string {
  if (stats.length <= MOST_STATISTICS_NAMED) return listed(stats.map(statistic));
  return `${stats.length} statistics listed under the technical details`;
}

function whoCanRead({ charter, threshold }: Survey): string {
  const seats = charter.workers.length;
  const everyone = seats === 2 ? "both workers" : `all ${seats} workers`;
  const who = threshold === seats ? everyone : `${threshold} of the ${seats} workers`;
  return `To read your answer, ${who} would have to collude.`;
}

function otherWaysIn({ charter }: Survey): string[] {
  const ways = [];
  if (charter.suite === "paillier") {
    ways.push("Whoever made the workers' key could read it too, if they kept a copy.");
  }
  if (charter.verification === "split" && !charter.quorum) {
    ways.push(
      `One worker that cheats could have some answers decrypted. It would be found out, and lose ${ether(charter.bond_wei)}.`,
    );
  }
  return ways;
}

function minimum(survey: Survey, spec: Spec): string {
  const { min_values } = survey.terms;
  const byValues = Math.ceil(min_values / Math.max(mostValues(survey), 1));
  const fewest = Math.max(byValues, spec.min_contributors ?? 1);
  const least = `from fewer than ${counted(min_values, "value")}`;
  const others = survey.terms.restricted ? "the organiser" : "anyone with this link";
  const contributors = fewest > 1 ? ` or ${counted(fewest, "contributor")}` : "";
  return `${least}${contributors}. But ${others} could make up all the other answers, and so work yours out from the result.`;
}

function published(survey: Survey, spec: Spec): string {
  const sentences = [
    `the ${wanted(spec)}, and how many values lie below some points along the way.`,
    spec.shape.degree === 1 && "The sum of all values is public.",
    spec.shape.degree > 1 && "The sums of all values, and of their powers, are public.",
    spec.groups.length > 0 &&
      `The same goes for each group of at least ${counted(survey.terms.min_values, "value")}, and every group's size is public.`,
    "A result can be somebody's exact value, without their name.",
  ];
  return sentences.filter(Boolean).join(" ");
}

export function Disclosure({ survey, spec }: { survey: Survey; spec: Spec }) {
  const hasGroups = spec.groups.length > 0;
  const { restricted } = survey.terms;
  return (
    <section>
      <h2>Who learns what</h2>
      <ul>
        <li>
          <strong>{hasGroups ? "Your value and group leave" : "Your value leaves"}</strong> this
          device only encrypted. {[whoCanRead(survey), ...otherWaysIn(survey)].join(" ")}
        </li>
        <li>
          <strong>Everyone learns</strong> {published(survey, spec)}
        </li>
        <li>
          <strong>The workers see</strong> your internet address.
          {restricted && " The organiser sees whether you have answered."}
          {mostValues(survey) > 1 && " How many values you give is public."}
        </li>
        <li>
          <strong>Nothing is computed</strong> {minimum(survey, spec)}
        </li>
      </ul>
    </section>
  );
}

export function Details({ state, survey }: { state: State; survey: Survey }) {
  const { charter, spec } = survey;
  const { answer } = state;
  const workers = state.workers.map(({ url }, seat) => ({ seat, name: workerName(url) }));
  const facts = [
    ["Survey", survey.id],
    ["Chain and contract", `${survey.chainId}, ${getAddress(survey.contract)}`],
    ["Organiser", getAddress(survey.organiser)],
    ["Statistics", spec && `${spec.stats.join(", ")}; ${spec.method}; tolerance ${spec.tolerance}`],
    ["Protocol", spec && `${charter.suite}, ${spec.mode}`],
    ["Bond of each worker", ether(charter.bond_wei)],
    ...charter.workers.map((account, seat) => [workers[seat]?.name, getAddress(account)]),
    ["Your account", answer && getAddress(answer.author)],
    ["Your messages", answer?.messages.map(messageHash).join(" ")],
    ...workers.map(({ seat, name }) => [`Receipt of ${name}`, answer?.receipts[seat]?.join(" ")]),
  ];
  return (
    <details>
      <summary>Technical details</summary>
      <p>
        This page is blindrank's. It checks the terms against the survey's id, and encrypts only to
        a key that {survey.threshold} workers have signed. Whoever hosts the page could change it,
        so it must come from someone you trust. This browser keeps the encrypted answer, and never
        the value.
      </p>
      <dl class="facts">
        {facts.map(
          ([name, value]) =>
            value && (
              <div key={name}>
                <dt>{name}</dt>
                <dd>
                  <code>{value}</code>
                </dd>
              </div>
            ),
        )}
      </dl>
    </details>
  );
}
