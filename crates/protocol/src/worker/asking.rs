//! A worker's questions to contributors, and how long it waits for their votes.

use std::time::Duration;

use super::{Entry, Store, StoreError, Worker};
use crate::ledger::{Collection, Ledger};
use crate::message::Question;

pub(super) enum Asking {
    Nothing,
    /// The caller has yet to make it public.
    Drafted(Question),
    /// Since when this process has shown it. A restart gives contributors a whole window again.
    Published(Question, Duration),
}

impl Asking {
    pub(super) fn question(&self) -> Option<&Question> {
        match self {
            Asking::Nothing => None,
            Asking::Drafted(question) | Asking::Published(question, _) => Some(question),
        }
    }

    pub(super) fn publish(
        &mut self,
        store: &mut dyn Store,
        now: Duration,
    ) -> Result<(), StoreError> {
        if let Asking::Drafted(question) = self {
            store.note_asking(question.round)?;
            *self = Asking::Published(question.clone(), now);
        }
        Ok(())
    }
}

impl Worker {
    /// Asks what the ledger's new step calls for. A question with no nodes lets the contributors go.
    pub(super) fn ask(&mut self, ledger: &Ledger) {
        let first_pass = ledger.task().collection().filter(|collection| !collection.second_pass);
        let ballot = first_pass.and_then(|c| Some((c.round.number, c.round.ballot.as_ref()?)));
        // With too few values nothing is pinned, and another attempt might yet need their votes.
        let is_last = |values: &[String]| !values.is_empty() || !self.survey.has_quorum();
        match (ballot, ledger.outcome()) {
            (Some((round, ballot)), _) => self.draft(round, ballot.nodes.clone()),
            (_, Some(outcome)) if is_last(&outcome.values) => {
                self.draft(outcome.rounds, Vec::new())
            }
            _ => {}
        }
    }

    /// Lets the contributors go, whatever round they have reached.
    pub(super) fn dismiss_contributors(&mut self) {
        self.draft(u32::MAX, Vec::new());
    }

    fn draft(&mut self, round: u32, nodes: Vec<crate::tree::Node>) {
        if self.asking.question().is_none_or(|last| last.round < round) {
            self.asking =
                Asking::Drafted(Question::new(&self.survey, &self.identity, round, nodes));
        }
    }

    /// The messages to bring in this pass, in order. `None` while some are awaited and the window is open.
    pub(super) fn due_entries(
        &self,
        collection: &Collection,
        store: &mut dyn Store,
        now: Duration,
    ) -> Result<Option<Vec<Entry>>, StoreError> {
        let round = &collection.round;
        let mine = |store: &mut dyn Store| -> Result<Vec<Entry>, StoreError> {
            let mut entries = store.inbox(round.number)?;
            entries.retain(|entry| collection.takes(self.seat, entry.id));
            entries.sort_unstable_by_key(|entry| entry.id);
            Ok(entries)
        };
        if let Some(ballot) = &round.ballot {
            let awaited =
                ballot.voters.keys().filter(|id| collection.takes(self.seat, **id)).count();
            let published = match self.asking {
                Asking::Published(_, since) => since,
                _ => now,
            };
            let arrived = if collection.second_pass {
                mine(store)?.len()
            } else {
                store.responsible_count(round.number)?
            };
            let window = Duration::from_secs(self.survey.rules.round_window);
            if arrived < awaited
                && (now < published + window || !store.others_have_asked(round.number, window)?)
            {
                return Ok(None);
            }
            if collection.second_pass {
                store.close_inbox(round.number)?;
            }
        }
        mine(store).map(Some)
    }
}
