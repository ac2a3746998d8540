//! The routes. Everything served is public; the one thing taken in is a contributor's signed message.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Extension, Path, Query, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use blindrank_client::api::{Code, Listed, Problem, WorkerInfo};
use blindrank_client::{Report, index_page, survey_page};
use blindrank_protocol::{B256, Held, MAX_MESSAGE_BYTES, Progress, Question, Receipt};
use serde::Deserialize;
use serde_json::json;

use super::limits::{Caller, Hold, Resource};
use crate::daemon::{Shared, lock};
use crate::driver::Run;
use crate::presence::Standing;

/// How long a request may wait for news.
const LONG_POLL: Duration = Duration::from_secs(10);
/// How often one that waits looks for what another process may have stored.
const RECHECK: Duration = Duration::from_millis(250);
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(60);
const SETTLED_SURVEYS_LISTED: i64 = 50;
const PROBLEM_JSON: &str = "application/problem+json";
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

type App = State<Arc<Shared>>;

struct Failure(Problem);

fn fail(code: Code, detail: impl std::fmt::Display) -> Failure {
    Failure(Problem::new(code, detail))
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Failure {
        tracing::warn!(%error, "a request failed on the database");
        fail(Code::Internal, "the worker's database failed; try again")
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let status =
            StatusCode::from_u16(self.0.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        (status, [(header::CONTENT_TYPE, PROBLEM_JSON)], Json(self.0)).into_response()
    }
}

fn out_of_memory() -> Failure {
    fail(Code::Busy, "the worker holds as many bytes for this caller as it will; try again shortly")
}

pub(super) fn router(shared: Arc<Shared>) -> Router {
    let openapi = ([(header::CONTENT_TYPE, "application/json")], include_str!("openapi.json"));
    Router::new()
        .route(
            "/",
            get(async |State(app): App| {
                reports(&app).await.map(|reports| Html(index_page(&info(&app), &reports)))
            }),
        )
        .route(
            "/surveys/{survey}",
            get(async |State(app): App, Path(id)| {
                report(&app, id).await.map(|r| Html(survey_page(&r, true)))
            }),
        )
        .route("/healthz", get(health))
        .route("/metrics", get(async |State(app): App| super::metrics::render(&app)))
        .route("/v1/openapi.json", get(openapi))
        .route("/v1/worker", get(async |State(app): App| Json(info(&app))))
        .route("/v1/processes/{process}", get(process))
        .route("/v1/surveys", get(async |State(app): App| reports(&app).await.map(Json)))
        .route(
            "/v1/surveys/{survey}",
            get(async |State(app): App, Path(id)| report(&app, id).await.map(Json)),
        )
        .route("/v1/surveys/{survey}/messages", post(submit))
        .route("/v1/surveys/{survey}/question", get(question))
        .route("/v1/surveys/{survey}/steps/{step}", get(step))
        .route("/v1/surveys/{survey}/pages/{hash}", get(page))
        .layer(middleware::from_fn_with_state(shared.clone(), gate))
        .with_state(shared)
}

/// A reply that counts against its caller until it has been sent.
struct Metered(Bytes, #[expect(dead_code, reason = "held for its drop")] Hold);

impl AsRef<[u8]> for Metered {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// Turns axum's own refusals into problems, and counts the reply's bytes against the caller.
async fn finish(response: Response, caller: &Caller) -> Result<Response, Failure> {
    let (parts, body) = response.into_parts();
    let body = axum::body::to_bytes(body, usize::MAX)
        .await
        .map_err(|error| fail(Code::Internal, error))?;
    if parts.status.is_client_error()
        && parts.headers.get(header::CONTENT_TYPE).is_none_or(|kind| kind != PROBLEM_JSON)
    {
        return Err(match parts.status {
            StatusCode::NOT_FOUND => {
                fail(Code::NotFound, "there is no such route; see /v1/openapi.json")
            }
            StatusCode::METHOD_NOT_ALLOWED => {
                fail(Code::MethodNotAllowed, "this route takes another method")
            }
            _ => fail(Code::Malformed, String::from_utf8_lossy(&body)),
        });
    }
    let hold = caller.hold(Resource::Memory, body.len()).ok_or_else(out_of_memory)?;
    Ok(Response::from_parts(parts, Bytes::from_owner(Metered(body, hold)).into()))
}

async fn gate(
    State(app): App,
    Extension(caller): Extension<Caller>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = if caller.may_request() {
        finish(next.run(request).await, &caller).await.into_response()
    } else {
        let rate = app.settings.limits.requests_per_second;
        (
            [(header::RETRY_AFTER, "1")],
            fail(Code::RateLimited, format!("one address may make {rate} requests a second")),
        )
            .into_response()
    };
    response
        .headers_mut()
        .insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    response
        .headers_mut()
        .insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    app.metrics.answered(response.status().as_u16());
    response
}

fn info(app: &Shared) -> WorkerInfo {
    let (domain, mut info) = (app.sender.contract().domain(), WorkerInfo::default());
    (info.address, info.version) =
        (app.sender.identity().address(), env!("CARGO_PKG_VERSION").into());
    (info.chain_id, info.contract) = (domain.chain_id(), domain.contract());
    info
}

async fn health(State(app): App) -> Result<impl IntoResponse, Failure> {
    let presence = app.presence();
    let faults = [
        (!presence.database_up, "the database does not answer"),
        (!presence.node_up, "the Ethereum node does not answer"),
        (
            presence.standing == Standing::Displaced,
            "another copy of this worker serves its registered URL",
        ),
    ];
    match faults.into_iter().find(|(applies, _)| *applies) {
        Some((_, why)) => Err(fail(Code::Busy, why)),
        None => {
            Ok(Json(json!({ "status": "ok", "signing": presence.standing == Standing::Serving })))
        }
    }
}

async fn process(State(app): App, Path(id): Path<B256>) -> Result<StatusCode, Failure> {
    let known = app.db.knows_process(id).await?;
    known
        .then_some(StatusCode::NO_CONTENT)
        .ok_or_else(|| fail(Code::UnknownProcess, "no such process uses this worker's database"))
}

fn running(app: &Shared, id: B256) -> Option<Arc<Run>> {
    lock(&app.runs).get(&id).cloned()
}

fn unknown_survey() -> Failure {
    fail(Code::UnknownSurvey, "this worker does not serve that survey, or has not accepted it yet")
}

async fn active(app: &Shared, id: B256) -> Result<Arc<Run>, Failure> {
    match running(app, id) {
        Some(run) => Ok(run),
        None if app.db.settled_report(id).await?.is_some() => {
            Err(fail(Code::Closed, "the survey is over"))
        }
        None => Err(unknown_survey()),
    }
}

async fn report(app: &Shared, id: B256) -> Result<Report, Failure> {
    match running(app, id) {
        Some(run) => Ok(run.report(app).await?),
        None => app.db.settled_report(id).await?.ok_or_else(unknown_survey),
    }
}

async fn reports(app: &Shared) -> Result<Vec<Report>, Failure> {
    let mut runs: Vec<_> = lock(&app.runs).values().cloned().collect();
    runs.sort_by_key(|run| std::cmp::Reverse(run.chain().view.closes_at));
    let mut reports =
        futures_util::future::try_join_all(runs.iter().map(|run| run.report(app))).await?;
    reports.extend(app.db.settled_reports(SETTLED_SURVEYS_LISTED).await?);
    Ok(reports)
}

async fn submit(
    State(app): App,
    Extension(caller): Extension<Caller>,
    Path(id): Path<B256>,
    body: Body,
) -> Result<Json<Receipt>, Failure> {
    let too_large =
        || fail(Code::TooLarge, format!("a message has at most {MAX_MESSAGE_BYTES} bytes"));
    let length = body.size_hint().exact().map_or(MAX_MESSAGE_BYTES, |length| length as usize);
    if length > MAX_MESSAGE_BYTES {
        return Err(too_large());
    }
    let run = active(&app, id).await?;
    // The bytes as read, and once more as parsed.
    let _hold = caller.hold(Resource::Memory, 2 * length).ok_or_else(out_of_memory)?;
    let read = tokio::time::timeout(UPLOAD_TIMEOUT, axum::body::to_bytes(body, length)).await;
    let bytes = read
        .map_err(|_| fail(Code::Busy, "the body took too long to arrive"))?
        .map_err(|_| too_large())?;
    run.submit(&bytes).await.map(Json).map_err(Failure)
}

#[derive(Deserialize)]
struct After {
    #[serde(default)]
    after: u32,
}

async fn question(
    State(app): App,
    Path(id): Path<B256>,
    Query(After { after }): Query<After>,
) -> Result<Json<Option<Question>>, Failure> {
    let run = active(&app, id).await?;
    let newer =
        |progress: &Progress| progress.question.clone().filter(|question| question.round > after);
    let _ = tokio::time::timeout(
        LONG_POLL,
        run.progress.subscribe().wait_for(|progress| newer(progress).is_some()),
    )
    .await;
    Ok(Json(newer(&run.progress())))
}

#[derive(Deserialize)]
struct Wait {
    #[serde(default)]
    wait: bool,
}

async fn step(
    State(app): App,
    Path((id, step)): Path<(B256, u32)>,
    Query(Wait { wait }): Query<Wait>,
) -> Result<Json<Vec<Listed>>, Failure> {
    if let Some(run) = running(&app, id).filter(|_| wait) {
        let mut changes = run.progress.subscribe();
        let until_signed = async {
            // Far-off steps are not looked up again and again.
            let _ = changes.wait_for(|progress| progress.step >= step).await;
            while !app
                .db
                .batches(id, step)
                .await?
                .iter()
                .any(|held| held.complete && held.manifest.signed.header.seat == run.seat)
            {
                let _ = tokio::time::timeout(RECHECK, changes.changed()).await;
            }
            Ok::<(), sqlx::Error>(())
        };
        tokio::time::timeout(LONG_POLL, until_signed).await.unwrap_or(Ok(()))?;
    }
    let mut batches = Vec::new();
    for step in step.saturating_sub(1)..=step {
        batches.extend(app.db.batches(id, step).await?);
    }
    let has_quorum = running(&app, id).is_some_and(|run| run.info.survey.has_quorum());
    let listing = Held::listing(step, batches, app.db.conflicts(id).await?, has_quorum);
    Ok(Json(listing.into_iter().map(|held| Listed::new(held.manifest, held.complete)).collect()))
}

async fn page(State(app): App, Path((id, hash)): Path<(B256, B256)>) -> Result<Vec<u8>, Failure> {
    app.db
        .page(id, &hash)
        .await?
        .ok_or_else(|| fail(Code::NotFound, "this worker holds no such page"))
}
