//! A contributor's saved state: its seed and values, sealed to its own account.
//!
//! It is written before anything is paid or sent, and never changes.

use std::fs::File;
use std::io;
use std::path::Path;

use blindrank_chain::{read_bounded, write_private};
use blindrank_protocol::{B256, Identity, SealError, seal};
use zeroize::Zeroizing;

const MAGIC: &[u8] = b"blindrank contribution 1\n";
/// Each value is followed by its group. It is written only for a survey that has groups.
const MAGIC_WITH_GROUPS: &[u8] = b"blindrank contribution 2\n";
const MAX_BYTES: usize = 64 << 20;

/// Why the state cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum SavedError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is not a saved contribution that this version of blindrank can read")]
    Format,
    #[error(transparent)]
    Seal(#[from] SealError),
}

/// All that a contributor needs to go on after a restart.
#[non_exhaustive]
pub struct SavedContribution {
    /// The source of all its randomness.
    pub seed: Zeroizing<[u8; 32]>,
    /// Its scaled values.
    pub values: Zeroizing<Vec<u64>>,
    /// Their places in the survey's list of groups, if it has one.
    pub groups: Zeroizing<Vec<u8>>,
}

impl SavedContribution {
    /// These values, with a fresh seed.
    pub fn new(values: Vec<u64>) -> SavedContribution {
        SavedContribution::in_groups(values, Vec::new())
    }

    /// The same, with each value's group or with none.
    pub fn in_groups(values: Vec<u64>, groups: Vec<u8>) -> SavedContribution {
        let seed = Zeroizing::new(rand::random());
        SavedContribution { seed, values: Zeroizing::new(values), groups: Zeroizing::new(groups) }
    }

    /// Writes it to a new file.
    pub fn save(&self, path: &Path, owner: &Identity, survey: B256) -> Result<(), SavedError> {
        let mut plain = Zeroizing::new(Vec::with_capacity(32 + 9 * self.values.len()));
        plain.extend_from_slice(&*self.seed);
        for (at, value) in self.values.iter().enumerate() {
            plain.extend(value.to_be_bytes());
            plain.extend(self.groups.get(at));
        }
        let magic = if self.groups.is_empty() { MAGIC } else { MAGIC_WITH_GROUPS };
        let sealed =
            seal(&owner.sealing_key(), &[magic, &survey.0].concat(), &plain, &mut rand::rng())?;
        Ok(write_private(path, &[magic, &sealed].concat())?)
    }

    /// `None` if there is no such file.
    pub fn load(
        path: &Path,
        owner: &Identity,
        survey: B256,
    ) -> Result<Option<SavedContribution>, SavedError> {
        let bytes = match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => read_bounded(file?, MAX_BYTES)?,
        };
        let (magic, width) =
            if bytes.starts_with(MAGIC_WITH_GROUPS) { (MAGIC_WITH_GROUPS, 9) } else { (MAGIC, 8) };
        let sealed = bytes.strip_prefix(magic).ok_or(SavedError::Format)?;
        let plain = owner.unseal(&[magic, &survey.0].concat(), sealed)?;
        let (seed, rows) = plain.split_first_chunk().ok_or(SavedError::Format)?;
        let rows = rows.chunks_exact(width).filter_map(|row| row.split_first_chunk());
        Ok(Some(SavedContribution {
            seed: Zeroizing::new(*seed),
            values: Zeroizing::new(
                rows.clone().map(|(value, _)| u64::from_be_bytes(*value)).collect(),
            ),
            groups: Zeroizing::new(rows.flat_map(|(_, group)| group).copied().collect()),
        }))
    }
}
