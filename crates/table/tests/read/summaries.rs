use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{reads, refuses};

const PAY: &[&str] = &["column=pay"];
const PEOPLE: &str = "Ada,5100\nBo,4200\nCy,6350\nDi,3900\nEd,7000\n";
const VALUES: &str = "5100 4200 6350 3900 7000";

#[test]
fn every_subtotal_is_named_at_once_with_the_flag_that_settles_it() {
    let file = "team,name,pay\nIT,Ada,51\nIT,Bo,42\nIT Total,,93\nHR,Cy,63\nHR Total,,63\nGrand Total,,156\n";
    refuses(file, PAY, &["row 4 is labelled \"IT Total\"", "row 6", "row 7", "--skip-rows 4,6,7 "]);
    refuses(file, &["skip=7"], &["--skip-rows 4,6,7 "]);
    reads(file, &["skip=4,6-7"], "51 42 63");
    reads(file, &["where=team=IT"], "51 42");
}

#[test]
fn a_label_gives_a_summary_away_wherever_it_stands() {
    for label in [
        "Total",
        "TOTAL:",
        "Sub-total",
        "Total (5 staff)",
        "Gesamt",
        "合計",
        "Average pay",
        "Median",
        "Number of employees",
    ] {
        refuses(format!("name,pay\n{label},1\n{PEOPLE}"), PAY, &["--skip-rows 2 "]);
        refuses(format!("name,pay\n{PEOPLE}{label},1\nFay,2\n"), PAY, &["--skip-rows 7 "]);
    }
    let foot = "Mean,5310\nCount,5\nMin,3900\nMax,7000\n";
    refuses(format!("name,pay\n{PEOPLE}{foot}"), PAY, &["--skip-rows 7-10 "]);
    refuses("pay,name\n5,Ada\n6,Bo\n11,Total\n", PAY, &["--skip-rows 4 "]);
}

#[test]
fn a_doubtful_label_counts_when_its_number_bears_it_out() {
    refuses(format!("name,pay\n{PEOPLE}Total Bern office,26550\n"), PAY, &["--skip-rows 7 "]);
    refuses(format!("name,pay\n{PEOPLE}Bern average,5310\n"), PAY, &["--skip-rows 7 "]);
    refuses("name,pay\nA,5\nTotal IT,5\nC,7\nD,8\nTotal HR,15\n", PAY, &["--skip-rows 3,6 "]);
    refuses("name,pay\nA,5\nB,6\nTotal,11\nC,7\nD,8\nTotal,15\n", PAY, &["--skip-rows 4,7 "]);
    refuses(
        "team,name,pay\nIT,A,5\nIT,B,7\nIT,Average,6\nHR,C,1\nHR,D,3\nHR,Average,2\n",
        PAY,
        &["4,7 "],
    );
}

#[test]
fn names_and_ratings_that_sound_like_summaries_are_data() {
    for name in [
        "TotalEnergies",
        "Total Wine",
        "Sum Ting",
        "Max",
        "Min",
        "Mean Well",
        "Head of Total Rewards",
    ] {
        reads(format!("name,pay\n{PEOPLE}{name},9000\n"), PAY, &format!("{VALUES} 9000"));
    }
    reads(
        "rating,pay\nGood,4\nPoor,8\nAverage,6\nAverage,9\nGood,3\nAverage,1\n",
        PAY,
        "4 8 6 9 3 1",
    );
    reads("name,rating,pay\nA,Good,5\nB,Average,9\n", PAY, "5 9");
    reads("name,pay\nAda,5\nBo,9\nMin,7\nMax,6\n", PAY, "5 9 7 6");
    reads("name,rating,pay\nA,Good,5\nB,Good,7\n,Average,9\nD,Average,7\n", PAY, "5 7 9 7");
    refuses("name,pay\nAda,5\nMax,6\nTotal,11\n", PAY, &["--skip-rows 4 "]);
}

#[test]
fn the_user_can_vouch_for_a_row() {
    let file = "firm,pay\nShell,5\nTotal,6\nEni,7\n";
    refuses(file, PAY, &["--keep-rows 3"]);
    reads(file, &["keep=3"], "5 6 7");
}

#[test]
fn a_sum_needs_no_label() {
    refuses("name,pay\nA,5\nB,6\n,11\n", PAY, &["row 4 is the sum", "--skip-rows 4 "]);
    refuses("team,name,pay\nIT,,11\nIT,A,5\nIT,B,6\nHR,,7\nHR,C,7\n", PAY, &["--skip-rows 2,5 "]);
    refuses("team,name,pay\nHR,C,9\nIT,A,5\nIT,B,6\n,,11\n", PAY, &["--skip-rows 5 "]);
    refuses("name,pay\nA,5\nB,6\n,11\n,5.5\n", PAY, &["row 5 is the average", "--skip-rows 4,5 "]);
    refuses("5\n6\n7\n\n18\n", &[], &["--skip-rows 5 "]);
    refuses(format!("name,pay\n{PEOPLE}Everyone,26550\n"), PAY, &["--skip-rows 7 "]);
    refuses(format!("26550\n{}", VALUES.replace(' ', "\n")), &[], &["--skip-rows 1 "]);
    let pivot = "name,pay\nIT,930\nAda,510\nBo,420\nHR,1725\nCy,635\nDi,390\nEd,700\n";
    refuses(pivot, PAY, &["--skip-rows 2,5 "]);
}

#[test]
fn a_sum_is_found_though_some_of_its_rows_are_left_out() {
    refuses(format!("name,pay\n{PEOPLE},26550\n"), &["skip=3"], &["--skip-rows 3,7 "]);
}

#[test]
fn a_value_that_happens_to_equal_a_sum_is_data() {
    reads("name,pay\nAda,20000\nBo,30000\nCy,50000\n", PAY, "20000 30000 50000");
    reads("name,pay\nA,200\nB,300\nC,400\nD,900\nE,150\nF,250\n", PAY, "200 300 400 900 150 250");
    reads("1\n1\n1\n1\n1\n5\n", &[], "1 1 1 1 1 5");
    reads("name,pay\nA,5\nB,6\n,11\n,4\n,9\n", PAY, "5 6 11 4 9");
    reads("name,pay,bonus\nA,5,1\nB,6,1\nC,11,\n", PAY, "5 6 11");
    let numbered = "id,pay\nE1,100\nE2,110\nE3,120\nE4,130\nE5,140\nE6,600\n";
    reads(numbered, PAY, "100 110 120 130 140 600");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn exactly_the_totals_of_any_payroll_are_named(
        teams in prop::collection::vec(prop::collection::vec(20..90u32, 2..6), 1..5),
        label in prop::sample::select(vec!["", "Total", "{} Total", "Total {}", "{}"]),
    ) {
        let mut lines = vec!["team,name,pay".to_owned()];
        let mut totals = Vec::new();
        for (team, pays) in ["IT", "HR", "Yard", "Shop"].iter().zip(&teams) {
            lines.extend(pays.iter().map(|pay| format!("{team},Ada,{pay}000")));
            lines.push(format!("{},,{}000", label.replace("{}", team), pays.iter().sum::<u32>()));
            totals.push(lines.len().to_string());
        }
        let file = lines.join("\n");
        refuses(&file, PAY, &[&format!("--skip-rows {} ", totals.join(","))]);
        let values: Vec<_> = teams.concat().iter().map(|pay| format!("{pay}000")).collect();
        reads(&file, &[&format!("skip={}", totals.join(","))], &values.join(" "));
    }
}
