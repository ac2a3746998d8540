//! Running a suite's verifier off chain, as a dispute would run it on chain.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolCall;
use serde_json::json;

use crate::abi::{IBlindrank, IVerifier};
use crate::contract::Contract;
use crate::error::Error;
use crate::sender::{Call, estimate};
use crate::survey::SurveyInfo;

/// The verifiers' `Verdict.Pending`.
const PENDING: u8 = 0;
/// Few enough to fit in one call at any key size.
const OPERATIONS: u64 = 2;
/// An estimate runs its call many times, and later parts repeat the work of these.
const PARTS_ESTIMATED: u64 = 2;

impl Contract {
    /// Roughly the gas of checking one equation of `record`, by the node's own estimate. No price of
    /// a precompile is assumed, since those change with forks.
    pub async fn verification_gas(
        &self,
        info: &SurveyInfo,
        record: &Bytes,
        equation: u8,
    ) -> Result<u64, Error> {
        let verifier = self
            .read(IBlindrank::verifierOfCall { suite: info.committee.charter.suite_index() })
            .await?;
        let mut call = IVerifier::runCall {
            key: info.survey.key().as_bytes().to_vec().into(),
            context: info.survey.context().as_bytes().into(),
            record: record.clone(),
            equation,
            progress: Bytes::new(),
            operations: U256::from(OPERATIONS),
        };
        let (mut parts, mut dearest) = (0, 0);
        loop {
            let input = Bytes::from(call.abi_encode());
            if parts < PARTS_ESTIMATED {
                let part = Call {
                    from: Address::ZERO,
                    to: Some(verifier),
                    input: input.clone(),
                    value: 0,
                };
                dearest = dearest.max(estimate(self.node(), &part).await?);
            }
            parts += 1;
            let output: Bytes = self
                .node()
                .request("eth_call", json!([{ "to": verifier, "data": input }, "latest"]))
                .await?;
            let run = IVerifier::runCall::abi_decode_returns(&output)
                .map_err(|error| Error::Garbled(error.to_string()))?;
            if run.verdict != PENDING {
                return Ok(parts * dearest);
            }
            call.progress = run.nextProgress;
        }
    }
}
