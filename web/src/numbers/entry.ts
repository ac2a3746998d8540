/** From what a person has typed or pasted to the rows that are encrypted. */

import { type Decimal, formatDecimal } from "../protocol/decimal.ts";
import type { Row } from "../protocol/input.ts";
import type { Spec } from "../protocol/spec.ts";
import {
  evidence,
  type Fault,
  likelyValue,
  type Mark,
  type Numeral,
  readNumeral,
  trim,
} from "./numeral.ts";

/** No number is longer, and patterns are spared a line of megabytes. */
const MAX_CELL_LENGTH = 300;
const MISSING = /^(n\/?a|n\.a\.?|#n\/?a|<na>|nan|null|none|nil|missing|\\n|[-–—−.…*?]*)$/i;

export interface Entry {
  text: string;
  /** The group of every line that names none. */
  group?: number;
  /** What the person has said that the decimal mark is. */
  mark?: Mark;
}

export interface ReadRow extends Row {
  written: string;
  /** What will count: the number after any rounding. */
  counted: Decimal;
  isRounded: boolean;
}

export interface Reading {
  rows: ReadRow[];
  /** The first line, if it was skipped as a column's name. */
  heading?: string;
  /** How many lines were skipped as empty or marked missing. */
  missing: number;
}

interface Line {
  /** From 1. */
  line: number;
  written: string;
}

export type Mistake =
  | { kind: "empty" | "no-group" }
  | { kind: "too-many"; count: number }
  | ({ kind: Fault | "columns" | "mixed-marks" | "mixed-currencies" } & Line)
  | ({ kind: "below" | "above"; value: Decimal } & Line)
  | ({ kind: "ambiguous"; point: Decimal; comma: Decimal } & Line);

interface Cell extends Line {
  numeral: Numeral;
  group?: number;
}

/** Names match as on the command line: whatever their case, spacing or final full stop. */
const nameKey = (name: string) =>
  name.normalize("NFC").replace(/\.+$/, "").replace(/\s+/g, " ").toUpperCase();

/** The group's place in the list, or −1. */
function groupNamed(name: string, groups: string[]): number {
  const exact = groups.indexOf(name);
  return exact >= 0 || name === "" ? exact : groups.map(nameKey).indexOf(nameKey(name));
}

/** A line is a number, or a number and a group's name in two columns, in either order. */
function readLine(text: string, line: number, groups: string[]): Cell | Mistake | "missing" {
  const fields = text.split("\t").map(trim);
  // A lone field is a number, even where the groups are named 1 and 2.
  const nameAt = fields.length > 1 ? fields.findLastIndex((f) => groupNamed(f, groups) >= 0) : -1;
  const group = nameAt < 0 ? undefined : groupNamed(fields[nameAt] ?? "", groups);
  const [written = "", ...more] = fields.filter((field, at) => field !== "" && at !== nameAt);
  if (more.length > 0) return { kind: "columns", line, written: trim(text) };
  if (MISSING.test(written)) return "missing";
  const numeral = written.length > MAX_CELL_LENGTH ? "too-long" : readNumeral(written);
  return typeof numeral === "string"
    ? { kind: numeral, line, written }
    : { line, written, numeral, group };
}

/** The first cell whose property, where it has one, is not that of the cells before it. */
function dissenter<T>(cells: Cell[], property: (numeral: Numeral) => T | undefined) {
  const having = cells.filter((cell) => property(cell.numeral) !== undefined);
  const usual = having[0] && property(having[0].numeral);
  return { usual, odd: having.find((cell) => property(cell.numeral) !== usual) };
}

function readRow(cell: Cell, mark: Mark | undefined, group: number, spec: Spec): ReadRow | Mistake {
  const { line, written, numeral } = cell;
  const given = mark ? numeral[mark] : likelyValue(numeral, spec.decimals);
  if (!given) {
    const { point, comma } = numeral;
    return point && comma
      ? { kind: "ambiguous", line, written, point, comma }
      : { kind: "mixed-marks", line, written };
  }
  const value = spec.scale.scale(given);
  if (typeof value === "string") return { kind: value, line, written, value: given };
  const counted = spec.scale.unscale(value);
  const isRounded = formatDecimal(counted) !== formatDecimal(given);
  return { value, group, written, counted, isRounded };
}

export function readEntry(entry: Entry, spec: Spec, mostValues: number): Reading | Mistake {
  const lines = entry.text.replace(/\r\n?/g, "\n").split("\n");
  while (lines.length > 0 && trim(lines.at(-1) ?? "") === "") lines.pop();
  const reading: Reading = { rows: [], missing: 0 };
  const cells: Cell[] = [];
  for (const [at, text] of lines.entries()) {
    const read = readLine(text, at + 1, spec.groups);
    if (read === "missing") {
      reading.missing++;
    } else if ("numeral" in read) {
      cells.push(read);
    } else if (at === 0 && lines.length > 1 && /^\P{N}*\p{L}/u.test(text)) {
      reading.heading = trim(text);
    } else {
      return read;
    }
  }
  if (cells.length === 0) return { kind: "empty" };
  if (cells.length > mostValues) return { kind: "too-many", count: cells.length };

  const foreign = dissenter(cells, (numeral) => numeral.currency).odd;
  if (foreign) return { kind: "mixed-currencies", line: foreign.line, written: foreign.written };
  const mark = dissenter(cells, evidence).usual ?? entry.mark;
  for (const cell of cells) {
    const row = readRow(cell, mark, cell.group ?? entry.group ?? 0, spec);
    if ("kind" in row) return row;
    reading.rows.push(row);
  }
  const lacksGroup = entry.group === undefined && cells.some((cell) => cell.group === undefined);
  return spec.groups.length > 0 && lacksGroup ? { kind: "no-group" } : reading;
}
