//! Which of the inputs that the workers brought are counted.

use std::collections::{BTreeMap, VecDeque};

use alloy_primitives::Address;

use super::pool::Taken;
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
pub(super) fn admitted(
    survey: &Survey,
    inputs: &BTreeMap<PartId, Taken>,
) -> BTreeMap<Address, u32> {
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
