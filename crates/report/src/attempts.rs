//! A quorum committee's attempts at a survey, as reports show them.

use blindrank_protocol::{ChainView, Loss, Unseating};
use serde::{Deserialize, Serialize};

/// A seat that was lost.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LostSeat {
    /// The seat.
    pub seat: u8,
    /// How.
    pub cause: Unseating,
}

/// One attempt.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AttemptReport {
    /// Its number, from 0.
    pub attempt: u32,
    /// The seats that took part.
    pub seated: Vec<u8>,
    /// Whether it pinned the inputs, for itself and all later attempts.
    pub pinned: bool,
    /// The seats whose loss ended it.
    pub lost: Vec<LostSeat>,
}

impl AttemptReport {
    /// Every attempt so far. There are none without a quorum, or before the start.
    pub fn all(view: &ChainView) -> Vec<AttemptReport> {
        let Some(seating) = view.seating.as_ref().filter(|seating| !seating.at_start.is_empty())
        else {
            return Vec::new();
        };
        let report = |attempt: u32| {
            let lost = seating.losses.iter().filter(|loss| loss.attempt == attempt);
            AttemptReport {
                attempt,
                seated: seating.attempt(attempt).seated.iter().collect(),
                pinned: seating.pin.is_some_and(|pin| pin.attempt == attempt),
                lost: lost.map(|&Loss { seat, cause, .. }| LostSeat { seat, cause }).collect(),
            }
        };
        (0..=seating.attempt).map(report).collect()
    }

    /// What happened in it, in a few words.
    pub fn story(&self) -> String {
        let seats: Vec<_> = self.seated.iter().map(u8::to_string).collect();
        let mut parts = vec![format!("seats {}", seats.join(", "))];
        parts.extend(self.pinned.then(|| "the inputs were pinned".into()));
        parts.extend(self.lost.iter().map(LostSeat::story));
        parts.join("; ")
    }
}

impl LostSeat {
    /// Why it was lost, and at what cost.
    pub fn story(&self) -> String {
        let how = match self.cause {
            Unseating::Objections => "was voted out by its peers' objections, and paid the forfeit",
            Unseating::Resignation => "resigned, and paid the forfeit",
            Unseating::Conviction => "was convicted of fraud, and lost its bond",
            _ => "left a demand unanswered, and lost its bond",
        };
        format!("seat {} {how}", self.seat)
    }
}
