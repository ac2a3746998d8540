//! One set of conformance tests, run for every suite and key size.

mod quorum;

use num_bigint::{BigInt, BigUint};
use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;

use crate::secret::{Secret, response_bits};
use crate::*;

struct Fixture {
    key: PublicKey,
    shares: Vec<KeyShare>,
    context: Context,
}

fn head(kind: Kind, level: u8) -> Head {
    Head { kind, author: [9; 20], index: 3, level, path: 5 }
}

impl Fixture {
    fn new(suite: Suite, bits: Option<usize>) -> Fixture {
        let rng = &mut ChaCha20Rng::seed_from_u64(7);
        let dealing = suite.deal(3, bits, rng).unwrap();
        let held = |seat: u8| dealing.shares.get(usize::from(seat)).cloned();
        let (shares, members): (Vec<_>, Vec<_>) = (0..3)
            .map(|seat| suite.join(&dealing.public, &[1; 32], seat, held(seat), rng).unwrap())
            .unzip();
        let key = suite.public_key(&dealing.public, &[1; 32], &members).unwrap();
        Fixture::of(key, shares)
    }

    fn of(key: PublicKey, shares: Vec<KeyShare>) -> Fixture {
        Fixture { context: Context::new(1, &[2; 20], &[3; 32], &key), key, shares }
    }

    fn sign(&self, positive: bool, seed: u8) -> Opening {
        Opening::sign(&self.key, positive, [seed; 32])
    }

    fn encrypt(&self, opening: &Opening) -> Ciphertext {
        self.key.encrypt([opening]).remove(0)
    }

    fn prove_sign(&self, y: &Opening) -> Record {
        self.key
            .prove(
                &self.context,
                &[Product::sign(head(Kind::Sign, 0), (&self.encrypt(y), y))],
                &[4; 32],
            )
            .remove(0)
    }

    fn prove_product(&self, kind: Kind, [y, x, z]: [&Opening; 3]) -> Record {
        let c = self.key.encrypt([y, x, z]);
        let product = Product::of(head(kind, 1), (&c[0], y), (&c[1], x), (&c[2], z));
        self.key.prove(&self.context, &[product], &[4; 32]).remove(0)
    }

    fn mask(&self, pair: [&Ciphertext; 2]) -> Record {
        let blank = self.key.prepare(1, &mut rand::rng()).remove(0);
        self.key.mask(&self.context, vec![(head(Kind::Mask, 0), pair, blank)]).unwrap().remove(0)
    }

    fn share(&self, seat: u8, of: u8, ciphertext: &Ciphertext) -> Record {
        let (share, item) = (&self.shares[usize::from(of)], (head(Kind::Share, seat), ciphertext));
        self.key.decryption_shares(&self.context, share, &[item], &mut rand::rng()).remove(0)
    }

    fn open(&self, ciphertext: &Ciphertext, offset: i128, shift: u32, max: u64) -> Option<u64> {
        let ciphertext = &self.key.share_target(ciphertext);
        let shares = [0, 1, 2].map(|seat| {
            self.key.element_at(self.share(seat, seat, ciphertext).fresh(), 0).unwrap()
        });
        let expected = Expected { offset: BigInt::from(offset), shift, max: BigUint::from(max) };
        self.key.open(ciphertext, &shares.each_ref(), &expected).map(|t| u64::try_from(t).unwrap())
    }

    /// A valid record of each kind, with witnesses as large as the protocol makes them.
    fn records(&self) -> Vec<(Kind, Record)> {
        let (plus, minus) = (self.sign(true, 1), self.sign(false, 2));
        let indicator = Opening::constant(1 << 63).minus(&plus.times(63));
        let doubled = plus.times(u64::MAX).plus(&Opening::constant(u64::MAX.into()));
        let product = |x: &Opening, y| x.product(y, &self.key, [3; 32]);
        vec![
            (Kind::Sign, self.prove_sign(&minus)),
            (
                Kind::Vote,
                self.prove_product(Kind::Vote, [&minus, &indicator, &product(&indicator, &minus)]),
            ),
            (
                Kind::Power,
                self.prove_product(Kind::Power, [&doubled, &doubled, &product(&doubled, &doubled)]),
            ),
            (Kind::Mask, self.mask([&self.encrypt(&minus), &self.key.constant(0)])),
            (Kind::Share, self.share(1, 1, &self.encrypt(&plus))),
        ]
    }

