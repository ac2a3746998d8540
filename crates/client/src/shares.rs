//! The files that key shares live in.
//!
//! A share is always sealed to its worker's account and bound to one committee. The dealer's file and
//! the worker's own are the same format, so a share is never on a disk or a wire in the clear.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use blindrank_chain::{read_bounded, write_private};
use blindrank_crypto::KeyShare;
use blindrank_protocol::{Address, B256, Identity, SealError, seal};

use crate::committee::CommitteeError;

const MAGIC: &[u8] = b"blindrank key share 1\n";
const RETIRED: &[u8] = b"blindrank retired 1\n";
const CEREMONY: &[u8] = b"blindrank ceremony key 1\n";
const MAX_BYTES: usize = 4096;
pub(crate) const EXTENSION: &str = "share";

fn file_error(path: &Path) -> impl Fn(String) -> CommitteeError {
    move |cause| CommitteeError::File { path: path.into(), cause }
}

pub(crate) fn write_share(
    path: &Path,
    sealing_key: &[u8],
    committee: B256,
    share: &KeyShare,
) -> Result<(), CommitteeError> {
    write_sealed(path, sealing_key, [MAGIC, &committee.0].concat(), &share.to_bytes())
}

fn write_sealed(
    path: &Path,
    sealing_key: &[u8],
    preamble: Vec<u8>,
    secret: &[u8],
) -> Result<(), CommitteeError> {
    let sealed = seal(sealing_key, &preamble, secret, &mut rand::rng());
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

    pub(crate) fn read(&self, path: &Path, committee: B256) -> Result<KeyShare, CommitteeError> {
        match read_share(path, &self.owner)? {
            (named, share) if named == committee => Ok(share),
            (named, _) => Err(file_error(path)(format!("it is for committee {named}"))),
        }
    }

    /// A share that one committee's forged record could misuse must not also guard another's secrets.
    pub(crate) fn keep(&self, committee: B256, share: &KeyShare) -> Result<(), CommitteeError> {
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

    pub(crate) fn owner(&self) -> Address {
        self.owner.address()
    }

    fn ceremony_path(&self, committee: B256) -> PathBuf {
        self.path(committee).with_extension("ceremony")
    }

    /// The key that this worker's pieces are sealed to, while the committee's key is being made.
    pub(crate) fn ceremony_key(&self, committee: B256) -> Result<Option<Identity>, CommitteeError> {
        let (path, preamble) = (self.ceremony_path(committee), [CEREMONY, &committee.0].concat());
        let bytes = match File::open(&path).and_then(|file| read_bounded(file, MAX_BYTES)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(|error| file_error(&path)(error.to_string()))?,
        };
        let sealed = bytes.strip_prefix(&preamble[..]).unwrap_or_default();
        let key = self.owner.unseal(&preamble, sealed).and_then(|secret| {
            secret.first_chunk().and_then(Identity::from_secret).ok_or(SealError::Unsealable)
        });
        key.map(Some).map_err(|error| file_error(&path)(error.to_string()))
    }

    /// That key, which is made and stored if there is none.
    pub(crate) fn begin_ceremony(&self, committee: B256) -> Result<Identity, CommitteeError> {
        if let Some(key) = self.ceremony_key(committee)? {
            return Ok(key);
        }
        let (key, preamble) =
            (Identity::random(&mut rand::rng()), [CEREMONY, &committee.0].concat());
        let path = self.ceremony_path(committee);
        write_sealed(&path, &self.owner.sealing_key(), preamble, &key.secret()[..]).map(|()| key)
    }

    pub(crate) fn end_ceremony(&self, committee: B256) -> Result<(), CommitteeError> {
        erase(&self.ceremony_path(committee))
    }

    fn retirement(&self, committee: B256) -> PathBuf {
        self.path(committee).with_extension("retired")
    }

    /// Notes for good that this worker takes no more of the committee's surveys.
    pub fn retire(&self, committee: B256) -> Result<(), CommitteeError> {
        let path = self.retirement(committee);
        match write_private(&path, RETIRED) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                Err(file_error(&path)(error.to_string()))
            }
            _ => Ok(()),
        }
    }

    /// Whether this worker has retired from the committee.
    pub fn is_retired(&self, committee: B256) -> bool {
        self.retirement(committee).exists()
    }

    pub(crate) fn erase(&self, committee: B256) -> Result<(), CommitteeError> {
        self.end_ceremony(committee)?;
        erase(&self.path(committee))
    }
}

/// Overwrites a file, as far as the file system lets one, and removes it.
fn erase(path: &Path) -> Result<(), CommitteeError> {
    let erase = || {
        let mut file = OpenOptions::new().write(true).open(path)?;
        file.write_all(&[0; MAX_BYTES])?;
        file.sync_all()?;
        fs::remove_file(path)
    };
    match erase() {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(file_error(path)(error.to_string()))
        }
        _ => Ok(()),
    }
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
