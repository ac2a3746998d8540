//! Evidence files. One reads back as it was written, and convicts only of a fraud that took place.

#![no_main]

use std::sync::LazyLock;

use blindrank_fuzz::{Edit, Forgery, Transcript, seed};
use blindrank_protocol::{Evidence, Fault, StepKind};
use libfuzzer_sys::fuzz_target;

static TRANSCRIPT: LazyLock<Transcript> = LazyLock::new(Transcript::record);
static FRAUDS: LazyLock<Vec<Evidence>> = LazyLock::new(|| {
    [StepKind::Inputs, StepKind::Mask, StepKind::Shares].into_iter().flat_map(frauds).collect()
});

/// A worker signs a bad record in the first step of this kind, and its honest batch as well.
fn frauds(kind: StepKind) -> Vec<Evidence> {
    let number = TRANSCRIPT.steps.iter().position(|step| step.kind == kind).expect("every kind");
    let (step, mut auditor) = (&TRANSCRIPT.steps[number], TRANSCRIPT.auditor_at(number));
    let (honest, page) = step.batches.iter().find(|(_, page)| !page.is_empty()).expect("a page");
    let (seat, mut page) = (honest.signed.header.seat, page.clone());
    if let Some(round) = &step.round {
        let mut messages = step.messages.iter();
        let message = messages.find(|message| TRANSCRIPT.survey.responsible(message.id()) == seat);
        // Byte 250 of a sign is in a response.
        let forgery = Forgery { record: 1, edit: Edit::Flip { at: 250, bits: 1 } };
        page = TRANSCRIPT.forge(round, message.expect("its page has one"), &forgery).to_bytes();
    } else {
        *page.last_mut().expect("it is not empty") ^= 1;
    }
    let pages = [page];
    let header = auditor.ledger().header_for(seat, &pages).expect("only a proof is wrong");
    auditor.examine(&TRANSCRIPT.sign(header, &pages), |_| Some(pages[0].clone()));
    auditor.observe(&honest.signed);
    let frauds: Vec<_> = auditor.evidence().cloned().collect();
    assert!(frauds.iter().map(Evidence::offence).eq(["dereliction", "equivocation"]));
    frauds
}

/// Whether `evidence` says no more than `fraud`. It may spare the contributor, or swap two headers.
fn follows_from(evidence: &Evidence, fraud: &Evidence) -> bool {
    let mut fraud = fraud.clone();
    match (&evidence.fault, &mut fraud.fault) {
        (Fault::Dereliction(given), Fault::Dereliction(real)) if given.authorship.is_none() => {
            real.authorship = None;
        }
        (Fault::Equivocation { headers: given }, Fault::Equivocation { headers: real })
            if given[0] != real[0] =>
        {
            real.reverse();
        }
        _ => {}
    }
    *evidence == fraud
}

fn json(evidence: &Evidence) -> Vec<u8> {
    serde_json::to_vec(evidence).expect("evidence is JSON")
}

fn run(bytes: &[u8]) {
    let Ok(evidence) = Evidence::from_json(bytes) else { return };
    assert_eq!(Evidence::from_json(&json(&evidence)).as_ref(), Ok(&evidence));
    let real = FRAUDS.iter().any(|fraud| follows_from(&evidence, fraud));
    assert_eq!(evidence.check(&TRANSCRIPT.survey).is_ok(), real);
}

fuzz_target!(init: seed("evidence", FRAUDS.iter().map(json)), |bytes: &[u8]| run(bytes));
