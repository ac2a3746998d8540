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
  return `To read it, ${who} would have to collude.`;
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
  const nothing = `Nothing is computed from fewer than ${counted(min_values, "value")}`;
  const others = survey.terms.restricted ? "The organiser" : "Anyone with this link";
  const contributors = fewest > 1 ? ` or ${counted(fewest, "contributor")}` : "";
  return `${nothing}${contributors}. ${others} could make up all the other answers, and so work yours out from the result.`;
}

export function Disclosure({ survey, spec }: { survey: Survey; spec: Spec }) {
  return (
    <section>
      <h2>Who learns what</h2>
      <ul>
        <li>
          <strong>Your value{spec.groups.length > 0 && " and group"}</strong> leave
          {spec.groups.length > 0 ? "" : "s"} this device only encrypted.{" "}
          {[whoCanRead(survey), ...otherWaysIn(survey)].join(" ")}
        </li>
        <li>
          <strong>Everyone learns</strong> the {wanted(spec)}, and how many values lie below each
          point that the search for that tries.
          {spec.shape.degree > 0 && " The sum of all values is public"}
          {spec.shape.degree > 0 &&
            (spec.shape.degree > 1 ? ", as are those of their powers." : ".")}
          {spec.groups.length > 0 &&
            ` The same goes for each group of at least ${counted(survey.terms.min_values, "value")}, and every group's size is public.`}{" "}
          A result can be somebody's exact value, without their name.
        </li>
        <li>
          <strong>{survey.terms.restricted ? "The organiser sees" : "The workers see"}</strong>{" "}
          {survey.terms.restricted
            ? "whether you have answered, and the workers see your internet address."
            : "your internet address, and how many values you give."}{" "}
          {minimum(survey, spec)}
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
