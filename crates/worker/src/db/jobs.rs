//! The queue of peers' proofs, which all of a worker's processes share.

use std::ops::Range;

use blindrank_protocol::{B256, Job, JobId, SeatSet};
use sqlx::Any;
use sqlx::any::AnyArguments;
use sqlx::query::Query;

use super::{Db, LIVENESS, Result, now};

/// Step, seat, page, verdict, holder, and whether that is another live process.
type Candidate = (i64, i64, i64, i64, Option<Vec<u8>>, i64);

/// A statement whose first four parameters name a job.
fn about(sql: &'static str, survey: B256, job: JobId) -> Query<'static, Any, AnyArguments> {
    sqlx::query(sql)
        .bind(survey.to_vec())
        .bind(i64::from(job.step))
        .bind(i64::from(job.seat))
        .bind(i64::from(job.page))
}

impl Db {
    pub(crate) async fn queue(
        &self,
        survey: B256,
        job: JobId,
        urgent: bool,
        records: &[u8],
    ) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let insert = "INSERT INTO jobs (survey, step, seat, page, urgent) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING";
        if about(insert, survey, job)
            .bind(i64::from(urgent))
            .execute(&mut *transaction)
            .await?
            .rows_affected()
            == 1
        {
            let insert = "INSERT INTO job_records (survey, step, seat, page, records) VALUES ($1, $2, $3, $4, $5)";
            about(insert, survey, job).bind(records).execute(&mut *transaction).await?;
        }
        transaction.commit().await
    }

    pub(crate) async fn lease(
        &self,
        survey: B256,
        only_urgent: bool,
        steps: Range<u32>,
        seats: SeatSet,
    ) -> Result<Job> {
        // Failed jobs first, then those that no other live process holds.
        let select = "SELECT j.step, j.seat, j.page, j.verdict, j.holder, CAST(CASE WHEN p.id IS NULL THEN 0 ELSE 1 END AS BIGINT) AS held \
                      FROM jobs j LEFT JOIN processes p ON p.id = j.holder AND p.id <> $3 AND p.seen_at > $4 \
                      WHERE j.survey = $1 AND (j.verdict = 2 OR (j.verdict = 0 AND j.urgent >= $2)) \
                      AND j.step >= $5 AND j.step < $6 AND (($7 >> CAST(j.seat AS INTEGER)) & 1) = 1 \
                      ORDER BY j.verdict DESC, held, j.step, j.seat, j.page LIMIT 1";
        loop {
            let query = sqlx::query_as(select).bind(survey.as_slice()).bind(i64::from(only_urgent));
            let next = query
                .bind(self.process.as_slice())
                .bind(now() - LIVENESS)
                .bind(i64::from(steps.start))
                .bind(i64::from(steps.end))
                .bind(i64::from(seats.bits()))
                .fetch_optional(&self.pool)
                .await?;
            let Some((step, seat, page, verdict, holder, held)): Option<Candidate> = next else {
                return Ok(Job::Drained);
            };
            let job = JobId { step: step as u32, seat: seat as u8, page: page as u32 };
            if verdict == 2 {
                return Ok(Job::Failed(job));
            } else if held == 1 {
                return Ok(Job::Elsewhere);
            }
            let take = "UPDATE jobs SET holder = $5 WHERE survey = $1 AND step = $2 AND seat = $3 AND page = $4 \
                        AND verdict = 0 AND COALESCE(holder, $1) = $6";
            let take = about(take, survey, job)
                .bind(self.process.to_vec())
                .bind(holder.unwrap_or_else(|| survey.to_vec()));
            if take.execute(&self.pool).await?.rows_affected() == 1 {
                let read = "SELECT records FROM job_records WHERE survey = $1 AND step = $2 AND seat = $3 AND page = $4";
                // No records: a process that was taken for dead has just finished it.
                return match about(read, survey, job).fetch_optional(&self.pool).await? {
                    Some(row) => Ok(Job::Leased(job, sqlx::Row::try_get(&row, 0)?)),
                    None => Ok(Job::Elsewhere),
                };
            }
        }
    }

    pub(crate) async fn finish(&self, survey: B256, job: JobId, valid: bool) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let update = "UPDATE jobs SET verdict = $5 WHERE survey = $1 AND step = $2 AND seat = $3 AND page = $4";
        about(update, survey, job)
            .bind(if valid { 1i64 } else { 2 })
            .execute(&mut *transaction)
            .await?;
        let delete =
            "DELETE FROM job_records WHERE survey = $1 AND step = $2 AND seat = $3 AND page = $4";
        about(delete, survey, job).execute(&mut *transaction).await?;
        transaction.commit().await
    }
}
