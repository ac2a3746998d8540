//! Notes of payments under way, so that a command that is run again after a crash does not pay again.
//!
//! A note is on disk before its transaction leaves, and names its nonce. Whatever is sent for the same
//! purpose afterwards takes that same nonce, or waits to see what became of it.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use alloy::primitives::B256;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::files::replace_private;

const VERSION: u32 = 1;

/// A transaction that was signed, and what it would create.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Signed {
    pub(super) hash: B256,
    pub(super) creates: B256,
}

/// All that has been signed with one nonce, for one purpose.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Trail {
    version: u32,
    pub(super) nonce: u64,
    /// The newest block at the time of the first.
    pub(super) block: u64,
    pub(super) signed: Vec<Signed>,
}

impl Trail {
    pub(super) fn new(nonce: u64, block: u64) -> Trail {
        Trail { version: VERSION, nonce, block, signed: Vec::new() }
    }
}

/// A folder of notes. Clones share it.
#[derive(Clone, Debug)]
pub struct Journal {
    folder: PathBuf,
    paid: Arc<Mutex<Vec<PathBuf>>>,
}

impl Journal {
    /// The folder is made when the first note is written.
    pub fn new(folder: PathBuf) -> Journal {
        Journal { folder, paid: Arc::default() }
    }

    /// Drops the notes of the payments that have gone through. Call it once the user has been told of
    /// them: until then, asking for the same payment again only finds it made.
    pub fn acknowledge(&self) {
        for path in self.paid.lock().unwrap_or_else(PoisonError::into_inner).drain(..) {
            let _ = std::fs::remove_file(path);
        }
    }

    pub(super) fn note(&self, purpose: B256) -> Note {
        Note { journal: self.clone(), path: self.folder.join(format!("{purpose}.json")) }
    }
}

/// The place of one payment's note.
#[derive(Clone)]
pub(super) struct Note {
    journal: Journal,
    path: PathBuf,
}

impl Note {
    fn trouble(&self, cause: impl std::fmt::Display) -> Error {
        Error::Journal(format!("{}: {cause}", self.path.display()))
    }

    pub(super) fn read(&self) -> Result<Option<Trail>, Error> {
        let bytes = match std::fs::read(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(|error| self.trouble(error))?,
        };
        let trail =
            serde_json::from_slice(&bytes).ok().filter(|trail: &Trail| trail.version == VERSION);
        let unreadable = "it cannot be read; see whether its payment was made, and then delete it";
        trail.map(Some).ok_or_else(|| self.trouble(unreadable))
    }

    pub(super) fn write(&self, trail: &Trail) -> Result<(), Error> {
        let json = serde_json::to_vec(trail).map_err(|error| self.trouble(error))?;
        replace_private(&self.path, &json).map_err(|error| self.trouble(error))
    }

    /// Nothing that it names can ever be paid.
    pub(super) fn discard(&self) -> Result<(), Error> {
        match std::fs::remove_file(&self.path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(self.trouble(error)),
            _ => Ok(()),
        }
    }

    pub(super) fn mark_paid(&self) {
        self.journal.paid.lock().unwrap_or_else(PoisonError::into_inner).push(self.path.clone());
    }
}
