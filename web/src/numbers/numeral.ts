/** One written number, read as docs/files.md says. vectors/numbers.json holds it to the command line. */

import { type Decimal, decimal, formatDecimal, tenTo } from "../protocol/decimal.ts";

export type Mark = "point" | "comma";
export type Fault = "not-a-number" | "percentage" | "too-long";

/** A number's value under each decimal mark that it makes sense with. It has at least one. */
export interface Numeral {
  point?: Decimal;
  comma?: Decimal;
  currency?: string;
  /** Whether it ends in k or M. */
  isShort: boolean;
}

const MAX_DIGITS = 100;
/** Longer signs come before those that they begin or end with. */
const CURRENCIES = (
  "US$ CA$ AU$ NZ$ HK$ R$ A$ C$ $ € £ ¥ ₹ ₩ ₽ ₺ ₪ ₴ ₱ ₦ ฿ zł Kč kr. kr " +
  "USD EUR GBP CHF JPY CNY INR CAD AUD SEK NOK DKK PLN"
).split(" ");

/** Takes off spaces, and the invisible marks that come with copied text. */
export function trim(text: string): string {
  const marked = text.replace(/[\u200b-\u200f\u202a-\u202e]/g, " ");
  return text.slice(marked.length - marked.trimStart().length, marked.trimEnd().length);
}

/** Typographic and full-width forms as ASCII. NFKC would also turn 10² into 102. */
function plain(text: string): string {
  return text
    .replace(/[\u2212\u2010-\u2013]/g, "-")
    .replace(/[\u00a0\u2007\u2009\u202f]/g, " ")
    .replaceAll("’", "'")
    .replaceAll("￥", "¥")
    .replace(/[！-～]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0));
}

interface Affixed {
  body: string;
  sign?: string;
  currency?: string;
  percent?: string;
}

function withoutAffix(text: string, affix: string): string | undefined {
  if (text.startsWith(affix)) return text.slice(affix.length);
  return text.endsWith(affix) ? text.slice(0, -affix.length) : undefined;
}

function outerAffix(text: string) {
  const unsigned = /^\((.*)\)$/.exec(text)?.[1] ?? withoutAffix(text, "-");
  if (unsigned !== undefined) return { kind: "sign", affix: "-", rest: unsigned } as const;
  if (text.startsWith("+")) return { kind: "sign", affix: "+", rest: text.slice(1) } as const;
  for (const affix of CURRENCIES) {
    const rest = withoutAffix(text, affix);
    if (rest !== undefined) return { kind: "currency", affix, rest } as const;
  }
  if (!text.endsWith("%")) return undefined;
  return { kind: "percent", affix: "%", rest: text.slice(0, -1) } as const;
}

/** Takes off at most one sign, one currency and one %, nested in any order. */
function stripAffixes(text: string): Affixed | undefined {
  const found: Affixed = { body: text };
  for (;;) {
    found.body = found.body.replace(/^ +| +$/g, "");
    // "12,-" is a price with no cents, not a trailing minus.
    if (/[,.]\s*-$/.test(found.body)) return undefined;
    const outer = outerAffix(found.body);
    if (!outer) return found;
    if (found[outer.kind]) return undefined;
    found[outer.kind] = outer.affix;
    found.body = outer.rest;
  }
}

/** `1.8m` is a length, unless it is money. */
function splitPower({ body, currency }: Affixed) {
  const [, short, letter] = /^(.*?) *([kKmM])$/.exec(body) ?? [];
  if (short !== undefined && (letter !== "m" || currency)) {
    const exponent = letter === "k" || letter === "K" ? 3 : 6;
    return { form: "short", mantissa: short, exponent } as const;
  }
  const [, mantissa, exponent] = /^(.*)[eE]([+-]?\d+)$/.exec(body) ?? [];
  return mantissa === undefined
    ? ({ form: "plain", mantissa: body, exponent: 0 } as const)
    : ({ form: "scientific", mantissa, exponent: Number(exponent) } as const);
}

/** Bare digits, groups of three, or with commas the Indian 12,34,567. */
const WHOLE_PARTS: Record<Mark, RegExp[]> = {
  point: [/^\d*$/, /^[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*$/, /^[1-9]\d?(,\d\d)+,\d{3}$/],
  comma: [/^\d*$/, /^[1-9]\d{0,2}([. '])\d{3}(\1\d{3})*$/],
};

function valueUnder(mark: Mark, mantissa: string, exponent: number, sign = "") {
  const [whole = "", fraction = "", ...more] = mantissa.split(mark === "point" ? "." : ",");
  const isWellFormed = WHOLE_PARTS[mark].some((form) => form.test(whole)) && /^\d*$/.test(fraction);
  if (!isWellFormed || more.length > 0 || whole + fraction === "") return undefined;
  const padded = (whole.replace(/\D/g, "") + fraction).replace(/^0+/, "");
  const digits = padded.replace(/0+$/, "");
  if (digits === "") return decimal(0n, 0);
  // The value is 0.digits × 10^point.
  const point = padded.length - fraction.length + exponent;
  const length = point > 0 ? Math.max(point, digits.length) : digits.length - point;
  if (length > MAX_DIGITS) return "too-long";
  const scale = digits.length - point;
  return decimal(BigInt(sign + digits) * tenTo(Math.max(-scale, 0)), Math.max(scale, 0));
}

export function readNumeral(written: string): Numeral | Fault {
  const text = plain(trim(written));
  const affixed = stripAffixes(text);
  if (!affixed) return "not-a-number";
  const { form, mantissa, exponent } = splitPower(affixed);
  // Nobody groups digits before an exponent, so "1.234E+05" has one reading.
  const under = (mark: Mark, grouping: string) =>
    form === "scientific" && mantissa.includes(grouping)
      ? undefined
      : valueUnder(mark, mantissa, exponent, affixed.sign);
  const point = under("point", ",");
  const comma = under("comma", ".");
  if (point === "too-long" || comma === "too-long") return "too-long";
  if (!point && !comma) return "not-a-number";
  if (affixed.percent) return "percentage";
  // "$46,000" is not 46 dollars. "$46.000" stays open: it is thousands in much of America.
  const commaGroups = point && mantissa.includes(",") && /[$£¥]/.test(text);
  return {
    point,
    comma: commaGroups ? undefined : comma,
    currency: affixed.currency,
    isShort: form === "short",
  };
}

/** The mark that this number proves to be in use, by making no sense under the other. */
export function evidence({ point, comma }: Numeral): Mark | undefined {
  if (point && comma) return undefined;
  return point ? "point" : "comma";
}

/** Its value where nobody has named the mark, in a survey that keeps `decimals`. Nothing if in doubt. */
export function likelyValue(numeral: Numeral, decimals: number): Decimal | undefined {
  const { point, comma } = numeral;
  if (!point || !comma || formatDecimal(point) === formatDecimal(comma)) return point ?? comma;
  if (decimals > 0 || numeral.isShort) return undefined;
  // With no decimals kept, the mark in 85,000 or 85.000 groups thousands.
  const size = ({ units, scale }: Decimal) => (units < 0n ? -units : units) / tenTo(scale);
  return size(point) > size(comma) ? point : comma;
}
