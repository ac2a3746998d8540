use super::{search, spec};
use crate::{Decimal, Method, Mode, Range, Spec, SpecError, Statistic, UNDEFINED};

fn results(
    range: &str,
    decimals: u32,
    stats: &str,
    method: Method,
    values: &[&str],
) -> Vec<String> {
    let mut spec = spec(range, decimals, stats);
    spec.method = method;
    let values: Vec<_> = values
        .iter()
        .map(|value| spec.scale(&value.parse().unwrap()).ok().unwrap().value)
        .collect();
    let found = search(&spec, &values).0;
    assert_eq!(found, spec.plain_results(&values));
    found
}

fn linear(range: &str, stats: &str, values: &str) -> Vec<String> {
    results(range, 2, stats, Method::Linear, &values.split(' ').collect::<Vec<_>>())
}

/// In floats, 0.07 · 100 is above 7.
#[test]
fn nearest_rank_of_one_to_a_hundred_is_the_percentile_itself() {
    let numbers: Vec<_> = (1..=100).map(|number: u8| number.to_string()).collect();
    let stats: Vec<_> = numbers.iter().map(|number| format!("p{number}")).collect();
    assert_eq!(
        results(
            "1..100",
            0,
            &stats.join(","),
            Method::NearestRank,
            &numbers.iter().map(|n| &**n).collect::<Vec<_>>()
        ),
        numbers
    );
}

#[test]
fn the_median_of_an_even_count_is_the_mean_of_the_middle_two() {
    for (values, median) in [
        ("1 2 3 4", "2.5"),
        ("-85 -56", "-70.5"),
        ("1 2 300 4", "3"),
        ("-0.01 0", "-0.005"),
        ("-1 1", "0"),
    ] {
        assert_eq!(linear("-100..300", "median", values), [median]);
    }
}

#[test]
fn p0_and_p100_are_the_ends_by_both_methods() {
    for method in [Method::Linear, Method::NearestRank] {
        assert_eq!(
            results("0..99", 0, "p0,min,p100,max", method, &["20", "10", "30"]),
            ["10", "10", "30", "30"]
        );
    }
}

/// The position is p·(n + 1): 3, 6 and 9 for the quartiles of eleven values.
#[test]
fn exclusive_percentiles_count_a_gap_beyond_each_end() {
    let exclusive = |stats, values: &str| {
        results("0..99", 0, stats, Method::Exclusive, &values.split(' ').collect::<Vec<_>>())
    };
    assert_eq!(
        exclusive("quartiles,iqr", "6 7 15 36 39 40 41 42 43 47 49"),
        ["15", "40", "43", "28"]
    );
    assert_eq!(exclusive("quartiles,p20,p80", "10 20 40 80"), ["12.5", "30", "70", "10", "80"]);
    assert_eq!(exclusive("p0,p19.9,p80.1,p100", "10 20 40 80"), [UNDEFINED; 4]);
    assert_eq!(exclusive("min,median,max,iqr", "10 20"), ["10", "15", "20", UNDEFINED]);
    assert_eq!(exclusive("median", "7"), ["7"]);
}

#[test]
fn any_percentile_of_equal_values_is_that_value() {
    for (method, count) in [Method::Linear, Method::NearestRank]
        .into_iter()
        .flat_map(|method| (1..8).map(move |count| (method, count)))
    {
        assert_eq!(
            results("-1..1", 1, "p0,p0.1,p33.3,median,p99.999,p100", method, &vec!["0.1"; count]),
            ["0.1"; 6]
        );
    }
}

#[test]
fn what_the_values_do_not_have_is_undefined() {
    assert_eq!(
        linear("0..9", "mean,stddev,skewness,kurtosis,rank:3,rank:4", "5 5 5"),
        ["5", "0", UNDEFINED, UNDEFINED, "5", UNDEFINED]
    );
}

