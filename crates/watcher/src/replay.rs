//! Feeding a survey's transcript to the auditor, and the verdict on it.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::Arc;

use blindrank_client::api::Listed;
use blindrank_protocol::{Auditor, ChainView, Evidence, Finding, Manifest, Survey};
use serde::Serialize;
use tokio::runtime::Handle;

use crate::archive::ArchiveWriter;
use crate::source::Source;

/// What a replay shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// The whole transcript holds, and gives the result that all workers signed. A quorum committee's
    /// may have faults in attempts that it gave up.
    Valid,
    /// Something that was signed is wrong.
    Invalid,
    /// Nothing is wrong in what could be fetched, but the transcript does not reach a result.
    CouldNotFetch,
}

/// The outcome of a replay.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// The verdict.
    pub verdict: Verdict,
    /// How many steps were replayed, in all attempts.
    pub steps: u32,
    /// The step that it got to.
    pub next_step: u32,
    /// How many proofs were checked.
    pub records: u64,
    /// What is wrong.
    pub findings: Vec<Finding>,
    /// Whether the chain has another result, or other pinned inputs, than the replay.
    pub wrong_result: bool,
    /// The seats whose batch for the next step could not be had.
    pub missing: Vec<u8>,
    /// The sources that failed, by index, and why.
    pub unreachable: Vec<(usize, String)>,
}

/// How far a replay has got in a step. How many steps follow is not known until they are read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Headway {
    /// The step.
    pub step: u32,
    /// How many of its pages have been checked.
    pub pages_checked: usize,
    /// How many it has, by the sources' word.
    pub pages: usize,
}

impl Headway {
    fn at_start(step: u32, listings: &[(usize, Listed)]) -> Headway {
        let manifests = listings.iter().map(|(_, listed)| &listed.manifest);
        let of_step = manifests.filter(|manifest| manifest.signed.header.step == step);
        let by_seat: HashMap<_, _> =
            of_step.map(|manifest| (manifest.signed.header.seat, manifest.pages.len())).collect();
        Headway { step, pages_checked: 0, pages: by_seat.values().sum() }
    }
}

/// The replay of one survey, which can follow it while it runs.
pub struct Replay {
    survey: Arc<Survey>,
    auditor: Auditor,
    source: Source,
    export: Option<ArchiveWriter>,
    /// Each manifest's signature, and whether it came without pages.
    exported: HashSet<([u8; 65], bool)>,
    steps: u32,
}

impl Replay {
    /// `chain` must be from after inputs closed. Everything read goes into `export`, if there is one.
    pub fn new(
        survey: Arc<Survey>,
        chain: &ChainView,
        source: Source,
        export: Option<ArchiveWriter>,
    ) -> Replay {
        Replay {
            auditor: Auditor::following(survey.clone(), chain),
            survey,
            source,
            export,
            exported: HashSet::new(),
            steps: 0,
        }
    }

    /// The auditor.
    pub fn auditor(&self) -> &Auditor {
        &self.auditor
    }

    /// Goes as far as the source can take it. The arithmetic runs off the async threads.
    pub async fn catch_up(self, chain: &ChainView) -> Result<Replay, tokio::task::JoinError> {
        self.catch_up_reporting(chain, |_| {}).await
    }

    /// The same, calling `report` before each page.
    pub async fn catch_up_reporting(
        self,
        chain: &ChainView,
        report: impl Fn(Headway) + Send + 'static,
    ) -> Result<Replay, tokio::task::JoinError> {
        self.replay_while(chain, |_, _| true, report).await
    }

    /// The same, but no further than the admission of the inputs.
    pub async fn read_inputs(self, chain: &ChainView) -> Result<Replay, tokio::task::JoinError> {
        self.replay_while(chain, |auditor, chain| !auditor.has_final_inputs(chain), |_| {}).await
    }

