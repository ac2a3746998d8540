/** Exact decimal numbers. No value ever passes through a float. */

/** units / 10^scale, with no trailing zeros. */
export interface Decimal {
  units: bigint;
  scale: number;
}

export function decimal(units: bigint, scale: number): Decimal {
  while (scale > 0 && units % 10n === 0n) {
    units /= 10n;
    scale--;
  }
  return { units, scale };
}

/** Throws unless the text is digits, with at most a sign and one decimal point. */
export function parseDecimal(text: string): Decimal {
  const [, sign, whole = "", fraction = ""] = /^([+-]?)(\d*)(?:\.(\d*))?$/.exec(text) ?? [];
  if (whole + fraction === "") throw new SyntaxError("not a decimal number");
  return decimal(BigInt(sign + whole + fraction), fraction.length);
}

export function formatDecimal({ units, scale }: Decimal): string {
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, "0");
  const point = digits.length - scale;
  const fraction = scale > 0 ? `.${digits.slice(point)}` : "";
  return `${units < 0n ? "-" : ""}${digits.slice(0, point)}${fraction}`;
}

/** The quotient, rounded half to even. The divisor is positive. */
export function nearest(dividend: bigint, divisor: bigint): bigint {
  if (dividend < 0n) return -nearest(-dividend, divisor);
  const floor = dividend / divisor;
  const twiceLeft = 2n * (dividend % divisor);
  const roundsUp = twiceLeft > divisor || (twiceLeft === divisor && floor % 2n === 1n);
  return roundsUp ? floor + 1n : floor;
}

export const tenTo = (exponent: number) => 10n ** BigInt(exponent);

/** The number times 10^decimals, rounded half to even. */
export function inUnits({ units, scale }: Decimal, decimals: number): bigint {
  return nearest(units * tenTo(decimals), tenTo(scale));
}
