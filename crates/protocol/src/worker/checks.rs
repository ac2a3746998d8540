//! How a worker checks its peers: the cheap checks at once, and the proofs through a queue in its store.

use std::collections::HashSet;

use super::{Cause, Interrupt, Job, JobId, Store, Worker};
use crate::audit::Auditor;
use crate::batch::Manifest;
use crate::evidence::Evidence;
use crate::ledger::{Flaw, Group, Ledger, Phase, Reader, Vetted};
use crate::survey::Verification;
use crate::view::ChainView;
use crate::worker::StoreError;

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

impl Worker {
    /// Runs the cheap checks on a batch and, if it is a peer's, queues its proofs.
    pub(super) fn vet(
        &self,
        store: &mut dyn Store,
        ledger: &Ledger,
        manifest: &Manifest,
    ) -> Result<Vetted, Interrupt> {
        let (step, seat) = (manifest.signed.header.step, manifest.signed.header.seat);
        Reader::precheck(ledger, manifest).map_err(Interrupt::flaw(seat))?;
        // The workers' own proofs are never left for later: they guard what is decrypted next.
        let urgent =
            self.survey.rules.verification == Verification::Full || ledger.record_kind().is_some();
        let mut checked = HashSet::new();
        if let Phase::Collect(collection) = &ledger.phase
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
        store: &mut dyn Store,
        only_urgent: bool,
    ) -> Result<Job, Interrupt> {
        match store.lease(only_urgent)? {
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

    /// Replays all that the store holds as a watcher would, for evidence against the other workers.
    pub(super) fn investigate(
        &self,
        store: &mut dyn Store,
        chain: &ChainView,
    ) -> Result<Vec<Evidence>, StoreError> {
        let mut auditor = Auditor::new(self.survey.clone(), chain.roster.clone());
        store
            .conflict()?
            .iter()
            .flatten()
            .chain(chain.committed.values())
            .for_each(|signed| auditor.observe(signed));
        loop {
            for held in store.batches(auditor.ledger().step())? {
                let mut failure = None;
                auditor.examine(&held.manifest, |hash| {
                    store.page(hash).map_err(|error| failure = Some(error)).ok()?
                });
                failure.map_or(Ok(()), Err)?;
            }
            if !auditor.advance() {
                return Ok(auditor
                    .evidence()
                    .filter(|e| e.accused().header.seat != self.seat)
                    .cloned()
                    .collect());
            }
        }
    }
}
