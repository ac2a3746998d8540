//! The room that a survey has for inputs.
//!
//! A dataset takes room only once it is whole. The parts of unfinished ones wait in a space of the
//! same size, and when that runs over, those that have stood still the longest are dropped. So nobody
//! can keep real values out by beginning datasets that never end.

use std::collections::{BTreeMap, BTreeSet};

use blindrank_protocol::{Address, B256, Message};
use sqlx::{AnyConnection, AssertSqlSafe};

use super::inbox::{Stored, placeholders, runs};
use super::{Result, damaged, now};

/// As the partial index has it.
const UNFINISHED: &str = "FROM datasets WHERE survey = $1 AND held > 0 AND held < total";

#[derive(Clone, Copy)]
struct Dataset {
    total: i64,
    /// How many of its values are in the inbox: none, if its parts have been dropped.
    held: i64,
}

/// The room of one survey, within one transaction that has locked its row.
pub(super) struct Room {
    survey: B256,
    max_values: i64,
    /// The values of whole datasets.
    received: i64,
    datasets: BTreeMap<Address, Dataset>,
    touched: BTreeSet<Address>,
}

impl Room {
    /// Reads what is held from these authors.
    pub(super) async fn read(
        connection: &mut AnyConnection,
        survey: B256,
        max_values: u32,
        received: i64,
        authors: &[Address],
    ) -> Result<Room> {
        let mut datasets = BTreeMap::new();
        for authors in runs(authors) {
            let wanted = placeholders(2, 1, authors.len(), "");
            let sql = format!(
                "SELECT author, total, held FROM datasets WHERE survey = $1 AND author IN {wanted}"
            );
            let select = sqlx::query_as(AssertSqlSafe(sql)).bind(survey.as_slice());
            let select =
                authors.iter().fold(select, |select, author| select.bind(author.as_slice()));
            let rows: Vec<(Vec<u8>, i64, i64)> = select.fetch_all(&mut *connection).await?;
            for (author, total, held) in rows {
                datasets.insert(
                    Address::try_from(&author[..]).map_err(damaged)?,
                    Dataset { total, held },
                );
            }
        }
        Ok(Room {
            survey,
            max_values: max_values.into(),
            received,
            datasets,
            touched: BTreeSet::new(),
        })
    }

    /// Counts a part that is not in the inbox yet, unless it is refused.
    pub(super) fn take(&mut self, message: &Message) -> Stored {
        let (id, total) = (message.id(), i64::from(message.total()));
        let held = match self.datasets.get(&id.author) {
            // Its sender has receipts for parts that are gone, and must not think it whole.
            Some(Dataset { held: 0, .. }) if id.part != 0 => return Stored::Dropped,
            Some(begun) if begun.held > 0 && begun.total != total => return Stored::Conflict,
            begun => begun.map_or(0, |begun| begun.held) + i64::from(message.values()),
        };
        if self.received + total > self.max_values {
            return Stored::Full;
        }
        if held == total {
            self.received += total;
        }
        self.datasets.insert(id.author, Dataset { total, held });
        self.touched.insert(id.author);
        Stored::Held
    }

    /// Whether all of this author's dataset is held.
    pub(super) fn is_whole(&self, author: &Address) -> bool {
        self.datasets.get(author).is_some_and(|dataset| dataset.held == dataset.total)
    }

    /// Writes what has been taken, whose parts are in the inbox by now.
    pub(super) async fn write(self, connection: &mut AnyConnection) -> Result<()> {
        let touched: Vec<_> = self.touched.iter().collect();
        for authors in runs(&touched) {
            let rows = placeholders(3, authors.len(), 3, "$1, $2, ");
            let sql = format!(
                "INSERT INTO datasets (survey, touched_at, author, total, held) VALUES {rows} ON CONFLICT (survey, author) \
                 DO UPDATE SET touched_at = excluded.touched_at, total = excluded.total, held = excluded.held"
            );
            let upsert = sqlx::query(AssertSqlSafe(sql)).bind(self.survey.as_slice()).bind(now());
            let upsert = authors.iter().fold(upsert, |upsert, author| {
                let Dataset { total, held } = self.datasets[*author];
                upsert.bind(author.as_slice()).bind(total).bind(held)
            });
            upsert.execute(&mut *connection).await?;
        }
        let count = sqlx::query("UPDATE surveys SET received = $2 WHERE id = $1");
        count.bind(self.survey.as_slice()).bind(self.received).execute(&mut *connection).await?;
        if self.datasets.values().any(|dataset| dataset.held < dataset.total) {
            self.drop_the_stalest(connection).await?;
        }
        Ok(())
    }

    /// Spares those that have just had a receipt, so the space may run over by that many for a while.
    async fn drop_the_stalest(&self, connection: &mut AnyConnection) -> Result<()> {
        let select = format!("SELECT author, held {UNFINISHED} ORDER BY touched_at DESC");
        let select = sqlx::query_as(AssertSqlSafe(select)).bind(self.survey.as_slice());
        let unfinished: Vec<(Vec<u8>, i64)> = select.fetch_all(&mut *connection).await?;
        let mut space = self.max_values;
        for (author, held) in unfinished {
            space -= held;
            if space >= 0 || self.touched.iter().any(|touched| touched.as_slice() == author) {
                continue;
            }
            for sql in [
                "DELETE FROM inbox WHERE survey = $1 AND round = 0 AND author = $2",
                "UPDATE datasets SET held = 0 WHERE survey = $1 AND author = $2",
            ] {
                sqlx::query(sql)
                    .bind(self.survey.as_slice())
                    .bind(&author)
                    .execute(&mut *connection)
                    .await?;
            }
        }
        Ok(())
    }
}

/// Once inputs have closed: a worker brings only the datasets that it holds whole.
pub(super) async fn drop_unfinished(connection: &mut AnyConnection, survey: B256) -> Result<()> {
    let sql = format!(
        "DELETE FROM inbox WHERE survey = $1 AND round = 0 AND author IN (SELECT author {UNFINISHED})"
    );
    sqlx::query(AssertSqlSafe(sql)).bind(survey.as_slice()).execute(connection).await.map(drop)
}
