//! The single check, the batch check and the contract agree on every record.

use alloy::sol_types::SolCall;
use alloy_primitives::{Address, Bytes, U256};
use blindrank_chain::abi::{IBlindrank, IVerifier};
use blindrank_crypto::{
    Ciphertext, Context, Defect, Head, KeyShare, Kind, Opening, Product, PublicKey, Record, Suite,
};
use blindrank_devnet::Devnet;
use num_bigint::BigUint;
use rand::rngs::ChaCha20Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::harness::{Lab, for_each};

const HEAD: usize = 34;
/// The verifiers' `Verdict`.
const PENDING: u8 = 0;
const HOLDS: u8 = 1;

struct Maker {
    key: PublicKey,
    share: KeyShare,
    context: Context,
    /// n for Paillier.
    modulus: Option<BigUint>,
    rng: ChaCha20Rng,
}

impl Maker {
    fn new(suite: Suite, bits: Option<usize>) -> Maker {
        let mut rng = ChaCha20Rng::seed_from_u64(7);
        let dealing = suite.deal(2, bits, &mut rng).unwrap();
        let mut join = |seat: u8| {
            suite
                .join(
                    &dealing.public,
                    &[1; 32],
                    seat,
                    dealing.shares.get(usize::from(seat)).cloned(),
                    &mut rng,
                )
                .unwrap()
        };
        let ((_, first), (share, second)) = (join(0), join(1));
        let key = suite.public_key(&dealing.public, &[1; 32], &[first, second]).unwrap();
        let modulus =
            dealing.public.get(2..2 + key.ciphertext_len() / 2).map(BigUint::from_bytes_be);
        Maker { context: Context::new(1, &[2; 20], &[3; 32], &key), key, share, modulus, rng }
    }

    fn bytes(&self, number: &BigUint) -> Vec<u8> {
        let bytes = number.to_bytes_be();
        [vec![0; self.key.ciphertext_len() - bytes.len()], bytes].concat()
    }

    /// −x: for Paillier an element of order 2 times x, which the squared equations cannot tell from x.
    fn negated(&self, element: &[u8]) -> Vec<u8> {
        match &self.modulus {
            Some(n) => self.bytes(&(n * n - BigUint::from_bytes_be(element) % (n * n))),
            None => element
                .chunks(33)
                .flat_map(|point| [&[point[0] ^ u8::from(point[0] != 0)], &point[1..]].concat())
                .collect(),
        }
    }

    /// An element at the edge of, or just outside, what is allowed.
    fn edge(&mut self) -> Vec<u8> {
        let edges: Vec<_> = match &self.modulus {
            Some(n) => {
                let (one, square) = (BigUint::from(1u8), n * n);
                [
                    BigUint::ZERO,
                    one,
                    n.clone(),
                    n * 12_345u32,
                    &square - n,
                    &square - 1u8,
                    square.clone(),
                    square + 1u8,
                ]
                .iter()
                .map(|x| self.bytes(x))
                .collect()
            }
            None => {
                let point = |tag: u8, x: &str| {
                    [vec![tag], alloy_primitives::hex::decode(format!("{x:0>64}")).unwrap()]
                        .concat()
                };
                let above_p = "fffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc30";
                // x = 1 is on the curve, and p + 1 would be; 0 and 5 are not.
                let points = [
                    point(0, "0"),
                    point(0, "1"),
                    point(2, "0"),
                    point(2, "1"),
                    point(3, "5"),
                    point(4, "1"),
                    point(5, "1"),
                    point(2, above_p),
                ];
                points
                    .iter()
                    .flat_map(|odd| {
                        [
                            [odd.clone(), point(3, "1")].concat(),
                            [point(0, "0"), odd.clone()].concat(),
                        ]
                    })
                    .collect()
            }
        };
        let all_ones = vec![0xff; self.key.ciphertext_len()];
        edges.iter().chain([&all_ones]).collect::<Vec<_>>().choose(&mut self.rng).unwrap().to_vec()
    }

    /// A record by the honest prover. With `twist`, a ciphertext of its statement is negated first.
    fn honest(&mut self, kind: Kind, twist: bool) -> Record {
        let (key, context, head) =
            (&self.key, &self.context, Head { kind, author: [9; 20], index: 1, level: 1, path: 2 });
        let y = Opening::sign(key, self.rng.random(), self.rng.random());
        // X is at times 0 with no blinding: the point at infinity, or 1.
        let x = Opening::constant(self.rng.random_range(0..2))
            .plus(&y.times(self.rng.random_range(0..2)));
        let z = x.product(&y, key, self.rng.random());
        let mut c: Vec<Ciphertext> = key.encrypt([&y, &x, &z]);
        if twist {
            c[0] = key
                .element_at(&self.negated(&key.rebuild(head, &[&c[0]], &[]).as_ref()[HEAD..]), 0)
                .unwrap();
        }
        let mut records = match kind {
            Kind::Sign => key.prove(context, &[Product::sign(head, (&c[0], &y))], &[0; 32]),
            Kind::Mask => key
                .mask(
                    context,
                    vec![(head, [&c[0], &c[1]], key.prepare(1, &mut self.rng).remove(0))],
                )
                .unwrap(),
            Kind::Share => key.decryption_shares(
                context,
                &self.share,
                &[(head, &c[usize::from(!twist)])],
                &mut self.rng,
            ),
            _ => key.prove(
                context,
                &[Product::of(head, (&c[0], &y), (&c[1], &x), (&c[2], &z))],
                &[0; 32],
            ),
        };
        records.remove(0)
    }

