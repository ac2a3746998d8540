//! How a worker checks its peers: the cheap checks at once, and the proofs through a queue in its store.

use std::collections::HashSet;

use alloy_primitives::B256;

use super::{Cause, Held, Interrupt, Job, JobId, Stop, Store, StoreError, Worker};
use crate::audit::Auditor;
use crate::batch::{Manifest, SignedHeader};
use crate::evidence::{Evidence, Fault};
use crate::ledger::{Flaw, Group, Ledger, Reader, Vetted};
use crate::reading::read;
use crate::view::ChainView;

/// Records, each behind its length.
fn pack<'a>(groups: impl Iterator<Item = &'a Group>) -> Vec<u8> {
    let mut packed = Vec::new();
    for record in groups.flat_map(|group| &group.records).map(AsRef::as_ref) {
        packed.extend((record.len() as u32).to_be_bytes());
        packed.extend_from_slice(record);
    }
    packed
}

fn unpack(mut packed: &[u8]) -> Option<Vec<&[u8]>> {
    let mut records = Vec::new();
    while !packed.is_empty() {
        let length = u32::from_be_bytes(packed.split_off(..4)?.try_into().ok()?);
        records.push(packed.split_off(..length as usize)?);
    }
    Some(records)
}

/// Lends `reader` the store's pages. A failure of the store is not taken for a missing page.
fn with_pages<T>(
    store: &mut dyn Store,
    reader: impl FnOnce(&mut dyn FnMut(&B256) -> Option<Vec<u8>>) -> T,
) -> Result<T, StoreError> {
    let mut failure = None;
    let read = reader(&mut |hash| store.page(hash).map_err(|error| failure = Some(error)).ok()?);
    failure.map_or(Ok(read), Err)
}

impl Worker {
    /// Looks for two headers of one step and seat. Returns whether it has found new evidence.
    ///
    /// A quorum's worker stops only over what its peers can be shown, and only if the cheat still sits:
    /// if they saw no reason for its silence, they would object to it. So a header on chain, which their
    /// nodes may have pruned, is only reported.
    pub(super) fn compare_headers(
        &mut self,
        ledger: &Ledger,
        store: &mut dyn Store,
        chain: &ChainView,
        held: &[Held],
        is_current: bool,
    ) -> Result<bool, Interrupt> {
        let seen =
            ledger.history().iter().flatten().chain(held.iter().map(|held| &held.manifest.signed));
        let contradicted = seen.filter_map(|signed| {
            let posted = chain.committed.get(&(signed.header.step, signed.header.seat))?;
            (posted.header != signed.header).then_some([*signed, *posted])
        });
        let served = store.conflicts()?.into_iter().map(|headers| (headers, true));
        let known = self.evidence.len();
        for (headers, is_served) in served.chain(contradicted.map(|headers| (headers, false))) {
            let seat = headers[0].header.seat;
            self.note_equivocation(headers);
            let stops = is_served || !self.survey.has_quorum();
            if stops && is_current && self.trusted(ledger).contains(seat) {
                return Err(Interrupt::Stop(seat, Cause::Equivocation));
            }
        }
        Ok(self.evidence.len() > known)
    }

    fn note_equivocation(&mut self, headers: [SignedHeader; 2]) {
        let fault = Fault::Equivocation { headers: Box::new(headers) };
        self.note(Evidence::new(&self.survey.domain, fault));
    }

    /// This worker reports nothing of its own.
    fn note(&mut self, found: Evidence) {
        let is_new = !self.evidence.iter().any(|known| found.repeats(known));
        if is_new && found.accused().header.seat != self.seat {
            self.evidence.push(found);
        }
    }

    pub(super) fn has_vetted(&self, manifest: &Manifest) -> bool {
        // This worker's own may have lost the race to another of its processes.
        let header = manifest.signed.header;
        self.vetted.get(&header.seat).is_some_and(|vetted| vetted.signed.header == header)
    }

    /// Vets one batch, and returns whether there was one to vet.
    ///
    /// An honest worker follows other headers if a third has equivocated. So in a quorum such a batch is
    /// no fault, and only counts as not there: its signer's listing shows who is to blame.
    pub(super) fn vet_one(
        &mut self,
        ledger: &Ledger,
        store: &mut dyn Store,
        held: &[Held],
    ) -> Result<bool, Interrupt> {
        let is_set_aside = |manifest: &Manifest| {
            self.survey.has_quorum() && Reader::precheck(ledger, manifest) == Err(Flaw::Previous)
        };
        let mut complete = held.iter().filter(|held| held.complete).map(|held| &held.manifest);
        let Some(next) = complete.find(|next| !self.has_vetted(next) && !is_set_aside(next)) else {
            return Ok(false);
        };
        let vetted = self.vet(store, ledger, next)?;
        self.keep(vetted);
        Ok(true)
    }

