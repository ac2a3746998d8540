//! Having the node run a call without sending it.

use alloy::primitives::{Address, Bytes, U64, U128};
use alloy::rpc::json_rpc::RpcRecv;
use serde_json::json;

use super::MAX_TRANSACTION_GAS;
use crate::error::Error;
use crate::node::Node;

/// What a transaction does.
#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) from: Address,
    /// `None` creates a contract.
    pub(crate) to: Option<Address>,
    pub(crate) input: Bytes,
    pub(crate) value: u128,
}

pub(super) fn lacks_funds(message: &str) -> bool {
    let message = message.to_lowercase();
    message.contains("insufficient funds") || message.contains("outoffunds")
}

async fn simulate<R: RpcRecv>(
    node: &Node,
    method: &'static str,
    call: &Call,
    gas: u64,
) -> Result<R, Error> {
    let request = json!({
        "from": call.from, "to": call.to, "data": call.input, "value": U128::from(call.value), "gas": U64::from(gas),
    });
    node.request(method, json!([request, "pending"])).await.map_err(|error| match error {
        Error::Reverted("PrecompileFailed") => Error::TooMuchGas,
        Error::Refused(message) if lacks_funds(&message) => Error::Funds(call.from),
        Error::Refused(message) if message.to_lowercase().contains("gas") => Error::TooMuchGas,
        error => error,
    })
}

pub(super) async fn rehearse(node: &Node, call: &Call, gas: u64) -> Result<(), Error> {
    simulate::<Bytes>(node, "eth_call", call, gas).await.map(drop)
}

pub(crate) async fn estimate(node: &Node, call: &Call) -> Result<u64, Error> {
    let gas = simulate::<U64>(node, "eth_estimateGas", call, MAX_TRANSACTION_GAS).await?.to();
    if gas > MAX_TRANSACTION_GAS { Err(Error::TooMuchGas) } else { Ok(gas) }
}
