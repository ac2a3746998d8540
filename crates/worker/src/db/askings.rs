//! Which round each of a worker's processes takes votes for. A contributor may reach any of them, so
//! a round's window is over only when it is over for all.

use std::time::Duration;

use blindrank_protocol::B256;

use super::{Db, LIVENESS, Result, now};

impl Db {
    pub(crate) async fn note_asking(&self, survey: B256, round: u32) -> Result<()> {
        let upsert = "INSERT INTO askings (survey, process, round, since) VALUES ($1, $2, $3, $4) \
                      ON CONFLICT (survey, process) DO UPDATE SET round = $3, since = $4";
        let upsert = sqlx::query(upsert).bind(survey.as_slice()).bind(self.process.as_slice());
        upsert.bind(i64::from(round)).bind(now()).execute(&self.pool).await.map(drop)
    }

    pub(crate) async fn others_have_asked(
        &self,
        survey: B256,
        round: u32,
        window: Duration,
    ) -> Result<bool> {
        let laggard = "SELECT 1 FROM processes p WHERE p.id <> $2 AND p.seen_at > $3 AND NOT EXISTS \
                       (SELECT 1 FROM askings a WHERE a.survey = $1 AND a.process = p.id \
                       AND (a.round > $4 OR (a.round = $4 AND a.since <= $5))) LIMIT 1";
        let laggard = sqlx::query(laggard)
            .bind(survey.as_slice())
            .bind(self.process.as_slice())
            .bind(now() - LIVENESS)
            .bind(i64::from(round))
            .bind(now().saturating_sub(window.as_millis().try_into().unwrap_or(i64::MAX)));
        Ok(laggard.fetch_optional(&self.pool).await?.is_none())
    }
}
