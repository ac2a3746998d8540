//! How the ledger goes from one step to the next.

use std::collections::BTreeMap;
use std::sync::Arc;

use blindrank_crypto::{Ciphertext, Expected};
use num_bigint::{BigInt, BigUint};
use rayon::prelude::*;

use super::admission::admitted;
use super::exposure::bits_of_a_count;
use super::pool::{Pool, Taken, descend};
use super::ring::Ring;
use super::{Collection, Ledger, Opened, Phase, Targets, Vetted};
use crate::batch::Outcome;
use crate::message::PartId;
use crate::round::{Ballot, Round};
use crate::search::Search;
use crate::spec::Mode;
use crate::tree::Node;

/// A plaintext that valid records cannot give. Somebody has signed a forged one.
#[derive(Debug)]
pub(crate) struct Impossible;

impl Ledger {
    /// Applies every seat's batch, in seat order. Masks and shares must have had their proofs checked.
    pub(crate) fn advance(&mut self, batches: Vec<Vetted>) -> Result<(), Impossible> {
        self.history.push(batches.iter().map(|batch| batch.signed).collect());
        self.phase = match std::mem::replace(&mut self.phase, Phase::Over(None)) {
            Phase::Collect(collection) => self.collected(collection, batches)?,
            Phase::Mask(ring) => self.masked(ring, batches),
            Phase::Coins(ring, targets) => self.tossed(ring, &self.open(&targets, &batches)?)?,
            Phase::Shares(nodes, targets) => {
                self.counted(&nodes, &self.open(&targets, &batches)?)?
            }
            Phase::Result(outcome) => Phase::Over(Some(outcome)),
            over @ Phase::Over(_) => over,
        };
        Ok(())
    }

    fn collected(
        &mut self,
        mut collection: Collection,
        batches: Vec<Vetted>,
    ) -> Result<Phase, Impossible> {
        // Of duplicates, the lowest seat's is kept.
        for (id, taken) in batches.into_iter().flat_map(|batch| batch.messages) {
            collection.taken.entry(id).or_insert(taken);
        }
        // Nobody knows what inputs to expect, so those always get a second pass.
        let complete = collection
            .round
            .ballot
            .as_ref()
            .is_some_and(|ballot| ballot.voters.len() == collection.taken.len());
        if !collection.second_pass && !complete {
            return Ok(Phase::Collect(Collection { second_pass: true, ..collection }));
        }
        match &collection.round.ballot {
            Some(ballot) => self.count_votes(ballot, collection.taken),
            None => self.admit(collection.taken),
        }
        self.plan()
    }

    fn admit(&mut self, mut inputs: BTreeMap<PartId, Taken>) {
        let survey = &self.survey;
        self.admitted = admitted(survey, &inputs);
        inputs.retain(|id, taken| self.admitted.get(&id.author) == Some(&taken.total));
        self.pool = Arc::new(Pool::new(survey, inputs));
        let count = self.pool.count();
        self.count = Some(count as u32);
        if count < survey.rules.min_values.max(1) as usize {
            return;
        }
        self.search = Some(Search::new(&survey.spec, survey.tree, count as u64));
        self.sums.0.push(count.into());
        self.indicators.insert(Node::ROOT, Arc::new(vec![survey.key.constant(1); count]));
        self.votes.insert(Node::ROOT, self.pool.signs[0].iter().cloned().map(Some).collect());
        if survey.spec.mode == Mode::Interactive {
            self.voters = self.pool.parts.clone();
        }
    }

    fn count_votes(&mut self, ballot: &Ballot, mut taken: BTreeMap<PartId, Taken>) {
        let mut columns = vec![vec![None; self.pool.count()]; ballot.nodes.len()];
        for (id, part) in &ballot.voters {
            let Some(Taken { outputs, .. }) = taken.remove(id) else {
                self.voters.remove(id);
                self.absent.insert(id.author);
                continue;
            };
            let places = columns.iter_mut().flat_map(|column| &mut column[part.values.clone()]);
            places.zip(outputs).for_each(|(place, vote)| *place = Some(vote));
        }
        self.votes.extend(ballot.nodes.iter().copied().zip(columns));
    }

    fn masked(&self, mut ring: Ring, batches: Vec<Vetted>) -> Phase {
        let workers = self.survey.workers.len();
        for (seat, batch) in (0..).zip(batches) {
            let slice = ring.slice(seat, workers);
            ring.pairs[slice]
                .as_flattened_mut()
                .iter_mut()
                .zip(batch.outputs)
                .for_each(|(old, new)| *old = new);
        }
        ring.hops += 1;
        if ring.hops < workers {
            return Phase::Mask(ring);
        }
        let packed = ring.packed(&self.survey.key);
        Phase::Coins(ring, packed)
    }

    fn open(&self, targets: &Targets, batches: &[Vetted]) -> Result<Vec<BigUint>, Impossible> {
        let opened = targets.par_iter().enumerate().map(|(at, (ciphertext, expected))| {
            let shares: Vec<_> = batches.iter().map(|batch| &batch.outputs[at]).collect();
            self.survey.key.open(ciphertext, &shares, expected).ok_or(Impossible)
        });
        opened.collect()
    }

    fn tossed(&mut self, ring: Ring, opened: &[BigUint]) -> Result<Phase, Impossible> {
        let coins = ring.unpack(&self.survey.key, opened);
        for ((node, value), vote) in ring.votes(&self.survey.key, &coins).ok_or(Impossible)? {
            self.votes.get_mut(&node).ok_or(Impossible)?[value] = Some(vote);
        }
        self.opened.push(Opened::Coins(coins));
        self.plan()
    }

