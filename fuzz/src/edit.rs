//! Changes to valid bytes. A fuzzer cannot guess a proof or a signature, so it chooses these instead.

use arbitrary::Arbitrary;

/// One change. Places wrap round, so each is in range.
#[derive(Arbitrary, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Edit {
    Flip { at: u16, bits: u8 },
    Fill { at: u16, length: u8, byte: u8 },
    Overwrite { at: u16, bytes: Vec<u8> },
    Insert { at: u16, bytes: Vec<u8> },
    Remove { at: u16, length: u16 },
    Repeat { at: u16, length: u16 },
}

impl Edit {
    /// Makes the change.
    pub fn apply(&self, target: &mut Vec<u8>) {
        let size = target.len();
        let span = |at: &u16, length: usize| {
            let start = usize::from(*at) % (size + 1);
            start..size.min(start + length)
        };
        match self {
            Edit::Flip { at, bits } => {
                target[span(at, 1)].iter_mut().for_each(|byte| *byte ^= bits)
            }
            Edit::Fill { at, length, byte } => target[span(at, usize::from(*length))].fill(*byte),
            Edit::Overwrite { at, bytes } => {
                target.splice(span(at, bytes.len()), bytes.iter().copied());
            }
            Edit::Insert { at, bytes } => {
                target.splice(span(at, 0), bytes.iter().copied());
            }
            Edit::Remove { at, length } => {
                target.drain(span(at, usize::from(*length)));
            }
            Edit::Repeat { at, length } => {
                target.extend_from_within(span(at, usize::from(*length)))
            }
        }
    }
}

/// `bytes` after `edits`.
pub fn edited(bytes: &[u8], edits: &[Edit]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    edits.iter().for_each(|edit| edit.apply(&mut bytes));
    bytes
}
