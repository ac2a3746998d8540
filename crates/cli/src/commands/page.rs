//! `blindrank page`

use std::path::PathBuf;

use alloy_primitives::hex;
use anyhow::{Context, Result};
use blindrank_web::PAGE;
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::output::{Reply, say};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "contribute.html")]
    out: PathBuf,
}

pub(crate) fn run(Args { out }: Args) -> Result<Reply> {
    std::fs::write(&out, PAGE).with_context(|| format!("cannot write {}", out.display()))?;
    let sha256 = hex::encode(Sha256::digest(PAGE));
    say(format!("Wrote the page for every survey: {} bytes, with SHA-256 {sha256}", PAGE.len()));
    say(
        "Host it where your contributors trust it, and give its URL to `survey link` or `survey invite`:",
    );
    let json = json!({ "file": out.to_string_lossy(), "bytes": PAGE.len(), "sha256": sha256 });
    Ok(Reply::new(json, [out.display().to_string()]))
}
