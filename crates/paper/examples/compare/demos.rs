//! Whole surveys, through `blindrank demo`.

use std::process::Command;

use serde_json::Value;

use crate::product::values;
use crate::{Result, json_from, time};

const HEAD: &str = "start to end | processor time | one worker's | a worker's memory |";
const FIELDS: [&str; 4] =
    ["seconds", "processor_seconds", "worker_processor_seconds", "worker_memory_bytes"];

fn measure(binary: &str, flags: &str, rows: &str) -> Result<[f64; 4]> {
    let mut demo = Command::new(binary);
    demo.args(["demo", "-", "--json"]).args(flags.split_whitespace());
    let result: Value = json_from(demo, "best", rows)?;
    assert!(result["state"] == "final" && result["results"] == result["plain"]);
    Ok(FIELDS.map(|name| result["measured"][name].as_f64().unwrap_or(f64::NAN)))
}

/// The last cells of a row, from the run with the median processor time.
fn demo(binary: &str, flags: &str, rows: &str, runs: usize) -> Result<String> {
    let mut all = (0..runs).map(|_| measure(binary, flags, rows)).collect::<Result<Vec<_>>>()?;
    all.sort_by(|a, b| a[1].total_cmp(&b[1]));
    let [times @ .., memory] = all[runs / 2];
    Ok(format!("{} | {:.0} MB |", times.map(time).join(" | "), memory / 1e6))
}

/// One contributor for each value in 0..255.
fn lone(count: usize) -> String {
    values(count).iter().map(|value| format!("{value}\n")).collect()
}

/// The same values, 100 from each contributor.
fn in_datasets(count: usize) -> String {
    let rows = values(count).into_iter().enumerate();
    let rows: String = rows.map(|(at, value)| format!("firm{},{value}\n", at / 100)).collect();
    format!("owner,value\n{rows}")
}

/// `count` percentiles, evenly spaced.
fn percentiles(count: usize) -> String {
    let names: Vec<_> = (1..=count).map(|at| format!("p{}", 100 * at / (count + 1))).collect();
    names.join(",")
}

pub(crate) fn interactive(binary: &str) -> Result<()> {
    println!("\n| interactive, the median of 1,000 values | {HEAD}\n|{}", " --- |".repeat(5));
    for suite in ["paillier", "elgamal"] {
        let flags = format!("--range 0..255 --suite {suite} --method nearest-rank");
        println!("| `{suite}` | {}", demo(binary, &flags, &lone(1000), 5)?);
    }
    Ok(())
}

pub(crate) fn shuffled(binary: &str) -> Result<()> {
    println!("\n| mode | values | statistics | {HEAD}\n|{}", " --- |".repeat(7));
    let salary = |(at, value): (u64, u64)| format!("{}\n", 57_000 + 600 * value + 37 * at % 600);
    let salaries: String = (0..).zip(values(397)).map(salary).collect();
    let (wide, narrow) = ("--range 0..250000", "--range 0..255");
    let owned = "--range 0..255 --owner-column owner";
    let runs = [
        ("non-interactive", "397 of 18 bits", wide, 9, salaries.clone()),
        ("shuffled", "397 of 18 bits", wide, 9, salaries),
        ("non-interactive", "10,000", narrow, 1, lone(10_000)),
        ("shuffled", "10,000", narrow, 1, lone(10_000)),
        ("shuffled", "10,000", narrow, 99, lone(10_000)),
        ("shuffled", "100,000", narrow, 1, lone(100_000)),
        ("shuffled", "10,000 in datasets", owned, 1, in_datasets(10_000)),
        ("shuffled", "100,000 in datasets", owned, 1, in_datasets(100_000)),
    ];
    for (mode, what, flags, statistics, rows) in runs {
        let stats = percentiles(statistics);
        let flags =
            format!("{flags} --suite elgamal --method nearest-rank --mode {mode} --stats {stats}");
        println!("| `{mode}` | {what} | {statistics} | {}", demo(binary, &flags, &rows, 1)?);
    }
    Ok(())
}
