//! The routes for a contributor that has no Ethereum node. None of them asks this worker's node
//! anything, or strangers could use up its quota.

use axum::Json;
use axum::extract::{Path, Query, State};
use blindrank_chain::PublishedTerms;
use blindrank_client::api::{Code, Contribution, MAX_CONTRIBUTIONS_LISTED};
use blindrank_protocol::{Address, B256, Signature};
use serde::{Deserialize, Serialize};

use super::routes::{App, Failure, fail, running, unknown_survey};
use crate::daemon::lock;
use crate::db::SignedOutcome;

#[derive(Serialize)]
pub(super) struct EndorsedTerms {
    #[serde(flatten)]
    terms: PublishedTerms,
    url: String,
    signature: Signature,
}

pub(super) async fn terms(
    State(app): App,
    Path(id): Path<B256>,
) -> Result<Json<EndorsedTerms>, Failure> {
    let terms = match running(&app, id) {
        Some(run) => run.info.published_terms().clone(),
        None => app.db.settled_terms(id).await?.ok_or_else(unknown_survey)?,
    };
    // From the chain, and never from the request: a relay would have its own name signed.
    let url = lock(&app.registered_url).clone();
    if url.is_empty() {
        return Err(fail(Code::Busy, "this worker has not read its registered URL yet"));
    }
    let domain = app.sender.contract().domain();
    let signature = app.sender.identity().endorse(domain, id, terms.key(), &url);
    Ok(Json(EndorsedTerms { terms, url, signature }))
}

pub(super) async fn result(
    State(app): App,
    Path(id): Path<B256>,
) -> Result<Json<SignedOutcome>, Failure> {
    let result = match running(&app, id) {
        Some(run) => run.signed_outcome(&app).await?,
        None if app.db.settled_terms(id).await?.is_none() => return Err(unknown_survey()),
        None => app.db.settled_result(id).await?,
    };
    result.map(Json).ok_or_else(|| fail(Code::NotFound, "the survey has no result, or none yet"))
}

#[derive(Deserialize)]
pub(super) struct Window {
    #[serde(default)]
    from: Address,
    limit: Option<u32>,
}

pub(super) async fn contributors(
    State(app): App,
    Path(id): Path<B256>,
    Query(Window { from, limit }): Query<Window>,
) -> Result<Json<Vec<Contribution>>, Failure> {
    if running(&app, id).is_none() && !app.db.keeps_contributors(id).await? {
        return Err(unknown_survey());
    }
    let limit = limit.unwrap_or(u32::MAX).min(MAX_CONTRIBUTIONS_LISTED);
    Ok(Json(app.db.contributors(id, from, limit).await?))
}
