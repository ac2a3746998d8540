/** Typing or pasting an answer. The text lives only in this component, and goes with it. */

import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Entry, type Mistake, type Reading, readEntry } from "../numbers/entry.ts";
import type { Row } from "../protocol/input.ts";
import type { Spec } from "../protocol/spec.ts";
import { mostValues } from "../visit/state.ts";
import type { Survey } from "../workers/terms.ts";
import { Card } from "./card.tsx";
import { Confirmation } from "./confirmation.tsx";
import { explain } from "./mistakes.ts";
import { counted, number } from "./words.ts";

/** A browser would otherwise remember the text, or send it off to be checked. */
const PRIVATE = { autocomplete: "off", autocapitalize: "off", spellcheck: false } as const;

interface Props {
  survey: Survey;
  spec: Spec;
  /** What else the person should know before answering. */
  warning?: string;
  onConfirm: (rows: Row[]) => void;
}

function rangeHint({ scale, decimals }: Spec): string {
  const range = `From ${number(scale.low)} to ${number(scale.high)}`;
  if (scale.step) return `${range}. It is rounded to steps of ${number(scale.step)}.`;
  return decimals === 0
    ? `${range}, in whole numbers.`
    : `${range}, with up to ${counted(decimals, "decimal")}.`;
}

interface ChoiceProps {
  legend: string;
  name: string;
  options: string[];
  chosen: number | undefined;
  onChoose: (option: number) => void;
}

function Choice({ legend, name, options, chosen, onChoose }: ChoiceProps) {
  return (
    <fieldset>
      <legend>{legend}</legend>
      {options.map((option, at) => (
        <label class="option" key={option}>
          <input type="radio" name={name} checked={chosen === at} onChange={() => onChoose(at)} />
          <bdi>{option}</bdi>
        </label>
      ))}
    </fieldset>
  );
}

export function AnswerForm({ survey, spec, warning, onConfirm }: Props) {
  const [entry, setEntry] = useState<Entry>({ text: "" });
  const [isColumn, setIsColumn] = useState(false);
  const [mistake, setMistake] = useState<Mistake>();
  const [reading, setReading] = useState<Reading>();
  const form = useRef<HTMLFormElement>(null);
  const most = mostValues(survey);

  useLayoutEffect(() => {
    if (!mistake && !isColumn && entry.text === "") return;
    const field = { "no-group": "[name=group]", ambiguous: "[name=mark]" };
    const selector = field[mistake?.kind as keyof typeof field] ?? "#value";
    form.current?.querySelector<HTMLElement>(selector)?.focus();
  }, [mistake, isColumn, reading]);

  if (reading) {
    return (
      <Confirmation
        survey={survey}
        spec={spec}
        reading={reading}
        onConfirm={() => onConfirm(reading.rows)}
        onBack={() => setReading(undefined)}
      />
    );
  }

  const review = (event: Event) => {
    event.preventDefault();
    const read = readEntry(entry, spec, most);
    setMistake("kind" in read ? read : undefined);
    setReading("kind" in read ? undefined : read);
  };
  const type = (text: string) => setEntry({ text, group: entry.group });
  // A one-line field would join the lines, and make 100 200 of 100 and 200.
  const paste = (event: ClipboardEvent) => {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    if (!/[\r\n]/.test(text.trim())) return;
    event.preventDefault();
    setIsColumn(true);
    type(text);
  };
  const isAboutValue = mistake !== undefined && mistake.kind !== "no-group";
  const field = {
    ...PRIVATE,
    id: "value",
    value: entry.text,
    translate: false,
    "aria-describedby": "hint mistake",
    "aria-invalid": isAboutValue,
    onInput: (event: Event) => type((event.currentTarget as HTMLInputElement).value),
  };

  return (
    <Card title="Your answer">
      {warning && <p class="warning">{warning}</p>}
      <form ref={form} onSubmit={review} autocomplete="off" noValidate>
        <label for="value">{isColumn ? "Your values, one on each line" : "Your value"}</label>
        <p id="hint" class="soft">
          {rangeHint(spec)}
          {isColumn && " You can paste a column from a spreadsheet."}
          {isColumn && spec.groups.length > 0 && " A second column may name each value's group."}
        </p>
        {isColumn ? (
          <textarea {...field} rows={8} />
        ) : (
          <input
            {...field}
            type="text"
            inputMode={spec.scale.low.units < 0n ? "text" : "decimal"}
            onPaste={paste}
          />
        )}
        <p id="mistake" class="mistake" role="alert" translate={false}>
          {isAboutValue && explain(mistake, spec, most, isColumn)}
        </p>
        {mistake?.kind === "ambiguous" && (
          <Choice
            legend="Which do you mean?"
            name="mark"
            options={[mistake.point, mistake.comma].map(
              (value) =>
                `${number(value)} (${value.scale > 0 ? "with decimals" : "a whole number"})`,
            )}
            chosen={entry.mark && ["point", "comma"].indexOf(entry.mark)}
            onChoose={(at) => setEntry({ ...entry, mark: at === 0 ? "point" : "comma" })}
          />
        )}
        {spec.groups.length > 0 && (
          <Choice
            legend={isColumn ? "Their group" : "Your group"}
            name="group"
            options={spec.groups}
            chosen={entry.group}
            onChoose={(group) => setEntry({ ...entry, group })}
          />
        )}
        <p class="mistake" role="alert">
          {mistake && !isAboutValue && explain(mistake, spec, most, isColumn)}
        </p>
        <div class="actions">
          <button type="submit">Continue</button>
          {most > 1 && !isColumn && (
            <button type="button" class="quiet" onClick={() => setIsColumn(true)}>
              I have several values
            </button>
          )}
        </div>
      </form>
    </Card>
  );
}
