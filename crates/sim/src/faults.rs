//! Unfair schedules: crashes at any point of any store call, and lost, repeated and late messages.

use blindrank_protocol::State;
use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};

use crate::simulation::Simulation;

/// A schedule turns fair after this many moves, so that it ends.
const MOST_MOVES: usize = 4000;

/// What a schedule did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Faults {
    /// Workers killed, between pieces of work or in the middle of one.
    pub worker_kills: usize,
    /// Contributors restarted.
    pub contributor_kills: usize,
    /// Receipts lost, so that messages were sent again.
    pub lost_receipts: usize,
}

impl Simulation<'_> {
    /// Runs the schedule that `seed` gives. Any move may come at any time, so any message can be
    /// late; but no party stays down for as long as a window.
    pub fn run_with_faults(&mut self, seed: u64, faults: &mut Faults) {
        let (rng, workers) = (&mut ChaCha20Rng::seed_from_u64(seed), self.stations.len() as u8);
        for moves in 0..MOST_MOVES {
            let (seat, peer, member) = (
                rng.random_range(0..workers),
                rng.random_range(0..workers),
                rng.random_range(0..self.members.len()),
            );
            let is_down = self.stations[usize::from(seat)].process.is_none();
            match rng.random_range(0..300) {
                0..60 if is_down => self.restart(seat),
                0 => {
                    self.kill(seat);
                    faults.worker_kills += 1;
                }
                1..3 => self.stations[usize::from(seat)].store.fuse = Some(rng.random_range(0..24)),
                3..6 => {
                    self.members[member].restart();
                    faults.contributor_kills += 1;
                }
                6..16 => {
                    faults.lost_receipts +=
                        usize::from(self.deliver(seat, member..member + 1, false))
                }
                16..80 => drop(self.deliver(seat, member..member + 1, true)),
                80..170 => drop(self.pull(seat, peer)),
                170..180 => self.guard(seat),
                _ => {
                    self.work(seat);
                    faults.worker_kills +=
                        usize::from(!is_down && self.stations[usize::from(seat)].process.is_none());
                }
            }
            let sent = |member: &crate::Member| member.next_round.values().any(|next| *next > 0);
            if self.members.iter().all(sent) && !self.chain.view.closed() {
                self.chain.view.closes_at = self.chain.view.now;
            }
            self.chain.pass(u64::from(moves % 100 == 0));
            if self.chain.view.state != State::Running {
                break;
            }
        }
        self.survey.seats().for_each(|seat| self.restart(seat));
        self.run();
    }
}
