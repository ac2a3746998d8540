//! Creating, joining and leaving a committee.

use std::path::{Path, PathBuf};

use blindrank_chain::{Charter, Committee, Contract, Discovery, Sender};
use blindrank_crypto::KeyError;
use blindrank_protocol::{Address, B256, Verification};

use crate::ceremony::Participant;
use crate::shares::{EXTENSION, ShareStore, write_share};

/// Why a committee could not be created or joined.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum CommitteeError {
    #[error(transparent)]
    Chain(#[from] blindrank_chain::Error),
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error("key share {}: {cause}", .path.display())]
    File { path: PathBuf, cause: String },
    #[error(
        "worker {0} has not registered a URL and sealing key; it must run `blindrank worker stake` first"
    )]
    Unregistered(Address),
    #[error("account {0} has no seat in this committee")]
    NotSeated(Address),
    #[error(
        "this worker already uses that key share in committee {0}, and a key must serve only one"
    )]
    Reused(B256),
    #[error(
        "this worker has joined, but its key share is not in its folder; restore it from a backup"
    )]
    ShareLost,
    #[error("this worker has retired from the committee, for good; form a new one")]
    Retired,
    #[error("this worker has not retired from the committee, so its key share stays")]
    NotRetired,
    #[error(
        "the worker in seat {0} has confirmed another key than the one that was dealt; create another committee without it"
    )]
    OtherKey(u8),
}

/// Is told the seats that a worker is waiting for.
pub(crate) type OnWait<'a> = &'a (dyn Fn(&[u8]) + Sync);

/// Creates a committee. If its suite has a dealer, the caller is it: the key is made here, and each
/// worker's sealed share is written under `out` before anything is sent. Returns the id and those files.
pub async fn create_committee(
    sender: &Sender,
    mut charter: Charter,
    bits: Option<usize>,
    out: &Path,
) -> Result<(B256, Vec<PathBuf>), CommitteeError> {
    sender.contract().check_charter(&charter)?;
    if charter.quorum.is_some() {
        charter.verification = Verification::Full;
    }
    let mut members = Vec::new();
    for worker in &charter.workers {
        let member = sender.contract().member(*worker).await?;
        members.push(
            Some(member)
                .filter(|member| !member.sealing_key.is_empty())
                .ok_or(CommitteeError::Unregistered(*worker))?,
        );
    }
    let (suite, workers, threshold) = (charter.suite, members.len(), charter.threshold());
    let dealing = tokio::task::spawn_blocking(move || {
        suite.deal_quorum(workers, threshold, bits, &mut rand::rng())
    });
    let dealing = dealing.await.map_err(|_| KeyError::Malformed)??;
    charter.dealing = dealing.public;
    let id = charter.id(sender.contract());
    let mut files = Vec::new();
    for (seat, (member, share)) in members.iter().zip(&dealing.shares).enumerate() {
        files.push(out.join(format!("{:.10}-seat-{seat}.{EXTENSION}", id.to_string())));
        write_share(&files[seat], &member.sealing_key, id, share)?;
    }
    sender.create_committee(&charter).await?;
    Ok((id, files))
}

/// Takes this worker's seat. Its share, from the dealer's file or made here, is stored first, so an
/// interrupted join can be run again. Where the workers make the key together, it waits for the others.
pub async fn join_committee(
    sender: &Sender,
    shares: &ShareStore,
    committee: &Committee,
    dealt: Option<&Path>,
) -> Result<u8, CommitteeError> {
    join_committee_with_news(sender, shares, committee, dealt, &|_| {}).await
}

/// The same, telling `on_wait` the seats that it waits for whenever those change.
pub async fn join_committee_with_news(
    sender: &Sender,
    shares: &ShareStore,
    committee: &Committee,
    dealt: Option<&Path>,
    on_wait: &(dyn Fn(&[u8]) + Sync),
) -> Result<u8, CommitteeError> {
    let (id, charter, address) = (committee.id, &committee.charter, sender.identity().address());
    let seat = charter
        .workers
        .iter()
        .position(|worker| *worker == address)
        .ok_or(CommitteeError::NotSeated(address))?;
    if shares.is_retired(id) {
        return Err(CommitteeError::Retired);
    }
    if charter.has_ceremony() {
        let seat = seat as u8;
        return Participant { sender, shares, committee, seat, on_wait }
            .take_part()
            .await
            .map(|()| seat);
    }
    if charter.quorum.is_some() {
        // Fails unless the dealer has shared the key for the threshold that the charter states.
        charter.suite.quorum_key(&charter.dealing, charter.threshold())?;
    }
    // A share that someone else chose has no place in a key with no dealer.
    let dealt = dealt.filter(|_| !charter.dealing.is_empty());
    let stored = shares.share(id)?;
    let held =
        stored.clone().map(Ok).or_else(|| dealt.map(|path| shares.read(path, id))).transpose()?;
    if committee.joined[seat] && held.is_none() {
        return Err(CommitteeError::ShareLost);
    }
    let (share, member_key) =
        charter.suite.join(&charter.dealing, &id.0, seat as u8, held, &mut rand::rng())?;
    if stored.is_none() {
        shares.keep(id, &share)?;
    }
    if !committee.joined[seat] {
        sender.join(id, member_key).await?;
    }
    Ok(seat as u8)
}

/// Erases the share of a committee that this worker has retired from, unless a survey still holds its
/// bond. Returns those surveys.
pub async fn erase_retired_share(
    contract: &Contract,
    shares: &ShareStore,
    committee: B256,
) -> Result<Vec<B256>, CommitteeError> {
    if !shares.is_retired(committee) {
        return Err(CommitteeError::NotRetired);
    }
    let mut unsettled = Vec::new();
    if contract.balances(shares.owner()).await?.locked > 0 {
        for survey in Discovery::new(contract, None).poll().await? {
            let bond = contract.bond_in(survey, shares.owner()).await?;
            unsettled.extend(bond.filter(|bond| bond.committee == committee).map(|_| survey));
        }
    }
    if unsettled.is_empty() {
        shares.erase(committee)?;
    }
    Ok(unsettled)
}
