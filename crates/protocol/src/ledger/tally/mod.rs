//! The paper's way to a node's count: every value has an encrypted vote there, and their sum is opened.

mod ballots;
mod exposure;
mod indicators;
mod ring;

use std::sync::Arc;

use num_bigint::BigUint;

pub use self::exposure::split_leak_bits;
pub(crate) use self::indicators::{Column, descend};

use self::ballots::Electorate;
use self::exposure::Exposure;
use self::indicators::Indicators;
use self::ring::Ring;
use super::collection::Collection;
use super::opening::Targets;
use super::{Conclusion, Counting, Impossible, Opened, Pool, Task, Vetted};
use crate::batch::StepKind;
use crate::moments::PowerSums;
use crate::search::Search;
use crate::seating::SeatSet;
use crate::survey::Survey;
use crate::tree::Node;

/// What the workers are at.
enum Work {
    Ballots(Collection),
    Ring(Ring),
    /// The nodes' counts come first, then any power sums.
    Counts(Vec<Node>, Targets),
}

/// What is known so far, in the clear and under encryption.
struct Books {
    survey: Arc<Survey>,
    seated: SeatSet,
    search: Search,
    sums: PowerSums,
    indicators: Indicators,
    electorate: Electorate,
    exposure: Exposure,
}

pub(super) struct Tally {
    books: Books,
    work: Work,
}

impl Tally {
    /// The contributors are asked for their votes only if `ask`. With nothing to open, it is over at once.
    pub(super) fn begin(
        survey: Arc<Survey>,
        seated: SeatSet,
        pool: Arc<Pool>,
        ask: bool,
    ) -> Result<Tally, Conclusion> {
        let mut books = Books {
            search: Search::new(&survey.spec, survey.tree, pool.count() as u64),
            sums: PowerSums(vec![pool.count().into()]),
            electorate: Electorate::new(if ask { pool.parts.clone() } else { Default::default() }),
            indicators: Indicators::at_root(&survey.key, pool),
            exposure: Exposure::default(),
            survey,
            seated,
        };
        match books.plan() {
            Some(work) => Ok(Tally { books, work }),
            None => Err(books.conclusion()),
        }
    }
}

impl Counting for Tally {
    fn task(&self) -> Task<'_> {
        match &self.work {
            Work::Ballots(collection) => Task::Collect(collection),
            Work::Ring(ring) => ring.task(),
            Work::Counts(_, targets) => Task::Decrypt(StepKind::Shares, targets),
        }
    }

    fn apply(
        &mut self,
        batches: Vec<Vetted>,
        opened: &mut Vec<Opened>,
    ) -> Result<Option<Conclusion>, Impossible> {
        let books = &mut self.books;
        match &mut self.work {
            Work::Ballots(collection) => {
                let Some(taken) = collection.apply(batches) else { return Ok(None) };
                let ballot = collection.round.ballot.as_ref().ok_or(Impossible)?;
                books.electorate.count(ballot, taken, &mut books.indicators)?;
            }
            Work::Ring(ring) => {
                if !ring.apply(&books.survey.key, batches, &mut books.indicators, opened)? {
                    return Ok(None);
                }
            }
            Work::Counts(nodes, targets) => {
                books.record(nodes, &targets.open(&books.survey.key, &batches)?, opened)?;
            }
        }
        let Some(work) = books.plan() else { return Ok(Some(books.conclusion())) };
        self.work = work;
        Ok(None)
    }

    fn rounds(&self) -> u32 {
        self.books.electorate.rounds
    }

    fn needs_every_check(&self) -> bool {
        match &self.work {
            Work::Ballots(_) => false,
            Work::Ring(ring) => ring.task().kind() == StepKind::Coins,
            Work::Counts(nodes, targets) => {
                targets.len() > nodes.len() || !self.books.exposure.allows(nodes.len())
            }
        }
    }
}

impl Books {
    /// Open what has all its votes, else complete the votes that were asked, else ask. `None` at the end.
    fn plan(&mut self) -> Option<Work> {
        let (key, frontier) = (&self.survey.key, self.search.frontier());
        let sums_due = self.sums.0.len() <= self.indicators.pool.sums.len();
        if frontier.is_empty() && !sums_due {
            return None;
        }
        if self.electorate.is_empty() {
            frontier.keys().for_each(|node| self.indicators.put_to_vote(*node));
        }
        let nodes: Vec<_> =
            frontier.keys().copied().filter(|node| self.indicators.is_put_to_vote(node)).collect();
        if nodes.is_empty() && !sums_due {
            let nodes = self.search.question(&self.sums);
            let round = self.electorate.ask(&self.survey, self.seated, nodes, &self.indicators);
            return Some(Work::Ballots(round));
        }
        let missing = nodes.iter().flat_map(|node| self.indicators.missing(*node));
        if let Some(ring) = Ring::new(self.seated, missing) {
            return Some(Work::Ring(ring));
        }
        let mut wanted = Vec::new();
        for node in &nodes {
            let (_, within) = frontier[node];
            wanted.push(self.indicators.count(key, *node, within));
            self.exposure.charge_count(within);
        }
        if sums_due {
            wanted.extend(self.indicators.pool.sums.0.iter().cloned());
        }
        Some(Work::Counts(nodes, Targets::new(key, wanted)))
    }

    fn record(
        &mut self,
        nodes: &[Node],
        plaintexts: &[BigUint],
        opened: &mut Vec<Opened>,
    ) -> Result<(), Impossible> {
        let (counts, sums) = plaintexts.split_at(nodes.len());
        for (degree, sum) in (1..).zip(sums) {
            opened.push(Opened::PowerSum { degree, sum: sum.to_string() });
            self.sums.0.push(sum.clone().into());
        }
        let before = self.search.frontier();
        for (&node, above) in nodes.iter().zip(counts) {
            let ((below, within), threshold) = (before[&node], self.survey.tree.threshold(node));
            let above = u64::try_from(above).map_err(|_| Impossible)?;
            self.search.record(node, above);
            opened.push(Opened::Count { node, threshold, at_or_below: below + within - above });
        }
        self.indicators.follow(&self.survey.key, nodes, &self.search.frontier())
    }

    fn conclusion(&self) -> Conclusion {
        let count = self.indicators.pool.count() as u64;
        let values = self.survey.spec.results(count, |rank| self.search.found(rank), &self.sums);
        Conclusion {
            rounds: self.electorate.rounds,
            absent: self.electorate.absent.clone(),
            ..Conclusion::of(values)
        }
    }
}
