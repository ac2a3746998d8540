//! Creating and joining a committee, and the files that key shares live in.
//!
//! A share is always sealed to its worker's account and bound to one committee. The dealer's file and
//! the worker's own are the same format, so a share is never on a disk or a wire in the clear.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use blindrank_chain::{Charter, Committee, Sender, read_bounded, write_private};
use blindrank_crypto::{KeyError, KeyShare};
use blindrank_protocol::{Address, B256, Identity, SealError, seal};

const MAGIC: &[u8] = b"blindrank key share 1\n";
const MAX_BYTES: usize = 4096;
const EXTENSION: &str = "share";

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
}

fn file_error(path: &Path) -> impl Fn(String) -> CommitteeError {
    move |cause| CommitteeError::File { path: path.into(), cause }
}

fn write_share(
    path: &Path,
    sealing_key: &[u8],
    committee: B256,
    share: &KeyShare,
) -> Result<(), CommitteeError> {
    let preamble = [MAGIC, &committee.0].concat();
    let sealed = seal(sealing_key, &preamble, &share.to_bytes(), &mut rand::rng());
    let bytes = [preamble, sealed.map_err(|error| file_error(path)(error.to_string()))?].concat();
    write_private(path, &bytes).map_err(|error| file_error(path)(error.to_string()))
}

/// The share in a file, and the committee that it is for.
fn read_share(path: &Path, owner: &Identity) -> Result<(B256, KeyShare), CommitteeError> {
    let fail = file_error(path);
    let bytes = File::open(path)
        .and_then(|file| read_bounded(file, MAX_BYTES))
        .map_err(|error| fail(error.to_string()))?;
    let parts = bytes.split_at_checked(MAGIC.len() + 32).filter(|_| bytes.starts_with(MAGIC));
    let (preamble, sealed) = parts.ok_or_else(|| {
        fail("it is not a key share that this version of blindrank can read".into())
    })?;
    let share = owner
        .unseal(preamble, sealed)
        .and_then(|plain| KeyShare::from_bytes(&plain).ok_or(SealError::Unsealable));
    Ok((
        B256::from_slice(&preamble[MAGIC.len()..]),
        share.map_err(|error| fail(error.to_string()))?,
    ))
}

/// The folder of one worker's key shares.
#[derive(Clone)]
pub struct ShareStore {
    folder: PathBuf,
    owner: Identity,
}

impl ShareStore {
    /// The folder is made when the first share is stored.
    pub fn new(folder: PathBuf, owner: Identity) -> ShareStore {
        ShareStore { folder, owner }
    }

    fn path(&self, committee: B256) -> PathBuf {
        self.folder.join(format!("{committee}.{EXTENSION}"))
    }

    /// The committees that it has a share file for.
    pub fn committees(&self) -> Result<Vec<B256>, CommitteeError> {
        let entries = match self.folder.read_dir() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.map_err(|error| file_error(&self.folder)(error.to_string()))?,
        };
        let named = |name: std::ffi::OsString| {
            name.to_str()?.strip_suffix(EXTENSION)?.strip_suffix('.')?.parse().ok()
        };
        Ok(entries.flatten().filter_map(|entry| named(entry.file_name())).collect())
    }

    /// The share for `committee`, if there is one.
    pub fn share(&self, committee: B256) -> Result<Option<KeyShare>, CommitteeError> {
        let path = self.path(committee);
        path.exists().then(|| self.read(&path, committee)).transpose()
    }

    fn read(&self, path: &Path, committee: B256) -> Result<KeyShare, CommitteeError> {
        match read_share(path, &self.owner)? {
            (named, share) if named == committee => Ok(share),
            (named, _) => Err(file_error(path)(format!("it is for committee {named}"))),
        }
    }

    /// A share that one committee's forged record could misuse must not also guard another's secrets.
    fn keep(&self, committee: B256, share: &KeyShare) -> Result<(), CommitteeError> {
        for other in self.committees()? {
            if self
                .share(other)
                .is_ok_and(|held| held.is_some_and(|held| held.to_bytes() == share.to_bytes()))
            {
                return Err(CommitteeError::Reused(other));
            }
        }
        write_share(&self.path(committee), &self.owner.sealing_key(), committee, share)
    }
}

/// Creates a committee. If its suite has a dealer, the caller is it: the key is made here, and each
/// worker's sealed share is written under `out` before anything is sent. Returns the id and those files.
pub async fn create_committee(
    sender: &Sender,
    mut charter: Charter,
    bits: Option<usize>,
    out: &Path,
) -> Result<(B256, Vec<PathBuf>), CommitteeError> {
    let mut members = Vec::new();
    for worker in &charter.workers {
        let member = sender.contract().member(*worker).await?;
        members.push(
            Some(member)
                .filter(|member| !member.sealing_key.is_empty())
                .ok_or(CommitteeError::Unregistered(*worker))?,
        );
    }
    let (suite, workers) = (charter.suite, members.len());
    let dealing = tokio::task::spawn_blocking(move || suite.deal(workers, bits, &mut rand::rng()));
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
/// interrupted join can be run again.
pub async fn join_committee(
    sender: &Sender,
    shares: &ShareStore,
    committee: &Committee,
    dealt: Option<&Path>,
) -> Result<u8, CommitteeError> {
    let (id, charter, address) = (committee.id, &committee.charter, sender.identity().address());
    let seat = charter
        .workers
        .iter()
        .position(|worker| *worker == address)
        .ok_or(CommitteeError::NotSeated(address))?;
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

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn a_stored_share_is_sealed_private_and_tied_to_one_committee() {
        let folder = tempfile::tempdir().unwrap();
        let store =
            ShareStore::new(folder.path().join("shares"), Identity::random(&mut rand::rng()));
        let (first, second) = (B256::repeat_byte(1), B256::repeat_byte(2));
        let share = KeyShare::from_bytes(&[7; 768]).unwrap();
        store.keep(first, &share).unwrap();

        let path = store.path(first);
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        assert!(!std::fs::read(&path).unwrap().windows(8).any(|window| window == [7; 8]));
        assert_eq!(store.share(first).unwrap().unwrap().to_bytes(), share.to_bytes());
        assert!(
            matches!(store.keep(second, &share), Err(CommitteeError::Reused(id)) if id == first)
        );
        std::fs::rename(path, store.path(second)).unwrap();
        assert!(store.share(second).unwrap_err().to_string().contains("it is for committee"));
    }
}