    fn refused(&self, context: &Context, record: &[u8]) -> bool {
        self.key.check(context, record).is_err() && !self.key.all_valid(context, &[record])
    }

    fn honest_records_pass_both_checks(&self) {
        let (kinds, records): (Vec<_>, Vec<_>) = self.records().into_iter().unzip();
        for (kind, record) in kinds.iter().zip(&records) {
            assert_eq!(self.key.check(&self.context, record.as_ref()), Ok(()), "{kind:?}");
            assert_eq!(record.fresh().len(), self.key.fresh_len(*kind));
        }
        assert!(self.key.all_valid(&self.context, &records));
    }

    fn changing_any_field_fails_both_checks(&self) {
        let scheme = self.key.scheme();
        for (kind, record) in self.records() {
            let shape = self.key.shape(kind);
            let elements =
                vec![scheme.sizes().element_len; shape.known + shape.stated + shape.commitments];
            let responses =
                shape.witnesses.iter().map(|bits| scheme.response_len(response_bits(*bits)));
            let mut end = 0;
            for (field, width) in
                [1, 20, 4, 1, 8].into_iter().chain(elements.clone()).chain(responses).enumerate()
            {
                end += width;
                let mut changed = record.as_ref().to_vec();
                if (5..5 + elements.len()).contains(&field) {
                    // Another valid element, so that it is the proof that fails and not the parser.
                    let mut other = Vec::new();
                    scheme.encode(&self.encrypt(&self.sign(true, 99)).0, &mut other);
                    changed[end - width..end].copy_from_slice(&other);
                } else {
                    changed[end - 1] ^= 1;
                }
                assert!(self.refused(&self.context, &changed), "{kind:?}, field {field}");
            }
            assert_eq!(end, record.as_ref().len());
        }
    }

    fn a_proof_fails_in_any_other_context(&self) {
        let other_key = Fixture::new(Suite::ElGamal, None).key;
        let other_key =
            if other_key.as_bytes() == self.key.as_bytes() { &PAILLIER.key } else { &other_key };
        let contexts = [
            Context::new(2, &[2; 20], &[3; 32], &self.key),
            Context::new(1, &[0; 20], &[3; 32], &self.key),
            Context::new(1, &[2; 20], &[0; 32], &self.key),
            Context::new(1, &[2; 20], &[3; 32], other_key),
        ];
        for (kind, record) in self.records() {
            assert!(
                contexts.iter().all(|context| self.refused(context, record.as_ref())),
                "{kind:?}"
            );
        }
    }

    fn false_statements_fail_at_their_own_equation(&self) {
        let (plus, minus) = (self.sign(true, 1), self.sign(false, 2));
        let defect = |record: Record| self.key.check(&self.context, record.as_ref()).err();
        for not_a_sign in [plus.plus(&minus), plus.times(3)] {
            assert_eq!(defect(self.prove_sign(&not_a_sign)), Some(Defect::Equation(1)));
        }
        assert_eq!(
            defect(self.prove_product(Kind::Vote, [&plus, &plus, &minus])),
            Some(Defect::Equation(1))
        );
        // A vote made with the sign that Y does not hold.
        let c = self.key.encrypt([&plus, &minus]);
        let flipped =
            Product::of(head(Kind::Vote, 1), (&c[0], &minus), (&c[0], &plus), (&c[1], &minus));
        assert_eq!(
            defect(self.key.prove(&self.context, &[flipped], &[4; 32]).remove(0)),
            Some(Defect::Equation(0))
        );
        assert_eq!(defect(self.share(0, 1, &c[0])), Some(Defect::Equation(1)));
        assert_eq!(defect(self.share(3, 1, &c[0])), Some(Defect::Malformed));
    }

