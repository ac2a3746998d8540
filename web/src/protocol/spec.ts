/** A survey's description: the part of its terms that the contract keeps but does not read. */

import * as v from "valibot";
import { type Hex, hexToString } from "viem";
import { parseDecimal } from "./decimal.ts";
import type { RowShape } from "./input.ts";
import { Scale } from "./scale.ts";

const upTo = (most: number) => v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(most));
const count = upTo(2 ** 32 - 1);

/** Strict, because nobody may take part on terms that it cannot read in full. */
const Description = v.strictObject({
  version: v.literal(1),
  title: v.string(),
  range: v.string(),
  decimals: upTo(18),
  stats: v.array(
    v.pipe(
      v.string(),
      v.regex(/^(median|iqr|min|max|mean|stddev|skewness|kurtosis|p[\d.]+|rank:\d+)$/),
    ),
  ),
  method: v.picklist(["linear", "nearest-rank", "exclusive"]),
  mode: v.picklist(["interactive", "non-interactive", "shuffled"]),
  tolerance: count,
  lookahead: count,
  narrow: v.boolean(),
  max_each: v.nullish(count),
  min_contributors: v.nullish(count),
  groups: v.optional(v.array(v.string()), []),
  step: v.nullish(v.string()),
});

/** By the power whose sum each needs, from the first. */
const MOMENTS = ["mean", "stddev", "skewness", "kurtosis"];

export type Spec = v.InferOutput<typeof Description> & { scale: Scale; shape: RowShape };

/** Nothing if this version of the page cannot read all of it. */
export function readSpec(bytes: Hex): Spec | undefined {
  try {
    const given = v.parse(Description, JSON.parse(hexToString(bytes)));
    const step = given.step == null ? undefined : parseDecimal(given.step);
    const scale = new Scale(given.range, given.decimals, step);
    const degrees = given.stats.map((name) => MOMENTS.indexOf(name) + 1);
    const shape = {
      span: scale.span,
      degree: Math.max(given.narrow ? 2 : 0, ...degrees),
      groupSpan: BigInt(Math.max(given.groups.length - 1, 0)),
    };
    return { ...given, scale, shape };
  } catch {
    return undefined;
  }
}
