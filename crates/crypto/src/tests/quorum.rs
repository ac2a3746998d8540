//! Keys that t of their J workers can decrypt with.

use std::sync::LazyLock;

use super::*;
use crate::sharing::Sharing;

const SUITES: [Suite; 2] = [Suite::Paillier, Suite::ElGamal];

/// Finding these is all that makes a dealing slow.
static PRIMES: LazyLock<[BigUint; 2]> =
    LazyLock::new(|| blindrank_kernel::safe_primes(1024, &mut ChaCha20Rng::seed_from_u64(7)));

impl Fixture {
    /// By the public interface alone.
    pub(super) fn two_of_three(suite: Suite) -> Fixture {
        let dealing = suite.deal_quorum(3, 2, None, &mut ChaCha20Rng::seed_from_u64(7)).unwrap();
        if suite == Suite::Paillier {
            return Fixture::dealt(&dealing, 2);
        }
        assert!(dealing.public.is_empty() && dealing.shares.is_empty());
        Fixture::joint(3, 2)
    }

    fn quorum(suite: Suite, workers: usize, threshold: usize) -> Fixture {
        if suite == Suite::ElGamal {
            return Fixture::joint(workers, threshold);
        }
        let rng = &mut ChaCha20Rng::seed_from_u64(8);
        let dealing = crate::paillier::deal_from(PRIMES.clone(), workers, threshold, rng).unwrap();
        Fixture::dealt(&dealing, threshold)
    }

    fn dealt(dealing: &Dealing, threshold: usize) -> Fixture {
        let rng = &mut ChaCha20Rng::seed_from_u64(9);
        let shares = (0..).zip(dealing.shares.clone()).map(|(seat, held)| {
            Suite::Paillier.join(&dealing.public, &[1; 32], seat, Some(held), rng).unwrap().0
        });
        let key = Suite::Paillier.quorum_key(&dealing.public, threshold).unwrap();
        Fixture::of(key, shares.collect())
    }

    fn joint(workers: usize, threshold: usize) -> Fixture {
        let rng = &mut ChaCha20Rng::seed_from_u64(9);
        let ceremony = Ceremony::new(&[1; 32], workers, threshold).unwrap();
        let seats = 0..workers as u8;
        let dealings: Vec<_> = seats.clone().map(|seat| ceremony.deal(seat, rng)).collect();
        let commitments: Vec<_> = dealings.iter().map(|(commitment, _)| &commitment[..]).collect();
        let shares = seats.map(|seat| {
            let pieces = dealings.iter().map(|(_, pieces)| &pieces[usize::from(seat)][..]);
            ceremony.key_share(seat, &commitments, &pieces.collect::<Vec<_>>()).unwrap()
        });
        let made = ceremony.public_key(&commitments).unwrap();
        let key = Suite::ElGamal.quorum_key(made.as_bytes(), threshold).unwrap();
        assert_eq!(made.threshold(), key.threshold());
        Fixture::of(key, shares.collect())
    }
}

/// Every seat's checked share of a ciphertext of −5, which is −11 + 2·3.
struct Decryption<'a> {
    key: &'a PublicKey,
    target: Ciphertext,
    shares: Vec<Ciphertext>,
    expected: Expected,
}

