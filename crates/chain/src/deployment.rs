//! Putting the contract on a chain.

use alloy::primitives::{Address, hex};
use alloy::sol_types::SolValue;
use blindrank_protocol::Identity;

use crate::contract::Contract;
use crate::error::Error;
use crate::node::Node;
use crate::sender::{Account, Call, Order, Purpose, Sent};

/// A line with the name and creation code of each part, and last that of the contract that joins
/// them. `scripts/embed-contracts` keeps it in step with the sources.
const CREATION: &str = include_str!("../artifacts/Creation.txt");

fn creation_codes() -> Result<Vec<Vec<u8>>, Error> {
    let code = |line: &str| hex::decode(line.rsplit(' ').next().unwrap_or_default());
    CREATION
        .lines()
        .map(code)
        .collect::<Result<_, _>>()
        .map_err(|error| Error::Garbled(error.to_string()))
}

async fn create(account: &Account, code: Vec<u8>) -> Result<(Address, Sent), Error> {
    let call = Call { from: account.identity().address(), to: None, input: code.into(), value: 0 };
    let sent = account.send(Order { call, purpose: Purpose::Routine }).await?;
    Ok((sent.created.ok_or(Error::Failed(sent.hash))?, sent))
}

impl Contract {
    /// Deploys a new contract, of the latest version. That takes a transaction for each of its parts:
    /// the [`Sent`] has the hash of the last, and the gas and cost of all.
    pub async fn deploy(node: Node, deployer: &Identity) -> Result<(Contract, Sent), Error> {
        let account = Account::new(node.clone(), deployer.clone());
        let mut codes = creation_codes()?;
        let mut whole = codes.pop().unwrap_or_default();
        let parts = codes.into_iter().map(|code| create(&account, code));
        let (addresses, earlier): (Vec<_>, Vec<_>) =
            futures_util::future::try_join_all(parts).await?.into_iter().unzip();

        whole.extend((addresses,).abi_encode_params());
        let (address, mut sent) = create(&account, whole).await?;
        sent.gas += earlier.iter().map(|part| part.gas).sum::<u64>();
        sent.cost += earlier.iter().map(|part| part.cost).sum::<u128>();
        Ok((Contract::connect(node, address).await?, sent))
    }
}
