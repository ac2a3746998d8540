//! What a worker lists for a step, and which of the manifests that a peer lists go into its store.

use super::{Held, Progress};
use crate::batch::{Manifest, SignedHeader, most_pages};
use crate::survey::Survey;

fn bare(signed: SignedHeader) -> Manifest {
    Manifest { signed, pages: Vec::new() }
}

fn are_rivals(first: &SignedHeader, second: &SignedHeader) -> bool {
    let (first, second) = (first.header, second.header);
    (first.step, first.seat) == (second.step, second.seat) && first != second
}

impl Held {
    /// The listing for `step`, from the batches of it and the step before, and from each conflict as
    /// the header held first and its rival. A quorum's worker stops over a conflict of any step, and
    /// its peers must see why.
    pub fn listing(
        step: u32,
        mut batches: Vec<Held>,
        conflicts: impl IntoIterator<Item = (SignedHeader, Manifest)>,
        has_quorum: bool,
    ) -> Vec<Held> {
        for (first, second) in conflicts {
            let shown = if (step.saturating_sub(1)..=step).contains(&first.header.step) {
                vec![second]
            } else if has_quorum {
                vec![bare(first), bare(second.signed)]
            } else {
                Vec::new()
            };
            batches.extend(shown.into_iter().map(|manifest| Held { manifest, complete: false }));
        }
        batches
    }
}

impl Progress {
    /// The manifests to store, in this order. `held` is what the store has of the step.
    ///
    /// In a quorum committee a worker stops over two headers of a seat for any one step, and its peers
    /// must stop with it. So they take both, without their pages. And no manifest is taken that is
    /// longer than its step allows: served again, it would make an honest listing too long to be read.
    pub fn news(&self, survey: &Survey, held: &[Held], listing: &[Manifest]) -> Vec<Manifest> {
        // The newest first: nearly all that is listed is found among those.
        let history = self.history.iter().rev().flatten();
        let known = held.iter().map(|held| &held.manifest.signed).chain(history);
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
                news.extend([*rival, *signed].map(bare));
            }
        }
        news
    }
}
