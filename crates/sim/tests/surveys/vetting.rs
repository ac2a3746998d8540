//! Each cheap check on a signed batch.

use blindrank_protocol::{
    B256, Contributor, Finding, Flaw, Header, Manifest, Message, Mode, Refusal, StepKind,
};
use blindrank_sim::{Committee, Simulation};

use crate::{CHEAT, own_batch, setup, sign, stranger_for_the_cheat, until_signed};

fn at(kind: StepKind) -> (Simulation<'static>, u32) {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::NonInteractive));
    let step = until_signed(&mut sim, kind);
    (sim, step)
}

/// What an auditor finds in the cheat's batch, with these pages and this change to its header.
fn flaw(
    sim: &Simulation<'_>,
    step: u32,
    pages: &[Vec<u8>],
    alter: impl FnOnce(&mut Header),
) -> Option<Flaw> {
    let mut auditor = sim.audit(CHEAT, step);
    let mut header =
        auditor.ledger().header_for(CHEAT, pages).unwrap_or(own_batch(sim, step).1.header);
    alter(&mut header);
    assert!(auditor.examine(&sign(sim, header, pages), |hash| {
        pages.iter().find(|page| Manifest::page_hash(page) == *hash).cloned()
    }));
    match auditor.findings() {
        [] => None,
        [Finding::Flaw { flaw, seat: CHEAT, .. }] => Some(*flaw),
        other => panic!("{other:?}"),
    }
}

fn inputs(sim: &Simulation<'_>, of_the_cheat: bool) -> Vec<Message> {
    let mut inputs: Vec<_> =
        sim.members.iter().map(|member| member.contributor.input(0).unwrap()).collect();
    inputs.retain(|input| (sim.survey.responsible(input.id()) == CHEAT) == of_the_cheat);
    inputs.sort_by_key(Message::id);
    inputs
}

fn page(messages: &[&Message]) -> [Vec<u8>; 1] {
    [messages.iter().flat_map(|message| message.to_bytes()).collect()]
}

#[test]
fn a_header_must_fit_its_step_and_its_records() {
    let (sim, step) = at(StepKind::Mask);
    let pages = own_batch(&sim, step).0;
    assert_eq!(flaw(&sim, step, &pages, |_| {}), None);
    assert_eq!(flaw(&sim, step, &pages, |header| header.kind += 1), Some(Flaw::Kind));
    assert_eq!(
        flaw(&sim, step, &pages, |header| header.previous = B256::ZERO),
        Some(Flaw::Previous)
    );
    assert_eq!(flaw(&sim, step, &pages, |header| header.root = B256::ZERO), Some(Flaw::Root));
    assert_eq!(flaw(&sim, step, &pages, |header| header.count += 1), Some(Flaw::Root));
}

#[test]
fn a_worker_brings_exactly_the_records_that_the_step_takes() {
    let (sim, step) = at(StepKind::Shares);
    let pages = own_batch(&sim, step).0;
    for wrong in [
        vec![],
        vec![pages[0].repeat(2)],
        vec![pages[0][1..].to_vec()],
        vec![pages[0].clone(), Vec::new()],
    ] {
        assert_eq!(flaw(&sim, step, &wrong, |_| {}), Some(Flaw::Framing));
    }
}

#[test]
fn a_valid_share_of_another_ciphertext_is_not_taken_and_convicts_nobody() {
    let (sim, step) = at(StepKind::Shares);
    let (key, author) = (sim.survey.key(), sim.survey.workers()[usize::from(CHEAT)].into());
    let head = blindrank_crypto::Head {
        kind: blindrank_crypto::Kind::Share,
        author,
        index: 0,
        level: CHEAT,
        path: step.into(),
    };
    let record = key
        .decryption_shares(
            sim.survey.context(),
            &sim.committee.shares[2],
            &[(head, &key.constant(5))],
            &mut rand::rng(),
        )
        .remove(0);
    let root = blindrank_crypto::keccak(&[&[0; 5], &blindrank_crypto::keccak(&[record.as_ref()])]);
    assert_eq!(
        flaw(&sim, step, &[record.fresh().to_vec()], |header| header.root = root.into()),
        Some(Flaw::Root)
    );
}

#[test]
fn the_result_must_be_the_one_that_the_transcript_gives() {
    let (sim, step) = at(StepKind::Result);
    assert_eq!(flaw(&sim, step, &[], |_| {}), None);
    assert_eq!(flaw(&sim, step, &[], |header| header.root.0[0] ^= 1), Some(Flaw::Root));
}

#[test]
fn messages_must_be_signed_in_order_admitted_and_the_workers_own() {
    let (sim, step) = at(StepKind::Inputs);
    let (own, others) = (inputs(&sim, true), inputs(&sim, false));
    assert_eq!(flaw(&sim, step, &page(&[&own[0]]), |_| {}), None);
    assert_eq!(flaw(&sim, step, &page(&[&own[0], &own[0]]), |_| {}), Some(Flaw::Misplaced));
    assert_eq!(flaw(&sim, step, &page(&[&others[0]]), |_| {}), Some(Flaw::Misplaced));

    let mut tampered = page(&[&own[0]]);
    crate::cheats::spoil(&mut tampered[0]);
    assert_eq!(flaw(&sim, step, &tampered, |_| {}), Some(Flaw::Message(Refusal::Signature)));

    let outsider = stranger_for_the_cheat(&sim);
    let input = Contributor::new(sim.survey.clone(), outsider, &[0; 32], vec![1])
        .unwrap()
        .input(0)
        .unwrap();
    assert_eq!(flaw(&sim, step, &page(&[&input]), |_| {}), Some(Flaw::Outsider));
}

#[test]
fn the_second_pass_takes_only_what_the_first_left_out() {
    let (sim, step) = at(StepKind::InputsAgain);
    assert_eq!(flaw(&sim, step, &page(&[&inputs(&sim, false)[0]]), |_| {}), Some(Flaw::Misplaced));
}

#[test]
fn nothing_is_read_on_a_mirrors_word() {
    let (sim, step) = at(StepKind::Shares);
    let (pages, signed) = own_batch(&sim, step);
    let (real, junk) = (sign(&sim, signed.header, &pages), vec![0; pages[0].len()]);
    let mut other_seat = real.clone();
    other_seat.signed.header.seat = 0;
    let other_pages = Manifest { pages: vec![Manifest::page_hash(&junk)], ..real.clone() };
    let mut auditor = sim.audit(CHEAT, step);
    for manifest in [other_seat, other_pages, real] {
        assert!(!auditor.examine(&manifest, |_| Some(junk.clone())));
    }
    assert_eq!(auditor.findings(), []);
}
