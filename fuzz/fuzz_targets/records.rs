//! The single check and the batch check agree on every byte string, in both suites. A worker is
//! slashed by the first for whatever the second lets through.

#![no_main]

use std::sync::LazyLock;

use arbitrary::Arbitrary;
use blindrank_crypto::{Context, Head, Kind, Opening, Product, PublicKey, Suite};
use blindrank_fuzz::{Committee, Edit, pick};
use libfuzzer_sys::fuzz_target;
use num_bigint::BigUint;
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

const HEAD_BYTES: usize = 34;
const MOST_RECORDS: usize = 4;

#[derive(Arbitrary, Debug)]
struct Input {
    suite: u8,
    records: Vec<(u8, Vec<Change>)>,
}

#[derive(Arbitrary, Debug)]
enum Change {
    Bytes(Edit),
    Element { position: u8, edge: u8 },
}

struct Fixture {
    key: PublicKey,
    context: Context,
    valid: Vec<Vec<u8>>,
    /// Elements at the edges of the group, on either side.
    edges: Vec<Vec<u8>>,
}

static FIXTURES: LazyLock<[Fixture; 2]> =
    LazyLock::new(|| [Suite::ElGamal, Suite::Paillier].map(Fixture::new));

fn head(kind: Kind) -> Head {
    Head { kind, author: [5; 20], index: 6, level: 1, path: 7 }
}

/// 0, 1 and the multiples of n, with their neighbours: n² − 1 has order 2.
fn paillier_edges(key: &PublicKey) -> Vec<Vec<u8>> {
    let width = key.ciphertext_len();
    let n = BigUint::from_bytes_be(&key.as_bytes()[2..][..width / 2]);
    let square = &n * &n;
    let edges = [0u8.into(), 1u8.into(), &n + 1u8, &square - &n, &square - 1u8, &square + 1u8];
    let padded = |edge: BigUint| {
        let bytes = edge.to_bytes_be();
        [vec![0; width - bytes.len()], bytes].concat()
    };
    edges.into_iter().chain([n, square]).map(padded).collect()
}

/// Every pair of: infinity, a point, its negative, an x off the curve, an x above p and a bad tag.
fn elgamal_edges() -> Vec<Vec<u8>> {
    let point = |tag: u8, fill: u8, last: u8| [&[tag][..], &[fill; 31], &[last]].concat();
    let points = [(0, 0, 0), (2, 0, 1), (3, 0, 1), (2, 0, 0), (2, 255, 255), (5, 0, 1)];
    let points = points.map(|(tag, fill, last)| point(tag, fill, last));
    points.iter().flat_map(|a| points.iter().map(move |b| [&a[..], b].concat())).collect()
}

impl Fixture {
    fn new(suite: Suite) -> Fixture {
        let (Committee { key, shares }, rng) =
            (Committee::new(suite), &mut ChaCha20Rng::seed_from_u64(3));
        let context = Context::new(1, &[2; 20], &[3; 32], &key);
        let (y, x) = (Opening::sign(&key, false, [1; 32]), Opening::sign(&key, true, [2; 32]));
        let z = x.product(&y, &key, [3; 32]);
        let c = key.encrypt([&y, &x, &z]);
        let product = |kind| Product::of(head(kind), (&c[0], &y), (&c[1], &x), (&c[2], &z));
        let products = [
            Product::sign(head(Kind::Sign), (&c[0], &y)),
            product(Kind::Vote),
            product(Kind::Power),
        ];
        let mut valid = key.prove(&context, &products, &[4; 32]);
        let hop = (head(Kind::Mask), [&c[0], &c[1]], key.prepare(1, rng).remove(0));
        valid.extend(key.mask(&context, vec![hop]).expect("both are units"));
        valid.extend(key.decryption_shares(
            &context,
            &shares[1],
            &[(head(Kind::Share), &c[2])],
            rng,
        ));
        // 0 × 0 = 0, unblinded, holds under any challenge. So its elements can be swapped for others
        // without the hash alone deciding the verdict.
        let responses = vec![0; key.fresh_len(Kind::Vote) - 3 * key.ciphertext_len()];
        valid.push(key.rebuild(head(Kind::Vote), &[&key.constant(0); 5], &responses));
        let edges = if suite == Suite::Paillier { paillier_edges(&key) } else { elgamal_edges() };
        let valid = valid.iter().map(|record| record.as_ref().to_vec()).collect();
        Fixture { key, context, valid, edges }
    }

    fn changed(&self, original: &[u8], changes: &[Change]) -> Vec<u8> {
        let mut record = original.to_vec();
        for change in changes {
            match change {
                Change::Bytes(edit) => edit.apply(&mut record),
                Change::Element { position, edge } => {
                    let elements = record.get_mut(HEAD_BYTES..).unwrap_or_default();
                    let mut elements = elements.chunks_exact_mut(self.key.ciphertext_len());
                    if let Some(element) = elements.nth(usize::from(position % 9)) {
                        element.copy_from_slice(pick::<Vec<u8>>(&self.edges, *edge));
                    }
                }
            }
        }
        record
    }
}

fn run(input: Input) {
    let fixture @ Fixture { key, context, valid, .. } = pick(&*FIXTURES, input.suite);
    let (mut records, mut verdicts) = (Vec::new(), Vec::new());
    for (choice, changes) in input.records.iter().take(MOST_RECORDS) {
        let original = pick(valid, *choice);
        let record = fixture.changed(original, changes);
        let verdict = key.check(context, &record);
        if record == *original {
            assert_eq!(verdict, Ok(()));
        } else if Some(original) != valid.last() && changes.len() == 1 {
            assert!(verdict.is_err() || valid.contains(&record), "a proof survived a change");
        }
        records.push(record);
        verdicts.push(verdict);
    }
    assert_eq!(key.all_valid(context, &records), verdicts.iter().all(Result::is_ok));
    let first = verdicts.iter().enumerate().find_map(|(at, verdict)| Some((at, verdict.err()?)));
    assert_eq!(key.first_invalid(context, &records), first);
    let sifted = key.sift(context, &records.chunks(1).collect::<Vec<_>>());
    assert_eq!(sifted, verdicts.iter().map(Result::is_ok).collect::<Vec<_>>());
}

fuzz_target!(init: { LazyLock::force(&FIXTURES); }, |input: Input| run(input));
