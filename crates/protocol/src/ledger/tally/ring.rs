//! Votes that the workers cast, through the masking ring, where contributors did not.
//!
//! Each pair (sign, indicator) is multiplied by a secret ±1 of every seated worker. The masked sign is
//! then a fair coin and can be opened; the vote is that coin times the masked indicator.

use blindrank_crypto::{Ciphertext, PublicKey};

use super::indicators::{Indicators, Place};
use crate::batch::StepKind;
use crate::ledger::opening::PackedSigns;
use crate::ledger::task::{Hop, Task};
use crate::ledger::{Impossible, Opened, Vetted};
use crate::seating::SeatSet;

enum Lap {
    /// This many workers have masked each pair.
    Masking(usize),
    Tossing(PackedSigns),
}

pub(super) struct Ring {
    seated: SeatSet,
    /// Where each pair's vote is missing.
    places: Vec<Place>,
    pairs: Vec<[Ciphertext; 2]>,
    lap: Lap,
}

impl Ring {
    /// `None` if no vote is missing.
    pub(super) fn new(
        seated: SeatSet,
        missing: impl Iterator<Item = (Place, [Ciphertext; 2])>,
    ) -> Option<Ring> {
        let (places, pairs): (Vec<_>, _) = missing.unzip();
        (!places.is_empty()).then_some(Ring { seated, places, pairs, lap: Lap::Masking(0) })
    }

    fn hop(&self, done: usize) -> Hop<'_> {
        Hop { pairs: &self.pairs, seated: self.seated, done }
    }

    pub(super) fn task(&self) -> Task<'_> {
        match &self.lap {
            Lap::Masking(done) => Task::Mask(self.hop(*done)),
            Lap::Tossing(coins) => Task::Decrypt(StepKind::Coins, coins.targets()),
        }
    }

    /// Returns whether the votes have been cast.
    pub(super) fn apply(
        &mut self,
        key: &PublicKey,
        batches: Vec<Vetted>,
        indicators: &mut Indicators,
        opened: &mut Vec<Opened>,
    ) -> Result<bool, Impossible> {
        match &self.lap {
            Lap::Masking(done) => {
                self.mask(key, *done, batches);
                Ok(false)
            }
            Lap::Tossing(coins) => {
                let coins = coins.open(key, &batches)?;
                indicators.cast(self.votes(key, &coins).ok_or(Impossible)?)?;
                opened.push(Opened::Coins(coins));
                Ok(true)
            }
        }
    }

    fn mask(&mut self, key: &PublicKey, done: usize, batches: Vec<Vetted>) {
        for batch in batches {
            let slice = self.hop(done).slice(batch.seat());
            let places = self.pairs[slice].as_flattened_mut().iter_mut();
            places.zip(batch.outputs).for_each(|(old, new)| *old = new);
        }
        self.lap = if done + 1 < self.seated.len() {
            Lap::Masking(done + 1)
        } else {
            Lap::Tossing(PackedSigns::new(key, self.pairs.iter().map(|[coin, _]| coin).collect()))
        };
    }

    fn votes(&mut self, key: &PublicKey, coins: &[bool]) -> Option<Vec<(Place, Ciphertext)>> {
        let tails = self.pairs.iter().zip(coins).filter(|(_, heads)| !**heads);
        let mut negated = key.negate(tails.map(|([_, indicator], _)| indicator))?.into_iter();
        let vote = |([_, masked], heads): ([Ciphertext; 2], &bool)| {
            if *heads { Some(masked) } else { negated.next() }
        };
        let votes = self.pairs.drain(..).zip(coins).map(vote);
        self.places.drain(..).zip(votes).map(|(place, vote)| Some((place, vote?))).collect()
    }
}
