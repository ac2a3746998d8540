//! Making an `elgamal` quorum committee's key, with the chain as the broadcast channel.
//!
//! In round 0 each worker posts a sealing key that it has made for this purpose alone. In round 1 it
//! posts its commitment, and every seat's piece sealed to that seat's key. The pieces stay on chain for
//! ever, so they are not sealed to the workers' accounts: erasing a share would then erase nothing.

use blindrank_chain::{Committee, Sender};
use blindrank_crypto::{Ceremony, KeyError, KeyShare};
use blindrank_protocol::{B256, Identity, seal};

use crate::committee::{CommitteeError, OnWait};
use crate::shares::ShareStore;

/// Each message's first byte.
const VERSION: u8 = 1;

/// One worker's part in one committee's ceremony. Every step can be taken again.
pub(crate) struct Participant<'a> {
    pub(crate) sender: &'a Sender,
    pub(crate) shares: &'a ShareStore,
    pub(crate) committee: &'a Committee,
    pub(crate) seat: u8,
    pub(crate) on_wait: OnWait<'a>,
}

fn purpose(committee: B256, dealer: u8, seat: u8) -> Vec<u8> {
    [b"blindrank piece 1", &committee.0[..], &[dealer, seat]].concat()
}

impl Participant<'_> {
    /// Waits until `enough` seats have posted in a round. Returns the messages, empty for the others.
    async fn wait_for(
        &self,
        round: u8,
        enough: fn(&[u8]) -> bool,
    ) -> Result<Vec<Vec<u8>>, CommitteeError> {
        let (contract, mut told) = (self.sender.contract(), Vec::new());
        loop {
            match contract.key_messages(self.committee.id, round).await {
                // Not even the committee is confirmed yet.
                Ok(messages) if messages.len() != self.committee.members.len() => {}
                Ok(messages) => {
                    let absent = (0..).zip(&messages).filter(|(_, message)| message.is_empty());
                    let absent: Vec<u8> = absent.map(|(seat, _)| seat).collect();
                    if enough(&absent) {
                        return Ok(messages);
                    } else if absent != told {
                        (self.on_wait)(&absent);
                        told = absent;
                    }
                }
                Err(error) if error.is_transient() || error.is_revert("UnknownCommittee") => {}
                Err(error) => return Err(error.into()),
            }
            contract.node().pause().await;
        }
    }

    /// Posts what `message` makes, unless this worker has posted in the round. Returns every seat's.
    async fn exchange(
        &self,
        round: u8,
        message: impl FnOnce() -> Result<Vec<u8>, CommitteeError>,
    ) -> Result<Vec<Vec<u8>>, CommitteeError> {
        if self.wait_for(round, |_| true).await?[usize::from(self.seat)].is_empty() {
            let message = [vec![VERSION], message()?].concat();
            match self.sender.post_key_message(self.committee.id, round, message).await {
                Err(error) if !error.is_revert("AlreadyPosted") => return Err(error.into()),
                _ => {}
            }
        }
        let messages = self.wait_for(round, <[u8]>::is_empty).await?;
        let body = |(seat, message): (u8, &Vec<u8>)| {
            Ok(message.strip_prefix(&[VERSION]).ok_or(KeyError::BadDealing(seat))?.to_vec())
        };
        (0..).zip(&messages).map(body).collect()
    }

    fn deal(
        &self,
        ceremony: &Ceremony,
        sealing_keys: &[Vec<u8>],
    ) -> Result<Vec<u8>, CommitteeError> {
        let rng = &mut rand::rng();
        let (mut message, pieces) = ceremony.deal(self.seat, rng);
        for (seat, (key, piece)) in (0..).zip(sealing_keys.iter().zip(&pieces)) {
            let sealed = seal(key, &purpose(self.committee.id, self.seat, seat), &piece[..], rng);
            message.extend(sealed.map_err(|_| KeyError::BadDealing(seat))?);
        }
        Ok(message)
    }

    /// `sealed` has each dealer's pieces for all seats.
    fn collect(
        &self,
        ceremony: &Ceremony,
        unsealer: &Identity,
        commitments: &[&[u8]],
        sealed: &[&[u8]],
    ) -> Result<KeyShare, KeyError> {
        let piece = |(dealer, pieces): (u8, &&[u8])| {
            let own = pieces.chunks((pieces.len() / sealed.len()).max(1)).nth(self.seat.into());
            let purpose = purpose(self.committee.id, dealer, self.seat);
            unsealer
                .unseal(&purpose, own.unwrap_or_default())
                .map_err(|_| KeyError::BadDealing(dealer))
        };
        let pieces = (0..).zip(sealed).map(piece).collect::<Result<Vec<_>, _>>()?;
        let pieces: Vec<_> = pieces.iter().map(|piece| &piece[..]).collect();
        ceremony.key_share(self.seat, commitments, &pieces)
    }

    pub(crate) async fn take_part(&self) -> Result<(), CommitteeError> {
        let Committee { id, charter, joined, .. } = self.committee;
        let ceremony = Ceremony::new(&id.0, charter.workers.len(), charter.threshold())?;
        let sealing_keys =
            self.exchange(0, || Ok(self.shares.begin_ceremony(*id)?.sealing_key().into())).await?;
        let own_key = &sealing_keys[usize::from(self.seat)];
        let unsealer =
            self.shares.ceremony_key(*id)?.filter(|key| key.sealing_key() == own_key[..]);
        let stored = self.shares.share(*id)?;
        if unsealer.is_none() && stored.is_none() {
            return Err(CommitteeError::ShareLost);
        }

        let dealings = self.exchange(1, || self.deal(&ceremony, &sealing_keys)).await?;
        let (commitments, sealed): (Vec<_>, Vec<_>) = dealings
            .iter()
            .map(|dealing| dealing.split_at(ceremony.commitment_len().min(dealing.len())))
            .unzip();
        let key = ceremony.public_key(&commitments)?;
        if let (None, Some(unsealer)) = (&stored, &unsealer) {
            self.shares.keep(*id, &self.collect(&ceremony, unsealer, &commitments, &sealed)?)?;
        }
        key.check_share(self.seat, &self.shares.share(*id)?.ok_or(CommitteeError::ShareLost)?)?;
        self.shares.end_ceremony(*id)?;
        if joined[usize::from(self.seat)] {
            return Ok(());
        }
        match self.sender.confirm_key(*id, &key).await {
            Err(error) if error.is_revert("KeyMismatch") => {
                let joined = self.sender.contract().committee(*id).await?.joined;
                let first = joined.iter().position(|joined| *joined).unwrap_or_default();
                Err(CommitteeError::OtherKey(first as u8))
            }
            Err(error) if !error.is_revert("AlreadyJoined") => Err(error.into()),
            _ => Ok(()),
        }
    }
}
