/** The answer as it was read, before it is encrypted. A translating browser is kept off the values. */

import type { Reading, ReadRow } from "../numbers/entry.ts";
import type { Spec } from "../protocol/spec.ts";
import type { Survey } from "../workers/terms.ts";
import { Card } from "./card.tsx";
import { counted, number, shortened } from "./words.ts";

const ROWS_AT_EACH_END = 5;

function Single({ row, spec }: { row: ReadRow; spec: Spec }) {
  return (
    <div translate={false}>
      <p class="figure">{number(row.counted)}</p>
      {row.isRounded && <p>You typed “{shortened(row.written)}”, which this survey rounds.</p>}
      {spec.groups.length > 0 && (
        <p>
          Group: <bdi>{spec.groups[row.group]}</bdi>
        </p>
      )}
    </div>
  );
}

function Preview({ rows, spec }: { rows: ReadRow[]; spec: Spec }) {
  const hasGroups = spec.groups.length > 0;
  const hidden = rows.length - 2 * ROWS_AT_EACH_END;
  const line = (row: ReadRow) => (
    <tr>
      <td>{shortened(row.written)}</td>
      <td class="number">{number(row.counted)}</td>
      {hasGroups && <td>{spec.groups[row.group]}</td>}
    </tr>
  );
  const lowest = rows.reduce((a, b) => (b.value < a.value ? b : a));
  const highest = rows.reduce((a, b) => (b.value > a.value ? b : a));
  return (
    <table translate={false}>
      <caption>
        {counted(rows.length, "value")}, from {number(lowest.counted)} to {number(highest.counted)}
      </caption>
      <thead>
        <tr>
          <th scope="col">Written</th>
          <th scope="col" class="number">
            Read as
          </th>
          {hasGroups && <th scope="col">Group</th>}
        </tr>
      </thead>
      <tbody>
        {(hidden > 1 ? rows.slice(0, ROWS_AT_EACH_END) : rows).map(line)}
        {hidden > 1 && (
          <tr>
            <td colSpan={hasGroups ? 3 : 2} class="soft">
              and {hidden} more, then
            </td>
          </tr>
        )}
        {hidden > 1 && rows.slice(-ROWS_AT_EACH_END).map(line)}
      </tbody>
    </table>
  );
}

interface Props {
  survey: Survey;
  spec: Spec;
  reading: Reading;
  onConfirm: () => void;
  onBack: () => void;
}

export function Confirmation({ survey, spec, reading, onConfirm, onBack }: Props) {
  const { rows, heading, missing } = reading;
  const only = rows.length === 1 ? rows[0] : undefined;
  const rounded = only ? 0 : rows.filter((row) => row.isRounded).length;
  return (
    <Card title="Is this right?">
      {only ? <Single row={only} spec={spec} /> : <Preview rows={rows} spec={spec} />}
      {heading && <p translate={false}>Skipped “{shortened(heading)}” as the column's name.</p>}
      {missing > 0 && <p>Skipped {counted(missing, "line")} with no value.</p>}
      {rounded > 0 && <p>Rounded {counted(rounded, "value")} to fit this survey.</p>}
      <p class="soft">
        It is encrypted on this device, and then sent to the {survey.charter.workers.length} workers
        below. You cannot change it afterwards.
      </p>
      <div class="actions">
        <button type="button" onClick={onConfirm}>
          Encrypt and send
        </button>
        <button type="button" class="quiet" onClick={onBack}>
          Change it
        </button>
      </div>
    </Card>
  );
}
