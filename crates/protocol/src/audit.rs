//! The replay of a survey from public data: every proof, link, sum and decryption.

use std::collections::BTreeMap;
use std::sync::Arc;

use alloy_primitives::B256;

use crate::batch::{Manifest, SignedHeader, StepKind};
use crate::evidence::{Evidence, Fault};
use crate::ledger::{Flaw, Ledger, Vetted};
use crate::reading::{Reading, read};
use crate::seating::Attempt;
use crate::survey::Survey;
use crate::view::{ChainView, Roster};

/// Something wrong in the signed data.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// An offence that the contract will punish.
    Fraud(Evidence),
    /// A batch that the honest workers cannot go on from. It causes a halt, and is not fined.
    Flaw {
        /// Its step.
        step: u32,
        /// Its signer's seat.
        seat: u8,
        /// What is wrong with it.
        flaw: Flaw,
    },
    /// A decryption gave a plaintext that valid records cannot give.
    Impossible {
        /// The step that opened it.
        step: u32,
    },
}

/// Replays a survey as its batches become available.
pub struct Auditor {
    ledger: Ledger,
    /// The current step's batches that have been read, by seat: `None` if nobody can go on from it.
    read: BTreeMap<u8, Option<Vetted>>,
    seen: BTreeMap<(u32, u8), SignedHeader>,
    findings: Vec<Finding>,
    records: u64,
    /// The attempt that was under way when it last went back to step 0.
    started_over_in: Option<Attempt>,
}

impl Auditor {
    /// Starts at step 0, with every worker seated. `roster` is as it stood when inputs closed.
    pub fn new(survey: Arc<Survey>, roster: Arc<Roster>) -> Auditor {
        let first = survey.whole_attempt();
        Auditor::on(Ledger::new(survey, roster, first))
    }

    /// Starts at step 0, with the workers that the chain has seated. `chain` is from after inputs closed.
    pub fn following(survey: Arc<Survey>, chain: &ChainView) -> Auditor {
        let first = chain.attempt(&survey, 0);
        Auditor::on(Ledger::new(survey, chain.roster.clone(), first))
    }

    fn on(ledger: Ledger) -> Auditor {
        let (read, seen, findings, records) = Default::default();
        Auditor { ledger, read, seen, findings, records, started_over_in: None }
    }

    /// Leaves an attempt that the chain has ended for the next, unless that is about pinned inputs
    /// which have not been read.
    pub fn next_attempt(&mut self, chain: &ChainView) -> bool {
        let next = chain.attempt_after(self.ledger.attempt());
        let moves = next.is_some_and(|next| self.ledger.restart(next, chain.pin()));
        if moves {
            self.read.clear();
        }
        moves
    }

    /// Goes back to step 0 if an equivocator may have led it past the pinned inputs, without which it
    /// can follow no later attempt. It keeps its findings, and goes back once an attempt.
    pub fn start_over(&mut self, chain: &ChainView) -> bool {
        let survey = self.ledger.survey.clone();
        let current = chain.current_attempt(&survey);
        let lacks_pinned = chain.pin().is_some_and(|pin| {
            pin.attempt < current.number && self.ledger.inputs_hash() != Some(pin.hash)
        });
        let is_misled = lacks_pinned && self.evidence().any(Evidence::is_equivocation);
        if !is_misled || self.started_over_in.replace(current) == Some(current) {
            return false;
        }
        self.ledger = Auditor::following(survey, chain).ledger;
        self.read.clear();
        self.records = 0;
        true
    }

    /// Whether the ledger has the inputs that count, and no later attempt can admit others.
    pub fn has_final_inputs(&self, chain: &ChainView) -> bool {
        let (ledger, survey) = (&self.ledger, &self.ledger.survey);
        match chain.pin() {
            Some(pin) => ledger.inputs_hash() == Some(pin.hash),
            None => {
                let is_last = ledger.attempt() == chain.current_attempt(survey);
                ledger.count().is_some() && is_last && !chain.has_jury(survey)
            }
        }
    }

