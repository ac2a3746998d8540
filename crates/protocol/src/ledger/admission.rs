//! Which of the inputs that the workers brought are counted.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use alloy_primitives::{Address, B256};

use super::collection::Taken;
use super::pool::Pool;
use crate::keccak;
use crate::message::{PART_VALUES, PartId};
use crate::survey::{ContractVersion, Survey};

/// A dataset whose parts have all been brought, and agree on its size.
struct Dataset {
    author: Address,
    values: u32,
    /// Who brought its first part, and when.
    seat: u8,
    second_pass: bool,
}

fn whole_datasets(inputs: &BTreeMap<PartId, Taken>) -> Vec<Dataset> {
    let is_whole = |author: Address, total: u32| {
        (0..total.div_ceil(PART_VALUES))
            .all(|part| inputs.get(&PartId { author, part }).is_some_and(|t| t.total == total))
    };
    let firsts =
        inputs.iter().filter(|(id, first)| id.part == 0 && is_whole(id.author, first.total));
    let dataset = |(id, first): (&PartId, &Taken)| Dataset {
        author: id.author,
        values: first.total,
        seat: first.seat,
        second_pass: first.second_pass,
    };
    firsts.map(dataset).collect()
}

/// Each worker takes up to the survey's most values, so together they may bring more. Nobody can tell
/// whose are the real ones, so the seat that has had the least room always goes next: a worker that
/// brings made-up values cannot push out more of another's than lie beyond an equal share.
fn within_room(survey: &Survey, mut datasets: Vec<Dataset>) -> Vec<Dataset> {
    datasets.sort_by_key(|dataset| dataset.second_pass);
    let mut queues: Vec<VecDeque<Dataset>> = survey.seats().map(|_| VecDeque::new()).collect();
    for dataset in datasets {
        queues[usize::from(dataset.seat)].push_back(dataset);
    }
    let mut used = vec![0; queues.len()];
    let mut room = survey.rules.max_values;
    let mut kept = Vec::new();
    loop {
        let after_next =
            |seat: usize| Some((u64::from(queues[seat].front()?.values) + used[seat], seat));
        let next = (0..queues.len()).filter_map(after_next).min();
        let Some(dataset) = next.and_then(|(_, seat)| queues[seat].pop_front()) else {
            return kept;
        };
        if dataset.values <= room {
            room -= dataset.values;
            used[usize::from(dataset.seat)] += u64::from(dataset.values);
            kept.push(dataset);
        }
    }
}

/// How many values are admitted from each contributor. With too few contributors there are none,
/// which the contract takes as too few values.
fn admitted(survey: &Survey, inputs: &BTreeMap<PartId, Taken>) -> BTreeMap<Address, u32> {
    let datasets = match survey.rules.contract {
        // Its surveys' transcripts were signed without this rule, and must still replay.
        ContractVersion::V1 => whole_datasets(inputs),
        ContractVersion::V2 => within_room(survey, whole_datasets(inputs)),
    };
    if datasets.len() < survey.spec.min_contributors.unwrap_or(0) as usize {
        return BTreeMap::new();
    }
    datasets.iter().map(|dataset| (dataset.author, dataset.values)).collect()
}

/// What the collection of inputs came to.
pub(super) struct Inputs {
    /// How many values each contributor has in the pool.
    pub(super) admitted: BTreeMap<Address, u32>,
    pub(super) count: u32,
    /// What a quorum committee pins. It covers every admitted record, and so every ciphertext.
    pub(super) hash: B256,
}

/// Admits from the inputs that the workers brought.
pub(super) fn admit(survey: &Survey, mut brought: BTreeMap<PartId, Taken>) -> (Inputs, Arc<Pool>) {
    let admitted = admitted(survey, &brought);
    brought.retain(|id, taken| admitted.get(&id.author) == Some(&taken.total));
    let digests: Vec<_> = brought.values().map(|taken| taken.digest.0).collect();
    let hash = keccak(&[b"blindrank/pin/v1", digests.as_flattened()]);
    let pool = Pool::new(survey, brought);
    (Inputs { admitted, count: pool.count() as u32, hash }, Arc::new(pool))
}