    fn counted(&mut self, nodes: &[Node], opened: &[BigUint]) -> Result<Phase, Impossible> {
        let (counts, sums) = opened.split_at(nodes.len());
        for (degree, sum) in (1..).zip(sums) {
            self.opened.push(Opened::PowerSum { degree, sum: sum.to_string() });
            self.sums.0.push(sum.clone().into());
        }
        let search = self.search.as_mut().ok_or(Impossible)?;
        let before = search.frontier();
        for (&node, above) in nodes.iter().zip(counts) {
            let ((below, within), above) =
                (before[&node], u64::try_from(above).map_err(|_| Impossible)?);
            search.record(node, above);
            let threshold = self.survey.tree.threshold(node);
            self.opened.push(Opened::Count {
                node,
                threshold,
                at_or_below: below + within - above,
            });
        }
        let frontier = search.frontier();
        for node in nodes {
            let (indicators, votes) =
                self.indicators.remove(node).zip(self.votes.remove(node)).ok_or(Impossible)?;
            let votes: Vec<_> = votes.into_iter().flatten().collect();
            for child in [false, true]
                .map(|upper| node.child(upper))
                .into_iter()
                .filter(|c| frontier.contains_key(c))
            {
                let column = descend(&self.survey.key, &indicators, &votes, child.is_upper())
                    .ok_or(Impossible)?;
                self.indicators.insert(child, Arc::new(column));
            }
        }
        // Votes cast ahead, at nodes that the search has now passed by.
        let ahead = |node: &Node| {
            frontier.keys().any(|above| {
                node.level >= above.level && node.path >> (node.level - above.level) == above.path
            })
        };
        self.votes.retain(|node, _| ahead(node));
        self.plan()
    }

    /// The next phase: open what has all its votes, else complete the votes that were asked, else ask.
    fn plan(&mut self) -> Result<Phase, Impossible> {
        let Some(search) = &self.search else { return Ok(Phase::Result(self.result(Vec::new()))) };
        let (frontier, count) = (search.frontier(), self.pool.count());
        let sums_due = self.sums.0.len() <= self.pool.power_sums.len();
        if frontier.is_empty() && !sums_due {
            let values =
                self.survey.spec.results(count as u64, |rank| search.found(rank), &self.sums);
            return Ok(Phase::Result(self.result(values)));
        }
        if self.voters.is_empty() {
            for node in frontier.keys() {
                self.votes.entry(*node).or_insert_with(|| vec![None; count]);
            }
        }
        let asked: Vec<_> =
            frontier.keys().copied().filter(|node| self.votes.contains_key(node)).collect();
        if asked.is_empty() && !sums_due {
            let nodes = search.question(&self.sums);
            let (voters, pool, indicators) =
                (self.voters.clone(), self.pool.clone(), self.indicators.clone());
            let ballot = Some(Ballot { nodes, voters, pool, indicators });
            self.rounds += 1;
            return Ok(Collection::begin(Round::new(self.survey.clone(), self.rounds - 1, ballot)));
        }
        let missing = |node: &Node| {
            let node = *node;
            self.votes[&node]
                .iter()
                .enumerate()
                .filter(|(_, vote)| vote.is_none())
                .map(move |(value, _)| (node, value))
        };
        let places: Vec<_> = asked.iter().flat_map(missing).collect();
        if !places.is_empty() {
            let pair = |(node, value): &(Node, usize)| {
                [
                    self.pool.signs[usize::from(node.level)][*value].clone(),
                    self.indicators[node][*value].clone(),
                ]
            };
            return Ok(Phase::Mask(Ring {
                pairs: places.iter().map(pair).collect(),
                places,
                hops: 0,
            }));
        }
        let mut targets: Targets =
            asked.iter().map(|node| self.count_target(*node, frontier[node].1)).collect();
        self.counted_bits +=
            asked.iter().map(|node| bits_of_a_count(frontier[node].1)).sum::<u64>();
        if sums_due {
            targets.extend(
                (1..).zip(&self.pool.power_sums).map(|(degree, sum)| self.sum_target(degree, sum)),
            );
        }
        Ok(Phase::Shares(asked, targets))
    }

    /// Σ votes = 2^level · (above − below), and `t` is `above`.
    fn count_target(&self, node: Node, within: u64) -> (Ciphertext, Expected) {
        let offset = -(BigInt::from(within) << node.level);
        let expected = Expected { offset, shift: u32::from(node.level) + 1, max: within.into() };
        (self.survey.key.sum(self.votes[&node].iter().flatten()), expected)
    }

    /// Σ (2v)^degree, and `t` is Σ v^degree.
    fn sum_target(&self, degree: u32, sum: &Ciphertext) -> (Ciphertext, Expected) {
        let max = BigUint::from(self.survey.tree.span()).pow(degree) * self.pool.count();
        (sum.clone(), Expected { offset: BigInt::ZERO, shift: degree, max })
    }

    /// The outcome. The ciphertexts have served their purpose, and are dropped.
    fn result(&mut self, values: Vec<String>) -> Outcome {
        let mut absentees = Vec::new();
        for index in self.absent.iter().filter_map(|author| self.roster.deposits.get(author)) {
            absentees.resize(absentees.len().max(*index as usize / 8 + 1), 0);
            absentees[*index as usize / 8] |= 1 << (index % 8);
        }
        (self.pool, self.indicators, self.votes, self.voters) = Default::default();
        Outcome {
            count: self.count.unwrap_or(0),
            rounds: self.rounds,
            values,
            absentees: absentees.into(),
        }
    }
}