    fn case(&mut self, index: usize) -> Vec<u8> {
        let kinds =
            [(Kind::Sign, 3), (Kind::Vote, 5), (Kind::Power, 5), (Kind::Mask, 9), (Kind::Share, 4)];
        let ((kind, elements), mutation) = (kinds[index % 5], index / 5 % 13);
        let (mut record, width) =
            (self.honest(kind, mutation == 1).as_ref().to_vec(), self.key.ciphertext_len());
        let (element, responses, length) = (
            HEAD + width * self.rng.random_range(0..elements),
            HEAD + width * elements,
            record.len(),
        );
        match mutation {
            0 | 1 => {}
            2 => record[self.rng.random_range(0..length)] ^= 1 << self.rng.random_range(0..8),
            3 => record[self.rng.random_range(responses..length)] ^= 1,
            4 => {
                let negated = self.negated(&record[element..element + width]);
                record[element..element + width].copy_from_slice(&negated);
            }
            5..=7 => record[element..element + width].copy_from_slice(&self.edge()),
            8 => record[HEAD..responses].copy_from_slice(&self.edge().repeat(elements)),
            9 => record[responses..].fill(*[0, 0xff].choose(&mut self.rng).unwrap()),
            10 => record.resize(
                *[0, 1, HEAD, responses, length - 1, length + 1, length + width]
                    .choose(&mut self.rng)
                    .unwrap(),
                0,
            ),
            11 => record[0] = self.rng.random_range(0..8),
            _ => record[25] = self.rng.random_range(0..4),
        }
        record
    }
}

/// Whether the contract's verifier finds that an equation holds, in calls that each fit in a transaction.
async fn holds_on_chain(
    devnet: &Devnet,
    verifier: Address,
    maker: &Maker,
    record: &[u8],
    equation: u8,
) -> bool {
    let mut call = IVerifier::runCall {
        key: maker.key.as_bytes().to_vec().into(),
        context: maker.context.as_bytes().into(),
        record: record.to_vec().into(),
        equation,
        progress: Bytes::new(),
        operations: U256::from(if maker.key.ciphertext_len() > 512 { 2 } else { 6 }),
    };
    loop {
        let request = json!([{ "to": verifier, "data": Bytes::from(call.abi_encode()), "gas": "0x1000000" }, "latest"]);
        let output: Bytes = devnet.anvil().node().request("eth_call", request).await.unwrap();
        let run = IVerifier::runCall::abi_decode_returns(&output).unwrap();
        if run.verdict != PENDING {
            return run.verdict == HOLDS;
        }
        call.progress = run.nextProgress;
    }
}

/// Each kind of record meets each change once in 65 cases. `BLINDRANK_RECORDS` tries that many.
async fn the_three_checks_never_disagree((suite, bits, cases): (Suite, Option<usize>, usize)) {
    let cases = std::env::var("BLINDRANK_RECORDS").map_or(cases, |cases| cases.parse().unwrap());
    let (devnet, mut maker) = (Lab::devnet().await, Maker::new(suite, bits));
    let verifier = devnet
        .contract()
        .read(IBlindrank::verifierOfCall { suite: u8::from(suite == Suite::ElGamal) })
        .await
        .unwrap();
    let (company, mut tally) = (maker.honest(Kind::Sign, false), [0; 3]);
    for index in 0..cases {
        let record = maker.case(index);
        let single = maker.key.check(&maker.context, &record);
        assert_eq!(
            maker.key.all_valid(&maker.context, &[company.as_ref(), &record]),
            single.is_ok(),
            "case {index}"
        );
        // A malformed record fails whichever equation is named; otherwise all hold up to the first that fails.
        let (named, failing, class) = match single {
            Ok(()) => (0..=4, None, 0),
            Err(Defect::Equation(failing)) => (0..=failing, Some(failing), 1),
            Err(Defect::Malformed) => (index as u8 % 6..=index as u8 % 6, Some(index as u8 % 6), 2),
        };
        for equation in named {
            let holds = holds_on_chain(&devnet, verifier, &maker, &record, equation).await;
            assert_eq!(
                holds,
                failing != Some(equation),
                "case {index}, equation {equation}: {single:?}"
            );
        }
        tally[class] += 1;
    }
    println!("valid, false and malformed: {tally:?}");
    assert!(tally.iter().all(|count| *count >= cases / 10));
}
for_each!(the_three_checks_never_disagree:
    paillier_2048 = (Suite::Paillier, None, 130),
    paillier_3072 = (Suite::Paillier, Some(3072), 65),
    elgamal = (Suite::ElGamal, None, 1000),
);
