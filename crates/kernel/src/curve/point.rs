//! Eight points of y² = x³ + 7, one in each lane. The formulas are Renes, Costello and Batina's
//! complete ones, so no pair of points is a special case and everything is constant time.

use std::arch::x86_64::*;
use std::hint::black_box;

use super::Point;
use super::field::{Field, LANES, Mask, by_lane, splat, transpose, vector};

/// Least residues, with (0, 0) for infinity. No point of the curve has y = 0.
#[derive(Clone, Copy)]
pub(super) struct Affine {
    pub(super) x: Field,
    pub(super) y: Field,
}

impl Affine {
    pub(super) const INFINITY: Affine = Affine { x: Field::ZERO, y: Field::ZERO };

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn from_limbs([a, b, c, d, e, f, g, h]: [__m512i; 8]) -> Affine {
        Affine { x: Field::from_limbs([a, b, c, d]), y: Field::from_limbs([e, f, g, h]) }
    }

    /// Up to eight points; the other lanes are infinity.
    #[target_feature(enable = "avx512f")]
    pub(super) fn load(points: impl IntoIterator<Item = Point>) -> Affine {
        let mut rows = [splat(0); LANES];
        for (row, point) in rows.iter_mut().zip(points) {
            *row = vector(point);
        }
        Affine::from_limbs(transpose(rows))
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn broadcast(point: &Point) -> Affine {
        Affine::from_limbs(point.map(splat))
    }

    #[target_feature(enable = "avx512f")]
    pub(super) fn store(&self) -> [Point; LANES] {
        let ([a, b, c, d], [e, f, g, h]) = (self.x.to_limbs(), self.y.to_limbs());
        by_lane([a, b, c, d, e, f, g, h])
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn or_if(&self, other: &Affine, mask: Mask) -> Affine {
        Affine { x: self.x.or_if(&other.x, mask), y: self.y.or_if(&other.y, mask) }
    }
}

/// (x/z, y/z), or infinity if z = 0.
#[derive(Clone, Copy)]
pub(super) struct Projective {
    pub(super) x: Field,
    pub(super) y: Field,
    pub(super) z: Field,
}

impl Projective {
    pub(super) const INFINITY: Projective =
        Projective { x: Field::ZERO, y: Field::ONE, z: Field::ZERO };

    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn new(point: &Affine) -> Projective {
        let finite = Projective { x: point.x, y: point.y, z: Field::ONE };
        finite.or_if(&Projective::INFINITY, Mask::new(point.y.has_zero_digits()))
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn or_if(&self, other: &Projective, mask: Mask) -> Projective {
        Projective {
            x: self.x.or_if(&other.x, mask),
            y: self.y.or_if(&other.y, mask),
            z: self.z.or_if(&other.z, mask),
        }
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn negate_if(&self, mask: Mask) -> Projective {
        Projective { y: self.y.negate_if(mask), ..*self }
    }

    /// As [`Field::shuffle`].
    #[target_feature(enable = "avx512f")]
    pub(super) fn shuffle(&self, other: &Projective, from: [u64; LANES]) -> Projective {
        Projective {
            x: self.x.shuffle(&other.x, from),
            y: self.y.shuffle(&other.y, from),
            z: self.z.shuffle(&other.z, from),
        }
    }

    /// A sum, from xx = x₁x₂, xy = x₁y₂ + x₂y₁ and so on.
    #[inline]
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn from_products([xx, yy, zz]: [&Field; 3], [xy, yz, xz]: [&Field; 3]) -> Projective {
        let (xx, zz, xz) = (xx.times::<3>(), zz.times::<21>(), xz.times::<21>());
        let (plus, minus, negated) = (yy.add(&zz), yy.sub(&zz), Field::ZERO.sub(yz));
        Projective {
            x: Field::dot(xy, &minus, &negated, &xz),
            y: Field::dot(&plus, &minus, &xx, &xz),
            z: Field::dot(yz, &plus, &xx, xy),
        }
    }

    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn add(&self, other: &Projective) -> Projective {
        let (Projective { x, y, z }, Projective { x: u, y: v, z: w }) = (self, other);
        Projective::from_products(
            [&x.mul(u), &y.mul(v), &z.mul(w)],
            [&Field::dot(x, v, y, u), &Field::dot(y, w, z, v), &Field::dot(x, w, z, u)],
        )
    }

    /// Adds `other`, or subtracts it in the lanes of `negative`.
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn add_affine(&self, other: &Affine, negative: __mmask8) -> Projective {
        let (Projective { x, y, z }, u) = (self, &other.x);
        let v = &other.y.negate_if(Mask::new(negative));
        let (xz, yz) = (z.mul(u), z.mul(v));
        let sum = Projective::from_products(
            [&x.mul(u), &y.mul(v), z],
            [&Field::dot(x, v, y, u), &yz.add(y), &xz.add(x)],
        );
        sum.or_if(self, Mask::new(other.y.has_zero_digits()))
    }

    /// 2^`count` times the point.
    #[target_feature(enable = "avx512f,avx512ifma")]
    pub(super) fn doubled(mut self, count: usize) -> Projective {
        for _ in 0..count {
            let Projective { x, y, z } = &self;
            let (zz, yy, xy, yz) = (z.square(), y.square(), x.mul(y), y.mul(z));
            let (minus, zz, eight_yy) =
                (yy.sub(&zz.times::<63>()), zz.times::<21>(), yy.times::<8>());
            self = Projective {
                x: xy.times::<2>().mul(&minus),
                y: Field::dot(&minus, &yy.add(&zz), &eight_yy, &zz),
                z: eight_yy.mul(&yz),
            };
        }
        self
    }
}

/// Lane i of the result is the sum of the lanes of `sums[i]`, for the first `count` of them.
#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn sum_lanes(mut sums: [Projective; LANES], mut count: usize) -> Projective {
    for _ in 0..3 {
        count = count.div_ceil(2);
        for i in 0..count {
            let (a, b) = (&sums[2 * i], &sums[2 * i + 1]);
            let even = a.shuffle(b, [0, 2, 4, 6, 8, 10, 12, 14]);
            sums[i] = even.add(&a.shuffle(b, [1, 3, 5, 7, 9, 11, 13, 15]));
        }
    }
    sums[0]
}

/// Overwrites values that depend on a secret. The optimiser must assume that they are read again.
pub(super) fn wipe<T: Copy>(values: &mut [T], blank: T) {
    values.fill(blank);
    black_box(values);
}

/// The affine forms, with one inversion for them all.
#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn normalise(points: &[Projective]) -> Vec<Affine> {
    let (mut product, mut steps) = (Field::ONE, Vec::with_capacity(points.len()));
    for point in points {
        let infinite = Mask::new(point.z.is_zero());
        let z = point.z.or_if(&Field::ONE, infinite);
        steps.push((product, z, infinite));
        product = product.mul(&z);
    }
    let (mut inverse, mut affine) = (product.invert(), vec![Affine::INFINITY; points.len()]);
    for ((point, (before, z, infinite)), out) in points.iter().zip(&steps).zip(&mut affine).rev() {
        let scale = inverse.mul(before).or_if(&Field::ZERO, *infinite);
        *out = Affine { x: point.x.mul(&scale).canonical(), y: point.y.mul(&scale).canonical() };
        inverse = inverse.mul(z);
    }
    // A z says something of how its point was reached.
    wipe(&mut steps, (Field::ZERO, Field::ZERO, Mask::new(0)));
    affine
}

/// The points in the first `count` lanes.
#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn export(points: &[Projective], count: usize) -> Vec<Point> {
    normalise(points).iter().flat_map(|points| points.store()).take(count).collect()
}

#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn add_pairs(pairs: &[(Point, Point)]) -> Vec<Point> {
    let sums = pairs.chunks(LANES).map(|pairs| {
        let first = Projective::new(&Affine::load(pairs.iter().map(|pair| pair.0)));
        first.add_affine(&Affine::load(pairs.iter().map(|pair| pair.1)), 0)
    });
    export(&sums.collect::<Vec<_>>(), pairs.len())
}

#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn sum(points: &[Point]) -> Point {
    let mut sums = Projective::INFINITY;
    for points in points.chunks(LANES) {
        sums = sums.add_affine(&Affine::load(points.iter().copied()), 0);
    }
    total(&sums)
}

/// The sum of the lanes, of which no copy is left on the heap.
#[target_feature(enable = "avx512f,avx512ifma")]
pub(super) fn total(lanes: &Projective) -> Point {
    let mut affine = normalise(&[sum_lanes([*lanes; LANES], 1)]);
    let point = affine[0].store()[0];
    wipe(&mut affine, Affine::INFINITY);
    point
}
