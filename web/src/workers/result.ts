/** A survey's result, held to the workers' signatures. */

import { encodeAbiParameters, type Hex, keccak256 } from "viem";
import type { Spec } from "../protocol/spec.ts";
import type { Outcome, SignedOutcome } from "./api.ts";
import { isVouchedFor, type Survey } from "./terms.ts";

export const RESULT_STEP = 7;

export function outcomeHash({ count, rounds, values, absentees }: Outcome): Hex {
  const components = [
    { type: "uint32" },
    { type: "uint32" },
    { type: "string[]" },
    { type: "bytes" },
  ] as const;
  return keccak256(
    encodeAbiParameters([{ type: "tuple", components }], [[count, rounds, values, absentees]]),
  );
}

/** The outcome that t workers have signed as the result. Each may hold only some of the headers. */
export function signedResult(survey: Survey, replies: SignedOutcome[]): Outcome | undefined {
  const headers = replies.flatMap((reply) => reply.headers);
  return replies
    .map((reply) => reply.outcome)
    .find((outcome) => {
      const root = outcomeHash(outcome);
      const attesting = headers.filter(
        ({ header }) => header.kind === RESULT_STEP && header.root === root,
      );
      return isVouchedFor(survey, attesting);
    });
}

export interface GroupFigures {
  name: string;
  count: number;
  /** One for each statistic; none if the group is withheld. */
  values: string[];
}

/** An outcome holds the overall results, then each group's, then all the groups' sizes. */
export function figuresOf(spec: Spec, { values }: Outcome) {
  const width = spec.stats.length;
  const row = (at: number) => values.slice(at * width, (at + 1) * width).filter((v) => v !== "");
  const sizes = values.at(-1)?.split(",") ?? [];
  const groups = spec.groups.map(
    (name, at): GroupFigures => ({ name, count: Number(sizes[at]), values: row(at + 1) }),
  );
  return { overall: row(0), groups };
}
