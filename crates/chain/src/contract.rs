//! A deployed contract, and reading from it.

use std::sync::Arc;

use alloy::primitives::{Address, Bytes, U64, U256};
use alloy::sol_types::SolCall;
use blindrank_protocol::{ContractVersion, Domain};
use serde_json::{Value, json};

use crate::abi::IBlindrank;
use crate::abi::v2::IBlindrankV2;
use crate::error::Error;
use crate::follower::LogCache;
use crate::node::{Block, Node};
use crate::probe::Probe;

/// The blindrank contract on one chain.
#[derive(Clone)]
pub struct Contract {
    node: Node,
    domain: Domain,
    version: ContractVersion,
    pub(crate) deployed_in: u64,
    pub(crate) shared: Arc<Shared>,
}

/// What lets a contract's clones ask the node once for all of them.
#[derive(Default)]
pub(crate) struct Shared {
    pub(crate) probe: Probe,
    pub(crate) logs: LogCache,
}

/// An account's money, in wei.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Balances {
    /// Its own ether, outside the contract.
    pub ether: U256,
    /// What the contract owes it.
    pub credit: U256,
    /// Its whole stake.
    pub stake: u128,
    /// The part of that which surveys hold as bonds.
    pub locked: u128,
    /// The part of it that is unbonding.
    pub leaving: u128,
}

impl Balances {
    /// What `withdraw` would pay now.
    pub fn withdrawable(&self) -> U256 {
        self.credit + U256::from(self.leaving.min(self.stake.saturating_sub(self.locked)))
    }
}

impl Contract {
    /// Checks that the contract is at `address`.
    pub async fn connect(node: Node, address: Address) -> Result<Contract, Error> {
        let missing = Error::NoContract { address, chain_id: node.chain_id() };
        let domain = Domain::new(node.chain_id(), address);
        let mut contract = Contract {
            node,
            domain,
            version: ContractVersion::V1,
            deployed_in: 0,
            shared: Arc::default(),
        };
        contract.deployed_in = match contract.read(IBlindrank::deployedInBlockCall {}).await {
            Ok(block) => block.saturating_to(),
            Err(Error::Garbled(_) | Error::Reverted(_)) => return Err(missing),
            Err(error) => return Err(error),
        };
        contract.version = match contract.read(IBlindrankV2::versionCall {}).await {
            // The first has no such call.
            Err(Error::Reverted(_)) => ContractVersion::V1,
            Ok(version) if version == U256::from(2) => ContractVersion::V2,
            Ok(version) => return Err(Error::UnknownVersion(version.saturating_to())),
            Err(error) => return Err(error),
        };
        Ok(contract)
    }

    /// Which release it is of.
    pub fn version(&self) -> ContractVersion {
        self.version
    }

    pub(crate) fn require_v2(&self, feature: &'static str) -> Result<(), Error> {
        if self.version >= ContractVersion::V2 {
            Ok(())
        } else {
            Err(Error::NeedsVersion2(feature))
        }
    }

    /// Calls a view that version 2 adds. `None` on version 1.
    pub async fn read_v2<C: SolCall>(&self, call: C) -> Result<Option<C::Return>, Error> {
        match self.version {
            ContractVersion::V1 => Ok(None),
            _ => self.read(call).await.map(Some),
        }
    }

    /// The node.
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// The chain and the contract's address.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The contract's address.
    pub fn address(&self) -> Address {
        self.domain.contract()
    }

    /// Calls a view at the newest block.
    pub async fn read<C: SolCall>(&self, call: C) -> Result<C::Return, Error> {
        self.view(call, json!("latest")).await
    }

    pub(crate) async fn read_at<C: SolCall>(
        &self,
        call: C,
        block: &Block,
    ) -> Result<C::Return, Error> {
        self.view(call, json!(U64::from(block.number))).await
    }

    pub(crate) async fn view<C: SolCall>(&self, call: C, block: Value) -> Result<C::Return, Error> {
        let output = self.call(&call.abi_encode().into(), block).await?;
        C::abi_decode_returns(&output).map_err(|error| Error::Garbled(error.to_string()))
    }

    pub(crate) async fn call(&self, input: &Bytes, block: Value) -> Result<Bytes, Error> {
        self.node.request("eth_call", json!([{ "to": self.address(), "data": input }, block])).await
    }

    /// An account's money.
    pub async fn balances(&self, account: Address) -> Result<Balances, Error> {
        let stake = self.read(IBlindrank::stakeOfCall { worker: account }).await?;
        Ok(Balances {
            ether: self.node.balance(account).await?,
            credit: self.read(IBlindrank::creditOfCall { account }).await?,
            stake: stake.total,
            locked: stake.locked,
            leaving: stake.leaving,
        })
    }
}
