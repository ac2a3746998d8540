//! Which of the manifests that a peer lists go into a worker's store.

use super::{Held, Progress};
use crate::batch::{Manifest, SignedHeader, most_pages};
use crate::survey::Survey;

fn are_rivals(first: &SignedHeader, second: &SignedHeader) -> bool {
    let (first, second) = (first.header, second.header);
    (first.step, first.seat) == (second.step, second.seat) && first != second
}

impl Progress {
    /// The manifests to store, in this order. `held` is what the store has of the step.
    ///
    /// In a quorum committee a worker stops over two headers of a seat for any one step, and its peers
    /// must stop with it. So they take both, without their pages. And no manifest is taken that is
    /// longer than its step allows: served again, it would make an honest listing too long to be read.
    pub fn news(&self, survey: &Survey, held: &[Held], listing: &[Manifest]) -> Vec<Manifest> {
        let known =
            held.iter().map(|held| &held.manifest.signed).chain(self.history.iter().flatten());
        let is_new =
            |listed: &&Manifest| known.clone().all(|known| known.header != listed.signed.header);
        let new = listing.iter().filter(is_new);
        let most_pages = most_pages(self.max_batch_bytes);
        let is_wanted = |listed: &Manifest| match survey.has_quorum() {
            true => {
                listed.signed.header.step == self.step && listed.pages.len() as u64 <= most_pages
            }
            false => (self.step.saturating_sub(1)..=self.step).contains(&listed.signed.header.step),
        };
        let batches = new.clone().filter(|listed| is_wanted(listed) && listed.is_authentic(survey));
        let mut news: Vec<_> = batches.cloned().collect();
        for Manifest { signed, .. } in new.filter(|_| survey.has_quorum()) {
            let mut others = known.clone().chain(listing.iter().map(|listed| &listed.signed));
            let rival =
                others.find(|other| are_rivals(signed, other) && other.is_authentic(survey));
            if let Some(rival) = rival.filter(|_| signed.is_authentic(survey)) {
                news.extend([*rival, *signed].map(|signed| Manifest { signed, pages: Vec::new() }));
            }
        }
        news
    }
}
