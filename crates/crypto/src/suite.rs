//! The suites, and how a committee comes by its key.

use std::fmt;

use rand::CryptoRng;
use zeroize::Zeroizing;

use crate::key::PublicKey;
use crate::secret::WideSecret;
use crate::sharing::check_quorum;
use crate::{elgamal, paillier};

/// An instance of the Enc-Dec scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Suite {
    /// Damgård-Jurik threshold Paillier. A dealer makes the key.
    Paillier,
    /// Exponential ElGamal on secp256k1. Each worker makes its own share.
    ElGamal,
}

/// Why a key could not be made or used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// Too few or too many workers.
    #[error("a committee has 2 to 16 workers, not {0}")]
    Workers(usize),
    /// A key size that the suite does not have.
    #[error("there are no {0}-bit keys: paillier has 2048 or 3072 bits, and elgamal 256")]
    Bits(usize),
    /// The public bytes do not parse.
    #[error("the committee's key is malformed")]
    Malformed,
    /// The suite has a dealer, and the worker brought no share.
    #[error("this committee's key was dealt, so joining takes the share file from its dealer")]
    NoShare,
    /// The share is not the one that the public key commits to.
    #[error("the key share does not belong to seat {0} of this committee")]
    WrongShare(u8),
    /// A member key without a valid proof of possession.
    #[error("the worker in seat {0} has not proved that it holds its key share")]
    RogueKey(u8),
    /// A dealt key under which anyone could read the values, or forge a decryption share.
    #[error(
        "the committee's key hides nothing: its dealer has made h or v trivial, such as 1; use another committee"
    )]
    Weak,
    /// In a [`Ceremony`](crate::Ceremony), a commitment that is invalid, or a piece that does not match it.
    #[error(
        "the worker in seat {0} dealt an invalid commitment or piece of the key; create another committee without it"
    )]
    BadDealing(u8),
    /// A threshold that a committee of this size cannot have.
    #[error(
        "--threshold must be more than half of the workers and at most all, not {threshold} of {workers}"
    )]
    Threshold {
        /// The threshold asked for.
        threshold: usize,
        /// The size of the committee.
        workers: usize,
    },
    /// A key that takes more workers to decrypt than its stated threshold, or fewer.
    #[error("the committee's key was not made for a threshold of {0}; use another committee")]
    OtherThreshold(usize),
}

/// One worker's share of a decryption key. Wiped on drop.
#[derive(Clone)]
pub struct KeyShare(pub(crate) WideSecret);

impl KeyShare {
    const BITS: usize = 6144;

    /// The share, for sealing.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let mut bytes = Zeroizing::new(Vec::with_capacity(Self::BITS / 8));
        bytes.extend(self.0.words(Self::BITS).iter().flat_map(|word| word.to_le_bytes()));
        bytes
    }

    /// The inverse of [`KeyShare::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Option<KeyShare> {
        WideSecret::from_le_bytes(bytes).filter(|_| bytes.len() == Self::BITS / 8).map(KeyShare)
    }
}

impl fmt::Debug for KeyShare {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("KeyShare(…)")
    }
}

/// What the creator of a committee makes. Both parts are empty for a suite with no dealer.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Dealing {
    /// Goes on chain with the committee.
    pub public: Vec<u8>,
    /// One for each seat, to be handed over and then forgotten.
    pub shares: Vec<KeyShare>,
}

impl Suite {
    /// The name used in flags and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Suite::Paillier => "paillier",
            Suite::ElGamal => "elgamal",
        }
    }

    /// The creator's part in making a key. `bits` is the suite's default if `None`.
    pub fn deal(
        self,
        workers: usize,
        bits: Option<usize>,
        rng: &mut dyn CryptoRng,
    ) -> Result<Dealing, KeyError> {
        self.deal_quorum(workers, workers, bits, rng)
    }

    /// Like [`Suite::deal`], for a key that any `threshold` workers can decrypt with: more than half,
    /// and at most all. For `elgamal` it is empty, and the workers hold a [`Ceremony`](crate::Ceremony).
    pub fn deal_quorum(
        self,
        workers: usize,
        threshold: usize,
        bits: Option<usize>,
        rng: &mut dyn CryptoRng,
    ) -> Result<Dealing, KeyError> {
        check_quorum(workers, threshold)?;
        match (self, bits) {
            (Suite::Paillier, None | Some(2048 | 3072)) => {
                paillier::deal(workers, threshold, bits.unwrap_or(2048), rng)
            }
            (Suite::ElGamal, None | Some(256)) => Ok(Dealing::default()),
            (_, Some(bits)) => Err(KeyError::Bits(bits)),
        }
    }

    /// A worker's part: its key share, and the member key that it brings on chain.
    /// `held` is the share that it was dealt, or made in an earlier attempt.
    pub fn join(
        self,
        dealing: &[u8],
        committee: &[u8; 32],
        seat: u8,
        held: Option<KeyShare>,
        rng: &mut dyn CryptoRng,
    ) -> Result<(KeyShare, Vec<u8>), KeyError> {
        match self {
            Suite::Paillier => {
                let share = held.ok_or(KeyError::NoShare)?;
                paillier::key(dealing)?.check_share(seat, &share)?;
                Ok((share, Vec::new()))
            }
            Suite::ElGamal => Ok(elgamal::join(committee, seat, held, rng)),
        }
    }

    /// The public key, once every worker has brought its member key. It takes all of them to
    /// decrypt: for a lower threshold there is [`Suite::quorum_key`].
    pub fn public_key(
        self,
        dealing: &[u8],
        committee: &[u8; 32],
        member_keys: &[Vec<u8>],
    ) -> Result<PublicKey, KeyError> {
        let key = match self {
            Suite::Paillier => paillier::key(dealing)?,
            Suite::ElGamal => elgamal::key(committee, member_keys)?,
        };
        if key.workers() != member_keys.len() {
            return Err(KeyError::Malformed);
        }
        Ok(key)
    }

    /// The public key that any `threshold` workers can decrypt with. `bytes` are a dealing from
    /// [`Suite::deal_quorum`] for `paillier`, and a [`Ceremony`](crate::Ceremony)'s key for `elgamal`.
    pub fn quorum_key(self, bytes: &[u8], threshold: usize) -> Result<PublicKey, KeyError> {
        match self {
            Suite::Paillier => paillier::quorum_key(bytes, threshold),
            Suite::ElGamal => elgamal::quorum_key(bytes, threshold),
        }
    }
}

impl PublicKey {
    /// Checks that `share` is the one that this key commits to for `seat`.
    pub fn check_share(&self, seat: u8, share: &KeyShare) -> Result<(), KeyError> {
        let scheme = self.scheme();
        let bits = scheme.sizes().share_bits;
        let power = scheme.scale(&[(scheme.verification_base(), share.0.words(bits))], bits);
        if power.first() != scheme.verification_keys().get(usize::from(seat)) {
            return Err(KeyError::WrongShare(seat));
        }
        Ok(())
    }
}
