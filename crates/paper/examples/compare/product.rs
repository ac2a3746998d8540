//! The product's costs, measured on its real state machines in one thread. All times are in seconds.

use std::time::Duration;

use blindrank_crypto::Suite;
use blindrank_protocol::{Mode, StepKind, Verification};
use blindrank_sim::{Committee, Setup, Simulation};
use serde::{Deserialize, Serialize};

pub(crate) const VALUES: usize = 1000;
/// Masking costs the same for each value, so fewer serve.
pub(crate) const MASKED_VALUES: usize = 250;
const ROUNDS: usize = 7;

/// Values spread over 0..255.
pub(crate) fn values(count: usize) -> Vec<u64> {
    (0..count as u64).map(|index| index * 167 % 256).collect()
}

fn run(
    committee: &Committee,
    count: usize,
    mode: Mode,
    verification: Verification,
) -> Simulation<'_> {
    let mut setup = Setup::new(255, &values(count));
    (setup.spec.mode, setup.rules.verification) = (mode, verification);
    // Of an even count, the linear method would seek two ranks where the paper seeks one.
    setup.spec.method = blindrank_protocol::Method::NearestRank;
    let mut sim = Simulation::new(committee, &setup);
    for station in sim.stations.iter().filter(|_| mode == Mode::NonInteractive) {
        station.stock.prepare(ROUNDS * count, &mut rand::rng());
    }
    assert_eq!(
        sim.run().map(|outcome| outcome.values),
        Some(setup.spec.plain_results(&values(count)))
    );
    sim
}

/// A worker's mean time, before the result step and in it.
fn worker_time(sim: &Simulation<'_>) -> [f64; 2] {
    let mean = |of: &dyn Fn(&[Duration]) -> Duration| {
        sim.stations.iter().map(|s| of(&s.spent).as_secs_f64()).sum::<f64>()
            / sim.stations.len() as f64
    };
    [
        mean(&|spent| spent[..StepKind::Result as usize].iter().sum()),
        mean(&|spent| spent[StepKind::Result as usize]),
    ]
}

/// With three workers.
#[derive(Serialize, Deserialize)]
pub(crate) struct Costs {
    pub(crate) proving: f64,
    pub(crate) lone_contributor: f64,
    pub(crate) checking: f64,
    /// For one value.
    pub(crate) online: f64,
    pub(crate) interactive_bytes: usize,
    pub(crate) non_interactive_bytes: usize,
}

pub(crate) fn costs(suite: Suite) -> Costs {
    let committee = Committee::new(suite, 3);
    // First, while the key has no tables yet.
    let lone = run(&committee, 1, Mode::Interactive, Verification::Split);
    let crowd = run(&committee, VALUES, Mode::Interactive, Verification::Full);
    let masked = run(&committee, MASKED_VALUES, Mode::NonInteractive, Verification::Split);
    Costs {
        proving: crowd.members.iter().map(|member| member.spent.as_secs_f64()).sum::<f64>()
            / VALUES as f64,
        lone_contributor: lone.members[0].spent.as_secs_f64(),
        checking: crowd.stations[0].checking.as_secs_f64(),
        online: worker_time(&masked).iter().sum::<f64>() / MASKED_VALUES as f64,
        interactive_bytes: lone.members[0].bytes,
        non_interactive_bytes: masked.members[0].bytes,
    }
}

/// A Paillier worker's time over 1,000 values, before the result step and in it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Scaling {
    /// For each committee size, under `split` and under `full`.
    pub(crate) interactive: Vec<(u8, [[f64; 2]; 2])>,
    /// With eight workers.
    pub(crate) non_interactive: [f64; 2],
}

pub(crate) fn scaling() -> Scaling {
    let committees = [2, 4, 8].map(|workers| (workers, Committee::new(Suite::Paillier, workers)));
    let both = |committee| {
        [Verification::Split, Verification::Full]
            .map(|v| worker_time(&run(committee, VALUES, Mode::Interactive, v)))
    };
    Scaling {
        interactive: committees
            .iter()
            .map(|(workers, committee)| (*workers, both(committee)))
            .collect(),
        non_interactive: worker_time(&run(
            &committees[2].1,
            VALUES,
            Mode::NonInteractive,
            Verification::Split,
        )),
    }
}
