//! The organiser's note of whom it has invited. It holds no key: those derive from the organiser's own.

use std::collections::HashSet;
use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use blindrank_chain::replace_private;
use blindrank_protocol::{Address, B256};
use serde::{Deserialize, Serialize};

use crate::session::{Session, read_file};

const VERSION: u32 = 1;
const MAX_BYTES: usize = 256 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Guest {
    pub(super) address: Address,
    /// The organiser's own text, or the invitation's number.
    pub(super) name: String,
}

#[derive(Serialize, Deserialize)]
pub(super) struct GuestList {
    version: u32,
    /// The numbered invitations up to this one have been handed out.
    pub(super) last_number: u32,
    pub(super) guests: Vec<Guest>,
}

pub(super) fn path(session: &Session, survey: B256) -> Result<PathBuf> {
    Ok(session.home()?.join("invitations").join(format!("{survey}.json")))
}

/// Held while inviting, or two runs at once would hand out the same numbers.
pub(super) fn lock(path: &Path) -> Result<File> {
    let lock = path.with_extension("lock");
    let create = || {
        DirBuilder::new().recursive(true).mode(0o700).create(path.with_file_name(""))?;
        File::create(&lock)
    };
    let file = create().with_context(|| format!("cannot write {}", lock.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            bail!("another `survey invite` is running for this survey; wait for it to end")
        }
        Err(TryLockError::Error(error)) => {
            Err(error).with_context(|| format!("cannot lock {}", lock.display()))
        }
    }
}

impl GuestList {
    pub(super) fn load(path: &Path) -> Result<GuestList> {
        if !path.exists() {
            return Ok(GuestList { version: VERSION, last_number: 0, guests: Vec::new() });
        }
        let list = serde_json::from_slice::<GuestList>(&read_file(path, MAX_BYTES)?).ok();
        list.filter(|list| list.version == VERSION).with_context(|| {
            format!(
                "this version of blindrank cannot read {}; upgrade, or move it away: it holds only names",
                path.display()
            )
        })
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        replace_private(path, &serde_json::to_vec_pretty(self)?)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    pub(super) fn addresses(&self) -> HashSet<Address> {
        self.guests.iter().map(|guest| guest.address).collect()
    }

    /// Those that it has already keep their places.
    pub(super) fn add(&mut self, guests: impl IntoIterator<Item = Guest>) {
        let mut known = self.addresses();
        self.guests.extend(guests.into_iter().filter(|guest| known.insert(guest.address)));
    }
}
