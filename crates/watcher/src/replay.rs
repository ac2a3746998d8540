//! Feeding a survey's transcript to the auditor, and the verdict on it.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use blindrank_protocol::{Auditor, ChainView, Evidence, Finding, Ledger, Survey};
use serde::Serialize;
use tokio::runtime::Handle;

use crate::archive::ArchiveWriter;
use crate::source::Source;

/// What a replay shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// The whole transcript holds, and gives the result that all workers signed.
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
    /// How many steps were replayed.
    pub steps: u32,
    /// How many proofs were checked.
    pub records: u64,
    /// What is wrong.
    pub findings: Vec<Finding>,
    /// Whether the chain has another result than the replay.
    pub wrong_result: bool,
    /// The seats whose batch for the next step could not be had.
    pub missing: Vec<u8>,
    /// The sources that failed, by index, and why.
    pub unreachable: Vec<(usize, String)>,
}

/// The replay of one survey, which can follow it while it runs.
pub struct Replay {
    survey: Arc<Survey>,
    auditor: Auditor,
    source: Source,
    export: Option<ArchiveWriter>,
    exported: HashSet<[u8; 65]>,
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
            auditor: Auditor::new(survey.clone(), chain.roster.clone()),
            survey,
            source,
            export,
            exported: HashSet::new(),
        }
    }

    /// The auditor.
    pub fn auditor(&self) -> &Auditor {
        &self.auditor
    }

    /// Goes as far as the source can take it. The arithmetic runs off the async threads.
    pub async fn catch_up(self, chain: &ChainView) -> Result<Replay, tokio::task::JoinError> {
        self.replay_while(chain, |_| true).await
    }

    /// The same, but no further than the admission of the inputs.
    pub async fn read_inputs(self, chain: &ChainView) -> Result<Replay, tokio::task::JoinError> {
        self.replay_while(chain, |ledger| ledger.count().is_none()).await
    }

    async fn replay_while(
        mut self,
        chain: &ChainView,
        wanted: fn(&Ledger) -> bool,
    ) -> Result<Replay, tokio::task::JoinError> {
        let (runtime, posted) = (Handle::current(), chain.committed.clone());
        let replay = move || {
            self.source.failures.fill(None);
            posted.values().for_each(|signed| self.auditor.observe(signed));
            while !self.auditor.missing().is_empty() && wanted(self.auditor.ledger()) {
                self.read_step(&runtime);
                if !self.auditor.advance() {
                    break;
                }
            }
            self
        };
        tokio::task::spawn_blocking(replay).await
    }

    fn read_step(&mut self, runtime: &Handle) {
        for (from, listed) in runtime.block_on(self.source.list(self.auditor.ledger().step())) {
            let manifest = &listed.manifest;
            self.auditor.observe(&manifest.signed);
            if let Some(export) = &mut self.export
                && manifest.is_authentic(&self.survey)
                && self.exported.insert(manifest.signed.signature.0.0)
            {
                export.manifest(manifest);
            }
            if listed.complete {
                self.auditor.examine(manifest, |hash| {
                    let page = runtime.block_on(self.source.page(from, hash))?;
                    self.export.iter_mut().for_each(|export| export.page(&page));
                    Some(page)
                });
            }
        }
    }

    /// The evidence found so far.
    pub fn evidence(&self) -> Vec<Evidence> {
        self.auditor.evidence().cloned().collect()
    }

    /// The verdict on what has been read. Finishes the export.
    pub fn conclude(self, chain: &ChainView) -> io::Result<Audit> {
        self.export.map(ArchiveWriter::finish).transpose()?;
        let (ledger, findings) = (self.auditor.ledger(), self.auditor.findings().to_vec());
        let wrong_result = chain
            .outcome
            .as_ref()
            .zip(ledger.outcome())
            .is_some_and(|(posted, replayed)| posted != replayed);
        let verdict = match (findings.is_empty() && !wrong_result, ledger.is_over()) {
            (false, _) => Verdict::Invalid,
            (true, true) => Verdict::Valid,
            (true, false) => Verdict::CouldNotFetch,
        };
        let failures = self.source.failures.into_iter().enumerate();
        Ok(Audit {
            verdict,
            steps: ledger.step(),
            records: self.auditor.records(),
            findings,
            wrong_result,
            missing: self.auditor.missing(),
            unreachable: failures.filter_map(|(index, why)| Some((index, why?))).collect(),
        })
    }
}
