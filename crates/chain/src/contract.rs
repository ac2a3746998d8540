//! A deployed contract, and reading from it.

use alloy::primitives::{Address, Bytes, U64, U256, hex};
use alloy::sol_types::SolCall;
use blindrank_protocol::{Domain, Identity};
use serde_json::{Value, json};

use crate::abi::IBlindrank;
use crate::error::Error;
use crate::node::{Block, Node};
use crate::sender::{Sent, transact};

/// The creation code, which `scripts/embed-contracts` keeps in step with the sources.
const CREATION_CODE: &str = include_str!("../artifacts/Blindrank.bin");

/// The blindrank contract on one chain.
#[derive(Clone)]
pub struct Contract {
    node: Node,
    domain: Domain,
    pub(crate) deployed_in: u64,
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
        let mut contract =
            Contract { domain: Domain::new(node.chain_id(), address), node, deployed_in: 0 };
        contract.deployed_in = match contract.read(IBlindrank::deployedInBlockCall {}).await {
            Ok(block) => block.saturating_to(),
            Err(Error::Garbled(_) | Error::Reverted(_)) => return Err(missing),
            Err(error) => return Err(error),
        };
        Ok(contract)
    }

    /// Deploys a new contract.
    pub async fn deploy(node: Node, deployer: &Identity) -> Result<(Contract, Sent), Error> {
        let code =
            hex::decode(CREATION_CODE.trim()).map_err(|error| Error::Garbled(error.to_string()))?;
        let sent = transact(&node, deployer, None, code.into(), 0).await?;
        let address = sent.created.ok_or(Error::Failed(sent.hash))?;
        Ok((Contract::connect(node, address).await?, sent))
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
        self.call(call, json!("latest")).await
    }

    pub(crate) async fn read_at<C: SolCall>(
        &self,
        call: C,
        block: &Block,
    ) -> Result<C::Return, Error> {
        self.call(call, json!(U64::from(block.number))).await
    }

    async fn call<C: SolCall>(&self, call: C, block: Value) -> Result<C::Return, Error> {
        let call = json!({ "to": self.address(), "data": Bytes::from(call.abi_encode()) });
        let output: Bytes = self.node.request("eth_call", json!([call, block])).await?;
        C::abi_decode_returns(&output).map_err(|error| Error::Garbled(error.to_string()))
    }

    /// An account's money.
    pub async fn balances(&self, account: Address) -> Result<Balances, Error> {
        let stake = self.read(IBlindrank::stakeOfCall { worker: account }).await?;
        Ok(Balances {
            ether: self.node.request("eth_getBalance", json!([account, "latest"])).await?,
            credit: self.read(IBlindrank::creditOfCall { account }).await?,
            stake: stake.total,
            locked: stake.locked,
            leaving: stake.leaving,
        })
    }
}
