//! Contributors' messages, from their receipt until their round is over.

use std::collections::HashMap;

use blindrank_protocol::{Address, B256, Entry, Message, PartId};
use sqlx::{AnyConnection, AssertSqlSafe};

use super::room::{Room, drop_unfinished};
use super::{Db, Result, damaged, hash};

/// What became of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stored {
    /// Now or before.
    Held,
    Conflict,
    Closed,
    Full,
    /// The earlier parts of its dataset have been dropped.
    Dropped,
}

/// `($n, …), (…)`: `rows` groups of `width` placeholders, numbered from `first`, each after `prefix`.
pub(super) fn placeholders(first: usize, rows: usize, width: usize, prefix: &str) -> String {
    let row = |row: usize| {
        (0..width)
            .map(|column| format!("${}", first + row * width + column))
            .collect::<Vec<_>>()
            .join(", ")
    };
    (0..rows).map(|index| format!("({prefix}{})", row(index))).collect::<Vec<_>>().join(", ")
}

/// The most rows in one statement. SQLite's time to bind one grows with the square of its parameters.
const LONGEST_RUN: usize = 32;

/// Runs of rows whose lengths are powers of two, so that a few prepared statements serve for any number.
pub(super) fn runs<T>(mut rows: &[T]) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || rows.split_off(..1 << rows.len().min(LONGEST_RUN).checked_ilog2()?))
}

fn part_id(author: &[u8], part: i64) -> Result<PartId> {
    Ok(PartId { author: Address::try_from(author).map_err(damaged)?, part: part as u32 })
}

/// One column of those of these messages that are held.
async fn select(
    connection: &mut AnyConnection,
    column: &str,
    survey: B256,
    round: u32,
    ids: &[PartId],
) -> Result<HashMap<PartId, Vec<u8>>> {
    let mut rows: Vec<(Vec<u8>, i64, Vec<u8>)> = Vec::new();
    for ids in runs(ids) {
        let wanted = placeholders(3, ids.len(), 2, "");
        // A join, because SQLite scans the whole round for `(author, part) IN (…)`.
        let sql = format!(
            "WITH wanted (author, part) AS (VALUES {wanted}) SELECT i.author, i.part, i.{column} FROM wanted w CROSS JOIN inbox i \
             WHERE i.survey = $1 AND i.round = $2 AND i.author = w.author AND i.part = w.part"
        );
        let query =
            sqlx::query_as(AssertSqlSafe(sql)).bind(survey.as_slice()).bind(i64::from(round));
        let query = ids
            .iter()
            .fold(query, |query, id| query.bind(id.author.as_slice()).bind(i64::from(id.part)));
        rows.extend(query.fetch_all(&mut *connection).await?);
    }
    rows.into_iter().map(|(author, part, value)| Ok((part_id(&author, part)?, value))).collect()
}

/// Returns how many were new.
async fn insert(
    connection: &mut AnyConnection,
    survey: B256,
    round: u32,
    messages: &[&(Entry, Message)],
) -> Result<usize> {
    let mut new = 0;
    for messages in runs(messages) {
        let values = placeholders(3, messages.len(), 6, "$1, $2, ");
        let sql = format!(
            "INSERT INTO inbox (survey, round, author, part, hash, checked, responsible, bytes) VALUES {values} ON CONFLICT DO NOTHING"
        );
        let insert = sqlx::query(AssertSqlSafe(sql)).bind(survey.as_slice()).bind(i64::from(round));
        let insert = messages.iter().fold(insert, |insert, (entry, message)| {
            insert
                .bind(entry.id.author.as_slice())
                .bind(i64::from(entry.id.part))
                .bind(entry.hash.as_slice())
                .bind(i64::from(entry.checked))
                .bind(i64::from(entry.responsible))
                .bind(message.to_bytes())
        });
        new += insert.execute(&mut *connection).await?.rows_affected() as usize;
    }
    Ok(new)
}

