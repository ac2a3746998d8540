//! One store that honest workers share, so that each sees a batch as soon as it is signed.

use std::collections::BTreeMap;

use blindrank_protocol::{
    B256, Entry, Held, Job, JobId, Manifest, Message, PartId, SignedHeader, Store, StoreError,
};

#[derive(Default)]
pub(crate) struct Recorder {
    pub(crate) manifests: BTreeMap<(u32, u8), Manifest>,
    pub(crate) pages: BTreeMap<B256, Vec<u8>>,
    pub(crate) messages: Vec<Message>,
}

impl Recorder {
    pub(crate) fn round(&self, round: u32) -> impl Iterator<Item = &Message> {
        self.messages.iter().filter(move |message| message.round() == round)
    }
}

// It loses nothing, so it needs no note of what was published. Nor does it queue proof checks: an
// auditor replays the transcript and makes them all.
impl Store for Recorder {
    fn batches(&mut self, step: u32) -> Result<Vec<Held>, StoreError> {
        let manifests = self.manifests.range((step, 0)..(step + 1, 0));
        Ok(manifests.map(|(_, held)| Held { manifest: held.clone(), complete: true }).collect())
    }

    fn conflict(&mut self) -> Result<Option<[SignedHeader; 2]>, StoreError> {
        Ok(None)
    }

    fn page(&mut self, hash: &B256) -> Result<Option<Vec<u8>>, StoreError> {
        Ok(self.pages.get(hash).cloned())
    }

    fn put_page(&mut self, hash: &B256, page: &[u8]) -> Result<(), StoreError> {
        self.pages.insert(*hash, page.to_vec());
        Ok(())
    }

    fn publish(&mut self, manifest: &Manifest) -> Result<(), StoreError> {
        let header = manifest.signed.header;
        self.manifests.entry((header.step, header.seat)).or_insert_with(|| manifest.clone());
        Ok(())
    }

    fn last_published(&mut self) -> Result<Option<u32>, StoreError> {
        Ok(None)
    }

    fn close_inbox(&mut self, _: u32) -> Result<(), StoreError> {
        Ok(())
    }

    fn inbox(&mut self, round: u32) -> Result<Vec<Entry>, StoreError> {
        let entry = |message: &Message| Entry {
            id: message.id(),
            hash: message.hash(),
            checked: true,
            responsible: true,
        };
        Ok(self.round(round).map(entry).collect())
    }

    fn responsible_count(&mut self, round: u32) -> Result<usize, StoreError> {
        Ok(self.round(round).count())
    }

    fn messages(&mut self, round: u32, ids: &[PartId]) -> Result<Vec<Vec<u8>>, StoreError> {
        let find = |id: &PartId| self.round(round).find(|message| message.id() == *id);
        Ok(ids.iter().filter_map(find).map(Message::to_bytes).collect())
    }

    fn queue(&mut self, _: JobId, _: bool, _: &[u8]) -> Result<(), StoreError> {
        Ok(())
    }

    fn lease(&mut self, _: bool) -> Result<Job, StoreError> {
        Ok(Job::Drained)
    }

    fn finish(&mut self, _: JobId, _: bool) -> Result<(), StoreError> {
        Ok(())
    }
}
