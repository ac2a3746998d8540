//! The other seats, and any number of outsiders. It sees every block at once, pays nothing for gas,
//! and has as many accounts as it likes.

use std::ops::Range;

use blindrank_protocol::{State, Survey};
use rand::RngExt;
use rand::rngs::ChaCha20Rng;

use super::book::{Book, Call};
use super::{BLOCK_TIME, LAST_STEP};

/// Which step it demands.
#[derive(Clone, Copy)]
enum Aim {
    /// The newest that can be demanded.
    Latest,
    /// The oldest that is not on chain, to keep the victim answering.
    Oldest,
    /// Its own, to hide behind.
    Itself,
}

/// How it meets a demand on one of its own seats.
#[derive(Clone, Copy)]
enum Defence {
    HaltAtOnce,
    HaltAtTheLastMoment,
    PostAHeader,
    GiveUpTheBond,
}

/// What it does in one survey.
#[derive(Clone)]
struct Plot {
    /// The steps whose batches it serves. It may sign one more, and keep that batch.
    serves: u32,
    signs_one_more: bool,
    /// The time of its first demand, and the chance of another in each block, as one in so many.
    strikes_at: u64,
    hesitation: u32,
    aim: Aim,
    defence: Defence,
    halts_at: u64,
}

impl Plot {
    fn random(survey: &Survey, rng: &mut ChaCha20Rng) -> Plot {
        let window = survey.rules().response_window;
        let mut pick = |choices: usize| rng.random_range(0..choices);
        Plot {
            serves: [0, 0, 1, 3, LAST_STEP, LAST_STEP + 1][pick(6)],
            signs_one_more: pick(2) == 0,
            strikes_at: [0, 0, pick(window as usize) as u64, u64::MAX][pick(4)],
            hesitation: [1, 1, 20][pick(3)],
            aim: [Aim::Latest, Aim::Latest, Aim::Oldest, Aim::Itself][pick(4)],
            defence: [
                Defence::HaltAtOnce,
                Defence::HaltAtTheLastMoment,
                Defence::PostAHeader,
                Defence::GiveUpTheBond,
            ][pick(4)],
            halts_at: [u64::MAX, u64::MAX, pick(2 * window as usize) as u64][pick(3)],
        }
    }

    fn serve(&self, book: &mut Book, own: Range<u8>) {
        for seat in own.map(usize::from) {
            book.served[seat] = self.serves;
            book.signed[seat] = book.signed[seat].max(self.serves + u32::from(self.signs_one_more));
        }
    }

    fn strike(&self, book: &mut Book, victims: Range<u8>) {
        for seat in victims {
            let oldest = (0..).find(|step| !book.head.committed.contains_key(&(*step, seat)));
            let step = match self.aim {
                Aim::Latest => book.demandable(),
                Aim::Oldest | Aim::Itself => oldest.unwrap_or(0),
            };
            book.call(&Call::Demand { seat, step });
        }
    }

    fn defend(&self, book: &mut Book, seat: u8) {
        let Some(demand) = book.head.demand_on(seat) else { return };
        let last_moment = book.head.now + BLOCK_TIME > demand.due;
        match self.defence {
            Defence::HaltAtOnce => book.call(&Call::Halt(seat)),
            Defence::HaltAtTheLastMoment if last_moment => book.call(&Call::Halt(seat)),
            Defence::PostAHeader if last_moment => {
                let signed = &mut book.signed[usize::from(seat)];
                *signed = (*signed).max(demand.step + 1);
                book.call(&Call::Commit(vec![(demand.step, seat)]));
            }
            _ => {}
        }
    }
}

pub(super) struct Adversary {
    victims: Range<u8>,
    own: Range<u8>,
    plots: Vec<Plot>,
}

impl Adversary {
    /// Half the time it does the same in every survey, which is what crowds a queue.
    pub(super) fn new(
        survey: &Survey,
        honest: u8,
        surveys: usize,
        rng: &mut ChaCha20Rng,
    ) -> Adversary {
        let plots = if rng.random() {
            vec![Plot::random(survey, rng); surveys]
        } else {
            (0..surveys).map(|_| Plot::random(survey, rng)).collect()
        };
        Adversary { victims: 0..honest, own: honest..survey.seats().end, plots }
    }

    pub(super) fn act(&self, books: &mut [Book], rng: &mut ChaCha20Rng) {
        for (book, plot) in books.iter_mut().zip(&self.plots).filter(|(book, _)| book.is_live()) {
            plot.serve(book, self.own.clone());
            self.own.clone().for_each(|seat| plot.defend(book, seat));
            if book.head.now >= plot.strikes_at && rng.random_ratio(1, plot.hesitation) {
                let hides = matches!(plot.aim, Aim::Itself);
                plot.strike(book, if hides { self.own.clone() } else { self.victims.clone() });
            }
            if book.head.now >= plot.halts_at && book.head.state == State::Running {
                book.call(&Call::Halt(self.own.start));
            }
        }
    }
}
