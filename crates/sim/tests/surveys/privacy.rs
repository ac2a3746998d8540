//! Promise 2: what is opened.

use std::collections::HashSet;

use blindrank_crypto::Kind;
use blindrank_protocol::{Mode, Opened, StepKind};
use blindrank_sim::{Committee, Setup, Simulation};
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

use crate::{VALUES, setup};

#[test]
fn only_counts_and_coins_are_ever_opened() {
    for committee in Committee::each() {
        // Two owners, one of which leaves: no count may be an owner's own.
        let mut setup = Setup::new(15, &[]);
        setup.datasets = vec![VALUES[..3].to_vec(), VALUES[3..].to_vec()];
        let mut sim = Simulation::new(committee, &setup);
        sim.members[1].quits_at = 2;
        sim.run().unwrap();

        let auditor = sim.audit(0, u32::MAX);
        let (mut thresholds, mut coins, mut plaintexts) = (Vec::new(), 0, 0);
        for opened in auditor.ledger().opened() {
            match opened {
                Opened::Count { threshold, at_or_below, .. } => {
                    assert_eq!(
                        *at_or_below as usize,
                        VALUES.iter().filter(|value| *value <= threshold).count()
                    );
                    thresholds.push(*threshold);
                    plaintexts += 1;
                }
                Opened::Coins(tossed) => {
                    coins += tossed.len();
                    plaintexts += tossed.len().div_ceil(committee.key.coins_per_plaintext());
                }
                other => panic!("opened {other:?}"),
            }
        }
        assert_eq!((thresholds, coins), (vec![7, 3, 5, 6], 2 * 4));
        // That list is whole: an honest worker released no other share.
        let released = sim.shown.values().flatten().filter(|h| {
            h.seat == 0 && (h.kind == StepKind::Shares as u8 || h.kind == StepKind::Coins as u8)
        });
        assert_eq!(released.map(|header| header.count as usize).sum::<usize>(), plaintexts);
    }
}

#[test]
fn votes_cast_ahead_are_opened_only_on_the_path() {
    let opened = |lookahead| {
        let mut setup = setup(Mode::Interactive);
        setup.spec.lookahead = lookahead;
        let mut sim = Simulation::new(Committee::elgamal(), &setup);
        sim.run().unwrap();
        sim.audit(0, u32::MAX).ledger().opened().to_vec()
    };
    assert_eq!(opened(3), opened(1));
}

/// The coins of a survey in which every value is `value`, and only `honest`'s randomness depends on `trial`.
fn coins(committee: &Committee, value: u64, honest: Option<usize>, trial: u64) -> Vec<bool> {
    let mut setup = Setup::new(3, &[value; 12]);
    setup.spec.mode = Mode::NonInteractive;
    let mut sim = Simulation::new(committee, &setup);
    honest.into_iter().for_each(|seat| sim.stations[seat].rng = ChaCha20Rng::seed_from_u64(trial));
    assert!(sim.run_until(|sim| {
        sim.stations[0]
            .progress
            .history
            .last()
            .is_some_and(|step| step[0].header.kind == StepKind::Coins as u8)
    }));
    match sim.audit(0, u32::MAX).ledger().opened() {
        [_, Opened::Coins(coins), ..] => coins.clone(),
        other => panic!("opened {other:?}"),
    }
}

#[test]
fn one_honest_worker_makes_the_coins_fair_whatever_the_inputs() {
    for (committee, trials) in Committee::each().into_iter().zip([6, 18]) {
        // With every worker's signs fixed, the coins give the inputs away: this test can fail.
        let (zeros, threes) = (coins(committee, 0, None, 0), coins(committee, 3, None, 1));
        assert!(zeros.iter().zip(&threes).all(|(a, b)| a != b));

        for (value, fixed) in [(0, zeros), (3, threes)] {
            let tosses: Vec<_> = (0..trials)
                .map(|trial| coins(committee, value, Some(trial as usize % 3), value * 100 + trial))
                .collect();
            // The corrupt workers know what the coins would be with the honest signs taken out.
            let agreeing = tosses
                .iter()
                .flat_map(|toss| toss.iter().zip(&fixed))
                .filter(|(a, b)| a == b)
                .count() as f64;
            let (total, heads) = (
                12.0 * trials as f64,
                tosses.concat().iter().filter(|heads| **heads).count() as f64,
            );
            for count in [agreeing, heads] {
                assert!(
                    (count - total / 2.0).abs() < 3.0 * total.sqrt() / 2.0,
                    "{count} of {total}"
                );
            }
        }
    }
}

#[test]
fn a_stock_is_used_up_and_no_blank_serves_twice() {
    for committee in Committee::each() {
        let mut sim = Simulation::new(committee, &setup(Mode::NonInteractive));
        sim.stations[0].stock.prepare(10, &mut rand::rng());
        assert!(sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Coins));
        assert_eq!(sim.stations[0].stock.ready(), 10 - VALUES.len());
        sim.restart(0);
        assert_eq!(sim.run().unwrap().values, ["7"]);
        assert_eq!(sim.stations[0].stock.ready(), 0);

        // Each mask starts with the encryption of its blank's sign.
        let (key, store) = (&committee.key, &sim.stations[0].store);
        let masks = store
            .batches
            .values()
            .filter(|held| held.manifest.signed.header.kind == StepKind::Mask as u8);
        let records = masks
            .flat_map(|held| &held.manifest.pages)
            .flat_map(|hash| store.pages[hash].chunks(key.fresh_len(Kind::Mask)));
        let signs: Vec<_> = records.map(|record| &record[..key.ciphertext_len()]).collect();
        assert!(signs.len() >= 2 * 3 * VALUES.len());
        assert_eq!(signs.iter().collect::<HashSet<_>>().len(), signs.len());
    }
}
