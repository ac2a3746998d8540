//! Following many views at the price of one request a block.
//!
//! `contracts/src/Probe.sol` is never deployed. Run as a creation in `eth_call`, it calls every view
//! that this process follows and returns the hash of each answer. Only those that have changed are then read.

use std::collections::HashMap;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use alloy::primitives::{B256, Bytes, U64, hex, keccak256};
use alloy::sol_types::{SolCall, SolValue};
use serde_json::json;

use crate::contract::Contract;
use crate::error::Error;
use crate::node::Block;

const CODE: &str = include_str!("../artifacts/Probe.bin");
/// Ordinary surveys take a few million gas at this many, well within any node's limit for a call.
const VIEWS_A_REQUEST: usize = 64;

#[derive(Default)]
struct Sweep {
    block: B256,
    /// By the view's input.
    hashes: HashMap<Bytes, B256>,
}

/// What a contract's clones share.
#[derive(Default)]
pub(crate) struct Probe {
    followed: Mutex<Vec<Weak<Bytes>>>,
    sweep: tokio::sync::Mutex<Sweep>,
}

impl Probe {
    fn inputs(&self) -> Vec<Bytes> {
        let mut followed = self.followed.lock().unwrap_or_else(PoisonError::into_inner);
        followed.retain(|input| input.strong_count() > 0);
        let mut inputs: Vec<_> =
            followed.iter().filter_map(Weak::upgrade).map(|input| (*input).clone()).collect();
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }
}

impl Contract {
    async fn hashes_of(&self, inputs: &[Bytes], block: &Block) -> Result<Vec<B256>, Error> {
        let mut creation =
            hex::decode(CODE.trim()).map_err(|error| Error::Garbled(error.to_string()))?;
        creation.extend((self.address(), inputs).abi_encode_params());
        let call = json!([{ "data": Bytes::from(creation) }, U64::from(block.number)]);
        let output: Bytes = self.node().request("eth_call", call).await?;
        Vec::abi_decode(&output).map_err(|error| Error::Garbled(error.to_string()))
    }

    /// `None` if the node will not run the probe, or the view was not followed yet at the time.
    async fn hash_of(&self, input: &Bytes, block: &Block) -> Result<Option<B256>, Error> {
        let mut sweep = self.shared.probe.sweep.lock().await;
        if sweep.block != block.hash {
            let mut hashes = HashMap::new();
            for inputs in self.shared.probe.inputs().chunks(VIEWS_A_REQUEST) {
                match self.hashes_of(inputs, block).await {
                    Ok(found) => hashes.extend(inputs.iter().cloned().zip(found)),
                    Err(error @ Error::RateLimited { .. }) => {
                        return Err(error);
                    }
                    Err(error) => {
                        tracing::debug!(%error, "the probe failed; reading each view by itself")
                    }
                }
            }
            *sweep = Sweep { block: block.hash, hashes };
        }
        Ok(sweep.hashes.get(input).copied())
    }
}

/// A view whose answer is kept, and read again only when it has changed.
pub struct Followed<C> {
    contract: Contract,
    input: Arc<Bytes>,
    output: Option<Bytes>,
    as_of: B256,
    call: PhantomData<fn() -> C>,
}

impl<C: SolCall> Followed<C> {
    /// Nothing is read yet.
    pub fn new(contract: &Contract, call: &C) -> Followed<C> {
        let input = Arc::new(Bytes::from(call.abi_encode()));
        Followed {
            contract: contract.clone(),
            input,
            output: None,
            as_of: B256::ZERO,
            call: PhantomData,
        }
    }

    /// Its answer at the newest confirmed block, for those who poll.
    pub async fn poll(&mut self) -> Result<C::Return, Error> {
        self.at(&self.contract.node().confirmed_head().await?).await
    }

    pub(crate) async fn at(&mut self, block: &Block) -> Result<C::Return, Error> {
        let output = match self.output.clone() {
            Some(kept) if self.as_of == block.hash => kept,
            Some(kept)
                if self.contract.hash_of(&self.input, block).await? == Some(keccak256(&kept)) =>
            {
                kept
            }
            _ => self.contract.call(&self.input, json!(U64::from(block.number))).await?,
        };
        if self.output.is_none() {
            let followed = &self.contract.shared.probe.followed;
            followed
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(Arc::downgrade(&self.input));
        }
        self.as_of = block.hash;
        C::abi_decode_returns(self.output.insert(output))
            .map_err(|error| Error::Garbled(error.to_string()))
    }
}
