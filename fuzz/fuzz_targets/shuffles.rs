//! A shuffle holds for its own bytes, rows and hop, and for no others. Reading one never panics.

#![no_main]

use std::sync::LazyLock;

use arbitrary::Arbitrary;
use blindrank_crypto::{Ciphertext, Context, Opening, PublicKey, ShuffleHop, Suite};
use blindrank_fuzz::{Committee, Edit, edited, pick};
use libfuzzer_sys::fuzz_target;
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

const HOP: ShuffleHop = ShuffleHop { step: 2, seat: 1 };
/// Rows and columns: the least, and either side of the kernel's eight lanes.
const SHAPES: [(u8, u8); 4] = [(1, 1), (2, 3), (8, 1), (9, 2)];

#[derive(Arbitrary, Debug)]
struct Input {
    shape: u8,
    edits: Vec<Edit>,
    /// Two cells of the old rows that change places.
    swap: Option<[(u8, u8); 2]>,
    hop: Option<(u32, u8)>,
}

struct Fixture {
    key: PublicKey,
    context: Context,
    columns: Vec<Vec<Ciphertext>>,
    valid: Vec<u8>,
}

static FIXTURES: LazyLock<[Fixture; 4]> = LazyLock::new(|| SHAPES.map(Fixture::new));

impl Fixture {
    fn new((rows, width): (u8, u8)) -> Fixture {
        let key = Committee::new(Suite::ElGamal).key;
        let context = Context::new(1, &[2; 20], &[3; 32], &key);
        let column = |column: u8| {
            let sign = |row: u8| Opening::sign(&key, row > column, [16 * column + row; 32]);
            key.encrypt(&(0..rows).map(sign).collect::<Vec<_>>())
        };
        let columns: Vec<_> = (0..width).map(column).collect();
        let valid = key.shuffle(&context, HOP, &columns, &mut ChaCha20Rng::seed_from_u64(4));
        Fixture { valid: valid.expect("the suite can shuffle"), key, context, columns }
    }
}

fn run(input: Input) {
    let Fixture { key, context, columns: original, valid } = pick(&*FIXTURES, input.shape);
    let (rows, width) = (original[0].len(), original.len());
    let mut columns = original.clone();
    if let Some(cells) = input.swap {
        let [(a, i), (b, j)] =
            cells.map(|(column, row)| (usize::from(column) % width, usize::from(row) % rows));
        (columns[a][i], columns[b][j]) = (original[b][j].clone(), original[a][i].clone());
    }
    let hop = input.hop.map_or(HOP, |(step, seat)| ShuffleHop { step, seat });
    let bytes = edited(valid, &input.edits);

    let checked = key.check_shuffle(context, hop, &columns, &bytes);
    assert_eq!(checked.is_some(), bytes == *valid && columns == *original && hop == HOP);
    let unchecked = key.shuffled_columns(rows, width, &bytes);
    assert!(checked.is_none() || checked == unchecked);
}

fuzz_target!(init: { LazyLock::force(&FIXTURES); }, |input: Input| run(input));
