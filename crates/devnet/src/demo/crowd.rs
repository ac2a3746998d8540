//! The demo's contributors: each with its own key and deposit, speaking HTTP to every worker.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use anyhow::{Context, Result};
use blindrank_chain::SurveyInfo;
use blindrank_client::{Event, participate};
use blindrank_protocol::{Contributor, Identity};
use tokio::sync::{Notify, Semaphore};

use super::{Plan, Say};
use crate::network::Devnet;

pub(super) struct Crowd {
    pub(super) stayers: Vec<Arc<Contributor>>,
    pub(super) quitters: Vec<Arc<Contributor>>,
    /// One permit each time a worker has answered for all of a group's inputs.
    inputs_done: Semaphore,
    delivered: AtomicU64,
    pub(super) round: AtomicU32,
    /// Sent to the worker in seat 0.
    pub(super) bytes: AtomicU64,
}

impl Crowd {
    /// Those who will leave midway are the last of the datasets' owners.
    pub(super) fn new(info: &SurveyInfo, plan: &Plan) -> Result<Crowd> {
        let contributor = |(at, values): (usize, &Vec<u64>)| {
            let (survey, identity) = (info.survey.clone(), Identity::random(&mut rand::rng()));
            let groups = plan.groups.get(at).cloned().unwrap_or_default();
            Contributor::in_groups(survey, identity, &rand::random(), values.clone(), groups)
                .map(Arc::new)
        };
        let stayers: Option<Vec<_>> = plan.datasets.iter().enumerate().map(contributor).collect();
        let mut stayers = stayers.context("a value does not fit the survey")?;
        let quitters = stayers.split_off(stayers.len() - plan.quitters());
        let (delivered, round, bytes) = Default::default();
        Ok(Crowd { stayers, quitters, inputs_done: Semaphore::new(0), delivered, round, bytes })
    }

    pub(super) fn identities(&self) -> Vec<&Identity> {
        self.stayers
            .iter()
            .chain(&self.quitters)
            .map(|contributor| contributor.identity())
            .collect()
    }

    fn note(&self, event: &Event, say: Say<'_>) {
        match event {
            Event::Delivered { seat: 0, round, bytes } => {
                self.bytes.fetch_add(*bytes as u64, Relaxed);
                let delivered = self.delivered.fetch_add(u64::from(*round == 0), Relaxed) + 1;
                if *round == 0 && delivered.is_multiple_of(2000) {
                    say(format!("  {delivered} inputs delivered"));
                }
            }
            Event::InputsDone { .. } => self.inputs_done.add_permits(1),
            Event::Asked { round, .. } => drop(self.round.fetch_max(*round, Relaxed)),
            _ => {}
        }
    }

    /// Sends every input and, if the survey asks, votes.
    pub(super) async fn take_part(&self, devnet: &Devnet, info: &SurveyInfo, say: Say<'_>) {
        // They vote once first, if the survey is sure to ask twice.
        let spec = info.survey.spec();
        let asks_twice = spec.lookahead == 1
            && !spec.narrow
            && spec.tolerance == 0
            && spec.unscale(3) < *spec.range.high();
        let (leave, last_round) = (Notify::new(), u32::from(asks_twice));
        let note_quitter = |event| match event {
            Event::Asked { round, .. } if round > last_round => leave.notify_one(),
            event => self.note(&event, say),
        };
        let quit = async {
            tokio::select! {
                biased;
                () = leave.notified() => {
                    if !self.quitters.is_empty() {
                        say(format!("CHEAT: {} of the contributors leave; the workers wait out the round, then vote for them", self.quitters.len()));
                    }
                }
                _ = participate(devnet.contract(), devnet.network(), info, self.quitters.clone(), &note_quitter) => {}
            }
        };
        let note = |event| self.note(&event, say);
        tokio::join!(
            participate(devnet.contract(), devnet.network(), info, self.stayers.clone(), &note),
            quit
        );
    }

    /// Completes once every worker has answered for every input.
    pub(super) async fn inputs_are_in(&self, workers: usize) {
        let _ = self.inputs_done.acquire_many(2 * workers as u32).await;
    }
}
