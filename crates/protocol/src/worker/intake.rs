//! The checks on a contributor's message before it enters a worker's inbox.

use crate::message::Message;
use crate::round::{Refusal, Round};
use crate::survey::Verification;
use crate::worker::Entry;

/// Checks each message's form and signature, and the proofs of those that `seat` is responsible
/// for (of all, under `full`). The caller has checked that their authors may contribute.
pub fn admit(round: &Round, seat: u8, messages: &[Message]) -> Vec<Result<Entry, Refusal>> {
    let survey = &round.survey;
    let is_mine = |message: &Message| {
        survey.rules.verification == Verification::Full || survey.responsible(message.id) == seat
    };
    let entries = screen(round, messages, is_mine).into_iter().zip(messages);
    entries
        .map(|(verdict, message)| {
            verdict.map(|()| Entry {
                id: message.id,
                hash: message.hash(),
                checked: is_mine(message),
                responsible: survey.responsible(message.id) == seat,
            })
        })
        .collect()
}

/// Checks each message's form and signature, and the proofs of those that `chosen` picks, in one batch.
pub(super) fn screen(
    round: &Round,
    messages: &[Message],
    chosen: impl Fn(&Message) -> bool,
) -> Vec<Result<(), Refusal>> {
    let expanded = round.expand_all(messages);
    let groups = expanded.iter().zip(messages).filter(|(_, message)| chosen(message));
    let groups: Vec<_> =
        groups.filter_map(|(expanded, _)| Some(&*expanded.as_ref().ok()?.records)).collect();
    let mut valid = round.survey.key.sift(&round.survey.context, &groups).into_iter();
    let verdicts = expanded.iter().zip(messages).map(|(expanded, message)| {
        let expanded = expanded.as_ref().map_err(|refusal| *refusal)?;
        let proved = !chosen(message) || valid.next() == Some(true);
        if proved && expanded.outputs.is_some() { Ok(()) } else { Err(Refusal::Proof) }
    });
    verdicts.collect()
}
