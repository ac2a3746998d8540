import assert from "node:assert/strict";
import { test } from "node:test";
import { type Entry, readEntry } from "../src/numbers/entry.ts";
import { specWith } from "./support/fixtures.ts";

/** Each row as value/group, or the mistake and its line. */
function read(text: string, terms: object = {}, choices: Omit<Entry, "text"> = {}): string {
  const found = readEntry({ text, ...choices }, specWith(terms), 4);
  if ("kind" in found) return "line" in found ? `${found.kind} in ${found.line}` : found.kind;
  return found.rows.map(({ value, group }) => `${value}/${group}`).join(" ");
}

test("a pasted column may have a name, gaps and any line ends", () => {
  const text = "Salary 2024\r\n85,000\r\n\r\nn/a\r85k\n 90 000\t\n\n";
  const found = readEntry({ text }, specWith(), 4);
  assert.ok("rows" in found);
  assert.deepEqual([found.heading, found.missing], ["Salary 2024", 2]);
  assert.equal(read(text), "85000/0 85000/0 90000/0");
});

test("no line is skipped or joined in silence", () => {
  assert.equal(read("5o000\n1"), "not-a-number in 1");
  assert.equal(read("1\nTotal\n2"), "not-a-number in 2");
  assert.equal(read("1\n100\t200"), "columns in 2");
  assert.equal(read("1\n250001"), "above in 2");
  assert.equal(read("$1\n2 €"), "mixed-currencies in 2");
  assert.equal(read("1\n2\n3\n4\n5"), "too-many");
  assert.equal(read(" \n"), "empty");
});

test("a column has one decimal mark, which any of its lines can prove", () => {
  const cents = { decimals: 2 };
  assert.equal(read("1.250\n2,5", cents), "125000/0 250/0");
  assert.equal(read("1.250\n2.5", cents), "125/0 250/0");
  assert.equal(read("2.5\n2,5", cents), "mixed-marks in 2");
  assert.equal(read("3\n1.250", cents), "ambiguous in 2");
  assert.equal(read("3\n1.250", cents, { mark: "comma" }), "300/0 125000/0");
});

test("a group comes from a second column, or else from the choice", () => {
  const teams = { mode: "shuffled", groups: ["Sales", "R&D", "2"] };
  assert.equal(read("Team\tPay\nr&d\t5\n6\tSALES\n2", teams, { group: 1 }), "5/1 6/0 2/1");
  assert.equal(read("5\tSales\n6", teams), "no-group");
  assert.equal(read("5\tSales\n6\tLegal", teams), "columns in 2");
});
