//! Valid data for the fuzz targets to start from, and ways to damage it.
//!
//! All of it comes from fixed seeds, so a saved input fails the same way in the next run.

mod committee;
mod edit;
mod recorder;
mod transcript;

use std::fs;
use std::path::Path;

pub use committee::Committee;
pub use edit::{Edit, edited};
pub use transcript::{Forgery, Step, Transcript};

/// Puts `inputs` in the target's corpus. libFuzzer reads that folder after a target's `init`.
pub fn seed(target: &str, inputs: impl IntoIterator<Item = Vec<u8>>) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&corpus).expect("the corpus folder can be made");
    for (index, input) in inputs.into_iter().enumerate() {
        fs::write(corpus.join(format!("seed-{index}")), input).expect("a seed can be written");
    }
}

/// One of `items`, whatever the fuzzer's `choice`.
pub fn pick<T>(items: &[T], choice: u8) -> &T {
    &items[usize::from(choice) % items.len()]
}