    /// Runs the cheap checks on a batch and, if it is a peer's, queues its proofs.
    fn vet(
        &self,
        store: &mut dyn Store,
        ledger: &Ledger,
        manifest: &Manifest,
    ) -> Result<Vetted, Interrupt> {
        let (step, seat) = (manifest.signed.header.step, manifest.signed.header.seat);
        Reader::precheck(ledger, manifest).map_err(Interrupt::flaw(seat))?;
        // The workers' own proofs are never left for later: they guard what is decrypted next.
        let urgent = self.survey.checks_everything() || ledger.task().record_kind().is_some();
        let mut checked = HashSet::new();
        if let Some(collection) = ledger.task().collection()
            && (urgent || collection.round.number == 0)
        {
            checked.extend(
                store.inbox(collection.round.number)?.iter().filter(|e| e.checked).map(|e| e.hash),
            );
        }
        let mut reader = Reader::new(ledger, seat);
        for (page, hash) in (0..).zip(&manifest.pages) {
            let bytes = store.page(hash)?.ok_or(Flaw::Framing).map_err(Interrupt::flaw(seat))?;
            let groups = reader.page(*hash, &bytes).map_err(Interrupt::flaw(seat))?;
            if seat != self.seat {
                let is_checked = |group: &&Group| {
                    !checked.is_empty()
                        && group.message.as_ref().is_some_and(|m| checked.contains(&m.hash()))
                };
                store.queue(
                    JobId { step, seat, page },
                    urgent,
                    &pack(groups.iter().filter(|group| !is_checked(group))),
                )?;
            }
        }
        reader.finish(manifest.signed).map_err(Interrupt::flaw(seat))
    }

    /// Checks one queued page, if there is one. Returns what the queue offered, without the records.
    pub(super) fn check_one(
        &self,
        ledger: &Ledger,
        store: &mut dyn Store,
        only_urgent: bool,
    ) -> Result<Job, Interrupt> {
        let steps = ledger.attempt().steps().start..ledger.step() + 1;
        match store.lease_within(only_urgent, steps, self.trusted(ledger))? {
            Job::Failed(job) => Err(Interrupt::Stop(job.seat, Cause::InvalidProof)),
            Job::Leased(job, packed) => {
                let records =
                    unpack(&packed).ok_or_else(|| StoreError::from("a queued job is damaged"))?;
                store.finish(job, self.survey.key.all_valid(&self.survey.context, &records))?;
                Ok(Job::Leased(job, Vec::new()))
            }
            other => Ok(other),
        }
    }

    /// Signs nothing more in this attempt, and gathers the evidence.
    pub(super) fn stop_over(
        &mut self,
        seat: u8,
        cause: Cause,
        ledger: &Ledger,
        store: &mut dyn Store,
        chain: &ChainView,
    ) -> Result<(), StoreError> {
        let found = match self.survey.has_quorum() {
            true => Worker::inspect(ledger, store, seat)?,
            false => self.investigate(store, chain)?,
        };
        found.into_iter().for_each(|found| self.note(found));
        self.faulty.insert(seat);
        let accused = |evidence: &Evidence| evidence.accused().header.seat;
        let mut evidence = self.evidence.clone();
        evidence.retain(|evidence| ledger.attempt().seated.contains(accused(evidence)));
        let cause = self.stop.as_ref().map_or(cause, |stop| stop.cause);
        self.stop = Some(Stop { blamed: evidence.first().map_or(seat, accused), cause, evidence });
        Ok(())
    }

    /// Reads one batch of the step for evidence. A quorum has put off no check of an earlier step, and its
    /// peers would be timing a worker that replayed them all.
    fn inspect(
        ledger: &Ledger,
        store: &mut dyn Store,
        seat: u8,
    ) -> Result<Vec<Evidence>, StoreError> {
        let held = store.batches(ledger.step())?;
        let Some(held) = held.iter().find(|held| held.manifest.signed.header.seat == seat) else {
            return Ok(Vec::new());
        };
        let reading = with_pages(store, |fetch| read(ledger, &held.manifest, fetch))?;
        Ok(reading.map(|reading| reading.evidence).unwrap_or_default())
    }

    /// Replays all that the store holds as a watcher would.
    fn investigate(
        &self,
        store: &mut dyn Store,
        chain: &ChainView,
    ) -> Result<Vec<Evidence>, StoreError> {
        let mut auditor = Auditor::following(self.survey.clone(), chain);
        chain.committed.values().for_each(|signed| auditor.observe(signed));
        loop {
            for held in store.batches(auditor.ledger().step())? {
                with_pages(store, |fetch| auditor.examine(&held.manifest, fetch))?;
            }
            if !auditor.advance() {
                return Ok(auditor.evidence().cloned().collect());
            }
        }
    }
}
