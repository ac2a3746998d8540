//! One written number, and its exact value under each decimal mark.

use crate::{DecimalMark, Fault};

const MAX_DIGITS: usize = 100;

/// Longer signs come before those that they begin or end with.
pub(crate) const CURRENCIES: [&str; 38] = [
    "US$", "CA$", "AU$", "NZ$", "HK$", "R$", "A$", "C$", "$", "€", "£", "¥", "₹", "₩", "₽", "₺",
    "₪", "₴", "₱", "₦", "฿", "zł", "Kč", "kr.", "kr", "USD", "EUR", "GBP", "CHF", "JPY", "CNY",
    "INR", "CAD", "AUD", "SEK", "NOK", "DKK", "PLN",
];

/// A number that has a value under at least one decimal mark.
pub(crate) struct Numeral {
    point: Option<String>,
    comma: Option<String>,
    pub(crate) currency: Option<&'static str>,
    /// Whether it has a `k` or an `M`, as some names do: `401k`, `3M`.
    pub(crate) is_short: bool,
}

impl Numeral {
    pub(crate) fn parse(text: &str) -> Result<Self, Fault> {
        if !text.chars().any(char::is_numeric) {
            return Err(Fault::NotANumber);
        }
        let text: String = text.chars().map(plain).collect();
        let (body, affixes) = Affixes::strip(&text)?;
        let short = split_multiplier(body, affixes.currency.is_some());
        let (mantissa, exponent) = short.map_or_else(|| split_exponent(body), Ok)?;
        let is_scientific = short.is_none() && mantissa != body;
        let under = |mark, group| {
            digits(mantissa, mark, group)
                // Nobody groups digits before an exponent, so "1.234E+05" has one reading.
                .filter(|_| !(is_scientific && mantissa.contains(group)))
                .map(|(whole, fraction)| canonical(affixes.negative, &whole, fraction, exponent))
                .transpose()
        };
        let (point, mut comma) = (under('.', ',')?, under(',', '.')?);
        if point.is_none() && comma.is_none() {
            return Err(Fault::NotANumber);
        }
        if affixes.percent {
            return Err(Fault::Percentage);
        }
        // "$46,000" is not 46 dollars. "$46.000" stays open: it is thousands in much of America.
        if point.is_some() && mantissa.contains(',') && text.contains(['$', '£', '¥']) {
            comma = None;
        }
        Ok(Self { point, comma, currency: affixes.currency, is_short: short.is_some() })
    }

    /// Fixes the value to the one under a decimal point, whichever mark its neighbours use.
    pub(crate) fn with_point(self) -> Result<Self, Fault> {
        let value = self.point.ok_or(Fault::NotANumber)?;
        Ok(Self { point: Some(value.clone()), comma: Some(value), currency: None, is_short: false })
    }

