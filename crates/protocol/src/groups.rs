//! Results by group: which lists are allowed, and how the figures lie in a survey's outcome.
//!
//! An outcome holds the overall results, then each group's, then all the groups' sizes in one string.
//! A result that is withheld is the empty string.

use crate::spec::{MAX_RESULTS, Mode, Spec, SpecError};
use crate::tree::Tree;

pub(crate) const MAX_GROUPS: usize = 32;
pub(crate) const MAX_NAME_CHARS: usize = 80;

/// The `path` in the head of a group's sign. A value's has 0.
pub(crate) const GROUP_PATH: u64 = 1;

/// One group's part of a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupResult {
    /// Its name. Untrusted text.
    pub name: String,
    /// How many values it has.
    pub count: u32,
    /// One for each statistic; none if the group is withheld for too few values.
    pub results: Vec<String>,
}

/// The results over some values; `None` if they are withheld.
pub(crate) type Figures = Option<Vec<String>>;

impl Spec {
    pub(crate) fn check_groups(&self) -> Result<(), SpecError> {
        let (statistics, groups) = (self.stats.len(), self.groups.len());
        if groups == 0 {
            return Ok(());
        }
        if !(2..=MAX_GROUPS).contains(&groups) {
            return Err(SpecError::Groups(groups));
        }
        for (at, name) in self.groups.iter().enumerate() {
            let is_plain = name.trim() == name && !name.contains(char::is_control);
            if !is_plain || !(1..=MAX_NAME_CHARS).contains(&name.chars().count()) {
                return Err(SpecError::GroupName(name.chars().take(MAX_NAME_CHARS + 1).collect()));
            }
            if self.groups[..at].contains(name) {
                return Err(SpecError::RepeatedGroup(name.clone()));
            }
        }
        let most = (MAX_RESULTS - 1) / (groups + 1);
        if self.mode != Mode::Shuffled {
            Err(SpecError::NeedsShuffle)
        } else if statistics > most {
            Err(SpecError::Results { statistics, groups, most })
        } else {
            Ok(())
        }
    }

    /// The tree whose signs say a value's place in the list of groups. With no list it has no levels.
    pub(crate) fn group_tree(&self) -> Tree {
        Tree::new(self.groups.len().saturating_sub(1) as u64)
    }

    /// The values of an outcome, from the overall figures and each group's size and figures.
    pub(crate) fn lay_out(&self, overall: Figures, groups: Vec<(usize, Figures)>) -> Vec<String> {
        let (sizes, figures): (Vec<_>, Vec<_>) = groups.into_iter().unzip();
        let sizes: Vec<_> = sizes.iter().map(usize::to_string).collect();
        let blank = || vec![String::new(); self.stats.len()];
        let all = std::iter::once(overall).chain(figures);
        all.flat_map(|figures| figures.unwrap_or_else(blank)).chain([sizes.join(",")]).collect()
    }

    /// Each group's part of an outcome's values. Nothing if they are not laid out by group.
    pub fn group_results(&self, values: &[String]) -> Vec<GroupResult> {
        let Some((sizes, figures)) = values.split_last() else { return Vec::new() };
        let sizes: Vec<u32> = sizes.split(',').map_while(|size| size.parse().ok()).collect();
        let (statistics, groups) = (self.stats.len().max(1), self.groups.len());
        if sizes.len() != groups || figures.len() != statistics * (groups + 1) {
            return Vec::new();
        }
        let result = |((name, count), figures): ((&String, u32), &[String])| {
            let results = if figures[0].is_empty() { Vec::new() } else { figures.to_vec() };
            GroupResult { name: name.clone(), count, results }
        };
        self.groups.iter().zip(sizes).zip(figures.chunks(statistics).skip(1)).map(result).collect()
    }

    /// The values of the outcome for scaled values that are in the clear, each with its group's place in
    /// the list, by sorting them. It is [`Spec::plain_results`] if the survey has no groups.
    pub fn plain_results_by_group(&self, values: &[(u64, u8)], min_values: u32) -> Vec<String> {
        if self.groups.is_empty() {
            return self.plain_results(&values.iter().map(|(value, _)| *value).collect::<Vec<_>>());
        }
        let (mut shown, mut groups) = (Vec::new(), Vec::new());
        for group in 0..self.groups.len() {
            let own = values.iter().filter(|(_, of)| usize::from(*of) == group);
            let own: Vec<_> = own.map(|(value, _)| *value).collect();
            let is_shown = own.len() >= min_values.max(1) as usize;
            groups.push((own.len(), is_shown.then(|| self.plain_results(&own))));
            shown.extend(own.into_iter().filter(|_| is_shown));
        }
        self.lay_out((!shown.is_empty()).then(|| self.plain_results(&shown)), groups)
    }
}
