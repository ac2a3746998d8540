//! How a worker makes its own batch for a step.

use std::time::Duration;

use alloy_primitives::B256;
use blindrank_crypto::{Kind, Record};
use rand::CryptoRng;

use super::intake::screen;
use super::{Entry, Interrupt, Store, Worker};
use crate::batch::{Manifest, PAGE_BYTES, SignedHeader};
use crate::ledger::{Collection, Flaw, Ledger, Reader, Vetted};
use crate::message::Message;
use crate::view::ChainView;

/// Messages are read from the inbox this many at a time.
const INBOX_CHUNK: usize = 64;

impl Worker {
    /// Publishes this worker's batch, unless it must wait for contributors.
    pub(super) fn compose(
        &self,
        ledger: &Ledger,
        store: &mut dyn Store,
        chain: &ChainView,
        now: Duration,
        rng: &mut dyn CryptoRng,
    ) -> Result<Option<Vetted>, Interrupt> {
        let mut draft = Draft::new(ledger, self.seat);
        if let Some(collection) = ledger.task().collection() {
            let Some(mut entries) = self.due_entries(collection, store, now)? else {
                return Ok(None);
            };
            // A reorg may have undone a deposit since its message was taken.
            entries.retain(|entry| chain.roster.admits(&self.survey.rules, &entry.id.author));
            draft.add_messages(store, collection, &entries)?;
        } else if let Some((hop, columns)) = ledger.shuffle_by(self.seat) {
            let shuffle = self.survey.key.shuffle(&self.survey.context, hop, columns, rng);
            let shuffle = shuffle.ok_or(Flaw::Shuffle).map_err(Interrupt::flaw(self.seat))?;
            shuffle.chunks(PAGE_BYTES).try_for_each(|page| draft.push(store, page))?;
        } else {
            draft.add_own_records(store, ledger, self, rng)?;
        }
        draft.publish(store, self).map(Some)
    }
}

/// A batch being written. Every page goes through the same reader as a peer's, so a worker never
/// signs what its peers would halt on.
struct Draft<'a> {
    reader: Reader<'a>,
    seat: u8,
    pages: Vec<B256>,
    page: Vec<u8>,
}

impl<'a> Draft<'a> {
    fn new(ledger: &'a Ledger, seat: u8) -> Draft<'a> {
        Draft { reader: Reader::new(ledger, seat), seat, pages: Vec::new(), page: Vec::new() }
    }

    fn push(&mut self, store: &mut dyn Store, bytes: &[u8]) -> Result<(), Interrupt> {
        self.page.extend_from_slice(bytes);
        if self.page.len() >= PAGE_BYTES { self.flush(store) } else { Ok(()) }
    }

    fn flush(&mut self, store: &mut dyn Store) -> Result<(), Interrupt> {
        let page = std::mem::take(&mut self.page);
        if !page.is_empty() {
            let hash = Manifest::page_hash(&page);
            self.reader.page(hash, &page).map_err(Interrupt::flaw(self.seat))?;
            store.put_page(&hash, &page)?;
            self.pages.push(hash);
        }
        Ok(())
    }

    fn publish(mut self, store: &mut dyn Store, worker: &Worker) -> Result<Vetted, Interrupt> {
        self.flush(store)?;
        let signed =
            SignedHeader::new(self.reader.header(), &worker.survey.domain, &worker.identity);
        let vetted = self.reader.finish_own(signed).map_err(Interrupt::flaw(self.seat))?;
        store.publish(&Manifest { signed, pages: self.pages })?;
        Ok(vetted)
    }

    /// Adds the messages of these entries, checking the proofs of any that were only stored.
    fn add_messages(
        &mut self,
        store: &mut dyn Store,
        collection: &Collection,
        entries: &[Entry],
    ) -> Result<(), Interrupt> {
        for entries in entries.chunks(INBOX_CHUNK) {
            let ids: Vec<_> = entries.iter().map(|entry| entry.id).collect();
            let stored = store.messages(collection.round.number, &ids)?;
            let messages: Vec<_> =
                stored.iter().filter_map(|bytes| Message::from_bytes(bytes)).collect();
            let is_checked = |message: &&Message| {
                entries.iter().any(|entry| entry.checked && entry.id == message.id)
            };
            let unchecked: Vec<_> =
                messages.iter().filter(|message| !is_checked(message)).cloned().collect();
            let mut verdicts = screen(&collection.round, &unchecked, |_| true).into_iter();
            for message in messages
                .iter()
                .filter(|message| is_checked(message) || verdicts.next() == Some(Ok(())))
            {
                self.push(store, &message.to_bytes())?;
            }
        }
        Ok(())
    }

    /// Adds this worker's masks or decryption shares, as the ledger calls for them.
    fn add_own_records(
        &mut self,
        store: &mut dyn Store,
        ledger: &Ledger,
        worker: &Worker,
        rng: &mut dyn CryptoRng,
    ) -> Result<(), Interrupt> {
        let Some(kind) = ledger.task().record_kind() else { return Ok(()) };
        let (key, context) = (&worker.survey.key, &worker.survey.context);
        let tasks: Vec<_> = (0..).map_while(|at| ledger.record(self.seat, at)).collect();
        for tasks in tasks.chunks(PAGE_BYTES.div_ceil(key.fresh_len(kind))) {
            let records: Vec<Record> = if kind == Kind::Mask {
                let blanks = worker.stock.take(tasks.len(), rng);
                let hops = tasks
                    .iter()
                    .zip(blanks)
                    .map(|((head, pair), blank)| (*head, [&pair[0], &pair[1]], blank));
                key.mask(context, hops.collect())
                    .ok_or(Flaw::Malformed)
                    .map_err(Interrupt::flaw(self.seat))?
            } else {
                let targets: Vec<_> =
                    tasks.iter().map(|(head, target)| (*head, &target[0])).collect();
                key.decryption_shares(context, &worker.share, &targets, rng)
            };
            records.iter().try_for_each(|record| self.push(store, record.fresh()))?;
        }
        Ok(())
    }
}
