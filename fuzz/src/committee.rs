//! A key of either suite, with all its shares.

use blindrank_crypto::{KeyShare, PublicKey, Suite};
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

const ID: [u8; 32] = [1; 32];

/// A committee of two.
pub struct Committee {
    /// Its public key.
    pub key: PublicKey,
    /// Each seat's share.
    pub shares: Vec<KeyShare>,
}

impl Committee {
    /// The same committee every time.
    pub fn new(suite: Suite) -> Committee {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        let dealing = suite.deal(2, None, rng).expect("two is a committee's size");
        let join = |seat: u8| {
            let dealt = dealing.shares.get(usize::from(seat)).cloned();
            suite.join(&dealing.public, &ID, seat, dealt, rng).expect("the share is this seat's")
        };
        let (shares, members): (Vec<_>, Vec<_>) = (0..2).map(join).unzip();
        let key = suite.public_key(&dealing.public, &ID, &members).expect("both have joined");
        Committee { key, shares }
    }
}