    fn a_failed_batch_names_its_bad_records(&self) {
        let mut records: Vec<_> =
            (0..40).map(|seed| self.prove_sign(&self.sign(seed % 2 == 0, seed))).collect();
        assert_eq!(self.key.first_invalid(&self.context, &records), None);
        // Two errors that cancel, unless each equation gets a weight of its own.
        let pair =
            |record: &Record| record.as_ref().last().is_some_and(|byte| (1..255).contains(byte));
        let mut changeable =
            (10..40).filter(|at| pair(&records[*at])).collect::<Vec<_>>().into_iter().step_by(9);
        let (first, second) = (changeable.next().unwrap(), changeable.next().unwrap());
        *records[first].bytes.last_mut().unwrap() += 1;
        *records[second].bytes.last_mut().unwrap() -= 1;
        assert_eq!(
            self.key.first_invalid(&self.context, &records),
            Some((first, Defect::Equation(1)))
        );
        let verdicts = self.key.sift(&self.context, &records.chunks(4).collect::<Vec<_>>());
        assert_eq!(
            verdicts,
            (0..10).map(|group| group != first / 4 && group != second / 4).collect::<Vec<_>>()
        );
    }

    fn a_long_batch_of_mixed_kinds_is_checked_to_its_end(&self) {
        let kinds = self.records().into_iter().map(|(_, record)| record.bytes).collect::<Vec<_>>();
        let records: Vec<_> = kinds.into_iter().cycle().take(66).collect();
        assert!(self.key.all_valid(&self.context, &records));
        for at in [63, 64, 65] {
            let (mut false_proof, mut malformed) = (records.clone(), records.clone());
            *false_proof[at].last_mut().unwrap() ^= 1;
            malformed[at][Head::LEN..][..self.key.ciphertext_len()].fill(0xff);
            assert!(!self.key.all_valid(&self.context, &false_proof), "{at}");
            assert!(!self.key.all_valid(&self.context, &malformed), "{at}");
        }
    }

    fn sums_open_within_their_bounds_only(&self) {
        let signs =
            self.key.encrypt(&[self.sign(true, 1), self.sign(false, 2), self.sign(false, 3)]);
        let sum = self.key.sum(&signs);
        assert_eq!(self.open(&sum, -3, 1, 3), Some(1));
        assert_eq!(self.open(&self.key.negate([&sum]).unwrap()[0], -3, 1, 3), Some(2));
        assert_eq!(self.open(&sum, -4, 1, 3), None, "between two expected plaintexts");
        assert_eq!(self.open(&sum, -9, 1, 3), None, "above them all");
        let weights = [1u8, 2, 4].map(|weight| BigUint::from(weight) << 60u8);
        let packed = self.key.weigh(&[signs.iter().collect()], &weights).remove(0);
        assert_eq!(self.open(&packed, -7 << 60, 61, 7), Some(0b001));
        let zero = self.key.add([(&sum, &self.key.negate([&sum]).unwrap()[0])]).remove(0);
        assert_eq!(self.open(&zero, 0, 0, 0), Some(0));
        assert_eq!(
            self.open(&self.key.constant(3_000_000_019), 0, 0, 1 << 32),
            Some(3_000_000_019)
        );
    }

    fn a_mask_multiplies_both_ciphertexts_by_one_sign(&self) {
        let (sign, indicator) = (self.encrypt(&self.sign(true, 1)), self.key.constant(4));
        let mut seen = [false; 2];
        while seen != [true; 2] {
            let record = self.mask([&sign, &indicator]);
            let [coin, masked] = [1, 2].map(|at| self.key.element_at(record.fresh(), at).unwrap());
            let coin = self.open(&coin, -1, 1, 1).unwrap();
            assert_eq!(self.open(&masked, -4, 3, 1), Some(coin));
            seen[coin as usize] = true;
        }
    }

