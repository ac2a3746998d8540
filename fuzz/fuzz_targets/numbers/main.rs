//! Numbers as people write them: typed, in a survey's description, and in files.
//! An input's first byte says which.

#![no_main]

mod files;
mod specs;
mod typed;

use blindrank_fuzz::{pick, seed};
use libfuzzer_sys::fuzz_target;

const READERS: [fn(&[u8]); 4] = [typed::check, specs::check, files::check, files::check_parts];

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let by_reader = [typed::seeds(), specs::seeds(), files::seeds(), files::part_seeds()];
    (0..).zip(by_reader).flat_map(|(reader, seeds)| {
        seeds.into_iter().map(move |seed| [vec![reader], seed].concat())
    })
}

fuzz_target!(init: seed("numbers", seeds()), |bytes: &[u8]| {
    if let Some((reader, rest)) = bytes.split_first() {
        pick(&READERS, *reader)(rest);
    }
});