    /// Whether a finding casts doubt on the last attempt. One in an attempt that was given up does not,
    /// unless it is an invalid record among the pinned inputs. Nor does what a worker without a seat signs.
    pub fn taints_the_result(&self, finding: &Finding, chain: &ChainView) -> bool {
        let last = chain.current_attempt(&self.ledger.survey);
        let (step, is_seated, is_input) = match finding {
            Finding::Fraud(evidence) => {
                let header = evidence.accused().header;
                let is_record = matches!(evidence.fault, Fault::Dereliction(_));
                let is_input = is_record && header.kind <= StepKind::InputsAgain as u8;
                (header.step, last.seated.contains(header.seat), is_input)
            }
            Finding::Flaw { step, .. } | Finding::Impossible { step } => (*step, true, false),
        };
        let attempt = Attempt::of_step(step);
        (is_seated && attempt >= last.number)
            || (is_input && chain.pin().is_some_and(|pin| pin.attempt == attempt))
    }

    /// The state reached.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// What has been found wrong.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The findings that the contract will punish.
    pub fn evidence(&self) -> impl Iterator<Item = &Evidence> {
        self.findings.iter().filter_map(|finding| match finding {
            Finding::Fraud(evidence) => Some(evidence),
            _ => None,
        })
    }

    /// How many proofs have been checked.
    pub fn records(&self) -> u64 {
        self.records
    }

    /// The seats whose batch for the current step has not been read.
    pub fn missing(&self) -> Vec<u8> {
        let unread = self.ledger.attempt().seated.without(self.read.keys().copied());
        if self.ledger.is_over() { Vec::new() } else { unread.iter().collect() }
    }

    /// Whether a header of `seat` for the current step has been seen.
    pub fn has_signed(&self, seat: u8) -> bool {
        self.seen.contains_key(&(self.ledger.step(), seat))
    }

    /// Compares a header of any step, from anywhere, with the others seen. Forgeries are ignored.
    pub fn observe(&mut self, signed: &SignedHeader) {
        let (survey, place) = (&self.ledger.survey, (signed.header.step, signed.header.seat));
        let known = self.seen.get(&place).copied();
        if known.is_some_and(|known| known.header == signed.header) || !signed.is_authentic(survey)
        {
            return;
        }
        let Some(first) = known else {
            self.seen.insert(place, *signed);
            return;
        };
        let fault = Fault::Equivocation { headers: Box::new([first, *signed]) };
        self.note(Finding::Fraud(Evidence::new(&survey.domain, fault)));
    }

    fn note(&mut self, finding: Finding) {
        let is_known = match &finding {
            Finding::Fraud(found) => self.evidence().any(|known| found.repeats(known)),
            other => self.findings.contains(other),
        };
        if !is_known {
            self.findings.push(finding);
        }
    }

    /// Checks a batch of the current step, taking its pages from `fetch`.
    /// `false` if it was not read: it is not wanted, not authentic, or a page could not be had.
    pub fn examine(
        &mut self,
        manifest: &Manifest,
        fetch: impl FnMut(&B256) -> Option<Vec<u8>>,
    ) -> bool {
        let (signed, survey) = (manifest.signed, self.ledger.survey.clone());
        let (step, seat) = (signed.header.step, signed.header.seat);
        self.observe(&signed);
        if step != self.ledger.step()
            || !self.missing().contains(&seat)
            || !manifest.is_authentic(&survey)
        {
            return false;
        }
        let Some(Reading { vetted, holds_invalid, records, evidence }) =
            read(&self.ledger, manifest, fetch)
        else {
            return false;
        };
        self.records += records;
        evidence.into_iter().for_each(|found| self.note(Finding::Fraud(found)));
        // After an equivocation, honest workers may well follow other headers than those read here.
        let excused =
            |flaw| flaw == Flaw::Previous && self.evidence().any(Evidence::is_equivocation);
        if let Err(flaw) = vetted
            && !excused(flaw)
        {
            self.note(Finding::Flaw { step, seat, flaw });
        }
        // Workers go on from a contributor's bad proof, under `split`, but never from a worker's.
        let usable = !holds_invalid || self.ledger.task().record_kind().is_none();
        self.read.insert(seat, vetted.ok().filter(|_| usable));
        true
    }

    /// Goes to the next step, if every batch of this one has been read and can be applied.
    pub fn advance(&mut self) -> bool {
        if self.read.values().flatten().count() != self.ledger.attempt().seated.len().max(1) {
            return false;
        }
        let step = self.ledger.step();
        let applied =
            self.ledger.advance(std::mem::take(&mut self.read).into_values().flatten().collect());
        if applied.is_err() {
            self.note(Finding::Impossible { step });
        }
        applied.is_ok()
    }
}
