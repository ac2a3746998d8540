//! A store may have been lost or restored. So a process signs nothing until its peers have shown that
//! they hold no header of its own for the step, beyond what the store has.

use super::{Cause, Interrupt, Worker};
use crate::ledger::Ledger;
use crate::seating::SeatSet;
use crate::view::ChainView;

/// With a jury, a silent peer is waited for only this part of the response window. Otherwise it could
/// keep an honest worker from signing, and have the others object to that one.
const PARTS_OF_A_WINDOW: u64 = 16;

pub(super) enum Recall {
    Asking {
        /// The peers whose headers for this step have been stored.
        heard: SeatSet,
        /// The block time from which the others have kept this worker from signing.
        since: Option<u64>,
    },
    /// This worker has signed nothing that its store lacks.
    Certain,
}

impl Recall {
    pub(super) fn new() -> Recall {
        Recall::Asking { heard: SeatSet::default(), since: None }
    }

    pub(super) fn hear(&mut self, peer: u8) {
        if let Recall::Asking { heard, .. } = self {
            heard.insert(peer);
        }
    }

    pub(super) fn next_step(&mut self) {
        if let Recall::Asking { .. } = self {
            *self = Recall::new();
        }
    }

    pub(super) fn unheard(&self, seated: SeatSet, own: u8) -> SeatSet {
        match self {
            Recall::Asking { heard, .. } => seated.without(heard.iter().chain([own])),
            Recall::Certain => SeatSet::default(),
        }
    }
}

impl Worker {
    /// Whether it is certain that this worker, whose store has no header for the step, never signed it.
    pub(super) fn may_sign(
        &mut self,
        ledger: &Ledger,
        chain: &ChainView,
        published: Option<u32>,
    ) -> Result<bool, Interrupt> {
        let unheard = self.recall.unheard(ledger.attempt().seated, self.seat);
        if let Recall::Asking { since, .. } = &mut self.recall
            && !unheard.is_empty()
        {
            let waited = chain.now.saturating_sub(*since.get_or_insert(chain.now));
            let patience = self.survey.rules.response_window / PARTS_OF_A_WINDOW;
            if !chain.has_jury(&self.survey) || waited <= patience {
                return Ok(false);
            }
        }
        let mut places = chain.committed.keys().chain(&chain.posted);
        let posted = places.any(|(step, seat)| *step >= ledger.step() && *seat == self.seat);
        if posted || published >= Some(ledger.step()) {
            return Err(Interrupt::Stop(self.seat, Cause::LostBatch));
        }
        self.recall = Recall::Certain;
        Ok(true)
    }
}
