//! Evidence files.

use std::path::{Path, PathBuf};
use std::{fs, io};

use blindrank_protocol::Evidence;

/// Writes evidence into `folder`, under [`Evidence::file_name`].
pub fn save_evidence(folder: &Path, evidence: &Evidence) -> io::Result<PathBuf> {
    let path = folder.join(evidence.file_name());
    let write = || {
        fs::create_dir_all(folder)?;
        fs::write(&path, serde_json::to_vec_pretty(evidence)?)
    };
    match write() {
        Ok(()) => Ok(path),
        Err(error) => {
            Err(io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display())))
        }
    }
}
