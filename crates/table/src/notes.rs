//! Finds the notes under a table.

use crate::grid::{Field, Row, fold, mode};
use crate::subheader::is_mistyped_value;

const OPENINGS: &str = "NOTE NOTES NB N.B. SOURCE SOURCES FOOTNOTE QUELLE HINWEIS ANMERKUNG NOTA \
                        FUENTE FONTE BRON REMARQUE";

/// The rows of the table, and the notes after them. Notes begin below the last number in `column`.
pub(crate) fn split(body: &[Row], column: usize) -> (&[Row], &[Row]) {
    let has_value = |row: &Row| row.get(column).is_some_and(Field::is_numeric) && !says_note(row);
    let Some(last) = body.iter().rposition(has_value) else { return (body, &[]) };
    let recent = || body[..=last].iter().rev().take(30);
    let filled = mode(recent().map(|row| row.fields.len())).map_or(0, |(filled, _)| filled);
    let has_gaps = 2 * recent().filter(|row| row.follows_blank).count() > recent().count();
    let has_prose = recent().any(starts_with_prose);

    let is_note = |row: &Row| {
        let Some(first) = row.fields.first() else { return false };
        let is_short = row.fields.len() < filled;
        let is_set_apart = row.follows_blank && !has_gaps;
        if says_note(row) {
            return true;
        }
        if is_prose(first) {
            let is_marked =
                first.text.starts_with(['*', '#', '†', '※']) || first.text.ends_with('.');
            return is_marked || is_short || is_set_apart || first.column != column && !has_prose;
        }
        let is_answer = row.get(column).is_some_and(|f| !f.is_label() || is_mistyped_value(f));
        let is_nobodys = is_short && column > 0 && first.column == column;
        !is_answer && (is_nobodys || is_set_apart && (is_short || filled == 1))
    };
    let start = body[last + 1..].iter().position(is_note);
    body.split_at(start.map_or(body.len(), |index| last + 1 + index))
}

/// `Source: HR, 2024` is a note, though its comma puts a number in the second column.
fn says_note(row: &Row) -> bool {
    let opening = row.fields.first().and_then(|field| field.text.split_once(':'));
    opening.is_some_and(|(word, _)| OPENINGS.split(' ').any(|known| known == fold(word)))
}

fn starts_with_prose(row: &Row) -> bool {
    row.fields.first().is_some_and(is_prose)
}

/// Words in lower case tell a sentence from a long name.
fn is_prose(field: &Field) -> bool {
    let words = || field.text.split_whitespace();
    words().count() >= 3 && words().filter(|word| word.starts_with(char::is_lowercase)).count() >= 2
}
