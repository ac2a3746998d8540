//! A whole honest survey with every kind of step, and the keys to sign other things in its place.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use arbitrary::Arbitrary;
use blindrank_crypto::{Head, Kind, Suite, keccak};
use blindrank_protocol::{
    Address, Auditor, B256, ChainView, Contributor, Domain, Header, Identity, Manifest, Message,
    Round, Rules, Seat, SignedHeader, Spec, State, Statistic, StepKind, Stock, Survey,
    Verification, Worker,
};
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

use crate::recorder::Recorder;
use crate::{Committee, Edit, pick};

const HEAD_BYTES: usize = 34;

/// One step of the transcript.
pub struct Step {
    /// What its batches hold.
    pub kind: StepKind,
    /// The round that its messages belong to, if it takes any.
    pub round: Option<Arc<Round>>,
    /// Every message of that round, in the order of a batch.
    pub messages: Vec<Message>,
    /// Each seat's manifest and its page, which is empty if it has none.
    pub batches: Vec<(Manifest, Vec<u8>)>,
}

/// A change to one record of a message, which its author then signs.
#[derive(Arbitrary, Debug)]
pub struct Forgery {
    /// Which record.
    pub record: u8,
    /// What happens to the part of it that is sent.
    pub edit: Edit,
}

/// An `elgamal` survey of two workers and three contributors, one of whom quits after its input.
pub struct Transcript {
    /// Its terms.
    pub survey: Arc<Survey>,
    /// Its steps, from the inputs to the result.
    pub steps: Vec<Step>,
    workers: Vec<Identity>,
    contributors: Vec<Contributor>,
}

fn survey(committee: &Committee, workers: &[Identity]) -> Arc<Survey> {
    let mut spec = Spec::new("0..3".parse().expect("a range"), 0);
    spec.stats = vec![Statistic::Median, Statistic::Stddev];
    let mut rules = Rules::default();
    (rules.verification, rules.min_values, rules.max_values) = (Verification::Full, 1, 8);
    let (domain, id) = (Domain::new(1, Address::repeat_byte(2)), B256::repeat_byte(3));
    let addresses = workers.iter().map(Identity::address).collect();
    let survey = Survey::new(domain, id, addresses, committee.key.clone(), spec, rules);
    Arc::new(survey.expect("the terms are valid"))
}

impl Transcript {
    /// Runs the survey.
    pub fn record() -> Transcript {
        let (committee, rng) = (Committee::new(Suite::ElGamal), &mut ChaCha20Rng::seed_from_u64(2));
        let workers = vec![Identity::random(rng), Identity::random(rng)];
        let survey = survey(&committee, &workers);
        let contributors = [1, 2, 3].map(|value| {
            Contributor::new(survey.clone(), Identity::random(rng), &[4; 32], vec![value])
                .expect("the value is in range")
        });
        let mut transcript =
            Transcript { survey, steps: Vec::new(), workers, contributors: contributors.into() };
        transcript.steps = transcript.run(&committee, rng);
        let last = transcript.auditor_at(transcript.steps.len());
        assert_eq!(last.ledger().outcome().expect("the survey ends").values[0], "2");
        let has = |kind: u8| transcript.steps.iter().any(|step| step.kind as u8 == kind);
        assert!((0..=StepKind::Result as u8).all(has), "a kind of step is missing");
        transcript
    }

