//! A survey's description, then one value a line. Scaling and results match a second, plainer way
//! of working them out.

use blindrank_protocol::{Decimal, Method, Spec, SpecError, Statistic, UNDEFINED};
use num_bigint::BigInt;

use crate::typed::float;

/// More than a result has: 18 from the values and 12 from a percentile's weight.
const PLACES: usize = 40;
/// A percentile has at most 10 decimals, so its share of the values is a whole number of these parts.
const WHOLE: u128 = 10u128.pow(12);

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let seed = |range: &str, decimals, method| {
        let mut spec = Spec::new(range.parse().expect("a range"), decimals);
        let stats = "quartiles,p99.9,iqr,min,max,rank:3,mean,stddev,skewness,kurtosis";
        (spec.stats, spec.method) = (Statistic::parse_list(stats).expect("a list"), method);
        let values = b"\n1.005\n-1.5\n7\n0.015\n18446744073709551615\n2\n2";
        [&spec.to_bytes().expect("it is valid")[..], values].concat()
    };
    vec![
        seed("-1.5..10", 2, Method::Linear),
        seed("0..18446744073709551615", 0, Method::NearestRank),
        seed("0..10", 3, Method::Exclusive),
        seed("-9..9", 18, Method::Linear),
    ]
}

/// A number times 10^`PLACES`, by moving its point. `None` if it has more decimals.
fn fixed(number: &impl ToString) -> Option<BigInt> {
    let text = number.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    format!("{whole}{fraction:0<PLACES$}").parse().ok().filter(|_| fraction.len() <= PLACES)
}

fn exact(number: &impl ToString) -> BigInt {
    fixed(number).expect("a number with few decimals")
}

/// The value that a contributor would give, clamped to the range.
fn scale(spec: &Spec, value: &Decimal) -> u64 {
    match spec.scale(value) {
        Ok(scaled) => {
            let back = spec.unscale(scaled.value);
            assert!((spec.range.low()..=spec.range.high()).contains(&&back));
            assert_eq!(scaled.rounded, back != *value);
            if let Some(value) = fixed(value) {
                let unit = BigInt::from(10).pow(PLACES as u32 - spec.decimals);
                let twice_off = BigInt::from((exact(&back) - value).magnitude() * 2u8);
                assert!(twice_off < unit || twice_off == unit && !(exact(&back) / unit).bit(0));
            }
            scaled.value
        }
        Err(outside) => {
            let end = if outside.above { spec.range.high() } else { spec.range.low() };
            assert!(value != end && (value > end) == outside.above);
            assert_eq!(spec.unscale(outside.clamped), *end);
            outside.clamped
        }
    }
}

fn percentile(sorted: &[BigInt], percent: &impl ToString, method: Method) -> Option<BigInt> {
    let share = exact(percent) / BigInt::from(10).pow(PLACES as u32 - 10);
    let (share, count) = (u128::try_from(share).expect("at most 100"), sorted.len() as u128);
    if method == Method::NearestRank {
        return sorted.get((share * count).div_ceil(WHOLE).max(1) as usize - 1).cloned();
    }
    let position = match method {
        Method::Exclusive => (share * (count + 1)).checked_sub(WHOLE)?,
        _ => share * (count - 1),
    };
    let (below, above) = ((position / WHOLE) as usize, position.div_ceil(WHOLE) as usize);
    let gap = sorted.get(above)? - sorted.get(below)?;
    Some(&sorted[below] + gap * (position % WHOLE) / WHOLE)
}

/// A moment in floating point, from exact deviations. Not a number if the values do not have it.
fn moment(values: &[BigInt], statistic: &Statistic) -> f64 {
    let (sum, count) = (values.iter().sum::<BigInt>(), values.len());
    let divided = |number: &BigInt| float(number) / 10f64.powi(PLACES as i32) / count as f64;
    let deviations: Vec<_> = values.iter().map(|value| divided(&(value * count - &sum))).collect();
    let central = |k| deviations.iter().map(|off| off.powi(k)).sum::<f64>() / count as f64;
    match statistic {
        Statistic::Mean => divided(&sum),
        Statistic::Stddev => central(2).sqrt(),
        Statistic::Skewness => central(3) / central(2).powf(1.5),
        Statistic::Kurtosis => central(4) / central(2).powi(2),
        other => panic!("{other} has no oracle"),
    }
}

fn check_result(sorted: &[BigInt], statistic: &Statistic, method: Method, result: &str) {
    let at = |percent: u8| percentile(sorted, &percent, method);
    let expected = match statistic {
        Statistic::Min => sorted.first().cloned(),
        Statistic::Max => sorted.last().cloned(),
        Statistic::Rank(rank) => sorted.get(*rank as usize - 1).cloned(),
        Statistic::Median => at(50),
        Statistic::Iqr => at(75).zip(at(25)).map(|(upper, lower)| upper - lower),
        Statistic::Percentile(percent) => percentile(sorted, percent, method),
        _ => {
            let expected = moment(sorted, statistic);
            assert_eq!(result == UNDEFINED, expected.is_nan());
            // Only the terms of a skewness can cancel.
            let size = expected.abs() + f64::from(*statistic == Statistic::Skewness);
            return assert!(expected.is_nan() || (float(&result) - expected).abs() <= 1e-11 * size);
        }
    };
    assert_eq!((result != UNDEFINED).then(|| exact(&result)), expected, "{statistic}");
}

pub(crate) fn check(bytes: &[u8]) {
    let mut lines = bytes.split(|byte| *byte == b'\n');
    let Some(Ok(spec)) = lines.next().map(Spec::from_bytes) else { return };
    match spec.to_bytes() {
        Ok(written) => assert_eq!(Spec::from_bytes(&written).as_ref(), Ok(&spec)),
        Err(error) => assert_eq!(error, SpecError::TooLong),
    }
    let values = lines.filter_map(|line| str::from_utf8(line).ok()?.parse().ok());
    let scaled: Vec<_> = values.map(|value| scale(&spec, &value)).collect();
    let results = spec.plain_results(&scaled);
    assert_eq!(results.len(), spec.stats.len());
    if scaled.is_empty() {
        return assert!(results.iter().all(|result| result == UNDEFINED));
    }
    let mut sorted: Vec<_> = scaled.iter().map(|value| exact(&spec.unscale(*value))).collect();
    sorted.sort();
    for (statistic, result) in spec.stats.iter().zip(&results) {
        check_result(&sorted, statistic, spec.method, result);
    }
}
