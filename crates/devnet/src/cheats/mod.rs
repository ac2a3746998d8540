//! Parties that misbehave.
//!
//! The daemon has no switch for any of this. A crooked operator runs it as it is, and lies around it:
//! by writing to its database, or from a proxy that holds the same key.

mod collusion;
mod forgery;
mod impostor;

pub use collusion::{accomplice_of, forged_input, plant_input};
pub(crate) use impostor::Impostor;

/// A way to misbehave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cheat {
    /// A worker vouches for an accomplice's invalid proof.
    InvalidProof,
    /// A worker signs a masking hop that replaces an indicator.
    BadMask,
    /// A worker signs a wrong decryption share.
    BadShare,
    /// A worker shows different batches to different peers.
    Equivocate,
    /// A worker is killed once the inputs are in.
    WorkerQuits,
    /// A tenth of the contributors leave midway.
    ContributorQuits,
    /// A worker halts once it has seen the answer.
    WorkerHalts,
    /// A worker signs a batch, and serves none of it.
    Withhold,
    /// A worker signs a valid proof about the wrong ciphertext.
    WrongLink,
    /// A worker is a little late at every step.
    Dawdle,
    /// A worker signs a shuffle in which one row has taken another's sign.
    BadShuffle,
}

impl Cheat {
    /// Whether it leaves signed evidence that anyone can bring to the contract.
    pub(crate) fn leaves_evidence(self) -> bool {
        matches!(self, Cheat::InvalidProof | Cheat::BadMask | Cheat::BadShare | Cheat::Equivocate)
    }

    pub(crate) fn needs_an_impostor(self) -> bool {
        !matches!(self, Cheat::InvalidProof | Cheat::ContributorQuits)
    }

    /// Whether the others must wait it out.
    pub(crate) fn stalls(self) -> bool {
        matches!(self, Cheat::WorkerQuits | Cheat::Withhold | Cheat::Dawdle)
    }

    /// Every cheat, with its name on the command line.
    pub const ALL: &[(&str, Cheat)] = &[
        ("invalid-proof", Cheat::InvalidProof),
        ("bad-mask", Cheat::BadMask),
        ("bad-share", Cheat::BadShare),
        ("equivocate", Cheat::Equivocate),
        ("worker-quits", Cheat::WorkerQuits),
        ("contributor-quits", Cheat::ContributorQuits),
        ("worker-halts", Cheat::WorkerHalts),
        ("withhold", Cheat::Withhold),
        ("wrong-link", Cheat::WrongLink),
        ("bad-shuffle", Cheat::BadShuffle),
        ("dawdle", Cheat::Dawdle),
    ];
}