    fn run(&self, committee: &Committee, rng: &mut ChaCha20Rng) -> Vec<Step> {
        let (mut chain, mut seat) = (ChainView::default(), Seat::default());
        seat.accepted = true;
        (chain.state, chain.seats) = (State::Running, vec![seat; 2]);
        let start = |seat: usize| {
            let (identity, share) = (self.workers[seat].clone(), committee.shares[seat].clone());
            let stock = Arc::new(Stock::new(committee.key.clone()));
            let worker = Worker::new(self.survey.clone(), identity, share, stock);
            let mut worker = worker.expect("it has a seat");
            worker.heard(1 - seat as u8, 0);
            worker
        };
        let (mut workers, mut store) = ([start(0), start(1)], Recorder::default());
        store.messages.extend(self.contributors.iter().filter_map(|party| party.input(0)));
        let inputs = Arc::new(Round::inputs(self.survey.clone()));
        let mut seen = BTreeMap::new();
        let mut busy = true;
        while std::mem::take(&mut busy) {
            for worker in &mut workers {
                let now = worker.progress();
                if let Some(question) = now.question.filter(|_| now.kind == StepKind::Votes)
                    && store.round(question.round).next().is_none()
                {
                    let stayers = self.contributors[1..].iter();
                    store.messages.extend(stayers.filter_map(|party| party.answer(&question, 0)));
                }
                if !now.finished {
                    let round = if now.step < 2 { Some(inputs.clone()) } else { now.round };
                    seen.insert(now.step, (now.kind, round));
                }
                busy |= worker.work(&mut store, &chain, Duration::ZERO, rng).expect("no I/O");
            }
        }
        store.messages.sort_by_key(Message::id);
        let step = |(step, (kind, round)): (u32, (StepKind, Option<Arc<Round>>))| {
            let messages = round.iter().flat_map(|round| store.round(round.number()));
            let batch = |seat| {
                let manifest = store.manifests[&(step, seat)].clone();
                let page = manifest.pages.first().map(|hash| store.pages[hash].clone());
                (manifest, page.unwrap_or_default())
            };
            Step {
                kind,
                messages: messages.cloned().collect(),
                batches: (0..2).map(batch).collect(),
                round,
            }
        };
        seen.into_iter().map(step).collect()
    }

    /// An auditor that has read the honest batches of every step before `step`.
    pub fn auditor_at(&self, step: usize) -> Auditor {
        let mut auditor = Auditor::new(self.survey.clone(), Arc::default());
        for step in &self.steps[..step] {
            for (manifest, page) in &step.batches {
                assert!(auditor.examine(manifest, |_| Some(page.clone())));
            }
            assert!(auditor.advance());
        }
        assert_eq!(auditor.findings(), []);
        auditor
    }

    /// `header`, made to name `pages` and signed by the worker in its seat.
    pub fn sign(&self, mut header: Header, pages: &[Vec<u8>]) -> Manifest {
        let pages: Vec<_> = pages.iter().map(|page| Manifest::page_hash(page)).collect();
        header.body = keccak(&pages.iter().map(B256::as_slice).collect::<Vec<_>>()).into();
        let worker = &self.workers[usize::from(header.seat)];
        Manifest { signed: SignedHeader::new(header, self.survey.domain(), worker), pages }
    }

    /// An honest `message` of `round`, changed and signed again by its author.
    pub fn forge(&self, round: &Round, message: &Message, forgery: &Forgery) -> Message {
        let key = self.survey.key();
        let mut records = round.records(message).expect("the message is honest");
        let at = usize::from(forgery.record) % records.len();
        let (bytes, mut fresh) = (records[at].as_ref(), records[at].fresh().to_vec());
        let known = &bytes[HEAD_BYTES..bytes.len() - fresh.len()];
        let known: Vec<_> = (0..).map_while(|position| key.element_at(known, position)).collect();
        let head = Head {
            kind: *pick(&[Kind::Sign, Kind::Vote, Kind::Power], bytes[0] - 1),
            author: message.id().author.into(),
            index: 0,
            level: bytes[25],
            path: u64::from_be_bytes(bytes[26..HEAD_BYTES].try_into().expect("eight bytes")),
        };
        forgery.edit.apply(&mut fresh);
        records[at] = key.rebuild(head, &known.iter().collect::<Vec<_>>(), &fresh);
        let mut authors = self.contributors.iter().map(Contributor::identity);
        let author = authors.find(|author| author.address() == message.id().author);
        Message::new(
            &self.survey,
            author.expect("one of the three"),
            round.number(),
            1,
            0,
            &records,
        )
    }
}
