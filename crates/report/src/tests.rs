//! Results and pages, on reports made up here.

use blindrank_protocol::{Mode, Spec, State, Statistic};
use serde_json::{Value, json};

use crate::{Report, SurveyProgress, Threshold, WorkerInfo, index_page, survey_page};

const HOSTILE: &str = "\"><script>x</script>\u{202e}";
const MIN_VALUES: u32 = 3;

/// A running survey with every part that a page can show, and `text` wherever other people's words go.
fn running(statistics: &str, groups: &[&str], text: &str) -> Report {
    let mut spec = Spec::new("0..1000".parse().unwrap(), 0);
    spec.title = text.into();
    spec.stats = Statistic::parse_list(statistics).unwrap();
    spec.groups = groups.iter().map(ToString::to_string).collect();
    spec.mode = Mode::Shuffled;
    let hash = format!("0x{}", "1".repeat(64));
    let address = &hash[..42];
    let opened = Threshold { threshold: text.into(), ..Threshold::default() };
    let progress = SurveyProgress {
        stopped: Some(text.into()),
        thresholds: vec![opened],
        ..SurveyProgress::default()
    };
    let worker = json!({
        "address": address, "url": text, "stake_wei": "1", "accepted": true, "slashed": false,
        "demanded_step": 0, "commitments": [{"step": 0, "records": 1, "root": hash}],
    });
    serde_json::from_value(json!({
        "survey": hash, "state": "running", "results": {}, "halts": [], "settled": false, "spec": spec,
        "slashed": [{"address": address, "role": text, "offence": text, "amount_wei": "1"}],
        "organiser": address, "committee": hash, "suite": text, "verification": "full",
        "threshold": 2, "forfeit_wei": "1", "bond_wei": "1", "fee_wei": "0", "deposit_wei": "0",
        "attempts": 1, "attempt_log": [{"attempt": 0, "seated": [0, 1], "pinned": true, "lost": []}],
        "deposits": 0, "min_values": MIN_VALUES, "as_of": 2, "closes_at": 1, "deadline": 3,
        "workers": [worker], "progress": progress,
    }))
    .unwrap()
}

fn claiming(mut report: Report, provisional: Vec<String>) -> Report {
    report.progress.as_mut().unwrap().provisional = Some(provisional);
    report
}

/// The first group has 100 to 500, the second 300 to 700, and the third too few.
fn searched(statistics: &str, groups: &[&str], text: &str) -> Report {
    let report = running(statistics, groups, text);
    let values = (1..=5).flat_map(|n| [(100 * n, 0), (100 * n + 200, 1)]).chain([(999, 2)]);
    let outcome = report.spec.plain_results_by_group(&values.collect::<Vec<_>>(), MIN_VALUES);
    claiming(report, outcome)
}

fn with_outcome(mut report: Report, state: State, results: Value, groups: Value) -> Report {
    report.state = state;
    report.results = serde_json::from_value(results).unwrap();
    report.groups = serde_json::from_value(groups).unwrap();
    report
}

/// The survey's page, and the list that has it.
fn pages(report: &Report) -> [String; 2] {
    let index = index_page(&WorkerInfo::default(), std::slice::from_ref(report));
    let pages = [survey_page(report, true), index];
    pages.iter().for_each(|page| assert!(page.ends_with("</html>"), "{page}"));
    pages
}

#[test]
fn the_chains_results_read_as_the_provisional_ones_did() {
    let provisional = searched("median", &["A", "B", "C"], "");
    let groups = json!({
        "A": {"count": 5, "results": {"median": "300"}},
        "B": {"count": 5, "results": {"median": "500"}},
        "C": {"count": 1, "results": {}},
    });
    let posted = with_outcome(provisional.clone(), State::Final, json!({"median": "400"}), groups);
    assert_eq!(posted.rows(), provisional.rows());
    assert_eq!(posted.rows().unwrap().overall.count, 10);
    assert_eq!(posted.admitted(), Some(11));
}

#[test]
fn a_withheld_group_says_why_and_is_said_to_be_left_out() {
    let [survey, index] = pages(&searched("quartiles", &["A", "B", "C"], ""));
    assert_eq!(survey.matches("withheld: fewer than 3 values").count(), 2, "plot and table");
    for page in [survey, index] {
        assert!(page.contains("The overall figures leave out the withheld group."));
    }
}

