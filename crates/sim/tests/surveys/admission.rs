//! Which inputs a survey counts.

use blindrank_protocol::{ContractVersion, Mode, Spec, State};
use blindrank_sim::{Committee, Setup, Simulation};

use crate::{CHEAT, ask};

#[test]
fn one_accounts_many_values_do_not_make_up_for_too_few_contributors() {
    for (least, opens) in [(None, true), (Some(2), true), (Some(3), false)] {
        let mut setup = Setup::new(12, &[]);
        setup.datasets = vec![vec![0; 7], vec![8]];
        (setup.rules.min_values, setup.spec.min_contributors) = (8, least);
        ask(&mut setup.spec, "mean");
        let mut sim = Simulation::new(Committee::elgamal(), &setup);
        let outcome = sim.run().unwrap();
        assert_eq!(outcome.values, if opens { vec!["1"] } else { vec![] });
        assert_eq!(sim.chain.view.state == State::Void, !opens);
        assert_eq!(sim.audit(0, u32::MAX).ledger().opened().is_empty(), !opens);
    }
}

#[test]
fn a_description_names_its_minimum_of_contributors_only_if_it_has_one() {
    let mut spec = Setup::new(12, &[]).spec;
    let mentions =
        |spec: &Spec| String::from_utf8(spec.to_bytes().unwrap()).unwrap().contains("contributors");
    assert!(!mentions(&spec));
    spec.min_contributors = Some(5);
    assert!(mentions(&spec));
    assert_eq!(Spec::from_bytes(&spec.to_bytes().unwrap()), Ok(spec));
}

/// Four honest values that reach seat 0 alone, and twelve that the cheat has made up, in a survey for twelve.
fn stuffed(contract: ContractVersion) -> Simulation<'static> {
    let mut setup = Setup::new(3, &[1; 16]);
    (setup.rules.max_values, setup.rules.contract) = (12, contract);
    setup.spec.mode = Mode::NonInteractive;
    let mut sim = Simulation::new(Committee::elgamal(), &setup);
    // The honest ones come last by address, and so last in any page.
    sim.members.sort_by_key(|member| member.contributor.identity().address());
    for (index, member) in sim.members.iter_mut().enumerate() {
        member.reaches = vec![if index < 12 { CHEAT } else { 0 }];
    }
    sim.run();
    sim
}

#[test]
fn workers_together_admit_no_more_than_the_survey_takes_and_none_crowds_another_out() {
    let sim = stuffed(ContractVersion::V2);
    let auditor = sim.audit(0, u32::MAX);
    assert_eq!(auditor.ledger().count(), Some(12));
    for honest in &sim.members[12..] {
        let author = honest.contributor.identity().address();
        assert_eq!(auditor.ledger().admitted_from(&author), Some(1));
    }
}

#[test]
fn a_survey_on_the_first_contract_still_replays_with_all_that_was_brought() {
    assert_eq!(stuffed(ContractVersion::V1).audit(0, u32::MAX).ledger().count(), Some(16));
}
