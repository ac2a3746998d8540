//! Having the node run a call without sending it.

use alloy::primitives::{Address, Bytes, U64, U128};
use alloy::rpc::json_rpc::RpcRecv;
use serde_json::json;

use super::MAX_TRANSACTION_GAS;
use crate::error::Error;
use crate::node::{Node, wording};

/// What a transaction does.
#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) from: Address,
    /// `None` creates a contract.
    pub(crate) to: Option<Address>,
    pub(crate) input: Bytes,
    pub(crate) value: u128,
}

/// A refusal for lack of ether, whichever node's.
pub(super) fn funds_error(account: Address, message: &str) -> Option<Error> {
    let advice =
        || format!("; account {account} has too little ether for it and its gas, so send it some");
    let hinted = || {
        wording::hints_at_funds(message)
            .then(|| Error::Rejected { words: message.into(), advice: advice() })
    };
    wording::lacks_funds(message).then_some(Error::Funds(account)).or_else(hinted)
}

async fn simulate<R: RpcRecv>(
    node: &Node,
    method: &'static str,
    call: &Call,
    gas: Option<u64>,
) -> Result<R, Error> {
    let mut request = json!({ "from": call.from, "to": call.to, "data": call.input, "value": U128::from(call.value) });
    if let Some(gas) = gas {
        request["gas"] = json!(U64::from(gas));
    }
    node.request(method, json!([request, "pending"])).await.map_err(|error| match error {
        Error::Reverted("PrecompileFailed") => Error::TooMuchGas,
        Error::Refused(message) => match funds_error(call.from, &message) {
            Some(error) => error,
            None if message.to_lowercase().contains("gas") => Error::TooMuchGas,
            None => Error::Refused(message),
        },
        error => error,
    })
}

pub(super) async fn rehearse(node: &Node, call: &Call, gas: u64) -> Result<(), Error> {
    simulate::<Bytes>(node, "eth_call", call, Some(gas)).await.map(drop)
}

/// Since Osaka a transaction has at most 2^24 gas, but from Amsterdam on it may have more for the state
/// that it creates. So what does not fit in that is left to the node's own limit.
pub(crate) async fn estimate(node: &Node, call: &Call) -> Result<u64, Error> {
    let within = async |gas| Ok(simulate::<U64>(node, "eth_estimateGas", call, gas).await?.to());
    match within(Some(MAX_TRANSACTION_GAS)).await {
        Err::<_, Error>(error) if error.is_too_large() => within(None).await,
        estimated => estimated,
    }
}
