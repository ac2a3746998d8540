//! What nodes mean by their refusals. There are no agreed codes, so it goes by the words of geth, reth,
//! Besu, Nethermind, Erigon, Anvil, Hardhat and the large providers.

use alloy::primitives::utils::parse_units;

/// geth's and reth's default, and what is assumed of a node that names no figure.
pub(crate) const USUAL_FEE_CAP: u128 = 1_000_000_000_000_000_000;

fn mentions(message: &str, phrases: &[&str]) -> bool {
    let squeezed: String = message.chars().filter(char::is_ascii_alphanumeric).collect();
    let squeezed = squeezed.to_lowercase();
    phrases.iter().any(|phrase| squeezed.contains(&phrase.replace(' ', "")))
}

/// Infura gives the code of a rate limit to an over-long list of logs too, so the words decide.
pub(crate) fn is_rate_limit(code: i64, message: &str) -> bool {
    code == 429
        || mentions(
            message,
            &[
                "rate limit",
                "too many requests",
                "request rate",
                "request count",
                "compute units",
                "quota",
            ],
        )
}

/// The node has not got to a block that another behind the same URL has shown.
pub(crate) fn is_behind(message: &str) -> bool {
    let phrases = [
        "header not found",
        "unknown block",
        "block not found",
        "block out of range",
        "invalid block tag",
        "beyond current head",
    ];
    mentions(message, &phrases)
}

pub(crate) fn is_pruned(code: i64, message: &str) -> bool {
    code == 4444 || mentions(message, &["pruned history", "history has been pruned"])
}

pub(crate) fn lacks_funds(message: &str) -> bool {
    mentions(message, &["insufficient funds", "out of funds"])
}

/// The same, in words that a person may not read as that.
pub(crate) fn hints_at_funds(message: &str) -> bool {
    mentions(message, &["upfront cost", "enough funds", "insufficient sender balance"])
}

pub(crate) fn is_too_much_gas(message: &str) -> bool {
    mentions(
        message,
        &[
            "gas limit too high",
            "block gas limit",
            "greater than the cap",
            "gas limit exceeded",
            "gas too high",
        ],
    )
}

/// The node holds another transaction with this nonce, and wants a higher fee to replace it.
pub(crate) fn is_outbid(message: &str) -> bool {
    mentions(message, &["replace", "underpriced"])
}

/// A refusal of a transaction that says nothing against sending it again, or at a higher fee.
pub(crate) fn is_passing(message: &str) -> bool {
    let phrases = [
        "known transaction",
        "already",
        "nonce",
        "fee too low",
        "price too low",
        "tip too low",
        "base fee",
        "below",
        "pool is full",
        "pool full",
        "inflight",
        "internal",
        "timeout",
        "timed out",
        "try again",
        "unavailable",
        "syncing",
    ];
    is_outbid(message) || mentions(message, &phrases)
}

/// Whether its pool holds this very transaction.
pub(crate) fn is_known(message: &str) -> bool {
    mentions(message, &["already known", "already imported"])
}

/// The most, in wei, that the node lets one transaction pay, if that is what it objects to.
pub(crate) fn fee_cap(message: &str) -> Option<u128> {
    if !mentions(message, &["exceeds the configured cap", "fee cap exceeded"]) {
        return None;
    }
    let named = || {
        let (number, unit) = message.rsplit_once('(')?.1.split_once(')')?.0.split_once(' ')?;
        let wei =
            |number: &str| u128::try_from(parse_units(number, unit).ok()?.get_absolute()).ok();
        // A fraction has been rounded, so the cap may be lower by half of its last digit.
        let rounding = match number.split_once('.') {
            Some((_, digits)) => wei(&format!("0.{}5", "0".repeat(digits.len())))?,
            None => 0,
        };
        wei(number)?.checked_sub(rounding)
    };
    Some(named().filter(|cap| *cap > 0).unwrap_or(USUAL_FEE_CAP))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fee_cap_is_read_in_each_nodes_unit() {
        assert_eq!(
            fee_cap("tx fee (1.20 ether) exceeds the configured cap (0.50 ether)"),
            Some(USUAL_FEE_CAP / 1000 * 495)
        );
        assert_eq!(fee_cap("tx fee (12 wei) exceeds the configured cap (10 wei)"), Some(10));
        assert_eq!(fee_cap("Transaction fee cap exceeded"), Some(USUAL_FEE_CAP));
        assert_eq!(fee_cap("max fee per gas less than block base fee"), None);
    }

    #[test]
    fn only_what_time_or_a_higher_fee_can_mend_is_passing() {
        for passing in [
            "already known",
            "AlreadyKnown",
            "nonce too low",
            "replacement transaction underpriced",
            "txpool is full",
        ] {
            assert!(is_passing(passing), "{passing}");
        }
        for lasting in [
            "Upfront cost exceeds account balance",
            "invalid sender",
            "oversized data",
            "Sender account not authorized",
        ] {
            assert!(!is_passing(lasting), "{lasting}");
        }
        assert!(!is_rate_limit(-32005, "query returned more than 10000 results"));
        assert!(is_rate_limit(-32005, "daily request count exceeded, request rate limited"));
    }
}
