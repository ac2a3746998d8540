//! What a corrupt worker shows its peers in place of what its store holds.

use std::collections::BTreeMap;

use blindrank_protocol::{Held, Manifest, SeatSet, SignedHeader};

use crate::store::bare;

/// The default tells no lie.
#[derive(Clone, Default)]
pub struct Facade {
    /// The peers that it does not answer at all.
    pub shuns: SeatSet,
    /// It hides its own batches from this step on.
    pub hides_from: Option<u32>,
    /// By step: the batch that it shows as its own, and to whom. The pages must be in its store.
    pub forgeries: BTreeMap<u32, (Manifest, SeatSet)>,
    /// Headers that it adds to whatever it lists, and for whom.
    pub asides: Vec<(SignedHeader, SeatSet)>,
}

impl Facade {
    pub(crate) fn dress(&self, own: u8, viewer: u8, mut listing: Vec<Held>) -> Vec<Held> {
        let step_if_own = |held: &Held| {
            let header = held.manifest.signed.header;
            (header.seat == own).then_some(header.step)
        };
        listing.retain(|held| {
            step_if_own(held).zip(self.hides_from).is_none_or(|(step, from)| step < from)
        });
        for held in &mut listing {
            let forgery = step_if_own(held).and_then(|step| self.forgeries.get(&step));
            if let Some((manifest, _)) = forgery.filter(|(_, viewers)| viewers.contains(viewer)) {
                held.manifest = manifest.clone();
            }
        }
        let asides = self.asides.iter().filter(|(_, viewers)| viewers.contains(viewer));
        listing.extend(asides.map(|(signed, _)| bare(*signed)));
        listing
    }
}
