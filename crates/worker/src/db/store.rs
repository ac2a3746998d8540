//! The database as the protocol's [`Store`]. It blocks, so it is used only off the async threads.

use std::ops::Range;
use std::time::Duration;

use blindrank_protocol::{
    B256, Entry, Held, Job, JobId, Manifest, PartId, SeatSet, SignedHeader, Store, StoreError,
};
use tokio::runtime::Handle;

use super::{Db, Marks};

pub(crate) struct SurveyStore {
    db: Db,
    survey: B256,
    marks: Marks,
    runtime: Handle,
}

impl SurveyStore {
    pub(crate) fn new(db: Db, survey: B256, marks: Marks) -> SurveyStore {
        SurveyStore { db, survey, marks, runtime: Handle::current() }
    }

    fn wait<T>(&self, query: impl Future<Output = super::Result<T>>) -> Result<T, StoreError> {
        Ok(self.runtime.block_on(query)?)
    }
}

impl Store for SurveyStore {
    fn batches(&mut self, step: u32) -> Result<Vec<Held>, StoreError> {
        self.wait(self.db.batches(self.survey, step))
    }

    fn conflict(&mut self) -> Result<Option<[SignedHeader; 2]>, StoreError> {
        Ok(self.conflicts()?.first().copied())
    }

    fn conflicts(&mut self) -> Result<Vec<[SignedHeader; 2]>, StoreError> {
        let conflicts = self.wait(self.db.conflicts(self.survey))?;
        Ok(conflicts.into_iter().map(|(first, second)| [first, second.signed]).collect())
    }

    fn page(&mut self, hash: &B256) -> Result<Option<Vec<u8>>, StoreError> {
        self.wait(self.db.page(self.survey, hash))
    }

    fn put_page(&mut self, hash: &B256, page: &[u8]) -> Result<(), StoreError> {
        self.wait(self.db.put_page(self.survey, hash, page))
    }

    fn publish(&mut self, manifest: &Manifest) -> Result<(), StoreError> {
        self.wait(self.db.publish(manifest))?;
        // Afterwards: a note with no batch, left by a crash in between, would read as a lost database.
        Ok(self.marks.note(manifest.signed.header.step)?)
    }

    fn last_published(&mut self) -> Result<Option<u32>, StoreError> {
        Ok(self.marks.last()?)
    }

    fn close_inbox(&mut self, round: u32) -> Result<(), StoreError> {
        self.wait(self.db.close_inbox(self.survey, round))
    }

    fn inbox(&mut self, round: u32) -> Result<Vec<Entry>, StoreError> {
        self.wait(self.db.inbox(self.survey, round))
    }

    fn responsible_count(&mut self, round: u32) -> Result<usize, StoreError> {
        self.wait(self.db.responsible_count(self.survey, round))
    }

    fn messages(&mut self, round: u32, ids: &[PartId]) -> Result<Vec<Vec<u8>>, StoreError> {
        self.wait(self.db.messages(self.survey, round, ids))
    }

    fn note_asking(&mut self, round: u32) -> Result<(), StoreError> {
        self.wait(self.db.note_asking(self.survey, round))
    }

    fn others_have_asked(&mut self, round: u32, window: Duration) -> Result<bool, StoreError> {
        self.wait(self.db.others_have_asked(self.survey, round, window))
    }

    fn queue(&mut self, job: JobId, urgent: bool, records: &[u8]) -> Result<(), StoreError> {
        self.wait(self.db.queue(self.survey, job, urgent, records))
    }

    fn lease(&mut self, only_urgent: bool) -> Result<Job, StoreError> {
        self.lease_within(only_urgent, 0..u32::MAX, SeatSet::from_bits(u16::MAX))
    }

    fn lease_within(
        &mut self,
        only_urgent: bool,
        steps: Range<u32>,
        seats: SeatSet,
    ) -> Result<Job, StoreError> {
        let job = self.wait(self.db.lease(self.survey, only_urgent, steps, seats))?;
        if let Job::Leased(JobId { step, seat, page }, _) = &job {
            tracing::debug!(survey = %self.survey, step, seat, page, "checking a peer's proofs");
        }
        Ok(job)
    }

    fn finish(&mut self, job: JobId, valid: bool) -> Result<(), StoreError> {
        self.wait(self.db.finish(self.survey, job, valid))
    }
}