/// The figures are from Python's `fractions` and `decimal`.
#[test]
fn moments_have_twelve_significant_digits_at_any_size() {
    assert_eq!(
        linear("-10..10", "mean,stddev,skewness,kurtosis", "-9.5 -0.25 0 1.75"),
        ["-2", "4.39815302144", "-1.04547116537", "2.26307479101"]
    );
    assert_eq!(
        results("0..1", 15, "mean", Method::Linear, &["0.000000000000001", "0", "0"]),
        ["0.000000000000000333333333333"]
    );
    // Exactly half way, to even.
    for (value, mean) in [
        ("2000000000001", "1000000000000"),
        ("2000000000010", "1000000000000"),
        ("2000000000030", "1000000000020"),
    ] {
        assert_eq!(linear("0..3000000000000", "mean", &format!("0 {value}")), [mean]);
    }
}

#[test]
fn values_round_half_to_even_and_know_their_side_of_the_range() {
    let spec = spec("-1..1", 1, "median");
    let scale = |value: &str| {
        spec.scale(&value.parse().unwrap())
            .map(|s| (spec.unscale(s.value).to_string(), s.rounded))
            .map_err(|o| (o.above, o.clamped))
    };
    for (value, rounded) in [
        ("0.25", "0.2"),
        ("0.35", "0.4"),
        ("-0.25", "-0.2"),
        ("-0.35", "-0.4"),
        ("0.251", "0.3"),
        ("1.04", "1"),
    ] {
        assert_eq!(scale(value), Ok((rounded.into(), true)));
    }
    assert_eq!(
        [scale("-.50"), scale("1.06"), scale("-99")],
        [Ok(("-0.5".into(), false)), Err((true, 20)), Err((false, 0))]
    );
}

#[test]
fn impossible_requests_get_errors_that_name_the_cause() {
    let message = |error: SpecError| error.to_string();
    for (list, cause) in [
        ("p101", "p0 to p100"),
        ("p-1", "p0 to p100"),
        ("rank:0", "from 1"),
        ("mode", "unknown statistic"),
        ("", "unknown statistic"),
    ] {
        assert!(message(Statistic::parse_list(list).unwrap_err()).contains(cause), "{list}");
    }
    for (range, cause) in [
        ("9..1", "reversed"),
        ("-1..-2", "reversed"),
        ("5..5", "single value"),
        ("0-9", "LO..HI"),
        ("0...5", "LO..HI"),
        ("a..b", "not a number"),
    ] {
        assert!(message(range.parse::<Range>().unwrap_err()).contains(cause), "{range}");
    }
    assert_eq!(spec("0..9", 0, "rank:9").check_ranks(8), Err(SpecError::RankAboveCount(9, 8)));
    assert!(matches!(
        spec("0..18446744073709551616", 0, "median").validate(),
        Err(SpecError::Span(..))
    ));
    assert!(matches!(spec("0..0.5", 0, "median").validate(), Err(SpecError::RangeDecimals(..))));
    let mut narrow = spec("0..9", 0, "median");
    (narrow.narrow, narrow.mode) = (true, Mode::NonInteractive);
    assert_eq!(narrow.validate(), Err(SpecError::NeedsInteractive));
    assert!(
        ["", "-", ".", "1_0", "1e3", "--1", "+-1"]
            .iter()
            .all(|text| text.parse::<Decimal>().is_err())
    );
}

#[test]
fn a_description_from_the_chain_is_validated_whole() {
    let json = String::from_utf8(spec("0..9", 0, "quartiles,p99.9").to_bytes().unwrap()).unwrap();
    assert_eq!(Spec::from_bytes(json.as_bytes()), Ok(spec("0..9", 0, "p25,median,p75,p99.90")));
    for (field, hostile) in [
        ("\"version\":1", "\"version\":2"),
        ("\"lookahead\":1", "\"lookahead\":9"),
        ("\"decimals\":0", "\"decimals\":4000000000"),
        ("{", "{\"new\":1,"),
    ] {
        assert!(Spec::from_bytes(json.replace(field, hostile).as_bytes()).is_err(), "{hostile}");
    }
}