impl<'a> Decryption<'a> {
    fn new(fixture: &'a Fixture) -> Decryption<'a> {
        let key = &fixture.key;
        let target = key.share_target(&fixture.encrypt(&fixture.sign(false, 1).times(5)));
        let shares = (0..key.workers() as u8).map(|seat| {
            let record = fixture.share(seat, seat, &target);
            assert_eq!(key.check(&fixture.context, record.as_ref()), Ok(()));
            key.element_at(record.fresh(), 0).unwrap()
        });
        let shares = shares.collect();
        let expected = Expected { offset: BigInt::from(-11), shift: 1, max: BigUint::from(11u8) };
        Decryption { key, target, shares, expected }
    }

    fn by(&self, seats: &[u8]) -> Vec<(u8, &Ciphertext)> {
        seats.iter().map(|seat| (*seat, &self.shares[usize::from(*seat)])).collect()
    }

    fn opens(&self, shares: &[(u8, &Ciphertext)]) -> bool {
        let opened = self.key.open_by(&self.target, shares, &self.expected);
        opened.inspect(|t| assert_eq!(*t, BigUint::from(3u8))).is_some()
    }

    /// As colluders would try it, with no regard for the threshold.
    fn yields_to(&self, seats: &[u8]) -> bool {
        let shares: Vec<_> = self.by(seats).iter().map(|(seat, share)| (*seat, &share.0)).collect();
        let combination = Sharing::Shamir { threshold: seats.len() }.combine(&shares);
        self.key.scheme().open(&self.target.0, &combination, &self.expected).is_some()
    }
}

#[test]
fn every_set_of_t_seats_opens_and_no_smaller_one() {
    for suite in SUITES {
        for (workers, threshold) in [(3, 2), (5, 3), (3, 3)] {
            let fixture = Fixture::quorum(suite, workers, threshold);
            assert_eq!((fixture.key.workers(), fixture.key.threshold()), (workers, threshold));
            let decryption = Decryption::new(&fixture);
            for set in 0..1u8 << workers {
                let seats: Vec<u8> = (0..8).rev().filter(|seat| set >> seat & 1 == 1).collect();
                let enough = seats.len() >= threshold;
                assert_eq!(decryption.opens(&decryption.by(&seats)), enough, "{suite:?} {seats:?}");
                assert!(enough || !decryption.yields_to(&seats), "{suite:?} {seats:?}");
            }
        }
    }
}

#[test]
fn nine_of_sixteen_open_and_eight_do_not() {
    for suite in SUITES {
        let fixture = Fixture::quorum(suite, 16, 9);
        let decryption = Decryption::new(&fixture);
        for seats in [[15, 0, 13, 2, 10, 6, 7, 1, 12], [7, 8, 9, 10, 11, 12, 13, 14, 15]] {
            assert!(decryption.opens(&decryption.by(&seats)), "{suite:?}");
            assert!(decryption.yields_to(&seats) && !decryption.yields_to(&seats[1..]));
        }
    }
}

#[test]
fn repeated_unknown_and_too_few_seats_open_nothing() {
    for fixture in [&*PAILLIER_QUORUM, &*ELGAMAL_QUORUM] {
        let decryption = Decryption::new(fixture);
        assert!(!decryption.opens(&decryption.by(&[1, 1])));
        for extra in [0, 3, 16, 255] {
            let mut shares = decryption.by(&[0, 1]);
            shares.push((extra, &decryption.shares[0]));
            assert!(!decryption.opens(&shares), "{extra}");
        }

        // With no blinding, any number of shares would interpolate to the plaintext.
        let zero = fixture.key.constant(0);
        let expected = Expected { offset: BigInt::ZERO, shift: 0, max: BigUint::ZERO };
        assert!(fixture.key.open_by(&zero, &[(0, &zero), (1, &zero)], &expected).is_some());
        assert_eq!(fixture.key.open_by(&zero, &[(0, &zero)], &expected), None);
    }
}

#[test]
fn a_search_too_wide_for_the_suite_opens_nothing() {
    let mut decryption = Decryption::new(&PAILLIER_QUORUM);
    decryption.expected.max = BigUint::from(1u8) << decryption.key.opening_bits();
    assert!(!decryption.opens(&decryption.by(&[0, 1])));
}

#[test]
fn an_additive_key_takes_all_seats_in_any_order() {
    for fixture in [&*PAILLIER, &*ELGAMAL] {
        assert_eq!(fixture.key.threshold(), 3);
        let decryption = Decryption::new(fixture);
        assert!(decryption.opens(&decryption.by(&[2, 0, 1])));
        assert!(!decryption.opens(&decryption.by(&[0, 1])));
        assert!(!decryption.opens(&decryption.by(&[0, 1, 1])));
    }
}

#[test]
fn only_a_paillier_quorum_shares_a_power_of_the_ciphertext() {
    let factors =
        [(&*PAILLIER, 1), (&*ELGAMAL, 1), (&*ELGAMAL_QUORUM, 1), (&*PAILLIER_QUORUM, 3 * 2)];
    for (fixture, factor) in factors {
        let opening = fixture.sign(true, 1);
        let target = fixture.key.share_target(&fixture.encrypt(&opening));
        assert_eq!(target, fixture.encrypt(&opening.times(factor)));
    }
}

#[test]
fn the_widest_paillier_plaintext_opens_under_the_largest_committee() {
    let fixture = Fixture::quorum(Suite::Paillier, 16, 15);
    let key = &fixture.key;
    let max = (BigUint::from(1u8) << key.opening_bits()) - 1u8;
    let one = fixture.encrypt(&fixture.sign(true, 1));
    let target = key.share_target(&key.weigh(&[vec![&one]], std::slice::from_ref(&max))[0]);
    let shares: Vec<_> = (0..16)
        .map(|seat| key.element_at(fixture.share(seat, seat, &target).fresh(), 0).unwrap())
        .collect();
    let present: Vec<_> = (0..).zip(&shares).filter(|(seat, _)| *seat != 6).collect();
    let expected = Expected { offset: BigInt::ZERO, shift: 0, max: max.clone() };
    assert_eq!(key.open_by(&target, &present, &expected), Some(max));
}

#[test]
fn a_threshold_is_more_than_half_and_at_most_all() {
    let rng = &mut ChaCha20Rng::seed_from_u64(1);
    for (workers, threshold) in [(3, 0), (3, 1), (3, 4), (4, 2), (16, 8), (3, usize::MAX)] {
        let refusal = Some(KeyError::Threshold { threshold, workers });
        assert_eq!(Ceremony::new(&[1; 32], workers, threshold).err(), refusal);
        for suite in SUITES {
            assert_eq!(suite.deal_quorum(workers, threshold, None, rng).err(), refusal);
        }
    }
    for (suite, fixture) in SUITES.into_iter().zip([&*PAILLIER_QUORUM, &*ELGAMAL_QUORUM]) {
        for threshold in [0, 1, 4] {
            let key = suite.quorum_key(fixture.key.as_bytes(), threshold);
            assert_eq!(key.err(), Some(KeyError::Threshold { threshold, workers: 3 }));
        }
    }
    assert_eq!(Ceremony::new(&[1; 32], 17, 9).err(), Some(KeyError::Workers(17)));
}

#[test]
fn a_key_made_for_another_threshold_is_refused() {
    for (suite, additive) in SUITES.into_iter().zip([&*PAILLIER, &*ELGAMAL]) {
        for (made, claimed) in [(3, 4), (4, 3)] {
            let key = suite.quorum_key(Fixture::quorum(suite, 5, made).key.as_bytes(), claimed);
            assert_eq!(key.err(), Some(KeyError::OtherThreshold(claimed)), "{suite:?}");
        }
        let key = suite.quorum_key(additive.key.as_bytes(), 2);
        assert_eq!(key.err(), Some(KeyError::OtherThreshold(2)), "{suite:?}");
    }
}

#[test]
fn an_elgamal_key_with_any_point_off_its_polynomial_is_refused() {
    let key = Fixture::joint(5, 3).key;
    for point in 0..6 {
        let mut bytes = key.as_bytes().to_vec();
        bytes[33 * point] ^= 1;
        assert_eq!(Suite::ElGamal.quorum_key(&bytes, 3).err(), Some(KeyError::OtherThreshold(3)));
    }
}

#[test]
fn an_elgamal_key_that_is_cut_short_or_holds_infinity_is_malformed() {
    let key = &ELGAMAL_QUORUM.key;
    let multiple = |x| {
        let mut bytes = Vec::new();
        key.scheme().encode(&key.constant(x).0, &mut bytes);
        bytes.split_off(33)
    };
    let line = |values: [u128; 4]| values.map(multiple).concat();
    assert!(Suite::ElGamal.quorum_key(&line([1, 2, 3, 4]), 2).is_ok());
    for bytes in [&line([0, 1, 2, 3])[..], &line([3, 2, 1, 0]), &key.as_bytes()[..131], &[]] {
        assert_eq!(Suite::ElGamal.quorum_key(bytes, 2).err(), Some(KeyError::Malformed));
    }
}

#[test]
fn a_paillier_quorum_key_whose_h_is_trivial_is_refused() {
    let mut dealing = PAILLIER_QUORUM.key.as_bytes().to_vec();
    dealing[258..][..512].copy_from_slice(&paillier_bytes(&BigUint::from(1u8)));
    assert_eq!(Suite::Paillier.quorum_key(&dealing, 2).err(), Some(KeyError::Weak));
}
