//! The other way to a node's count: once every seated worker has shuffled the rows, nobody knows whose
//! a row is, and the signs of the rows under the node are simply opened.

mod census;

use std::sync::Arc;

use blindrank_crypto::Ciphertext;

use self::census::Census;
use super::opening::{PackedSigns, Targets};
use super::sums::EncryptedSums;
use super::task::Turn;
use super::{Columns, Conclusion, Counting, Impossible, Opened, Pool, Task, Vetted};
use crate::batch::StepKind;
use crate::seating::SeatSet;
use crate::survey::Survey;
use crate::tree::Node;

/// What the workers are at, in this order.
enum Work {
    /// The first of these seats shuffles, and the rest follow.
    Shuffle(u8, SeatSet),
    /// Every row's signs of its group.
    Groups(PackedSigns),
    /// The sums of each group that is not withheld, as its place and how many of the targets are its.
    Sums(Census, Vec<(u8, usize)>, Targets),
    /// The next level's sign of each row that is still under a searched node.
    Level(Census, PackedSigns),
    /// While a step is being applied, and after the last.
    Done,
}

pub(super) struct Shuffled {
    survey: Arc<Survey>,
    columns: Arc<Columns>,
    /// Of all rows, if the survey has no groups.
    sums: EncryptedSums,
    work: Work,
}

impl Shuffled {
    /// With nothing to open, it is over at once.
    pub(super) fn begin(
        survey: Arc<Survey>,
        seated: SeatSet,
        pool: &Pool,
    ) -> Result<Shuffled, Conclusion> {
        let (columns, sums) = (pool.columns.clone(), pool.sums.clone());
        let mut shuffled = Shuffled { survey, columns, sums, work: Work::Done };
        let spec = &shuffled.survey.spec;
        let opens_signs = !spec.groups.is_empty() || !spec.ranks(pool.count() as u64).is_empty();
        shuffled.work = shuffled.shuffle(if opens_signs { seated } else { SeatSet::default() })?;
        Ok(shuffled)
    }

    fn rows(&self) -> usize {
        self.columns[0].len()
    }

    /// Has the first of `seats` shuffle. Once none is left, the opening begins.
    fn shuffle(&self, seats: SeatSet) -> Result<Work, Conclusion> {
        if let Some(seat) = seats.iter().next() {
            return Ok(Work::Shuffle(seat, seats.without([seat])));
        }
        if self.survey.spec.groups.is_empty() {
            return self.open_sums(Census::new(self.survey.clone(), &vec![0; self.rows()]));
        }
        let columns = &self.columns[self.survey.row().group];
        let signs = (0..self.rows()).flat_map(|row| columns.iter().map(move |column| &column[row]));
        Ok(Work::Groups(PackedSigns::new(&self.survey.key, signs.collect())))
    }

    /// Two strings of signs can be one group, so rows go by the number that theirs stands for.
    fn groups(&self, signs: &[bool]) -> Vec<u8> {
        let tree = self.survey.spec.group_tree();
        let leaf = |signs: &[bool]| signs.iter().fold(Node::ROOT, |node, up| node.child(*up));
        let rows = signs.chunks(tree.levels().into());
        rows.map(|signs| *tree.values(leaf(signs)).start() as u8).collect()
    }

    fn open_sums(&self, census: Census) -> Result<Work, Conclusion> {
        let (mut owners, mut wanted) = (Vec::new(), Vec::new());
        for (group, rows) in census.shown_groups() {
            let sums = match self.survey.spec.groups.is_empty() {
                true => self.sums.clone(),
                false => EncryptedSums::of(&self.survey, &self.columns, rows.into_iter()),
            };
            owners.push((group, sums.len()));
            wanted.extend(sums.0);
        }
        if wanted.is_empty() {
            return self.open_level(census);
        }
        Ok(Work::Sums(census, owners, Targets::new(&self.survey.key, wanted)))
    }

    fn open_level(&self, mut census: Census) -> Result<Work, Conclusion> {
        let sign = |(level, row): (u8, usize)| &self.columns[usize::from(level)][row];
        let signs: Vec<&Ciphertext> = census.wanted_signs().map(sign).collect();
        if signs.is_empty() {
            return Err(census.conclusion());
        }
        let signs = PackedSigns::new(&self.survey.key, signs);
        Ok(Work::Level(census, signs))
    }
}

impl Counting for Shuffled {
    fn task(&self) -> Task<'_> {
        match &self.work {
            Work::Shuffle(seat, _) => Task::Shuffle(Turn { seat: *seat, columns: &self.columns }),
            Work::Groups(signs) | Work::Level(_, signs) => {
                Task::Decrypt(StepKind::Shares, signs.targets())
            }
            Work::Sums(.., targets) => Task::Decrypt(StepKind::Shares, targets),
            Work::Done => Task::Endorse(StepKind::Result, Default::default()),
        }
    }

    fn apply(
        &mut self,
        batches: Vec<Vetted>,
        opened: &mut Vec<Opened>,
    ) -> Result<Option<Conclusion>, Impossible> {
        let key = &self.survey.key;
        let next = match std::mem::replace(&mut self.work, Work::Done) {
            Work::Shuffle(_, rest) => {
                let shuffled = batches.into_iter().find_map(|batch| batch.shuffled);
                self.columns = Arc::new(shuffled.ok_or(Impossible)?);
                self.shuffle(rest)
            }
            Work::Groups(signs) => {
                let groups = self.groups(&signs.open(key, &batches)?);
                let census = Census::new(self.survey.clone(), &groups);
                opened.push(Opened::Groups(groups));
                self.open_sums(census)
            }
            Work::Sums(mut census, owners, targets) => {
                let mut sums = targets.open(key, &batches)?.into_iter();
                for (group, count) in owners {
                    census.record_sums(group, sums.by_ref().take(count), opened);
                }
                self.open_level(census)
            }
            Work::Level(mut census, signs) => {
                census.record_signs(&signs.open(key, &batches)?, opened);
                self.open_level(census)
            }
            Work::Done => return Err(Impossible),
        };
        Ok(next.map(|work| self.work = work).err())
    }

    fn rounds(&self) -> u32 {
        1
    }

    fn needs_every_check(&self) -> bool {
        true
    }
}
