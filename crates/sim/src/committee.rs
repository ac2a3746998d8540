//! Seeded committees.

use std::sync::LazyLock;

use blindrank_crypto::{Ceremony, KeyShare, PublicKey, Suite};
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

    /// The same, for a key that any `threshold` of them can decrypt with.
    pub fn quorum(suite: Suite, threshold: u8, workers: u8) -> Committee {
        let (id, rng) = ([1; 32], &mut ChaCha20Rng::seed_from_u64(1));
        let (t, all) = (usize::from(threshold), usize::from(workers));
        let (key, shares) = if suite == Suite::ElGamal {
            let ceremony = Ceremony::new(&id, all, t).expect("a quorum");
            let dealt: Vec<_> = (0..workers).map(|seat| ceremony.deal(seat, rng)).collect();
            let commitments: Vec<_> = dealt.iter().map(|(commitment, _)| &commitment[..]).collect();
            let share = |seat: u8| {
                let pieces: Vec<_> =
                    dealt.iter().map(|(_, pieces)| &pieces[usize::from(seat)][..]).collect();
                ceremony.key_share(seat, &commitments, &pieces).expect("honest dealers")
            };
            (ceremony.public_key(&commitments), (0..workers).map(share).collect())
        } else {
            let dealing = suite.deal_quorum(all, t, None, rng).expect("a quorum");
            (suite.quorum_key(&dealing.public, t), dealing.shares)
        };
        let identities = (0..workers).map(|_| Identity::random(rng)).collect();
        Committee { key: key.expect("an honest key"), identities, shares }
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
