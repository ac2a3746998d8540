//! The checks on a contributor's message before it enters a worker's inbox.

use crate::message::Message;
use crate::round::{Refusal, Round};
use crate::worker::Entry;

/// Checks each message's form and signature, and its proofs unless it is a vote that `split` leaves to
/// another seat. An input is always checked, or junk would take the room of real ones. The caller has
/// checked that the authors may contribute.
pub fn admit(round: &Round, seat: u8, messages: &[Message]) -> Vec<Result<Entry, Refusal>> {
    let checks_all = round.number == 0 || round.survey.checks_everything();
    let is_responsible = |message: &Message| round.seated.responsible(message.id) == seat;
    let is_mine = |message: &Message| checks_all || is_responsible(message);
    let entries = screen(round, messages, is_mine).into_iter().zip(messages);
    entries
        .map(|(verdict, message)| {
            verdict.map(|()| Entry {
                id: message.id,
                hash: message.hash(),
                checked: is_mine(message),
                responsible: is_responsible(message),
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
