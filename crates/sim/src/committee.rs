//! Seeded committees.

use std::sync::LazyLock;

use blindrank_crypto::{KeyShare, PublicKey, Suite};
use blindrank_protocol::Identity;
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

static PAILLIER: LazyLock<Committee> = LazyLock::new(|| Committee::new(Suite::Paillier, 3));
static ELGAMAL: LazyLock<Committee> = LazyLock::new(|| Committee::new(Suite::ElGamal, 3));

/// Workers, with all their secrets.
pub struct Committee {
    /// Their key.
    pub key: PublicKey,
    /// Their accounts.
    pub identities: Vec<Identity>,
    /// Their key shares.
    pub shares: Vec<KeyShare>,
}

impl Committee {
    /// The same committee each time, with a key of the default size.
    pub fn new(suite: Suite, workers: u8) -> Committee {
        let (id, rng) = ([1; 32], &mut ChaCha20Rng::seed_from_u64(1));
        let dealing = suite.deal(workers.into(), None, rng).expect("2 to 16 workers");
        let mut join = |seat: u8| {
            suite.join(
                &dealing.public,
                &id,
                seat,
                dealing.shares.get(usize::from(seat)).cloned(),
                rng,
            )
        };
        let (shares, members): (_, Vec<_>) =
            (0..workers).map(|seat| join(seat).expect("its own share")).unzip();
        let key = suite.public_key(&dealing.public, &id, &members).expect("honest members");
        Committee { key, identities: (0..workers).map(|_| Identity::random(rng)).collect(), shares }
    }

    /// Three workers with a 2048-bit key.
    pub fn paillier() -> &'static Committee {
        &PAILLIER
    }

    /// Three workers with no dealer.
    pub fn elgamal() -> &'static Committee {
        &ELGAMAL
    }

    /// One of each suite.
    pub fn each() -> [&'static Committee; 2] {
        [Committee::paillier(), Committee::elgamal()]
    }
}
