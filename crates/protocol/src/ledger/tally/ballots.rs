//! Votes that the contributors cast themselves, a round at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use alloy_primitives::Address;

use super::indicators::Indicators;
use crate::ledger::collection::{Collection, Taken};
use crate::ledger::{Impossible, Part};
use crate::message::PartId;
use crate::round::{Ballot, Round};
use crate::seating::SeatSet;
use crate::survey::Survey;
use crate::tree::Node;

/// Who is asked for votes.
pub(super) struct Electorate {
    /// The parts that have missed no round.
    voters: BTreeMap<PartId, Part>,
    pub(super) absent: BTreeSet<Address>,
    /// How many messages have been asked of a contributor, its input included.
    pub(super) rounds: u32,
}

impl Electorate {
    pub(super) fn new(voters: BTreeMap<PartId, Part>) -> Electorate {
        Electorate { voters, absent: BTreeSet::new(), rounds: 1 }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.voters.is_empty()
    }

    /// Begins a round.
    pub(super) fn ask(
        &mut self,
        survey: &Arc<Survey>,
        seated: SeatSet,
        nodes: Vec<Node>,
        indicators: &Indicators,
    ) -> Collection {
        let ballot = Ballot {
            nodes,
            voters: self.voters.clone(),
            pool: indicators.pool.clone(),
            indicators: indicators.columns.clone(),
        };
        let round = Round::new(survey.clone(), seated, self.rounds, Some(ballot));
        self.rounds += 1;
        Collection::new(round)
    }

    /// Ends one. A part that has missed it is never asked again.
    pub(super) fn count(
        &mut self,
        ballot: &Ballot,
        mut taken: BTreeMap<PartId, Taken>,
        indicators: &mut Indicators,
    ) -> Result<(), Impossible> {
        ballot.nodes.iter().for_each(|node| indicators.put_to_vote(*node));
        for (id, part) in &ballot.voters {
            let Some(Taken { outputs, .. }) = taken.remove(id) else {
                self.voters.remove(id);
                self.absent.insert(id.author);
                continue;
            };
            let places = |node: &Node| std::iter::repeat(*node).zip(part.values.clone());
            indicators.cast(ballot.nodes.iter().flat_map(places).zip(outputs).collect())?;
        }
        Ok(())
    }
}
