//! Compiles only while the first release's structs and functions are at their paths, and those that
//! `blindrank-report` defines have their shapes. `scripts/check-compat` cannot see through a re-export.

#![allow(dead_code, unused_imports, reason = "compiling is the check")]

use std::fmt::Debug;

use blindrank_chain::{SurveyInfo, SurveyState};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::api::{Listed, Problem, SurveyProgress, Threshold, WorkerInfo};
use crate::{
    Commitment, Network, Participation, Report, SavedContribution, ShareStore, WorkerClient,
    WorkerReport, create_committee, ether, index_page, join_committee, participate, printable,
    survey_page, utc,
};

macro_rules! has_fields {
    ($name:ident: $($field:ident)*) => {
        const _: fn($name) = |document| {
            let $name { $($field: _,)* .. } = document;
            is_a_document(document);
        };
    };
}

fn is_a_document(_: impl Clone + Debug + Serialize + DeserializeOwned + Send + Sync + Unpin) {}

has_fields!(WorkerInfo: address chain_id contract version);
has_fields!(Threshold: level low high threshold at_or_below);
has_fields!(SurveyProgress: step kind received count thresholds provisional stopped stock);
has_fields!(Commitment: step records root);
has_fields!(WorkerReport: address url stake_wei accepted slashed demanded_step commitments);
has_fields!(Report: survey state void_reason count results rounds slashed halts settled spec organiser
    committee suite verification bond_wei fee_wei deposit_wei deposits min_values as_of closes_at
    deadline audit_ends_at workers progress);

fn defaults() -> (WorkerInfo, impl Eq) {
    (WorkerInfo::default(), (Threshold::default(), SurveyProgress::default()))
}

const _: fn(&SurveyInfo, &SurveyState, &[u128], Option<SurveyProgress>) -> Report = Report::new;
const _: fn(&Report) -> String = Report::standing;
const _: fn(&Report) -> Vec<(String, String)> = Report::values;
const _: fn(&WorkerInfo, &[Report]) -> String = index_page;
const _: fn(&Report, bool) -> String = survey_page;
const _: fn(u128) -> String = ether;
const _: fn(u64) -> String = utc;
const _: fn(&str) -> String = printable;