#[test]
fn a_survey_whose_groups_are_all_withheld_shows_their_sizes() {
    let groups = json!({"A": {"count": 2, "results": {}}, "B": {"count": 1, "results": {}}});
    let void = with_outcome(running("median", &["A", "B"], ""), State::Void, json!({}), groups);
    let [page, _] = pages(&void);
    assert!(page.contains("Every group is withheld") && page.contains("· 3 values"), "{page}");
    assert!(!page.contains("Box plot"));
}

#[test]
fn all_boxes_lie_on_one_labelled_axis() {
    let [page, _] = pages(&searched("quartiles,min,max,mean,stddev", &["A", "B", "C"], ""));
    assert!(page.contains("on an axis from 0 to 800"), "{page}");
    for (p25, width) in [("25.00%", "25.00%"), ("50.00%", "25.00%"), ("37.50%", "25.00%")] {
        assert!(
            page.contains(&format!(r#"class="box" x="{p25}" y="5" width="{width}""#)),
            "{page}"
        );
    }
    assert!(page.contains("<title>mean 300</title>") && !page.contains("<title>stddev"));
}

#[test]
fn a_plot_has_only_what_the_survey_asked_for() {
    let [median, _] = pages(&searched("median,p25", &[], ""));
    assert!(median.contains("<title>p25 300</title>") && !median.contains(r#"class="box""#));
    let [spread, _] = pages(&searched("iqr", &[], ""));
    assert!(spread.contains("<dt>iqr</dt>") && !spread.contains("Box plot"));
}

#[test]
fn other_peoples_words_stay_text() {
    for page in pages(&searched("median", &[HOSTILE, "B", HOSTILE], HOSTILE)) {
        assert!(page.contains("&quot;&gt;&lt;script&gt;"), "{page}");
        assert!(!page.contains("<script"), "{page}");
        assert!(!page.contains('\u{202e}'), "{page}");
    }
}

#[test]
fn a_provisional_figure_that_is_no_number_is_not_shown() {
    for figure in ["NaN", "inf", "1e9", "", HOSTILE, &"9".repeat(100_000)] {
        let values = ["1", figure, "1", figure, "", "", "4294967295,4294967295"];
        let report = running("min,max", &["A", "B"], "");
        let report = claiming(report, values.map(String::from).into());
        assert_eq!(report.rows().unwrap().groups[0].figures, ["1", "unreadable"]);
        assert!(pages(&report)[0].contains("<td>unreadable</td>"));
    }
}

#[test]
fn a_provisional_figure_beyond_any_range_stays_on_the_axis() {
    let huge = "9".repeat(308);
    let values = vec![format!("-{huge}"), huge, "9".repeat(900)];
    let [page, _] = pages(&claiming(running("min,max,mean", &[], ""), values));
    assert!(page.contains("on an axis from 0 to 1000") && !page.contains("NaN"), "{page}");
}

#[test]
fn provisional_values_in_another_layout_are_no_results() {
    for values in
        [&[][..], &["1"], &["1", "2", "3"], &["1", "2", "3", "x,y"], &["1", "2", "3", "4"]]
    {
        let values = values.iter().map(ToString::to_string).collect();
        let report = claiming(running("median", &["A", "B"], ""), values);
        assert!(!pages(&report)[0].contains("Provisional result"));
    }
}

#[test]
fn the_terms_have_the_mode_and_the_step() {
    let mut report = running("median", &[], "");
    report.spec.step = Some("50".parse().unwrap());
    let [page, _] = pages(&report);
    assert!(page.contains("<td>shuffled, ") && page.contains("steps of 50,"), "{page}");
}

#[test]
fn a_page_reloads_only_while_it_is_live_and_has_no_result() {
    let mut report = running("median", &[], "");
    assert!(survey_page(&report, true).contains("refresh"));
    assert!(!survey_page(&report, false).contains("refresh"));
    report.state = State::Proposed;
    assert!(!survey_page(&report, true).contains("refresh"));
}
