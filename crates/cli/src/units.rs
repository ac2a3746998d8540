//! Amounts and durations, as people type them.

use std::time::Duration;

use alloy_primitives::utils::parse_units;

/// `2.5`, `2.5eth`, `30gwei` or `1000wei`, in wei. A bare number is ether.
pub(crate) fn amount(text: &str) -> Result<u128, String> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let decimals: u8 = match unit.trim() {
        "" | "eth" | "ether" => 18,
        "gwei" => 9,
        "wei" => 0,
        _ => return Err("write an amount such as 2.5eth, 30gwei or 1000wei".into()),
    };
    if number
        .split_once('.')
        .is_some_and(|(_, fraction)| fraction.trim_end_matches('0').len() > decimals.into())
    {
        return Err("it is not a whole number of wei".into());
    }
    let plausible = number.contains(|c: char| c.is_ascii_digit()) && number.len() <= 50;
    let wei = parse_units(number, decimals)
        .ok()
        .filter(|_| plausible)
        .and_then(|wei| wei.get_absolute().try_into().ok());
    wei.ok_or_else(|| "it is not an amount, or is too large".into())
}

/// `90s`, `5m`, `2h` or `7d`.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    humantime::parse_duration(text).map_err(|_| "write a duration such as 90s, 5m, 2h or 7d".into())
}

/// A duration, as the whole seconds that the contract counts.
pub(crate) fn seconds(text: &str) -> Result<u32, String> {
    duration(text)?.as_secs().try_into().map_err(|_| "it is too long".into())
}

pub(crate) fn span(seconds: impl Into<u64>) -> String {
    humantime::format_duration(Duration::from_secs(seconds.into())).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_amount_is_exact_or_refused() {
        assert_eq!(
            ["2.5", "2.5 ETH", "30gwei", "7wei", "0"].map(|text| amount(text).unwrap()),
            [25 * 10u128.pow(17), 25 * 10u128.pow(17), 30_000_000_000, 7, 0]
        );
        for text in [
            "",
            ".",
            "-1",
            "1,5",
            "1.5wei",
            "1btc",
            "1e3",
            "1.2.3",
            &"9".repeat(40),
            &"9".repeat(77),
        ] {
            assert!(amount(text).is_err(), "{text:?}");
        }
    }
}
