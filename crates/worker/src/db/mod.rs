//! The database: SQLite or PostgreSQL, through the same SQL.

mod askings;
mod inbox;
mod jobs;
mod marks;
mod published;
mod room;
mod store;
mod surveys;
mod transcript;

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::time::{SystemTime, UNIX_EPOCH};

use blindrank_protocol::B256;
use sqlx::any::AnyPoolOptions;
use sqlx::{AnyPool, Executor};

pub(crate) use inbox::Stored;
pub(crate) use marks::Marks;
pub(crate) use published::SignedOutcome;
pub(crate) use store::SurveyStore;
pub(crate) use surveys::Stage;

use crate::daemon::Error;
use crate::settings::Settings;

pub(crate) type Result<T> = sqlx::Result<T>;

/// A process not seen for this many milliseconds is taken for dead. Being wrong only repeats some work.
const LIVENESS: i64 = 4000;
/// A signed header must survive a power cut, so every commit is synced.
const SQLITE_PRAGMAS: &str = "PRAGMA busy_timeout = 60000; PRAGMA page_size = 16384; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL";

#[derive(Clone)]
pub(crate) struct Db {
    pool: AnyPool,
    sqlite: bool,
    /// This process's random id.
    pub(crate) process: B256,
    started_at: i64,
}

fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as i64)
}

fn damaged(what: impl std::fmt::Display) -> sqlx::Error {
    sqlx::Error::Protocol(format!("the database holds a damaged value: {what}"))
}

fn hash(bytes: &[u8]) -> Result<B256> {
    B256::try_from(bytes).map_err(damaged)
}

fn sqlite_url(settings: &Settings) -> std::io::Result<String> {
    DirBuilder::new().recursive(true).mode(0o700).create(&settings.folder)?;
    let path = std::path::absolute(settings.folder.join("worker.sqlite"))?;
    let escape = |byte: &u8| {
        if byte.is_ascii_alphanumeric() || b"/._-".contains(byte) {
            char::from(*byte).to_string()
        } else {
            format!("%{byte:02x}")
        }
    };
    Ok(format!(
        "sqlite://{}?mode=rwc",
        path.as_os_str().as_encoded_bytes().iter().map(escape).collect::<String>()
    ))
}

/// Says what to change, if the error is one that PgBouncer causes.
fn with_advice(error: String) -> String {
    if !error.contains("unsupported startup parameter") && !error.contains("prepared statement") {
        return error;
    }
    format!(
        "{error}. If it is behind PgBouncer, set `pool_mode = session` and \
         `ignore_startup_parameters = extra_float_digits` there"
    )
}

/// Fails at once, rather than in the middle of a survey, if a pooler lets two connections share one
/// server session. Prepared statements and the migrations' lock both belong to a session.
async fn check_sessions(pool: &AnyPool) -> std::result::Result<(), String> {
    let sessions = async {
        let (mut first, mut second) = (pool.acquire().await?, pool.acquire().await?);
        let session = || sqlx::query_scalar("SELECT CAST(pg_backend_pid() AS BIGINT)");
        Ok::<[i64; 2], sqlx::Error>([
            session().fetch_one(&mut *first).await?,
            session().fetch_one(&mut *second).await?,
        ])
    };
    match sessions.await {
        Ok([first, second]) if first == second => {
            Err("its connections cannot keep a prepared statement".into())
        }
        found => found.map(drop).map_err(|error| error.to_string()),
    }
}

impl Db {
    /// Connects, migrates, and checks that the database is `owner`'s.
    pub(crate) async fn open(settings: &Settings, owner: &str) -> std::result::Result<Db, Error> {
        let failed =
            |error: &dyn std::fmt::Display| Error::Database(with_advice(error.to_string()));
        let url = settings
            .database_url
            .clone()
            .map_or_else(|| sqlite_url(settings), Ok)
            .map_err(|error| failed(&error))?;
        let sqlite = url.starts_with("sqlite:");
        if !sqlite && !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            return Err(failed(&"its URL must start with postgres:// or sqlite:"));
        }
        sqlx::any::install_default_drivers();
        let options = AnyPoolOptions::new()
            .max_connections(8)
            .test_before_acquire(!sqlite)
            .after_connect(move |connection, _| {
                Box::pin(async move {
                    connection
                        .execute(if sqlite { SQLITE_PRAGMAS } else { "SELECT 1" })
                        .await
                        .map(drop)
                })
            });
        let pool = options.connect(&url).await.map_err(|error| failed(&error))?;
        if !sqlite {
            check_sessions(&pool).await.map_err(|error| failed(&error))?;
        }
        let migrator = if sqlite {
            sqlx::migrate!("migrations/sqlite")
        } else {
            sqlx::migrate!("migrations/postgres")
        };
        migrator.run(&pool).await.map_err(|error| failed(&error))?;
        let db = Db { pool, sqlite, process: B256::new(rand::random()), started_at: now() };
        let found = db.claim(owner).await.map_err(|error| failed(&error))?;
        if found != owner {
            return Err(Error::Foreign(found));
        }
        db.heartbeat().await.map_err(|error| failed(&error))?;
        Ok(db)
    }

    async fn claim(&self, owner: &str) -> Result<String> {
        let insert = sqlx::query(
            "INSERT INTO settings (name, value) VALUES ('owner', $1) ON CONFLICT DO NOTHING",
        );
        insert.bind(owner).execute(&self.pool).await?;
        Ok(self.setting("owner").await?.unwrap_or_default())
    }

    pub(crate) async fn setting(&self, name: &str) -> Result<Option<String>> {
        sqlx::query_scalar("SELECT value FROM settings WHERE name = $1")
            .bind(name)
            .fetch_optional(&self.pool)
            .await
    }

    pub(crate) async fn set_setting(&self, name: &str, value: &str) -> Result<()> {
        let upsert = "INSERT INTO settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2";
        sqlx::query(upsert).bind(name).bind(value).execute(&self.pool).await.map(drop)
    }

    /// Marks this process alive, and returns whether it is the oldest that is.
    pub(crate) async fn heartbeat(&self) -> Result<bool> {
        let upsert = "INSERT INTO processes (id, started_at, seen_at) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET seen_at = $3";
        sqlx::query(upsert)
            .bind(self.process.as_slice())
            .bind(self.started_at)
            .bind(now())
            .execute(&self.pool)
            .await?;
        let oldest = sqlx::query_scalar(
            "SELECT id FROM processes WHERE seen_at > $1 ORDER BY started_at, id LIMIT 1",
        );
        let oldest: Option<Vec<u8>> =
            oldest.bind(now() - LIVENESS).fetch_optional(&self.pool).await?;
        Ok(oldest.is_none_or(|oldest| oldest == self.process.0))
    }

    /// Lets the next process take over at once.
    pub(crate) async fn sign_off(&self) -> Result<()> {
        sqlx::query("DELETE FROM processes WHERE id = $1")
            .bind(self.process.as_slice())
            .execute(&self.pool)
            .await
            .map(drop)
    }

    /// Whether that process is running on this database. A copy of the database soon forgets it.
    pub(crate) async fn knows_process(&self, id: B256) -> Result<bool> {
        let select = sqlx::query("SELECT 1 FROM processes WHERE id = $1 AND seen_at > $2");
        let found =
            select.bind(id.as_slice()).bind(now() - LIVENESS).fetch_optional(&self.pool).await?;
        Ok(found.is_some() || id == self.process)
    }
}
