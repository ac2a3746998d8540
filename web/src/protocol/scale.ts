/** Between a survey's values and the integers in 0..span that are encrypted. */

import { type Decimal, decimal, inUnits, nearest, parseDecimal, tenTo } from "./decimal.ts";

export class Scale {
  readonly low: Decimal;
  readonly high: Decimal;
  readonly span: bigint;
  /** These three are in units of the last decimal. */
  readonly #offset: bigint;
  readonly #width: bigint;
  readonly #unit: bigint;

  /** Throws unless a survey can have this range and step. */
  constructor(
    range: string,
    readonly decimals: number,
    readonly step?: Decimal,
  ) {
    const [low = "", high = "", ...more] = range.split("..");
    this.low = parseDecimal(low.trim());
    this.high = parseDecimal(high.trim());
    this.#offset = inUnits(this.low, decimals);
    this.#width = inUnits(this.high, decimals) - this.#offset;
    this.#unit = step ? inUnits(step, decimals) : 1n;
    const finest = Math.max(this.low.scale, this.high.scale, step?.scale ?? 0);
    if (more.length > 0 || finest > decimals || this.#unit < 1n || this.#unit > this.#width) {
      throw new RangeError("the range, decimals and step do not fit each other");
    }
    this.span = nearest(this.#width, this.#unit);
    if (this.span >> 64n !== 0n) throw new RangeError("the range is too wide");
  }

  /** Shifts and scales a value, rounding half to even, or says which end it is past. */
  scale(value: Decimal): bigint | "below" | "above" {
    const shifted = inUnits(value, this.decimals) - this.#offset;
    if (shifted < 0n) return "below";
    if (shifted > this.#width) return "above";
    if (!this.step) return shifted;
    // From the value as it was given, or it would be rounded twice.
    const exact = value.units * tenTo(this.decimals) - this.#offset * tenTo(value.scale);
    const steps = nearest(exact, this.#unit * tenTo(value.scale));
    if (steps > this.span) return this.span;
    return steps < 0n ? 0n : steps;
  }

  unscale(scaled: bigint): Decimal {
    return decimal(this.#offset + this.#unit * scaled, this.decimals);
  }
}
