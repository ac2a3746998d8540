//! What is known of the shuffled rows in the clear, and so which of their signs may be opened next.
//!
//! There is a search for each group that is not withheld, and one for all their rows together. They go
//! down the tree side by side. A row's next sign is opened only while it is under a node of one of its two.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_bigint::BigUint;

use crate::groups::Figures;
use crate::ledger::{Conclusion, Opened};
use crate::moments::PowerSums;
use crate::search::{Frontier, Search};
use crate::survey::Survey;
use crate::tree::Node;

struct Row {
    /// After the last shuffle.
    place: usize,
    group: u8,
    /// Where its opened signs lead.
    node: Node,
}

/// Some rows whose statistics are sought.
struct Population {
    count: usize,
    search: Search,
    frontier: Frontier,
    sums: PowerSums,
}

impl Population {
    fn new(survey: &Survey, count: usize) -> Population {
        let search = Search::new(&survey.spec, survey.tree, count as u64);
        Population {
            count,
            frontier: search.frontier(),
            search,
            sums: PowerSums(vec![count.into()]),
        }
    }

    /// Goes down a level, given how many of its rows go up at each node.
    fn descend(&mut self, above: impl Fn(Node) -> u64) {
        self.frontier.keys().for_each(|node| self.search.record(*node, above(*node)));
        self.frontier = self.search.frontier();
    }

    fn results(&self, survey: &Survey, sums: &PowerSums) -> Vec<String> {
        survey.spec.results(self.count as u64, |rank| self.search.found(rank), sums)
    }
}

pub(super) struct Census {
    survey: Arc<Survey>,
    /// Of every group. A survey with no list has one.
    sizes: Vec<usize>,
    /// The groups that are not withheld.
    shown: BTreeMap<u8, Population>,
    /// All of those together, if there are any. With the withheld in it, subtraction would give them away.
    whole: Option<Population>,
    /// The rows that are under a searched node.
    rows: Vec<Row>,
}

impl Census {
    /// From each row's place in the list of groups.
    pub(super) fn new(survey: Arc<Survey>, groups: &[u8]) -> Census {
        let mut sizes = vec![0; survey.spec.groups.len().max(1)];
        groups.iter().for_each(|group| sizes[usize::from(*group)] += 1);
        let least = survey.rules.min_values.max(1) as usize;
        let large = (0..).zip(&sizes).filter(|(_, size)| **size >= least);
        let shown: BTreeMap<_, _> =
            large.map(|(group, size)| (group, Population::new(&survey, *size))).collect();
        let rows = groups.iter().enumerate().filter(|(_, group)| shown.contains_key(group));
        let rows: Vec<_> =
            rows.map(|(place, group)| Row { place, group: *group, node: Node::ROOT }).collect();
        let whole = (!rows.is_empty()).then(|| Population::new(&survey, rows.len()));
        Census { survey, sizes, shown, whole, rows }
    }

    /// The rows of each group that is not withheld. It is asked before any sign is wanted.
    pub(super) fn shown_groups(&self) -> impl Iterator<Item = (u8, Vec<usize>)> {
        self.shown.keys().map(|group| {
            let own = self.rows.iter().filter(|row| row.group == *group);
            (*group, own.map(|row| row.place).collect())
        })
    }

    pub(super) fn record_sums(
        &mut self,
        group: u8,
        sums: impl Iterator<Item = BigUint>,
        opened: &mut Vec<Opened>,
    ) {
        let Some(population) = self.shown.get_mut(&group) else { return };
        for (degree, plain) in (1..).zip(sums) {
            let sum = plain.to_string();
            opened.push(match self.survey.spec.groups.is_empty() {
                true => Opened::PowerSum { degree, sum },
                false => Opened::GroupSum { group, degree, sum },
            });
            population.sums.0.push(plain.into());
        }
    }

    /// Forgets the rows that no search needs any more, and gives the level and place of each other one.
    pub(super) fn wanted_signs(&mut self) -> impl Iterator<Item = (u8, usize)> {
        self.rows.retain(|row| {
            let mut searches = self.whole.iter().chain(self.shown.get(&row.group));
            searches.any(|population| population.frontier.contains_key(&row.node))
        });
        self.rows.iter().map(|row| (row.node.level, row.place))
    }

    /// Takes those signs, in the same order.
    pub(super) fn record_signs(&mut self, signs: &[bool], opened: &mut Vec<Opened>) {
        let level = self.rows.first().map_or(0, |row| row.node.level);
        let rows = self.rows.iter().zip(signs).map(|(row, up)| (row.place as u32, *up));
        opened.push(Opened::Signs { level, rows: rows.collect() });

        let mut above = BTreeMap::<(Node, u8), u64>::new();
        for (row, up) in self.rows.iter_mut().zip(signs) {
            *above.entry((row.node, row.group)).or_default() += u64::from(*up);
            row.node = row.node.child(*up);
        }
        for (group, population) in &mut self.shown {
            population.descend(|node| above.get(&(node, *group)).copied().unwrap_or(0));
        }
        let Some(whole) = &mut self.whole else { return };
        let in_all = |node| above.range((node, 0)..=(node, u8::MAX)).map(|(_, up)| up).sum();
        for (&node, (below, within)) in &whole.frontier {
            let threshold = self.survey.tree.threshold(node);
            opened.push(Opened::Count {
                node,
                threshold,
                at_or_below: below + within - in_all(node),
            });
        }
        whole.descend(in_all);
    }

    pub(super) fn conclusion(&self) -> Conclusion {
        let survey = &*self.survey;
        let sums = self.shown.values().map(|group| group.sums.clone()).reduce(PowerSums::plus);
        let overall: Figures =
            self.whole.as_ref().zip(sums).map(|(whole, sums)| whole.results(survey, &sums));
        if survey.spec.groups.is_empty() {
            return Conclusion::of(overall.unwrap_or_default());
        }
        let figures = |group| self.shown.get(&group).map(|own| own.results(survey, &own.sums));
        let groups = (0..).zip(&self.sizes).map(|(group, size)| (*size, figures(group)));
        let values = survey.spec.lay_out(overall, groups.collect());
        Conclusion { is_withheld: self.whole.is_none(), ..Conclusion::of(values) }
    }
}
