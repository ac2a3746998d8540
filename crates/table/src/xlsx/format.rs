//! What a cell's number format says about its value.

use crate::currency::{Shown, is_currency};

/// Whether a format multiplies by 100 for display: it has a `%` that is not literal text.
pub(super) fn shows_percent(code: &str) -> bool {
    code.replace("\\%", "").split('"').step_by(2).any(|code| code.contains('%'))
}

/// The currency of `[$€-407]#,##0`, `"$"#,##0` or `#,##0\ \k\r`.
pub(super) fn currency(code: &str) -> Option<Shown> {
    let for_positives = code.split(';').next()?;
    for_positives.split("[$").skip(1).find_map(tagged).or_else(|| {
        let text = literal_text(for_positives);
        let sign = text.split([' ', '\u{A0}', '/', '(', ')']).find(|word| is_currency(word))?;
        Some(Shown { sign: sign.into(), locale: None })
    })
}

/// Reads `€-407]…`. A tag with no sign sets only the language.
fn tagged(rest: &str) -> Option<Shown> {
    let (tag, _) = rest.split_once(']')?;
    let (sign, locale) = tag.split_once('-').unwrap_or((tag, ""));
    let sign = sign.trim();
    let is_shared = ["$", "¥", "￥", "kr", "kr."].contains(&sign);
    let locale = match u16::from_str_radix(locale, 16).ok().filter(|_| is_shared) {
        // Canada and the United States each have a second language.
        Some(0x0C0C) => Some(0x1009),
        Some(0x540A) => Some(0x0409),
        other => other,
    };
    (!sign.is_empty()).then(|| Shown { sign: sign.into(), locale })
}

/// What a format prints as it stands, with a space for each digit and each padding.
fn literal_text(code: &str) -> String {
    let mut text = String::new();
    let mut chars = code.chars();
    while let Some(c) = chars.next() {
        match c {
            '"' => text.extend(chars.by_ref().take_while(|&c| c != '"')),
            '\\' => text.extend(chars.next()),
            '[' => _ = chars.find(|&c| c == ']'),
            // `_€` leaves the room of a euro sign, and shows none.
            '_' | '*' => text.extend(chars.next().map(|_| ' ')),
            '0' | '#' | '?' | ',' | '.' | '-' | '+' => text.push(' '),
            other => text.push(other),
        }
    }
    text
}
