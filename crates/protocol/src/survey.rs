//! The facts of one survey that never change.

use std::ops::{Range, RangeInclusive};

use alloy_primitives::{Address, B256};
use blindrank_crypto::{Context, Kind, PublicKey};
use serde::{Deserialize, Serialize};

use crate::groups::GROUP_PATH;
use crate::identity::Domain;
use crate::message::PartId;
use crate::seating::Attempt;
use crate::spec::{Mode, Spec, SpecError};
use crate::tree::{Node, Tree};

/// Who checks the contributors' proofs before anything is decrypted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verification {
    /// Each worker checks its own part first, and the rest before it signs the result.
    #[default]
    Split,
    /// Every worker checks everything first.
    Full,
}

/// A release of the contract.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ContractVersion {
    /// The first.
    V1 = 1,
    /// It repays reporters' gas, and lets a worker leave a survey that has not started.
    #[default]
    V2 = 2,
}

/// The terms of a survey and its committee that the state machines act on. Times are in seconds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rules {
    /// The committee's verification mode.
    pub verification: Verification,
    /// With fewer values, nothing is opened.
    pub min_values: u32,
    /// A worker takes no more values than this.
    pub max_values: u32,
    /// How long contributors have for each round.
    pub round_window: u64,
    /// How long a worker has to answer a demand, beyond the round's window.
    pub response_window: u64,
    /// The block time by which the result must be on chain.
    pub deadline: u64,
    /// Whether contributors must have paid a deposit.
    pub needs_deposit: bool,
    /// Whether contributors must be on the allow-list.
    pub restricted: bool,
    /// The contract that the survey is in.
    pub contract: ContractVersion,
}

/// The columns of a value's row.
pub(crate) struct Row {
    /// By level.
    pub(crate) signs: Range<usize>,
    /// From the square up.
    pub(crate) powers: Range<usize>,
    /// The signs of its group, by level.
    pub(crate) group: Range<usize>,
}

impl Row {
    pub(crate) fn width(&self) -> usize {
        self.group.end
    }

    /// For each column, the kind of its record and the node that the record's head names.
    pub(crate) fn cells(&self) -> impl Iterator<Item = (Kind, Node)> {
        let run = |kind, columns: &Range<usize>, first: u8, path| {
            (first..).take(columns.len()).map(move |level| (kind, Node { level, path }))
        };
        run(Kind::Sign, &self.signs, 0, 0).chain(run(Kind::Power, &self.powers, 2, 0)).chain(run(
            Kind::Sign,
            &self.group,
            0,
            GROUP_PATH,
        ))
    }
}

/// A survey whose description is valid, with its committee.
#[derive(Debug)]
pub struct Survey {
    pub(crate) domain: Domain,
    pub(crate) id: B256,
    pub(crate) workers: Vec<Address>,
    pub(crate) key: PublicKey,
    pub(crate) spec: Spec,
    pub(crate) rules: Rules,
    pub(crate) context: Context,
    pub(crate) tree: Tree,
}

impl Survey {
    /// `workers` are in seat order, one for each share of `key`.
    pub fn new(
        domain: Domain,
        id: B256,
        workers: Vec<Address>,
        key: PublicKey,
        spec: Spec,
        rules: Rules,
    ) -> Result<Survey, SpecError> {
        spec.validate()?;
        spec.check_key(&key, rules.max_values)?;
        let context = Context::new(domain.chain_id(), &domain.contract().into(), &id.0, &key);
        Ok(Survey { domain, id, workers, key, tree: spec.tree()?, spec, rules, context })
    }

    /// The chain and contract.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The survey's id.
    pub fn id(&self) -> B256 {
        self.id
    }

    /// The workers, in seat order.
    pub fn workers(&self) -> &[Address] {
        &self.workers
    }

    /// The committee's key.
    pub fn key(&self) -> &PublicKey {
        &self.key
    }

    /// What it computes.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Its limits and windows.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// What binds its proofs.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// The most values that one contributor may give.
    pub fn max_each(&self) -> u32 {
        self.spec.max_each.unwrap_or(u32::MAX).min(self.rules.max_values)
    }

    /// The fewest accounts whose values a result can be of. Nobody can count the accounts in a group,
    /// so there only its values tell.
    pub fn fewest_contributors(&self) -> u32 {
        let by_values = self.rules.min_values.div_ceil(self.max_each().max(1));
        let asked = self.spec.min_contributors.filter(|_| self.spec.groups.is_empty());
        by_values.max(asked.unwrap_or(1))
    }

    /// Every seat.
    pub fn seats(&self) -> Range<u8> {
        0..self.workers.len() as u8
    }

    /// The seat of `worker`, if it has one.
    pub fn seat_of(&self, worker: Address) -> Option<u8> {
        self.seats().find(|seat| self.workers[usize::from(*seat)] == worker)
    }

    /// Whether fewer than all workers can decrypt, so that the survey can go on without some.
    pub fn has_quorum(&self) -> bool {
        self.key.threshold() < self.workers.len()
    }

    /// Whether every worker checks every proof before it goes on. A quorum committee always does:
    /// each new attempt would open the leak of `split` again. So does a shuffled survey, which opens
    /// far more than that leak allows.
    pub fn checks_everything(&self) -> bool {
        self.rules.verification == Verification::Full
            || self.has_quorum()
            || self.spec.mode == Mode::Shuffled
    }

    /// Where the ciphertexts of one value lie in its input.
    pub(crate) fn row(&self) -> Row {
        let signs = 0..usize::from(self.tree.levels());
        let powers = signs.end..signs.end + usize::from(self.spec.degree().saturating_sub(1));
        let group = powers.end..powers.end + usize::from(self.spec.group_tree().levels());
        Row { signs, powers, group }
    }

    /// The first attempt, if every worker is seated.
    pub(crate) fn whole_attempt(&self) -> Attempt {
        Attempt { number: 0, seated: self.seats().collect() }
    }

    /// The seat that checks a part's messages in the first pass, while every worker is seated.
    pub fn responsible(&self, part: PartId) -> u8 {
        self.whole_attempt().seated.responsible(part)
    }

    /// The scaled values under a node that the search opened.
    pub fn values_under(&self, node: Node) -> RangeInclusive<u64> {
        self.tree.values(node)
    }
}
