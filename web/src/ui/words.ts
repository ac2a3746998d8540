/** Numbers, times and names, for a person to read. */

import { type Decimal, decimal, formatDecimal } from "../protocol/decimal.ts";

const MOMENTS_AND_ENDS: Record<string, string> = {
  iqr: "interquartile range",
  min: "lowest value",
  max: "highest value",
  stddev: "standard deviation",
};

/** In the reader's own notation, and to the last digit. */
export function number(value: Decimal): string {
  const [whole = "", fraction] = formatDecimal(value).split(".");
  const grouped = BigInt(whole.replace("-", "")).toLocaleString(undefined, {
    numberingSystem: "latn",
  });
  const mark = (1.5).toLocaleString(undefined, { numberingSystem: "latn" }).slice(1, -1);
  return `${value.units < 0n ? "−" : ""}${grouped}${fraction ? mark + fraction : ""}`;
}

export const ether = (wei: bigint) => `${number(decimal(wei, 18))} ETH`;

export const counted = (count: number, noun: string) =>
  `${number(decimal(BigInt(count), 0))} ${noun}${count === 1 ? "" : "s"}`;

export const listed = (items: string[]) => new Intl.ListFormat("en").format(items);

export const capitalised = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

/** In the reader's time zone. */
export function time(seconds: number): string {
  const date = new Date(1000 * seconds);
  if (Number.isNaN(date.getTime())) return "a day far ahead";
  const day = date.toLocaleDateString("en-GB", { dateStyle: "long" });
  const hour = date.toLocaleTimeString("en-GB", {
    hour: "2-digit",
    minute: "2-digit",
    timeZoneName: "short",
  });
  return `${day}, ${hour}`;
}

function ordinal(digits: string): string {
  const endings: Record<string, string> = { one: "st", two: "nd", few: "rd" };
  const kind = new Intl.PluralRules("en", { type: "ordinal" }).select(Number(digits));
  return digits + (endings[kind] ?? "th");
}

export function statistic(name: string): string {
  if (name.startsWith("rank:")) return `${ordinal(name.slice(5))} lowest value`;
  if (name.startsWith("p")) return `${ordinal(name.slice(1))} percentile`;
  return MOMENTS_AND_ENDS[name] ?? name;
}

const LOOPBACK = /^((.+\.)?localhost|127(\.\d+){3}|\[::1\])$/;

/**
 * A worker goes by where it is. Browsers give a look-alike name in its ASCII form. Without HTTPS,
 * whoever runs the network can answer for any name, so that shows.
 */
export function workerName(url: string): string {
  const { protocol, hostname, host, pathname } = new URL(url);
  const isExposed = protocol === "http:" && !LOOPBACK.test(hostname);
  return (isExposed ? "http://" : "") + host + pathname.replace(/\/+$/, "");
}

export const shortened = (text: string) => (text.length > 40 ? `${text.slice(0, 39)}…` : text);