impl Db {
    /// Stores messages of one round, in one transaction that excludes the closing of that round: so a
    /// message that gets a receipt is in time for its batch. With each verdict comes, for an input,
    /// whether its dataset is now whole.
    pub(crate) async fn store_messages(
        &self,
        survey: B256,
        round: u32,
        max_values: u32,
        messages: &[(Entry, Message)],
    ) -> Result<Vec<(Stored, Option<bool>)>> {
        let mut transaction = self.pool.begin().await?;
        let lock = sqlx::query_as(
            "UPDATE surveys SET received = received WHERE id = $1 RETURNING closed_round, received",
        );
        let (closed_round, received): (i64, i64) =
            lock.bind(survey.as_slice()).fetch_one(&mut *transaction).await?;
        // Votes take no room, so they are compared with what is held only if some were not new.
        if round > 0 && i64::from(round) > closed_round {
            let all: Vec<_> = messages.iter().collect();
            if insert(&mut transaction, survey, round, &all).await? == all.len() {
                transaction.commit().await?;
                return Ok(vec![(Stored::Held, None); all.len()]);
            }
        }
        let ids: Vec<_> = messages.iter().map(|(entry, _)| entry.id).collect();
        let mut held = select(&mut transaction, "hash", survey, round, &ids).await?;
        let mut room = None;
        if round == 0 {
            let authors: Vec<_> = ids.iter().map(|id| id.author).collect();
            room =
                Some(Room::read(&mut transaction, survey, max_values, received, &authors).await?);
        }
        let mut fresh = Vec::new();
        let judge = |index: usize| {
            let (entry, message) = &messages[index];
            match held.get(&entry.id) {
                Some(hash) if *hash == entry.hash.0 => Stored::Held,
                Some(_) => Stored::Conflict,
                None if i64::from(round) <= closed_round => Stored::Closed,
                None => {
                    let verdict = room.as_mut().map_or(Stored::Held, |room| room.take(message));
                    if verdict == Stored::Held {
                        held.insert(entry.id, entry.hash.to_vec());
                        fresh.push(&messages[index]);
                    }
                    verdict
                }
            }
        };
        let verdicts: Vec<_> = (0..messages.len()).map(judge).collect();
        let wholes = ids.iter().map(|id| room.as_ref().map(|room| room.is_whole(&id.author)));
        let verdicts = verdicts.into_iter().zip(wholes).collect();
        if !fresh.is_empty() {
            insert(&mut transaction, survey, round, &fresh).await?;
            if let Some(room) = room {
                room.write(&mut transaction).await?;
            }
        }
        transaction.commit().await?;
        Ok(verdicts)
    }

    pub(crate) async fn close_inbox(&self, survey: B256, round: u32) -> Result<()> {
        for sql in [
            "UPDATE surveys SET closed_round = $2 WHERE id = $1 AND closed_round < $2",
            "DELETE FROM inbox WHERE survey = $1 AND round < $2",
        ] {
            sqlx::query(sql)
                .bind(survey.as_slice())
                .bind(i64::from(round))
                .execute(&self.pool)
                .await?;
        }
        if round == 0 {
            drop_unfinished(&mut *self.pool.acquire().await?, survey).await?;
        }
        Ok(())
    }

    pub(crate) async fn inbox(&self, survey: B256, round: u32) -> Result<Vec<Entry>> {
        let select = sqlx::query_as(
            "SELECT author, part, hash, checked, responsible FROM inbox WHERE survey = $1 AND round = $2",
        );
        let rows =
            select.bind(survey.as_slice()).bind(i64::from(round)).fetch_all(&self.pool).await?;
        let entry =
            |(author, part, digest, checked, responsible): (Vec<u8>, i64, Vec<u8>, i64, i64)| {
                Ok(Entry {
                    id: part_id(&author, part)?,
                    hash: hash(&digest)?,
                    checked: checked == 1,
                    responsible: responsible == 1,
                })
            };
        rows.into_iter().map(entry).collect()
    }

    pub(crate) async fn responsible_count(&self, survey: B256, round: u32) -> Result<usize> {
        let select = sqlx::query_scalar(
            "SELECT COUNT(*) FROM inbox WHERE survey = $1 AND round = $2 AND responsible = 1",
        );
        let count: i64 =
            select.bind(survey.as_slice()).bind(i64::from(round)).fetch_one(&self.pool).await?;
        Ok(count as usize)
    }

    pub(crate) async fn messages(
        &self,
        survey: B256,
        round: u32,
        ids: &[PartId],
    ) -> Result<Vec<Vec<u8>>> {
        let mut held =
            select(&mut *self.pool.acquire().await?, "bytes", survey, round, ids).await?;
        Ok(ids.iter().filter_map(|id| held.remove(id)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;

    /// A message with no records, and a hash that stands for its content.
    fn vote(author: u8, content: u8) -> (Entry, Message) {
        let message = Message::from_bytes(&[&[author; 20][..], &[0; 16 + 65]].concat()).unwrap();
        let hash = B256::repeat_byte(content);
        (Entry { id: message.id(), hash, checked: true, responsible: true }, message)
    }

    #[tokio::test]
    async fn a_vote_is_held_once_and_only_while_its_round_is_open() {
        use Stored::{Closed, Conflict, Held};
        let folder = tempfile::tempdir().unwrap();
        let db = Db::open(&Settings::new(folder.path().into()), "owner").await.unwrap();
        db.activate(B256::ZERO).await.unwrap();
        let store = async |votes: &[(Entry, Message)]| {
            let verdicts = db.store_messages(B256::ZERO, 1, 9, votes).await.unwrap();
            verdicts.into_iter().map(|(stored, _)| stored).collect::<Vec<_>>()
        };
        assert_eq!(store(&[vote(1, 1), vote(2, 1)]).await, [Held, Held]);
        let mixed = [vote(1, 1), vote(2, 2), vote(3, 1), vote(3, 2)];
        assert_eq!(store(&mixed).await, [Held, Conflict, Held, Conflict]);
        db.close_inbox(B256::ZERO, 1).await.unwrap();
        assert_eq!(store(&[vote(4, 1)]).await, [Closed]);
        assert_eq!(store(&[vote(3, 1)]).await, [Held]);
        let held = db.inbox(B256::ZERO, 1).await.unwrap();
        assert_eq!(held.iter().map(|entry| entry.hash[0]).collect::<Vec<_>>(), [1, 1, 1]);
    }
}
