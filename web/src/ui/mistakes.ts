import type { Mistake } from "../numbers/entry.ts";
import type { Spec } from "../protocol/spec.ts";
import { counted, number, shortened } from "./words.ts";

/** The cause, and the next step. */
export function explain(mistake: Mistake, spec: Spec, most: number, isColumn: boolean): string {
  const line = isColumn && "line" in mistake ? `Line ${mistake.line}: ` : "";
  const quoted = "written" in mistake ? `${line}“${shortened(mistake.written)}”` : "";
  switch (mistake.kind) {
    case "empty":
      return "Type a number first.";
    case "no-group":
      return "Choose a group.";
    case "too-many":
      return `That is ${counted(mistake.count, "value")}, and this link is good for ${counted(most, "value")}. Remove the others.`;
    case "not-a-number":
      return `${quoted} is not a number. Write one exact number in digits, with no words.`;
    case "percentage":
      return `${quoted} is a percentage. Write the number without the % sign.`;
    case "too-long":
      return `${quoted} has too many digits. Write a shorter number.`;
    case "columns":
      return spec.groups.length > 0
        ? `${quoted} is not a number and one of this survey's groups. Copy only those two columns.`
        : `${quoted} has several columns. Copy only the one with the numbers.`;
    case "mixed-marks":
      return `${quoted} marks its decimals differently from the other lines. Write them all alike.`;
    case "mixed-currencies":
      return `${quoted} is in another currency than the lines before it. Convert them to one.`;
    case "ambiguous":
      return `${quoted} can be read in two ways.`;
    case "below":
      return `${line}${number(mistake.value)} is below this survey's lowest value, ${number(spec.scale.low)}. Check it, or ask the organiser what to enter.`;
    case "above":
      return `${line}${number(mistake.value)} is above this survey's highest value, ${number(spec.scale.high)}. Check it, or ask the organiser what to enter.`;
  }
}
