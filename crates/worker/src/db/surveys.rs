//! The list of surveys, from finding one to pruning it.

use std::time::Duration;

use blindrank_client::Report;
use blindrank_protocol::B256;
use sqlx::AssertSqlSafe;

use super::{Db, Result, damaged, hash, now};

const TRANSCRIPT_TABLES: [&str; 4] = ["pages", "batches", "conflicts", "datasets"];
const WORKING_TABLES: [&str; 4] = ["inbox", "askings", "jobs", "job_records"];

#[derive(Clone, Copy, Debug)]
pub(crate) enum Stage {
    /// Not yet accepted.
    Pending,
    /// Accepted, and not yet settled.
    Active,
}

fn report(json: String) -> Result<Report> {
    serde_json::from_str(&json).map_err(damaged)
}

impl Db {
    pub(crate) async fn add_survey(&self, id: B256) -> Result<()> {
        let insert = sqlx::query(
            "INSERT INTO surveys (id, stage, found_at) VALUES ($1, 'pending', $2) ON CONFLICT DO NOTHING",
        );
        insert.bind(id.as_slice()).bind(now()).execute(&self.pool).await.map(drop)
    }

    pub(crate) async fn forget_survey(&self, id: B256) -> Result<()> {
        sqlx::query("DELETE FROM surveys WHERE id = $1 AND stage = 'pending'")
            .bind(id.as_slice())
            .execute(&self.pool)
            .await
            .map(drop)
    }

    pub(crate) async fn activate(&self, id: B256) -> Result<()> {
        self.add_survey(id).await?;
        let update =
            sqlx::query("UPDATE surveys SET stage = 'active' WHERE id = $1 AND stage = 'pending'");
        update.bind(id.as_slice()).execute(&self.pool).await.map(drop)
    }

    /// Oldest first.
    pub(crate) async fn surveys(&self, stage: Stage) -> Result<Vec<B256>> {
        let stage = match stage {
            Stage::Pending => "pending",
            Stage::Active => "active",
        };
        let select =
            sqlx::query_scalar("SELECT id FROM surveys WHERE stage = $1 ORDER BY found_at");
        let ids: Vec<Vec<u8>> = select.bind(stage).fetch_all(&self.pool).await?;
        ids.iter().map(|id| hash(id)).collect()
    }

    async fn delete_from(&self, tables: &[&str], id: &[u8]) -> Result<()> {
        for table in tables {
            sqlx::query(AssertSqlSafe(format!("DELETE FROM {table} WHERE survey = $1")))
                .bind(id)
                .execute(&self.pool)
                .await?;
        }
        Ok(())
    }

    /// Keeps a settled survey's last report and transcript, and drops the rest.
    pub(crate) async fn settle(&self, report: &Report) -> Result<()> {
        let json = serde_json::to_string(report).map_err(damaged)?;
        self.mark_settled(report.survey, Some(json)).await
    }

    /// Marks a survey settled that has no report. Its transcript is kept like any other.
    pub(crate) async fn drop_survey(&self, id: B256) -> Result<()> {
        self.mark_settled(id, None).await
    }

    async fn mark_settled(&self, id: B256, report: Option<String>) -> Result<()> {
        self.delete_from(&WORKING_TABLES, id.as_slice()).await?;
        let update = sqlx::query(
            "UPDATE surveys SET stage = 'settled', settled_at = $2, report = $3 WHERE id = $1 AND stage = 'active'",
        );
        update.bind(id.as_slice()).bind(now()).bind(report).execute(&self.pool).await.map(drop)
    }

    /// Drops the transcripts of surveys that were settled more than `keep` ago. Their reports stay.
    pub(crate) async fn prune(&self, keep: Duration) -> Result<()> {
        let before = now().saturating_sub(keep.as_millis().try_into().unwrap_or(i64::MAX));
        let select = sqlx::query_scalar(
            "SELECT id FROM surveys WHERE stage = 'settled' AND settled_at <= $1",
        );
        let old: Vec<Vec<u8>> = select.bind(before).fetch_all(&self.pool).await?;
        for id in old {
            self.delete_from(&TRANSCRIPT_TABLES, &id).await?;
            sqlx::query("UPDATE surveys SET stage = 'pruned' WHERE id = $1")
                .bind(&id)
                .execute(&self.pool)
                .await?;
            sqlx::query("DELETE FROM processes WHERE seen_at < $1")
                .bind(before.min(now() - 3_600_000))
                .execute(&self.pool)
                .await?;
            if self.sqlite {
                sqlx::raw_sql("PRAGMA incremental_vacuum").execute(&self.pool).await?;
            }
            tracing::info!(survey = %hash(&id)?, "pruned a transcript");
        }
        Ok(())
    }

    pub(crate) async fn settled_report(&self, id: B256) -> Result<Option<Report>> {
        let select =
            sqlx::query_scalar("SELECT report FROM surveys WHERE id = $1 AND report IS NOT NULL");
        select.bind(id.as_slice()).fetch_optional(&self.pool).await?.map(report).transpose()
    }

    /// Newest first.
    pub(crate) async fn settled_reports(&self, most: i64) -> Result<Vec<Report>> {
        let select = sqlx::query_scalar(
            "SELECT report FROM surveys WHERE report IS NOT NULL ORDER BY settled_at DESC LIMIT $1",
        );
        select.bind(most).fetch_all(&self.pool).await?.into_iter().map(report).collect()
    }

    /// How many values this worker has been sent, in whole datasets.
    pub(crate) async fn received(&self, id: B256) -> Result<u32> {
        let select = sqlx::query_scalar("SELECT received FROM surveys WHERE id = $1");
        let received: Option<i64> = select.bind(id.as_slice()).fetch_optional(&self.pool).await?;
        Ok(received.unwrap_or(0) as u32)
    }
}
