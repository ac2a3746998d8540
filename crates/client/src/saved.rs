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
}

impl SavedContribution {
    /// These values, with a fresh seed.
    pub fn new(values: Vec<u64>) -> SavedContribution {
        SavedContribution { seed: Zeroizing::new(rand::random()), values: Zeroizing::new(values) }
    }

    /// Writes it to a new file.
    pub fn save(&self, path: &Path, owner: &Identity, survey: B256) -> Result<(), SavedError> {
        let mut plain = Zeroizing::new(Vec::with_capacity(32 + 8 * self.values.len()));
        plain.extend(
            self.seed
                .iter()
                .copied()
                .chain(self.values.iter().flat_map(|value| value.to_be_bytes())),
        );
        let sealed =
            seal(&owner.sealing_key(), &[MAGIC, &survey.0].concat(), &plain, &mut rand::rng())?;
        Ok(write_private(path, &[MAGIC, &sealed].concat())?)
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
        let plain = owner.unseal(
            &[MAGIC, &survey.0].concat(),
            bytes.strip_prefix(MAGIC).ok_or(SavedError::Format)?,
        )?;
        let (seed, values) = plain.split_first_chunk().ok_or(SavedError::Format)?;
        let values = values.as_chunks().0.iter().map(|value| u64::from_be_bytes(*value)).collect();
        Ok(Some(SavedContribution { seed: Zeroizing::new(*seed), values: Zeroizing::new(values) }))
    }
}
