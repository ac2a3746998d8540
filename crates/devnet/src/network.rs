//! A chain with the contract on it, and the means to add parties.

use std::path::{Path, PathBuf};

use alloy::consensus::TxEip1559;
use alloy::primitives::{TxKind, U256};
use alloy::sol_types::SolCall;
use anyhow::{Result, ensure};
use blindrank_chain::abi::IBlindrank::depositCall;
use blindrank_chain::{
    Charter, Contract, Sender, SurveyInfo, keystore, signed_transaction, write_private,
};
use blindrank_client::{Network, create_committee, join_committee};
use blindrank_protocol::{B256, Identity};
use futures_util::{StreamExt, TryStreamExt, future, stream};
use serde_json::json;
use tempfile::TempDir;

use crate::anvil::Anvil;
use crate::worker::LocalWorker;

/// In wei.
pub const ETHER: u128 = 1_000_000_000_000_000_000;
const DEPOSITS_A_BLOCK: usize = 1000;
const DEPOSIT_GAS: u64 = 400_000;

/// Makes the JSON of a keystore for an account and a password.
type KeystoreWriter = fn(&Identity, &str) -> String;

/// Anvil and the contract, in a folder that is removed on drop.
pub struct Devnet {
    anvil: Anvil,
    contract: Contract,
    network: Network,
    organiser: Sender,
    binary: PathBuf,
    folder: TempDir,
    keystores: Option<KeystoreWriter>,
}

impl Devnet {
    /// Starts the Anvil at `anvil` and deploys. Workers will be run from the `blindrank` at `binary`.
    pub async fn start(anvil: &Path, binary: &Path) -> Result<Devnet> {
        let folder = tempfile::Builder::new().prefix("blindrank-").tempdir()?;
        Devnet::on(Anvil::start(anvil, folder.path()).await?, binary, folder).await
    }

    /// Deploys on a chain that is running already.
    pub async fn on(anvil: Anvil, binary: &Path, folder: TempDir) -> Result<Devnet> {
        let deployer = Identity::random(&mut rand::rng());
        anvil.fund(deployer.address(), 1000 * ETHER).await?;
        let (contract, _) = Contract::deploy(anvil.node().clone(), &deployer).await?;
        let (organiser, network) =
            (Sender::new(contract.clone(), deployer), Network::new(true, None)?);
        Ok(Devnet {
            anvil,
            contract,
            network,
            organiser,
            binary: binary.into(),
            folder,
            keystores: None,
        })
    }

    /// The same network, with a contract that was deployed otherwise, such as one of an earlier version.
    pub fn with_contract(self, contract: Contract) -> Devnet {
        let organiser = Sender::new(contract.clone(), self.organiser.identity().clone());
        Devnet { contract, organiser, ..self }
    }

    /// The same network, whose workers get their keystores from `writer`, as if from another wallet.
    pub fn with_keystores(self, writer: fn(&Identity, &str) -> String) -> Devnet {
        Devnet { keystores: Some(writer), ..self }
    }

    /// Writes `keystore.json` into `home`, with a new password in `password`.
    pub(crate) async fn write_account(&self, home: &Path, identity: &Identity) -> Result<()> {
        let (identity, password) = (identity.clone(), B256::new(rand::random()).to_string());
        write_private(&home.join("password"), password.as_bytes())?;
        let keystore = match self.keystores {
            Some(writer) => writer(&identity, &password),
            None => {
                tokio::task::spawn_blocking(move || keystore::encrypt(&identity, &password))
                    .await??
            }
        };
        Ok(write_private(&home.join("keystore.json"), keystore.as_bytes())?)
    }

    /// The chain.
    pub fn anvil(&self) -> &Anvil {
        &self.anvil
    }

    /// The chain, to change how it mines.
    pub fn anvil_mut(&mut self) -> &mut Anvil {
        &mut self.anvil
    }

    /// The contract.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// For reaching its workers.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// A funded account for opening surveys.
    pub fn organiser(&self) -> &Sender {
        &self.organiser
    }

    /// Its folder.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn binary(&self) -> &Path {
        &self.binary
    }

    /// A new account with 1,000 ether.
    pub async fn account(&self) -> Result<Sender> {
        let identity = Identity::random(&mut rand::rng());
        self.anvil.fund(identity.address(), 1000 * ETHER).await?;
        Ok(Sender::new(self.contract.clone(), identity))
    }

    /// New workers with a stake of 100 ether, running and registered. `configure` sees each before it starts.
    pub async fn workers(
        &self,
        count: usize,
        configure: impl Fn(usize, &mut LocalWorker),
    ) -> Result<Vec<LocalWorker>> {
        let hire = async |index| {
            let mut worker = LocalWorker::new(self).await?;
            configure(index, &mut worker);
            worker.sender().stake(100 * ETHER).await?;
            worker.start().await?;
            worker.sender().register(worker.url()).await?;
            Ok(worker)
        };
        // Each takes 128 MB to open its keystore.
        stream::iter(0..count).map(hire).buffered(4).try_collect().await
    }

    /// Creates a committee with a fresh key, and has its workers join. The charter's list of workers is filled in.
    pub async fn committee(
        &self,
        workers: &[LocalWorker],
        mut charter: Charter,
        bits: Option<usize>,
    ) -> Result<B256> {
        charter.workers =
            workers.iter().map(|worker| worker.sender().identity().address()).collect();
        let (id, files) =
            create_committee(&self.organiser, charter, bits, &self.folder().join("dealt")).await?;
        let committee = self.contract.committee(id).await?;
        let join = async |(seat, worker): (usize, &LocalWorker)| {
            let dealt = files.get(seat).map(PathBuf::as_path);
            join_committee(worker.sender(), &worker.shares(), &committee, dealt).await
        };
        future::try_join_all(workers.iter().enumerate().map(join)).await?;
        Ok(id)
    }

    /// Funds these new accounts, and has each sign and send its own deposit.
    pub async fn deposit_for(&self, info: &SurveyInfo, contributors: &[&Identity]) -> Result<()> {
        let before = self.contract.state_of(info).await?.view.roster.deposits.len();
        self.anvil.call("evm_setAutomine", json!([false])).await?;
        for block in contributors.chunks(DEPOSITS_A_BLOCK) {
            let fee = 4 * self.anvil.node().gas_price().await?;
            let transaction = &TxEip1559 {
                chain_id: self.contract.domain().chain_id(),
                gas_limit: DEPOSIT_GAS,
                max_fee_per_gas: fee,
                max_priority_fee_per_gas: 1,
                to: TxKind::Call(self.contract.address()),
                value: U256::from(info.deposit),
                input: depositCall { survey: info.survey.id() }.abi_encode().into(),
                ..TxEip1559::default()
            };
            let deposit = async |contributor: &&Identity| {
                self.anvil.fund(contributor.address(), info.deposit + ETHER).await?;
                self.anvil
                    .call(
                        "eth_sendRawTransaction",
                        json!([signed_transaction(contributor, transaction)]),
                    )
                    .await
            };
            stream::iter(block)
                .map(deposit)
                .buffer_unordered(16)
                .try_for_each(|_| future::ok(()))
                .await?;
            self.anvil.call("evm_mine", json!([])).await?;
        }
        self.anvil.call("evm_setAutomine", json!([true])).await?;
        let paid = self.contract.state_of(info).await?.view.roster.deposits.len() - before;
        ensure!(
            paid == contributors.len(),
            "only {paid} of {} deposits were taken",
            contributors.len()
        );
        Ok(())
    }
}
