//! Batches and their pages: this worker's own, and its mirror of every peer's.

use blindrank_protocol::{B256, Held, Manifest, SignedHeader};
use sqlx::any::AnyArguments;
use sqlx::query::Query;
use sqlx::{Any, AnyConnection};

use super::{Db, Result, damaged};

const INSERT_BATCH: &str = "INSERT INTO batches (survey, step, seat, manifest, complete) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING";
const INSERT_CONFLICT: &str = "INSERT INTO conflicts (survey, step, seat, manifest) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING";

fn manifest(json: &str) -> Result<Manifest> {
    serde_json::from_str(json).map_err(damaged)
}

/// Binds the survey, step, seat and manifest, as `$1` to `$4`.
fn row<'q>(insert: &'static str, manifest: &Manifest) -> Result<Query<'q, Any, AnyArguments>> {
    let header = &manifest.signed.header;
    Ok(sqlx::query(insert)
        .bind(header.survey.to_vec())
        .bind(i64::from(header.step))
        .bind(i64::from(header.seat))
        .bind(serde_json::to_string(manifest).map_err(damaged)?))
}

/// Stores a manifest as the batch of its step and seat, or as a conflict with that batch.
async fn learn_one(connection: &mut AnyConnection, new: &Manifest) -> Result<()> {
    let header = &new.signed.header;
    let insert = row(INSERT_BATCH, new)?.bind(i64::from(new.pages.is_empty()));
    if insert.execute(&mut *connection).await?.rows_affected() == 1 {
        return Ok(());
    }
    let select = "SELECT manifest FROM batches WHERE survey = $1 AND step = $2 AND seat = $3";
    let select = sqlx::query_scalar(select)
        .bind(header.survey.as_slice())
        .bind(i64::from(header.step))
        .bind(i64::from(header.seat));
    let held: String = select.fetch_one(&mut *connection).await?;
    if manifest(&held)?.signed.header != *header {
        row(INSERT_CONFLICT, new)?.execute(connection).await?;
    }
    Ok(())
}

impl Db {
    /// Stores this worker's own batch, unless the step has one. The loser leaves no trace.
    pub(crate) async fn publish(&self, manifest: &Manifest) -> Result<()> {
        row(INSERT_BATCH, manifest)?.bind(1i64).execute(&self.pool).await.map(drop)
    }

    /// Stores the authentic manifests that a peer showed, all or none. One of two rival headers, alone
    /// and without its pages, would pass for a flawed batch that no peer could be shown.
    pub(crate) async fn learn(&self, news: &[Manifest]) -> Result<()> {
        if news.is_empty() {
            return Ok(());
        }
        let mut transaction = self.pool.begin().await?;
        for manifest in news {
            learn_one(&mut transaction, manifest).await?;
        }
        transaction.commit().await
    }

    pub(crate) async fn mark_complete(&self, signed: &SignedHeader) -> Result<()> {
        let header = &signed.header;
        let update = sqlx::query(
            "UPDATE batches SET complete = 1 WHERE survey = $1 AND step = $2 AND seat = $3",
        );
        let update = update
            .bind(header.survey.as_slice())
            .bind(i64::from(header.step))
            .bind(i64::from(header.seat));
        update.execute(&self.pool).await.map(drop)
    }

    pub(crate) async fn batches(&self, survey: B256, step: u32) -> Result<Vec<Held>> {
        let select = sqlx::query_as(
            "SELECT manifest, complete FROM batches WHERE survey = $1 AND step = $2 ORDER BY seat",
        );
        let rows: Vec<(String, i64)> =
            select.bind(survey.as_slice()).bind(i64::from(step)).fetch_all(&self.pool).await?;
        rows.iter()
            .map(|(json, complete)| {
                Ok(Held { manifest: manifest(json)?, complete: *complete == 1 })
            })
            .collect()
    }

    /// Each conflict: the header held first, and the manifest that contradicts it.
    pub(crate) async fn conflicts(&self, survey: B256) -> Result<Vec<(SignedHeader, Manifest)>> {
        let select = "SELECT b.manifest, c.manifest FROM conflicts c JOIN batches b \
                      ON b.survey = c.survey AND b.step = c.step AND b.seat = c.seat WHERE c.survey = $1 ORDER BY c.seat";
        let rows: Vec<(String, String)> =
            sqlx::query_as(select).bind(survey.as_slice()).fetch_all(&self.pool).await?;
        rows.iter()
            .map(|(first, second)| Ok((manifest(first)?.signed, manifest(second)?)))
            .collect()
    }

    pub(crate) async fn put_page(&self, survey: B256, hash: &B256, page: &[u8]) -> Result<()> {
        let insert = sqlx::query(
            "INSERT INTO pages (survey, hash, bytes) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
        );
        insert
            .bind(survey.as_slice())
            .bind(hash.as_slice())
            .bind(page)
            .execute(&self.pool)
            .await
            .map(drop)
    }

    pub(crate) async fn page(&self, survey: B256, hash: &B256) -> Result<Option<Vec<u8>>> {
        let select = sqlx::query_scalar("SELECT bytes FROM pages WHERE survey = $1 AND hash = $2");
        select.bind(survey.as_slice()).bind(hash.as_slice()).fetch_optional(&self.pool).await
    }

    pub(crate) async fn page_len(&self, survey: B256, hash: &B256) -> Result<Option<usize>> {
        let select = sqlx::query_scalar(
            "SELECT CAST(length(bytes) AS BIGINT) FROM pages WHERE survey = $1 AND hash = $2",
        );
        let length: Option<i64> =
            select.bind(survey.as_slice()).bind(hash.as_slice()).fetch_optional(&self.pool).await?;
        Ok(length.map(|length| length as usize))
    }
}
