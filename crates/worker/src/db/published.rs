//! What a contributor's page asks for, kept beyond a survey's settlement.

use blindrank_chain::PublishedTerms;
use blindrank_client::api::Contribution;
use blindrank_protocol::{Address, B256, Manifest, Outcome, SignedHeader, StepKind};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Db, Result, damaged};

/// A survey's outcome, with those of its result step's headers that this worker holds.
#[derive(Serialize, Deserialize)]
pub(crate) struct SignedOutcome {
    pub(crate) outcome: Outcome,
    pub(crate) headers: Vec<SignedHeader>,
}

fn parse<T: DeserializeOwned>(json: String) -> Result<T> {
    serde_json::from_str(&json).map_err(damaged)
}

impl Db {
    pub(crate) async fn keep_published(
        &self,
        survey: B256,
        terms: &PublishedTerms,
        result: Option<&SignedOutcome>,
    ) -> Result<()> {
        // Another process may come here once the transcript is pruned, and must not undo the first.
        let update = sqlx::query(
            "UPDATE surveys SET terms = $2, result = $3 WHERE id = $1 AND stage = 'active'",
        );
        let terms = serde_json::to_string(terms).map_err(damaged)?;
        let result = serde_json::to_string(&result).map_err(damaged)?;
        update.bind(survey.as_slice()).bind(terms).bind(result).execute(&self.pool).await.map(drop)
    }

    pub(crate) async fn settled_terms(&self, survey: B256) -> Result<Option<PublishedTerms>> {
        let select =
            sqlx::query_scalar("SELECT terms FROM surveys WHERE id = $1 AND terms IS NOT NULL");
        select.bind(survey.as_slice()).fetch_optional(&self.pool).await?.map(parse).transpose()
    }

    pub(crate) async fn settled_result(&self, survey: B256) -> Result<Option<SignedOutcome>> {
        let select =
            sqlx::query_scalar("SELECT result FROM surveys WHERE id = $1 AND result IS NOT NULL");
        select.bind(survey.as_slice()).fetch_optional(&self.pool).await?.map_or(Ok(None), parse)
    }

    /// The headers of the last step that `seat` has signed, if that is a result step.
    pub(crate) async fn result_headers(&self, survey: B256, seat: u8) -> Result<Vec<SignedHeader>> {
        let select = sqlx::query_scalar(
            "SELECT manifest FROM batches WHERE survey = $1 AND step = \
             (SELECT MAX(step) FROM batches WHERE survey = $1 AND seat = $2) ORDER BY seat",
        );
        let rows =
            select.bind(survey.as_slice()).bind(i64::from(seat)).fetch_all(&self.pool).await?;
        let manifests = rows.into_iter().map(parse).collect::<Result<Vec<Manifest>>>()?;
        let headers = manifests.into_iter().map(|manifest| manifest.signed);
        Ok(headers.filter(|signed| signed.header.kind == StepKind::Result as u8).collect())
    }

    /// Whether a settled survey's contributors are still known. They go with its transcript.
    pub(crate) async fn keeps_contributors(&self, survey: B256) -> Result<bool> {
        let select = sqlx::query(
            "SELECT id FROM surveys WHERE id = $1 AND stage = 'settled' AND terms IS NOT NULL",
        );
        Ok(select.bind(survey.as_slice()).fetch_optional(&self.pool).await?.is_some())
    }

    /// Those whose whole input has arrived, in order of address.
    pub(crate) async fn contributors(
        &self,
        survey: B256,
        from: Address,
        limit: u32,
    ) -> Result<Vec<Contribution>> {
        let select = sqlx::query_as(
            "SELECT author, total FROM datasets WHERE survey = $1 AND author >= $2 AND held = total \
             ORDER BY author LIMIT $3",
        );
        let select = select.bind(survey.as_slice()).bind(from.as_slice()).bind(i64::from(limit));
        let contribution = |(author, total): (Vec<u8>, i64)| {
            Ok(Contribution::new(Address::try_from(&author[..]).map_err(damaged)?, total as u32))
        };
        select.fetch_all(&self.pool).await?.into_iter().map(contribution).collect()
    }
}
