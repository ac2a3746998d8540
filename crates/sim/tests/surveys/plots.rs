//! Promises 2, 5 and 7, against an adversary that controls up to t − 1 workers.

use std::collections::BTreeMap;

use blindrank_crypto::Suite;
use blindrank_protocol::State;
use blindrank_sim::{Committee, Plot};
use rayon::prelude::*;

/// `BLINDRANK_PLOTS` runs more.
const PLOTS: u64 = 150;

/// Checks one schedule, and returns what happened in it.
fn check(committee: &Committee, seed: u64) -> Vec<String> {
    let (sim, aftermath) = Plot::new(committee, seed).run();
    let (chain, honest) = (&sim.chain, aftermath.honest);
    let mut payers = chain.slashes.iter().map(|(seat, _)| seat).chain(&chain.forfeits);
    assert!(payers.all(|seat| !honest.contains(*seat)), "seed {seed}: an honest worker has paid");
    for (seat, named) in chain.objections.iter().filter(|(seat, _)| honest.contains(*seat)) {
        assert_eq!(
            named.without(honest.iter()),
            *named,
            "seed {seed}: seat {seat} objects to an honest peer"
        );
    }
    assert!(aftermath.opened_over.len() <= 1, "seed {seed}: two sets of inputs were opened");
    if let Some(outcome) = &chain.view.outcome {
        assert!(aftermath.exact.contains(&(outcome.count, outcome.values.clone())), "seed {seed}");
        let mut honest_contributors = 1..sim.members.len() as u32;
        assert!(honest_contributors.all(|deposit| !outcome.is_absent(deposit)), "seed {seed}");
    }
    let is_quorum = honest.len() >= committee.key.threshold();
    assert!(!is_quorum || chain.view.state == State::Proposed, "seed {seed}: no result");

    let seating = chain.view.seating.as_ref().unwrap();
    let side = |attempt| {
        if seating.pin.is_some_and(|pin| pin.attempt <= attempt) { "after" } else { "before" }
    };
    let losses = seating
        .losses
        .iter()
        .map(|loss| format!("{:?} {} the pin", loss.cause, side(loss.attempt)));
    losses.chain([format!("{:?}, with an honest quorum: {is_quorum}", chain.view.state)]).collect()
}

#[test]
fn no_plot_costs_an_honest_party_anything_or_stops_an_honest_quorum() {
    let plots = std::env::var("BLINDRANK_PLOTS").map_or(PLOTS, |count| count.parse().unwrap());
    let committees =
        [(2, 3), (3, 5), (4, 5)].map(|(t, all)| Committee::quorum(Suite::ElGamal, t, all));
    let events = (0..plots)
        .into_par_iter()
        .flat_map_iter(|seed| check(&committees[seed as usize % 3], seed));
    let mut tally = BTreeMap::<_, u64>::new();
    events.collect::<Vec<_>>().into_iter().for_each(|event| *tally.entry(event).or_default() += 1);
    println!("{plots} plots: {tally:#?}");
    for cause in ["Objections", "Resignation", "Conviction"] {
        assert!(
            ["before", "after"]
                .iter()
                .all(|side| tally.contains_key(&format!("{cause} {side} the pin")))
        );
    }
}
