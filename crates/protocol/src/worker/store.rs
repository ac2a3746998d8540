//! What a worker keeps durably for one survey. Everything else it can work out again.

use std::ops::Range;
use std::time::Duration;

use alloy_primitives::B256;

use crate::batch::{Manifest, SignedHeader};
use crate::message::PartId;
use crate::seating::SeatSet;

/// A failure of the storage behind a [`Store`]. The work is tried again later.
pub type StoreError = Box<dyn std::error::Error + Send + Sync>;

/// The first authentic batch seen for a step and seat.
#[derive(Clone, Debug)]
pub struct Held {
    /// Its header and page hashes.
    pub manifest: Manifest,
    /// Whether the download is over: every page is stored, or they ran past what the step can hold.
    pub complete: bool,
}

/// A contributor's message in the inbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Whose it is.
    pub id: PartId,
    /// Its hash.
    pub hash: B256,
    /// Whether this worker has checked its proofs.
    pub checked: bool,
    /// Whether it is this worker's to bring in the first pass.
    pub responsible: bool,
}

/// One page of a peer's batch, as a unit of proof checking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct JobId {
    /// The batch's step.
    pub step: u32,
    /// Its seat.
    pub seat: u8,
    /// The page.
    pub page: u32,
}

/// The state of the queue of proof checks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Job {
    /// These records are now this process's to check.
    Leased(JobId, Vec<u8>),
    /// Other processes of this worker hold all that is left.
    Elsewhere,
    /// A check has failed.
    Failed(JobId),
    /// Every check has passed.
    Drained,
}

/// One survey's storage. Several processes may share it, and any of them may die at any point.
pub trait Store {
    /// The batches of one step, this worker's included.
    fn batches(&mut self, step: u32) -> Result<Vec<Held>, StoreError>;

    /// Two authentic headers for one step and seat, if any were seen.
    fn conflict(&mut self) -> Result<Option<[SignedHeader; 2]>, StoreError>;

    /// Such a pair for each seat that has one. A quorum committee needs them all.
    fn conflicts(&mut self) -> Result<Vec<[SignedHeader; 2]>, StoreError> {
        Ok(self.conflict()?.into_iter().collect())
    }

    /// The page with this hash.
    fn page(&mut self, hash: &B256) -> Result<Option<Vec<u8>>, StoreError>;

    /// Stores a page of this worker's own, ahead of its header.
    fn put_page(&mut self, hash: &B256, page: &[u8]) -> Result<(), StoreError>;

    /// Durably makes this the worker's batch for its step, unless the step has one already: then the
    /// manifest is dropped, and must never be seen. This is what makes a worker sign once.
    fn publish(&mut self, manifest: &Manifest) -> Result<(), StoreError>;

    /// The last step that was published, from a note kept apart from the batches, so that it
    /// outlives their loss. It may lag behind them, but is never ahead of what they once held.
    fn last_published(&mut self) -> Result<Option<u32>, StoreError>;

    /// Stops receipts for `round` and all before it, and frees the messages of those before.
    fn close_inbox(&mut self, round: u32) -> Result<(), StoreError>;

    /// The messages held for `round`, in any order.
    fn inbox(&mut self, round: u32) -> Result<Vec<Entry>, StoreError>;

    /// How many of those this worker is responsible for. Asked far more often than the list.
    fn responsible_count(&mut self, round: u32) -> Result<usize, StoreError>;

    /// The bytes of those of these messages that are held, in the order given.
    fn messages(&mut self, round: u32, ids: &[PartId]) -> Result<Vec<Vec<u8>>, StoreError>;

    /// Notes that this process now takes votes for `round`.
    fn note_asking(&mut self, _round: u32) -> Result<(), StoreError> {
        Ok(())
    }

    /// Whether each other live process has taken votes for `round` for a whole `window`, or is past
    /// that round. A contributor may have been reaching only the slowest of them.
    fn others_have_asked(&mut self, _round: u32, _window: Duration) -> Result<bool, StoreError> {
        Ok(true)
    }

    /// Queues records for checking, unless the job is known. An `urgent` job blocks the next step;
    /// any job blocks the result, and all but the smallest openings.
    fn queue(&mut self, job: JobId, urgent: bool, records: &[u8]) -> Result<(), StoreError>;

    /// Takes the next job, among the urgent ones only or among all. A failed job counts in both.
    fn lease(&mut self, only_urgent: bool) -> Result<Job, StoreError>;

    /// The same, as if there were only the jobs of these steps and seats. A quorum committee needs that,
    /// to go on after a job has failed.
    fn lease_within(
        &mut self,
        only_urgent: bool,
        _steps: Range<u32>,
        _seats: SeatSet,
    ) -> Result<Job, StoreError> {
        self.lease(only_urgent)
    }

    /// Records a job's verdict, and frees its records.
    fn finish(&mut self, job: JobId, valid: bool) -> Result<(), StoreError>;
}
