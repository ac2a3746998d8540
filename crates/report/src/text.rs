//! Amounts, times and other people's words, for a person to read.

/// An amount of wei, in decimal digits, as ether for a person to read.
pub fn ether(wei: impl ToString) -> String {
    let digits = format!(
        "{:0>19}",
        wei.to_string().chars().filter(char::is_ascii_digit).collect::<String>()
    );
    let (whole, fraction) = digits.split_at(digits.len() - 18);
    format!("{} ETH", format!("{whole}.{fraction}").trim_end_matches('0').trim_end_matches('.'))
}

/// A block time, for a person to read.
pub fn utc(time: u64) -> String {
    // The year 9999 ends there.
    let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(time.min(253_402_300_799));
    humantime::format_rfc3339_seconds(time).to_string().replace('T', " ").replace('Z', " UTC")
}

/// Other people's text, with whatever could move a terminal's cursor or reorder a line written as an escape.
pub fn printable(text: &str) -> String {
    let hidden = |c: char| {
        c.is_control()
            || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.chars()
        .map(|c| if hidden(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_read_as_ether_to_the_wei() {
        assert_eq!(
            [0, 1, 10u128.pow(19), 25 * 10u128.pow(17)].map(ether),
            ["0 ETH", "0.000000000000000001 ETH", "10 ETH", "2.5 ETH"]
        );
    }

    #[test]
    fn a_title_cannot_drive_the_terminal() {
        assert_eq!(printable("Löhne\u{1b}[2J\r\u{202e}"), "Löhne\\u{1b}[2J\\r\\u{202e}");
    }
}
