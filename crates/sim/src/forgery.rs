//! Batches that a corrupt worker signs in place of the one that it has made.

use blindrank_crypto::keccak;
use blindrank_protocol::{B256, Header, Manifest, SignedHeader};

use crate::simulation::Simulation;

/// What is wrong with one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Forgery {
    /// Its last proof does not hold, under a root that the contract would convict on. A batch with no
    /// pages gets a wrong root instead.
    InvalidProof,
    /// Its root is not that of its records.
    WrongRoot,
    /// It follows other headers than those of the step before.
    WrongPrevious,
    /// It has no pages. That is a valid batch of messages, and so an equivocation that nobody stops over.
    Empty,
    /// It names more pages than the step allows.
    Oversize,
}

impl Forgery {
    /// Every kind.
    pub const ALL: [Forgery; 5] = [
        Forgery::InvalidProof,
        Forgery::WrongRoot,
        Forgery::WrongPrevious,
        Forgery::Empty,
        Forgery::Oversize,
    ];
}

impl Simulation<'_> {
    /// Another batch for a step that `seat` has signed. Its pages go into that worker's store.
    pub fn forge(&mut self, seat: u8, step: u32, forgery: Forgery) -> Manifest {
        let store = &self.stations[usize::from(seat)].store;
        let real = &store.batches[&(step, seat)].manifest;
        let mut pages: Vec<_> = real.pages.iter().map(|hash| store.pages[hash].clone()).collect();
        let (real, junk) = (real.signed.header, B256::repeat_byte(0xbd));
        let fitted = |pages: &[Vec<u8>]| {
            let fitted = self.audit(seat, step).ledger().header_for(seat, pages).ok();
            fitted.filter(|fitted| fitted.step == step).unwrap_or(Header { root: junk, ..real })
        };
        let mut header = match forgery {
            Forgery::InvalidProof if !pages.is_empty() => {
                pages
                    .last_mut()
                    .and_then(|page| page.last_mut())
                    .into_iter()
                    .for_each(|byte| *byte ^= 1);
                fitted(&pages)
            }
            Forgery::InvalidProof | Forgery::WrongRoot => Header { root: junk, ..real },
            Forgery::WrongPrevious => Header { previous: junk, ..real },
            Forgery::Empty => {
                pages.clear();
                Header { root: B256::ZERO, count: 0, ..real }
            }
            Forgery::Oversize => {
                pages.resize(100, vec![0]);
                real
            }
        };
        let hashes: Vec<_> = pages.iter().map(|page| Manifest::page_hash(page)).collect();
        header.body = keccak(&hashes.iter().map(|hash| hash.as_slice()).collect::<Vec<_>>()).into();
        self.stations[usize::from(seat)].store.pages.extend(hashes.iter().copied().zip(pages));
        let identity = &self.committee.identities[usize::from(seat)];
        Manifest {
            signed: SignedHeader::new(header, self.survey.domain(), identity),
            pages: hashes,
        }
    }
}
