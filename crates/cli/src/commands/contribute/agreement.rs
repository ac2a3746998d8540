//! What a contributor is told before anything is sent.

use blindrank_chain::{Contract, SurveyInfo};
use blindrank_client::{ether, utc};
use blindrank_protocol::{ChainView, Mode, Survey};

use crate::commands::committee;
use crate::groups;
use crate::output::fields;
use crate::units;
use crate::values::counted;

/// Which of the survey's minimums hides one person among others. A minimum of values does so only as
/// far as no single account can give them all.
fn protection(survey: &Survey) -> String {
    let values = counted(survey.rules().min_values as usize, "value");
    match survey.fewest_contributors() {
        ..=1 if !survey.spec().groups.is_empty() => format!(
            "of a group with fewer than {values} only the size is revealed, but no minimum of contributors \
             protects you: one account may give all the others in your group, and work yours out from the result"
        ),
        accounts if !survey.spec().groups.is_empty() => format!(
            "of a group with fewer than {values} only the size is revealed. It takes {accounts} accounts to \
             give that many; that protects you, unless one party holds all the others in your group"
        ),
        ..=1 => format!(
            "nothing is opened with fewer than {values}, but no minimum of contributors protects you: \
             one account may give all the others, and work yours out from the result"
        ),
        accounts => format!(
            "nothing is opened with fewer than {values} from {accounts} accounts; the minimum of \
             contributors is what protects you, unless one party holds all the other accounts"
        ),
    }
}

fn about_groups(survey: &Survey) -> Vec<(&'static str, String)> {
    if survey.spec().groups.is_empty() {
        return Vec::new();
    }
    let revealed = "yours is encrypted. Revealed are each group's size, and its own results, counts and sums. \
        If you give many values in one group, the sizes may show which";
    vec![("groups", groups::listed(survey.spec())), ("", revealed.into())]
}

/// What the contributor is agreeing to.
pub(super) fn agreement(contract: &Contract, info: &SurveyInfo, view: &ChainView) -> Vec<String> {
    let (spec, rules) = (info.survey.spec(), info.survey.rules());
    let stats: Vec<_> = spec.stats.iter().map(ToString::to_string).collect();
    let sums = match spec.degree() {
        0 => String::new(),
        degree => format!("; the sums of all values' powers up to {degree}"),
    };
    let duty = match spec.mode {
        Mode::Interactive => format!(
            "stay online from {} until the search ends, answering each round within {}",
            utc(view.closes_at),
            units::span(rules.round_window)
        ),
        _ => "none once your input is delivered".into(),
    };
    let deposit = match (info.deposit, spec.mode) {
        (0, _) => "none".into(),
        (deposit, Mode::Interactive) => {
            format!("{}, returned afterwards unless you miss a round", ether(deposit))
        }
        (deposit, _) => format!("{}, returned afterwards", ether(deposit)),
    };
    let step = spec.step.as_ref().map(|step| format!(", rounded to steps of {step}"));
    let whose = match spec.step {
        Some(_) => "an exact percentile is somebody's value, so rounded",
        None => "an exact percentile is somebody's value",
    };
    let decimals = counted(spec.decimals as usize, "decimal");
    let mut terms = vec![
        ("survey", format!("{} {}", info.survey.id(), spec.title)),
        ("organiser", info.organiser.to_string()),
        ("values", format!("{}, with {decimals}{}", spec.range, step.unwrap_or_default())),
        (
            "revealed",
            format!(
                "{}; how many values you give; how many of all values lie below each threshold of the search{sums}",
                stats.join(", ")
            ),
        ),
        ("", whose.into()),
    ];
    terms.extend(about_groups(&info.survey));
    terms.extend([
        ("minimum", protection(&info.survey)),
        ("your duty", duty),
        ("deposit", deposit),
    ]);
    terms.extend(committee::terms(contract, &info.committee));
    fields(terms)
}
