//! What contributors and workers send: messages, manifests, and the pages of every kind of step.
//! Nothing forged passes unnoticed, and whatever evidence comes out would convict its signer.

#![no_main]

use std::sync::LazyLock;

use arbitrary::Arbitrary;
use blindrank_fuzz::{Edit, Forgery, Step, Transcript, edited, pick};
use blindrank_protocol::{Evidence, Finding, Flaw, Manifest, Message, admit};
use libfuzzer_sys::fuzz_target;

static TRANSCRIPT: LazyLock<Transcript> = LazyLock::new(Transcript::record);

#[derive(Arbitrary, Debug)]
struct Input {
    step: u8,
    seat: bool,
    subject: Subject,
    edits: Vec<Edit>,
}

#[derive(Arbitrary, Debug)]
enum Subject {
    Message(Choice),
    Manifest,
    /// The honest page, or else these messages; in two pages if there is a `cut`.
    Batch {
        messages: Option<Vec<Choice>>,
        cut: Option<u16>,
    },
}

/// One of the step's messages.
#[derive(Arbitrary, Debug)]
struct Choice {
    message: u8,
    forgery: Option<Forgery>,
}

impl Choice {
    /// Empty in a step that takes no messages.
    fn bytes(&self, step: &Step) -> Vec<u8> {
        let Some(round) = &step.round else { return Vec::new() };
        let message = pick(&step.messages, self.message);
        match &self.forgery {
            Some(forgery) => TRANSCRIPT.forge(round, message, forgery).to_bytes(),
            None => message.to_bytes(),
        }
    }
}

fn message(step: &Step, seat: u8, bytes: &[u8]) {
    let Some(message) = Message::from_bytes(bytes) else { return };
    assert_eq!(message.to_bytes(), bytes);
    assert_eq!(message.hash(), Manifest::page_hash(bytes));
    if let Some(round) = &step.round {
        let honest = step.messages.contains(&message);
        assert_eq!(admit(round, seat, &[message])[0].is_ok(), honest);
    }
}

fn manifest(honest: &Manifest, edits: &[Edit]) {
    let json = |manifest| serde_json::to_vec(manifest).expect("a manifest is JSON");
    let Ok(read) = serde_json::from_slice::<Manifest>(&edited(&json(honest), edits)) else {
        return assert!(!edits.is_empty());
    };
    assert_eq!(serde_json::from_slice(&json(&read)).ok().as_ref(), Some(&read));
    assert_eq!(read.is_authentic(&TRANSCRIPT.survey), read == *honest);
}

/// Whether `page` holds only what was honestly made for this step, if perhaps not all of it.
fn is_genuine(step: &Step, seat: u8, page: &[u8]) -> bool {
    let rest = step
        .messages
        .iter()
        .fold(page, |rest, message| rest.strip_prefix(&*message.to_bytes()).unwrap_or(rest));
    rest.is_empty() || step.batches[usize::from(seat)].1.starts_with(page)
}

fn batch(number: usize, seat: u8, page: &[u8], cut: Option<u16>) {
    let (step, mut auditor) = (&TRANSCRIPT.steps[number], TRANSCRIPT.auditor_at(number));
    let (first, second) = page.split_at(cut.map_or(0, usize::from).min(page.len()));
    let pages = [first, second].into_iter().filter(|page| !page.is_empty());
    let pages: Vec<_> = pages.map(<[u8]>::to_vec).collect();
    let (honest, _) = &step.batches[usize::from(seat)];
    let header = auditor.ledger().header_for(seat, &pages);
    // A worker can sign pages that have no header of their own, too.
    let manifest = TRANSCRIPT.sign(header.unwrap_or(honest.signed.header), &pages);
    let fetch = |hash: &_| pages.iter().find(|page| Manifest::page_hash(page) == *hash).cloned();
    assert!(auditor.examine(&manifest, fetch));

    let flaw = auditor.findings().iter().find_map(|finding| match finding {
        Finding::Flaw { flaw, .. } => Some(*flaw),
        _ => None,
    });
    match header {
        // The auditor counts pages before it reads any.
        Err(expected) => assert!(flaw == Some(expected) || flaw == Some(Flaw::Framing)),
        Ok(_) if pages.len() > 1 => assert_eq!(flaw, Some(Flaw::Framing)),
        Ok(_) => assert_eq!(auditor.evidence().next().is_none(), is_genuine(step, seat, page)),
    }

    let (other, other_page) = &step.batches[usize::from(1 - seat)];
    assert!(auditor.examine(other, |_| Some(other_page.clone())));
    let advanced = auditor.advance();
    assert!(!advanced || flaw.is_none());
    if manifest == *honest {
        assert!(advanced && auditor.findings().is_empty());
    }
    for evidence in auditor.evidence() {
        assert_eq!(evidence.check(&TRANSCRIPT.survey), Ok(()));
        assert_eq!(*evidence.accused(), manifest.signed);
        let json = serde_json::to_vec(evidence).expect("evidence is JSON");
        assert_eq!(Evidence::from_json(&json).as_ref(), Ok(evidence));
    }
}

fn run(Input { step, seat, subject, edits }: Input) {
    let (number, seat) = (usize::from(step) % TRANSCRIPT.steps.len(), u8::from(seat));
    let step = &TRANSCRIPT.steps[number];
    let (honest, honest_page) = &step.batches[usize::from(seat)];
    match subject {
        Subject::Message(choice) => message(step, seat, &edited(&choice.bytes(step), &edits)),
        Subject::Manifest => manifest(honest, &edits),
        Subject::Batch { messages, cut } => {
            let page = match messages {
                Some(choices) => choices.iter().take(4).flat_map(|one| one.bytes(step)).collect(),
                None => honest_page.clone(),
            };
            batch(number, seat, &edited(&page, &edits), cut);
        }
    }
}

fuzz_target!(init: { LazyLock::force(&TRANSCRIPT); }, |input: Input| run(input));