    /// The mark that this number proves to be in use, by making no sense under the other.
    pub(crate) fn evidence(&self) -> Option<DecimalMark> {
        match (&self.point, &self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    pub(crate) fn is_ambiguous(&self) -> bool {
        self.evidence().is_none() && self.point != self.comma
    }

    /// The mark under which an ambiguous number is one of thousands, and has no fraction.
    pub(crate) fn mark_if_whole(&self) -> Option<DecimalMark> {
        if !self.is_ambiguous() || self.is_short {
            return None;
        }
        let whole_digits = |value: &Option<String>| Some(value.as_ref()?.split('.').next()?.len());
        let point_is_larger = whole_digits(&self.point) > whole_digits(&self.comma);
        Some(if point_is_larger { DecimalMark::Point } else { DecimalMark::Comma })
    }

    pub(crate) fn value(self, mark: Option<DecimalMark>) -> Result<String, Fault> {
        match mark.or(self.evidence()) {
            None if self.is_ambiguous() => Err(Fault::Ambiguous),
            None | Some(DecimalMark::Point) => self.point.ok_or(Fault::WrongMark),
            Some(DecimalMark::Comma) => self.comma.ok_or(Fault::WrongMark),
        }
    }
}

/// Whether a text that is no number gives a range: `50-60k`, `PHP 5,000 to PHP 5,999`, `under 500`.
pub(crate) fn is_band(text: &str) -> bool {
    let text = text.chars().map(plain).collect::<String>().to_lowercase().replace(" to ", "-");
    let has_digit = |part: &str| part.contains(|c: char| c.is_ascii_digit());
    let openings = ["<", ">", "under ", "over ", "less than ", "more than "];
    let is_open = openings.iter().any(|start| text.starts_with(start)) || text.ends_with('+');
    match text.split(['-', '—']).collect::<Vec<_>>()[..] {
        [low, high] => has_digit(low) && has_digit(high),
        [end] => is_open && has_digit(end),
        _ => false,
    }
}

/// Maps typographic and full-width forms to ASCII. NFKC would also turn 10² into 102.
fn plain(c: char) -> char {
    match c {
        '−' | '‐' | '‑' | '‒' | '–' => '-',
        '\u{A0}' | '\u{2007}' | '\u{2009}' | '\u{202F}' => ' ',
        '’' => '\'',
        '￥' => '¥',
        '！'..='～' => char::from_u32(u32::from(c) - 0xFEE0).unwrap_or(c),
        _ => c,
    }
}

/// What stands around the digits.
#[derive(Default)]
struct Affixes {
    negative: bool,
    percent: bool,
    currency: Option<&'static str>,
}

impl Affixes {
    /// Takes off at most one sign, one currency and one `%`, nested in any order.
    fn strip(mut text: &str) -> Result<(&str, Self), Fault> {
        let mut affixes = Self::default();
        let mut signed = false;
        loop {
            text = text.trim_matches(' ');
            // "12,-" is a price with no cents, not a trailing minus.
            if text.strip_suffix('-').is_some_and(|rest| rest.trim_end().ends_with([',', '.'])) {
                return Err(Fault::NotANumber);
            }
            let either_end = |affix| text.strip_prefix(affix).or_else(|| text.strip_suffix(affix));
            let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            let currency = CURRENCIES.iter().find_map(|&sign| Some((sign, either_end(sign)?)));
            let repeated;
            (text, repeated) = if let Some(rest) = bracketed.or_else(|| either_end("-")) {
                affixes.negative = true;
                (rest, std::mem::replace(&mut signed, true))
            } else if let Some(rest) = text.strip_prefix('+') {
                (rest, std::mem::replace(&mut signed, true))
            } else if let Some((sign, rest)) = currency {
                (rest, affixes.currency.replace(sign).is_some())
            } else if let Some(rest) = text.strip_suffix('%') {
                (rest, std::mem::replace(&mut affixes.percent, true))
            } else {
                break;
            };
            if repeated {
                return Err(Fault::NotANumber);
            }
        }
        Ok((text, affixes))
    }
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of `85k` or `1.2M`, and their power of ten. `1.8m` is a length, unless it is money.
fn split_multiplier(body: &str, is_money: bool) -> Option<(&str, i64)> {
    let power = match body.chars().next_back()? {
        'k' | 'K' => 3,
        'M' => 6,
        'm' if is_money => 6,
        _ => return None,
    };
    Some((body[..body.len() - 1].trim_end_matches(' '), power))
}

fn split_exponent(body: &str) -> Result<(&str, i64), Fault> {
    let Some((mantissa, exponent)) = body.split_once(['e', 'E']) else {
        return Ok((body, 0));
    };
    let magnitude = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    if magnitude.is_empty() || !all_digits(magnitude) {
        return Err(Fault::NotANumber);
    }
    // What overflows is far beyond MAX_DIGITS in either direction.
    Ok((mantissa, exponent.parse().unwrap_or(i32::MAX).into()))
}

/// The digits before and after `mark`, if the rest is properly grouped.
fn digits(mantissa: &str, mark: char, group: char) -> Option<(String, &str)> {
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let whole = match whole.chars().find(|c| !c.is_ascii_digit()) {
        None => whole.to_owned(),
        Some(c) if [group, ' ', '\''].contains(&c) && is_grouped(whole, c) => whole.replace(c, ""),
        Some(_) => return None,
    };
    let any = !whole.is_empty() || !fraction.is_empty();
    (any && all_digits(&whole) && all_digits(fraction)).then_some((whole, fraction))
}

/// Groups of three, or with commas the Indian 12,34,567.
fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.split(separator).map(str::len);
    let (Some(first), Some(3)) = (groups.next(), groups.next_back()) else {
        return false;
    };
    let groups_of = |size| (1..=size).contains(&first) && groups.clone().all(|len| len == size);
    !whole.starts_with('0') && (groups_of(3) || separator == ',' && groups_of(2))
}

fn canonical(negative: bool, whole: &str, fraction: &str, exponent: i64) -> Result<String, Fault> {
    let all = format!("{whole}{fraction}");
    let unpadded = all.trim_start_matches('0');
    let digits = unpadded.trim_end_matches('0');
    if digits.is_empty() {
        return Ok("0".to_owned());
    }
    // The value is 0.digits × 10^point.
    let point = unpadded.len() as i64 - fraction.len() as i64 + exponent;
    let shift = usize::try_from(point.unsigned_abs()).map_err(|_| Fault::TooLong)?;
    let length = if point > 0 { shift.max(digits.len()) } else { shift + digits.len() };
    if length > MAX_DIGITS {
        return Err(Fault::TooLong);
    }
    let sign = if negative { "-" } else { "" };
    Ok(if point <= 0 {
        format!("{sign}0.{}{digits}", "0".repeat(shift))
    } else if shift >= digits.len() {
        format!("{sign}{digits:0<shift$}")
    } else {
        format!("{sign}{}.{}", &digits[..shift], &digits[shift..])
    })
}