    async fn replay_while(
        mut self,
        chain: &ChainView,
        wanted: fn(&Auditor, &ChainView) -> bool,
        report: impl Fn(Headway) + Send + 'static,
    ) -> Result<Replay, tokio::task::JoinError> {
        let (runtime, chain) = (Handle::current(), chain.clone());
        let replay = move || {
            self.source.failures.fill(None);
            if self.auditor.start_over(&chain) {
                self.steps = 0;
            }
            chain.committed.values().for_each(|signed| self.auditor.observe(signed));
            while wanted(&self.auditor, &chain) {
                if !self.auditor.missing().is_empty() {
                    self.read_step(&runtime, &report);
                }
                if self.auditor.advance() {
                    self.steps += 1;
                } else if !self.auditor.next_attempt(&chain) {
                    break;
                }
            }
            self
        };
        tokio::task::spawn_blocking(replay).await
    }

    fn read_step(&mut self, runtime: &Handle, report: &impl Fn(Headway)) {
        let mut listings = runtime.block_on(self.source.list(self.auditor.ledger().step()));
        // A quorum's result can outlive an equivocation. It then rests on the batch that most workers hold.
        // Headers are counted, since one header can bear many signatures.
        let digest = |listed: &Listed| listed.manifest.signed.header.digest(self.survey.domain());
        let held = listings.iter().filter(|(_, listed)| listed.complete);
        let held: HashSet<_> = held.map(|(from, listed)| (*from, digest(listed))).collect();
        listings.sort_by_cached_key(|(_, listed)| {
            let wanted = digest(listed);
            Reverse(held.iter().filter(|(_, header)| *header == wanted).count())
        });
        let mut headway = Headway::at_start(self.auditor.ledger().step(), &listings);
        for (from, listed) in listings {
            let manifest = &listed.manifest;
            self.auditor.observe(&manifest.signed);
            self.export_manifest(manifest);
            if listed.complete {
                self.auditor.examine(manifest, |hash| {
                    report(headway);
                    headway.pages_checked += 1;
                    let page = runtime.block_on(self.source.page(from, hash))?;
                    self.export.iter_mut().for_each(|export| export.page(&page));
                    Some(page)
                });
            }
        }
    }

    /// A quorum's workers serve an equivocator's second header without its pages.
    fn export_manifest(&mut self, manifest: &Manifest) {
        let Some(export) = &mut self.export else { return };
        let is_bare = manifest.pages.is_empty();
        if (manifest.is_authentic(&self.survey)
            || (is_bare && manifest.signed.is_authentic(&self.survey)))
            && self.exported.insert((manifest.signed.signature.0.0, is_bare))
        {
            export.manifest(manifest);
        }
    }

    /// Whether nothing has been found that bears on the attempt under way.
    pub fn is_clean(&self, chain: &ChainView) -> bool {
        !self
            .auditor
            .findings()
            .iter()
            .any(|finding| self.auditor.taints_the_result(finding, chain))
    }

    /// Whether it has reached the attempt under way, or the last.
    pub fn is_current(&self, chain: &ChainView) -> bool {
        self.auditor.ledger().attempt() == chain.current_attempt(&self.survey)
    }

    /// The evidence found so far.
    pub fn evidence(&self) -> Vec<Evidence> {
        self.auditor.evidence().cloned().collect()
    }

    /// The verdict on what has been read. Finishes the export.
    pub fn conclude(self, chain: &ChainView) -> io::Result<Audit> {
        let (is_clean, is_current) = (self.is_clean(chain), self.is_current(chain));
        self.export.map(ArchiveWriter::finish).transpose()?;
        let (ledger, findings) = (self.auditor.ledger(), self.auditor.findings().to_vec());
        let results = chain.outcome.as_ref().zip(ledger.outcome()).filter(|_| is_current);
        let pinned = chain.pin().filter(|pin| pin.attempt == ledger.attempt().number);
        let wrong_result = results.is_some_and(|(posted, replayed)| posted != replayed)
            || pinned.zip(ledger.inputs_hash()).is_some_and(|(pin, inputs)| pin.hash != inputs);
        let verdict = match (is_clean && !wrong_result, is_current && ledger.is_over()) {
            (false, _) => Verdict::Invalid,
            (true, true) => Verdict::Valid,
            (true, false) => Verdict::CouldNotFetch,
        };
        let failures = self.source.failures.into_iter().enumerate();
        Ok(Audit {
            verdict,
            steps: self.steps,
            next_step: ledger.step(),
            records: self.auditor.records(),
            findings,
            wrong_result,
            missing: self.auditor.missing(),
            unreachable: failures.filter_map(|(index, why)| Some((index, why?))).collect(),
        })
    }
}
