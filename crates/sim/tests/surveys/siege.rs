//! Promise 5, on a chain with real delays and over many surveys at once.

use blindrank_sim::{Conduct, Siege, Toll};
use rayon::prelude::*;

/// `BLINDRANK_SIEGES` runs more.
const SIEGES: u64 = 400;

fn toll(conduct: Conduct, seeds: u64) -> Toll {
    let run = |seed| {
        let toll = Siege::new(seed, conduct).run();
        let unharmed = toll.bonds_lost == 0 && toll.late_answers == 0;
        assert!(unharmed || conduct != Conduct::Current, "seed {seed}: {toll:?}");
        toll
    };
    let toll = (0..seeds).into_par_iter().map(run).reduce(Toll::default, |sum, toll| sum + toll);
    println!("{seeds} sieges of {conduct:?}: {toll:?}");
    toll
}

#[test]
fn no_schedule_of_demands_costs_an_honest_worker_a_bond_or_half_its_window() {
    let sieges = std::env::var("BLINDRANK_SIEGES").map_or(SIEGES, |count| count.parse().unwrap());
    let toll = toll(Conduct::Current, sieges);
    assert!(toll.answers > sieges && toll.results > sieges / 10, "{toll:?}");
}

#[test]
fn the_first_releases_queue_loses_bonds() {
    assert!(toll(Conduct::FirstRelease, SIEGES / 4).bonds_lost > 0);
}

#[test]
fn a_worker_that_takes_every_survey_answers_too_late() {
    assert!(toll(Conduct::Greedy, SIEGES).late_answers > 0);
}