    fn a_key_share_survives_storage_and_fits_one_seat(&self) {
        let share = KeyShare::from_bytes(&self.shares[1].to_bytes()).unwrap();
        assert_eq!(self.key.check_share(1, &share), Ok(()));
        assert_eq!(self.key.check_share(2, &share), Err(KeyError::WrongShare(2)));
        assert_eq!(self.key.check_share(3, &share), Err(KeyError::WrongShare(3)));
    }
}

macro_rules! conformance {
    ($module:ident, $fixture:ident = $make:expr, [$($test:ident),*]) => {
        static $fixture: std::sync::LazyLock<Fixture> = std::sync::LazyLock::new(|| $make);
        mod $module {
            $(#[test] fn $test() { super::$fixture.$test() })*
        }
    };
    ($module:ident, $fixture:ident = $make:expr) => {
        conformance!($module, $fixture = $make, [
            honest_records_pass_both_checks,
            changing_any_field_fails_both_checks,
            a_proof_fails_in_any_other_context,
            false_statements_fail_at_their_own_equation,
            a_failed_batch_names_its_bad_records,
            a_long_batch_of_mixed_kinds_is_checked_to_its_end,
            sums_open_within_their_bounds_only,
            a_mask_multiplies_both_ciphertexts_by_one_sign,
            a_key_share_survives_storage_and_fits_one_seat
        ]);
    };
}

conformance!(paillier_2048, PAILLIER = Fixture::new(Suite::Paillier, None));
conformance!(paillier_3072, PAILLIER_3072 = Fixture::new(Suite::Paillier, Some(3072)));
conformance!(elgamal, ELGAMAL = Fixture::new(Suite::ElGamal, None));
conformance!(paillier_quorum, PAILLIER_QUORUM = Fixture::two_of_three(Suite::Paillier));
conformance!(elgamal_quorum, ELGAMAL_QUORUM = Fixture::two_of_three(Suite::ElGamal));

fn paillier_modulus() -> BigUint {
    BigUint::from_bytes_be(&PAILLIER.key.as_bytes()[2..258])
}

fn paillier_bytes(value: &BigUint) -> Vec<u8> {
    [vec![0; 512 - value.to_bytes_be().len()], value.to_bytes_be()].concat()
}

#[test]
fn a_paillier_element_of_order_two_splits_no_checks() {
    let (fixture, n) = (&*PAILLIER, paillier_modulus());
    let y = fixture.sign(true, 1);
    let honest = BigUint::from_bytes_be(&fixture.prove_sign(&y).fresh()[..512]);
    let negated = fixture.key.element_at(&paillier_bytes(&(&n * &n - honest)), 0).unwrap();
    // Unsquared, these would pass or fail with the parities of the challenge and the weights.
    for seed in 0..12 {
        let record = fixture.key.prove(
            &fixture.context,
            &[Product::sign(head(Kind::Sign, 0), (&negated, &y))],
            &[seed; 32],
        );
        assert_eq!(fixture.key.check(&fixture.context, record[0].as_ref()), Ok(()));
        assert!(fixture.key.all_valid(&fixture.context, &record));
    }
    assert_eq!(fixture.open(&negated, -1, 1, 1), Some(1));
}

#[test]
fn paillier_non_units_and_unreduced_numbers_are_malformed() {
    let (fixture, n) = (&*PAILLIER, paillier_modulus());
    for value in [BigUint::ZERO, n.clone(), &n * 77u8, &n * &n, &n * &n + 1u8] {
        // With every element 0 or a multiple of n, both equations read 0 = 0.
        let mut record = fixture.prove_sign(&fixture.sign(true, 1)).bytes;
        record[Head::LEN..Head::LEN + 3 * 512].copy_from_slice(&paillier_bytes(&value).repeat(3));
        assert_eq!(fixture.key.check(&fixture.context, &record), Err(Defect::Malformed));
        assert!(!fixture.key.all_valid(&fixture.context, &[record]));
    }
}

#[test]
fn a_nonce_is_256_bits_longer_than_its_witness() {
    let nonces: Vec<_> = (0..64).map(|_| Secret::<32>::nonce(64, &mut rand::rng())).collect();
    assert!(nonces.iter().all(|nonce| nonce.words(384)[5] == 1));
    assert!(nonces.iter().any(|nonce| nonce.words(384)[4] >> 63 == 1));
}

#[test]
fn odd_committees_and_key_sizes_are_refused() {
    let rng = &mut rand::rng();
    assert_eq!(Suite::Paillier.deal(1, None, rng).err(), Some(KeyError::Workers(1)));
    assert_eq!(Suite::ElGamal.deal(17, None, rng).err(), Some(KeyError::Workers(17)));
    assert_eq!(Suite::Paillier.deal(3, Some(1024), rng).err(), Some(KeyError::Bits(1024)));
    let dealing = PAILLIER.key.as_bytes();
    assert_eq!(
        Suite::Paillier.join(dealing, &[1; 32], 0, None, rng).err(),
        Some(KeyError::NoShare)
    );
    let another = Some(PAILLIER.shares[1].clone());
    assert_eq!(
        Suite::Paillier.join(dealing, &[1; 32], 0, another, rng).err(),
        Some(KeyError::WrongShare(0))
    );
    for cut in [0, 1, 258, dealing.len() - 1, dealing.len() - 512] {
        assert!(
            Suite::Paillier.public_key(&dealing[..cut], &[1; 32], &vec![Vec::new(); 3]).is_err()
        );
    }
}

#[test]
fn a_paillier_key_whose_h_or_v_is_trivial_is_refused() {
    let n = paillier_modulus();
    let members = [Vec::new(), Vec::new(), Vec::new()];
    let trivial = [BigUint::from(1u8), &n * &n - 1u8, &n * 5u8 + 1u8];
    for (base, offset) in trivial.iter().flat_map(|base| [(base, 258), (base, 258 + 512)]) {
        let mut dealing = PAILLIER.key.as_bytes().to_vec();
        dealing[offset..][..512].copy_from_slice(&paillier_bytes(base));
        let key = Suite::Paillier.public_key(&dealing, &[1; 32], &members);
        assert_eq!(key.err(), Some(KeyError::Weak));
    }
}

/// The hash of a fixture's key and key shares, and of a record of each kind from seeded randomness.
fn fingerprint(fixture: &Fixture) -> String {
    let Fixture { key, shares, context } = fixture;
    let rng = &mut ChaCha20Rng::seed_from_u64(8);
    let pair = key.encrypt(&[fixture.sign(true, 1), fixture.sign(false, 2)]);

    let mut records: Vec<_> = fixture.records().into_iter().map(|(_, record)| record).collect();
    records.retain(|record| record.bytes[0] < Kind::Mask as u8);
    let hop = |blank| (head(Kind::Mask, 0), [&pair[0], &pair[1]], blank);
    records.extend(key.mask(context, key.prepare(3, rng).into_iter().map(hop).collect()).unwrap());
    let items = [&pair[0], &pair[1]].map(|ciphertext| (head(Kind::Share, 1), ciphertext));
    records.extend(key.decryption_shares(context, &shares[1], &items, rng));

    let mut bytes = key.as_bytes().to_vec();
    bytes.extend(shares.iter().flat_map(|share| share.to_bytes().to_vec()));
    bytes.extend(records.into_iter().flat_map(|record| record.bytes));
    keccak(&[&bytes])[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn keys_and_records_keep_their_released_bytes() {
    assert_eq!(
        [fingerprint(&PAILLIER), fingerprint(&ELGAMAL)],
        ["06aee095a8f92b2dcb0df9ffbd74811f", "68e6b9c6d567c4c7447f41797ce5b323"]
    );
}
