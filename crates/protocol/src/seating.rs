//! Who is seated in a survey, attempt by attempt. Only the chain changes that, and it only ever removes.

use std::ops::Range;

use alloy_primitives::B256;
use serde::{Deserialize, Serialize};

use crate::message::PartId;

/// An attempt's steps are numbered from its own number, shifted by this many bits.
const STEP_BITS: u32 = 24;

/// Some of a committee's at most 16 seats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SeatSet(u16);

impl SeatSet {
    /// From one bit for each seat, as the contract has it.
    pub fn from_bits(bits: u16) -> SeatSet {
        SeatSet(bits)
    }

    /// One bit for each seat.
    pub fn bits(self) -> u16 {
        self.0
    }

    /// Whether `seat` is one of them.
    pub fn contains(self, seat: u8) -> bool {
        self.0 & SeatSet::from_iter([seat]).0 != 0
    }

    /// Adds a seat.
    pub fn insert(&mut self, seat: u8) {
        self.0 |= 1u16.checked_shl(seat.into()).unwrap_or(0);
    }

    /// Those that are not in `others`.
    pub fn without(self, others: impl IntoIterator<Item = u8>) -> SeatSet {
        SeatSet(self.0 & !SeatSet::from_iter(others).0)
    }

    /// How many they are.
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether there is none.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// In ascending order.
    pub fn iter(self) -> impl Iterator<Item = u8> + Clone {
        (0..u16::BITS as u8).filter(move |seat| self.0 >> seat & 1 == 1)
    }

    /// How many of them come before `seat`, if it is one of them.
    pub(crate) fn rank(self, seat: u8) -> Option<usize> {
        self.iter().position(|other| other == seat)
    }

    /// Which of them checks a part's messages in the first pass.
    pub(crate) fn responsible(self, part: PartId) -> u8 {
        let spread = u64::from(u16::from_be_bytes([part.author[18], part.author[19]]))
            + u64::from(part.part);
        self.iter().nth((spread % self.len().max(1) as u64) as usize).unwrap_or(0)
    }
}

impl FromIterator<u8> for SeatSet {
    fn from_iter<I: IntoIterator<Item = u8>>(seats: I) -> SeatSet {
        let mut set = SeatSet::default();
        seats.into_iter().for_each(|seat| set.insert(seat));
        set
    }
}

/// One try at a survey, by the workers that were seated then. Each loss of a seat begins the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// From 0.
    pub number: u32,
    /// Every step needs a batch from each of these.
    pub seated: SeatSet,
}

impl Attempt {
    /// The number of the attempt that has this step.
    pub fn of_step(step: u32) -> u32 {
        step >> STEP_BITS
    }

    /// The step that the attempt of this number begins with.
    pub fn first_step(number: u32) -> u32 {
        number << STEP_BITS
    }

    /// A step, for a person to read.
    pub fn step_name(step: u32) -> String {
        match (Attempt::of_step(step), step % (1 << STEP_BITS)) {
            (0, step) => format!("step {step}"),
            (attempt, step) => format!("step {step} of attempt {attempt}"),
        }
    }

    /// The step numbers that are its own.
    pub fn steps(&self) -> Range<u32> {
        Attempt::first_step(self.number)..Attempt::first_step(self.number + 1)
    }
}

/// How a seat was lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Unseating {
    /// As many others as the threshold objected to it.
    Objections,
    /// It halted while the others could go on.
    Resignation,
    /// The contract convicted it.
    Conviction,
    /// It left a demand unanswered.
    Demand,
}

/// The loss of a seat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loss {
    /// The seat.
    pub seat: u8,
    /// The attempt that its loss ended.
    pub attempt: u32,
    /// How.
    pub cause: Unseating,
}

/// The inputs that a survey is bound to, once and for all attempts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pin {
    /// The attempt that admitted them.
    pub attempt: u32,
    /// Their hash.
    pub hash: B256,
}

/// What the chain says of the seats in a quorum committee's survey.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Seating {
    /// Those that had accepted when it started. Empty until then.
    pub at_start: SeatSet,
    /// The attempt under way.
    pub attempt: u32,
    /// The seats lost since the start.
    pub losses: Vec<Loss>,
    /// The pin, once the contract has taken it.
    pub pin: Option<Pin>,
    /// For each seat that has objected in this attempt, whom it names.
    pub objections: Vec<Option<SeatSet>>,
    /// From when the survey can start without every worker.
    pub startable_at: u64,
    /// The block time by which the result must be on chain. Each new attempt moves it on.
    pub deadline: u64,
}

impl Seating {
    /// An attempt so far.
    pub fn attempt(&self, number: u32) -> Attempt {
        let lost = self.losses.iter().filter(|loss| loss.attempt < number).map(|loss| loss.seat);
        Attempt { number, seated: self.at_start.without(lost) }
    }

    /// Whom `seat` names, if it has objected in this attempt.
    pub fn objection_of(&self, seat: u8) -> Option<SeatSet> {
        self.objections.get(usize::from(seat)).copied().flatten()
    }
}
