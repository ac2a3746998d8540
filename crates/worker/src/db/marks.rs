//! The steps that this worker has signed, noted in a file apart from its database.
//!
//! Should the database be lost or restored, peers are asked for the missing headers, and they could
//! lie. The note does not.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use blindrank_protocol::B256;

/// One survey's note: 32-bit step numbers, appended.
pub(crate) struct Marks(PathBuf);

impl Marks {
    pub(crate) fn new(folder: &Path, survey: B256) -> Marks {
        Marks(folder.join(format!("signed/{survey}.v1")))
    }

    pub(crate) fn last(&self) -> io::Result<Option<u32>> {
        match fs::read(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            bytes => Ok(bytes?.as_chunks().0.iter().map(|step| u32::from_be_bytes(*step)).max()),
        }
    }

    pub(crate) fn note(&self, step: u32) -> io::Result<()> {
        self.0.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut file = OpenOptions::new().create(true).append(true).open(&self.0)?;
        file.write_all(&step.to_be_bytes())?;
        file.sync_data()
    }

    /// Once the survey is settled, nothing can be slashed.
    pub(crate) fn remove(self) {
        let _ = fs::remove_file(self.0);
    }
}
