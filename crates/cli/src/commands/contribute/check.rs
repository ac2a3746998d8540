//! `blindrank contribute --check`. A receipt is one worker's word; the batches are signed by all.

use anyhow::Result;
use blindrank_chain::{Contract, SurveyInfo};
use blindrank_client::{Network, utc};
use blindrank_protocol::{Address, ChainView, State};
use blindrank_watcher::{Replay, Source};
use serde_json::json;

use crate::output::Reply;
use crate::values::counted;

enum Answer {
    Admitted(u32),
    LeftOut(&'static str),
    Unknown(String),
}

async fn ask(
    network: &Network,
    info: &SurveyInfo,
    view: &ChainView,
    own: Address,
) -> Result<Answer> {
    if !view.closed() {
        return Ok(match view.state {
            State::Open | State::Running => Answer::Unknown(format!(
                "the workers sign for the inputs once those close, at {}",
                utc(view.closes_at)
            )),
            _ => Answer::LeftOut("the survey ended before its inputs were counted"),
        });
    }
    let replay = Replay::new(info.survey.clone(), view, Source::workers(network, info, &[]), None);
    let replay = replay.read_inputs(view).await?;
    let ledger = replay.auditor().ledger();
    if !replay.is_clean(view) {
        return Ok(Answer::Unknown(
            "a worker has signed something wrong; see `blindrank audit`".into(),
        ));
    }
    Ok(match ledger.admitted_from(&own).filter(|_| replay.auditor().has_final_inputs(view)) {
        None => Answer::Unknown(
            "the workers have not all signed for the inputs, or cannot be reached; try again later"
                .into(),
        ),
        Some(0) if ledger.count() == Some(0) && info.survey.spec().min_contributors.is_some() => {
            Answer::LeftOut("the survey had too few contributors, so nobody's were")
        }
        Some(0) => Answer::LeftOut("no worker brought them whole, or the survey had no room left"),
        Some(values) => Answer::Admitted(values),
    })
}

pub(super) async fn run(
    contract: &Contract,
    network: &Network,
    info: &SurveyInfo,
    own: Address,
) -> Result<Reply> {
    let view = contract.state_of(info).await?.view;
    let (count, code, line) = match ask(network, info, &view, own).await? {
        Answer::Admitted(values) => {
            let values_in_words = counted(values as usize, "value");
            (
                Some(values),
                0,
                format!("Admitted: every seated worker has signed for {values_in_words} of {own}"),
            )
        }
        Answer::LeftOut(why) => {
            (Some(0), 3, format!("The values of {own} were not admitted: {why}"))
        }
        Answer::Unknown(why) => (None, 4, format!("Cannot tell yet: {why}")),
    };
    let admitted = count.map(|count| count > 0);
    let json =
        json!({ "survey": info.survey.id(), "address": own, "admitted": admitted, "count": count });
    Ok(Reply::new(json, [line]).exiting(code))
}
