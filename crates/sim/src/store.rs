//! A worker's store, in memory. It can be made to fail midway, as a killed process does.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use blindrank_protocol::{
    B256, Entry, Held, Job, JobId, Manifest, PartId, SeatSet, SignedHeader, Store, StoreError,
};

#[derive(Clone)]
enum Queued {
    Unchecked { urgent: bool, records: Vec<u8> },
    Checked { valid: bool },
}

/// What survives a crash.
#[derive(Clone, Default)]
pub struct MemoryStore {
    /// By step and seat.
    pub batches: BTreeMap<(u32, u8), Held>,
    /// By hash.
    pub pages: HashMap<B256, Vec<u8>>,
    /// By round and part.
    pub inbox: BTreeMap<(u32, PartId), (Entry, Vec<u8>)>,
    /// The note of the last step published, which a real worker keeps outside its database.
    pub last_published: Option<u32>,
    /// By seat.
    pub(crate) conflicts: BTreeMap<u8, (SignedHeader, Manifest)>,
    pub(crate) closed_round: Option<u32>,
    jobs: BTreeMap<JobId, Queued>,
    /// Every call passes a point before its effect and one after. This many more are passed.
    pub(crate) fuse: Option<u32>,
}

pub(crate) fn bare(signed: SignedHeader) -> Held {
    Held { manifest: Manifest { signed, pages: Vec::new() }, complete: false }
}

impl MemoryStore {
    fn step<T>(&mut self, act: impl FnOnce(&mut MemoryStore) -> T) -> Result<T, StoreError> {
        self.burn()?;
        let value = act(self);
        self.burn().map(|()| value)
    }

    fn burn(&mut self) -> Result<(), StoreError> {
        self.fuse = self.fuse.map(|left| left.checked_sub(1).ok_or("killed")).transpose()?;
        Ok(())
    }

    pub(crate) fn held(&self, step: u32) -> impl Iterator<Item = &Held> {
        self.batches.range((step, 0)..=(step, u8::MAX)).map(|(_, held)| held)
    }

    /// What a daemon lists for a step, each with whether it has the pages.
    pub(crate) fn listing(&self, step: u32, has_quorum: bool) -> Vec<Held> {
        let batches = self.batches.range((step.saturating_sub(1), 0)..=(step, u8::MAX));
        let batches = batches.map(|(_, held)| held.clone()).collect();
        Held::listing(step, batches, self.conflicts.values().cloned(), has_quorum)
    }

    /// Stores a manifest that a peer has shown.
    pub fn learn(&mut self, manifest: &Manifest) {
        let header = manifest.signed.header;
        let new = Held { manifest: manifest.clone(), complete: manifest.pages.is_empty() };
        let first = self.batches.entry((header.step, header.seat)).or_insert(new).manifest.signed;
        if first.header != header {
            self.conflicts.entry(header.seat).or_insert((first, manifest.clone()));
        }
    }
}

impl Store for MemoryStore {
    fn batches(&mut self, step: u32) -> Result<Vec<Held>, StoreError> {
        self.step(|store| store.held(step).cloned().collect())
    }

    fn conflict(&mut self) -> Result<Option<[SignedHeader; 2]>, StoreError> {
        Ok(self.conflicts()?.first().copied())
    }

    fn conflicts(&mut self) -> Result<Vec<[SignedHeader; 2]>, StoreError> {
        self.step(|store| {
            store.conflicts.values().map(|(first, second)| [*first, second.signed]).collect()
        })
    }

    fn page(&mut self, hash: &B256) -> Result<Option<Vec<u8>>, StoreError> {
        self.step(|store| store.pages.get(hash).cloned())
    }

    fn put_page(&mut self, hash: &B256, page: &[u8]) -> Result<(), StoreError> {
        self.step(|store| drop(store.pages.insert(*hash, page.to_vec())))
    }

    fn publish(&mut self, manifest: &Manifest) -> Result<(), StoreError> {
        let (header, held) =
            (manifest.signed.header, Held { manifest: manifest.clone(), complete: true });
        self.step(|store| {
            store.batches.entry((header.step, header.seat)).or_insert(held);
        })?;
        self.step(|store| store.last_published = store.last_published.max(Some(header.step)))
    }

    fn last_published(&mut self) -> Result<Option<u32>, StoreError> {
        self.step(|store| store.last_published)
    }

    fn close_inbox(&mut self, round: u32) -> Result<(), StoreError> {
        self.step(|store| {
            store.closed_round = store.closed_round.max(Some(round));
            store.inbox.retain(|(of, _), _| *of >= round);
        })
    }

    fn inbox(&mut self, round: u32) -> Result<Vec<Entry>, StoreError> {
        self.step(|store| {
            store
                .inbox
                .iter()
                .filter(|((of, _), _)| *of == round)
                .map(|(_, (entry, _))| *entry)
                .collect()
        })
    }

    fn responsible_count(&mut self, round: u32) -> Result<usize, StoreError> {
        Ok(self.inbox(round)?.iter().filter(|entry| entry.responsible).count())
    }

    fn messages(&mut self, round: u32, ids: &[PartId]) -> Result<Vec<Vec<u8>>, StoreError> {
        self.step(|store| {
            ids.iter().filter_map(|id| Some(store.inbox.get(&(round, *id))?.1.clone())).collect()
        })
    }

    fn queue(&mut self, job: JobId, urgent: bool, records: &[u8]) -> Result<(), StoreError> {
        self.step(|store| {
            store
                .jobs
                .entry(job)
                .or_insert_with(|| Queued::Unchecked { urgent, records: records.to_vec() });
        })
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
        let failed = |(id, job): (&JobId, &Queued)| {
            matches!(job, Queued::Checked { valid: false }).then_some(Job::Failed(*id))
        };
        let due = |(id, job): (&JobId, &Queued)| match job {
            Queued::Unchecked { urgent, records } if *urgent || !only_urgent => {
                Some(Job::Leased(*id, records.clone()))
            }
            _ => None,
        };
        self.step(|store| {
            let mut jobs = store
                .jobs
                .iter()
                .filter(|(id, _)| steps.contains(&id.step) && seats.contains(id.seat));
            jobs.clone().find_map(failed).or_else(|| jobs.find_map(due)).unwrap_or(Job::Drained)
        })
    }

    fn finish(&mut self, job: JobId, valid: bool) -> Result<(), StoreError> {
        self.step(|store| drop(store.jobs.insert(job, Queued::Checked { valid })))
    }
}
