//! What a worker takes from contributors.

use blindrank_protocol::{
    Contributor, Entry, Identity, Message, Mode, Receipt, Refusal, Round, StepKind, admit,
};
use blindrank_sim::{Committee, Simulation};

use crate::setup;

#[test]
fn bad_messages_are_refused_one_by_one_beside_good_ones() {
    for committee in Committee::each() {
        let mut setup = setup(Mode::Interactive);
        setup.spec.max_each = Some(20);
        let sim = Simulation::new(committee, &setup);
        let (survey, round) = (&sim.survey, Round::inputs(sim.survey.clone()));
        let (good, thief) =
            (sim.members[0].contributor.input(0).unwrap(), sim.members[1].contributor.identity());
        let (author, records) =
            (sim.members[0].contributor.identity(), round.records(&good).unwrap());
        let altered = |at: usize| {
            let mut bytes = good.to_bytes();
            bytes[at] ^= 1;
            Message::from_bytes(&bytes).unwrap()
        };
        // A thief's own signature, over the victim's ciphertexts and proofs under the thief's name.
        let renamed = (0..).zip(&records).map(|(level, record)| {
            let head = blindrank_crypto::Head {
                kind: blindrank_crypto::Kind::Sign,
                author: thief.address().into(),
                index: 0,
                level,
                path: 0,
            };
            survey.key().rebuild(head, &[], record.fresh())
        });
        let copied = Message::new(survey, thief, 0, 1, 0, &renamed.collect::<Vec<_>>());
        let cases = [
            (copied, Err(Refusal::Proof)),
            (good.clone(), Ok(())),
            (altered(0), Err(Refusal::Signature)),
            (altered(200), Err(Refusal::Signature)),
            (Message::new(survey, author, 1, 1, 0, &records), Err(Refusal::Round)),
            (Message::new(survey, author, 0, 1, 1, &[]), Err(Refusal::Shape)),
            (Message::new(survey, author, 0, 1, 0, &records[1..]), Err(Refusal::Shape)),
            (Message::new(survey, author, 0, 33, 2, &records), Err(Refusal::Shape)),
        ];
        let (messages, expected): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
        let verdicts = admit(&round, survey.responsible(messages[0].id()), &messages);
        assert_eq!(
            verdicts.into_iter().map(|verdict| verdict.map(drop)).collect::<Vec<_>>(),
            expected
        );
    }
}

#[test]
fn an_invalid_input_gets_no_receipt_and_one_stored_unchecked_is_left_out() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::NonInteractive));
    crate::cheats::collude(&mut sim, crate::cheats::spoil);
    let (key, (entry, bytes)) = sim.stations[2].store.inbox.pop_first().unwrap();
    let forged = [Message::from_bytes(&bytes).unwrap()];
    assert_eq!([0, 1, 2].map(|seat| sim.submit(seat, &forged)[0]), [false; 3]);
    // As the first release stored it.
    let unchecked = Entry { checked: false, responsible: false, ..entry };
    sim.stations[0].store.inbox.insert(key, (unchecked, bytes));
    assert_eq!(sim.run().unwrap().count, 7);
    assert!(sim.chain.slashes.is_empty());
}

#[test]
fn only_an_admitted_contributor_votes_and_only_with_its_own_signs() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
    assert!(sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Votes));
    let (round, question) = (
        sim.stations[0].progress.round.clone().unwrap(),
        sim.stations[0].progress.question.clone().unwrap(),
    );
    let vote = |identity: &Identity| {
        Contributor::new(sim.survey.clone(), identity.clone(), &[9; 32], vec![12])
            .unwrap()
            .answer(&question, 0)
            .unwrap()
    };
    let votes =
        [vote(&Identity::random(&mut rand::rng())), vote(sim.members[0].contributor.identity())];
    assert_eq!(admit(&round, 0, &votes), [Err(Refusal::NotAsked), Err(Refusal::Signature)]);
}

#[test]
fn questions_and_receipts_are_their_workers_own() {
    let mut sim = Simulation::new(Committee::elgamal(), &setup(Mode::Interactive));
    assert!(sim.run_until(|sim| sim.stations[0].progress.kind == StepKind::Votes));
    let mut question = sim.stations[0].progress.question.clone().unwrap();
    assert!(question.is_from(&sim.survey, 0) && !question.is_from(&sim.survey, 1));
    question.nodes[0].level = 200;
    assert!(!question.is_from(&sim.survey, 0));
    assert_eq!(sim.members[0].contributor.answer(&question, 0), None);

    let mut receipt = Receipt::new(&sim.survey, &sim.committee.identities[1], sim.survey.id());
    assert!(receipt.is_from(&sim.survey, 1) && !receipt.is_from(&sim.survey, 0));
    receipt.message.0[0] ^= 1;
    assert!(!receipt.is_from(&sim.survey, 1));
}
