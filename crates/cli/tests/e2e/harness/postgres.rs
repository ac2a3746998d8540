//! A database for each worker, on either engine.

use blindrank_devnet::LocalWorker;
use sqlx::{AnyConnection, AssertSqlSafe, Connection};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Database {
    Sqlite,
    Postgres,
}

pub(crate) async fn connect(url: &str) -> AnyConnection {
    sqlx::any::install_default_drivers();
    AnyConnection::connect(url).await.unwrap()
}

impl Database {
    /// The URL of a new database: empty, or a copy of the one at `original`, which nobody may be using.
    pub(crate) async fn create(self, folder: &std::path::Path, original: Option<&str>) -> String {
        let name = format!("blindrank_{:x}", rand::random::<u64>());
        let path = folder.join(&name).display().to_string();
        let (url, script) = match (self, original) {
            (Database::Sqlite, None) => return format!("sqlite://{path}?mode=rwc"),
            (Database::Sqlite, Some(original)) => {
                (original.into(), format!("VACUUM INTO '{path}'"))
            }
            (Database::Postgres, _) => {
                let template =
                    original.and_then(|url| url.rsplit('/').next()).unwrap_or("template0");
                (
                    std::env::var("BLINDRANK_TEST_POSTGRES").unwrap(),
                    format!("CREATE DATABASE {name} TEMPLATE {template}"),
                )
            }
        };
        sqlx::raw_sql(AssertSqlSafe(script)).execute(&mut connect(&url).await).await.unwrap();
        match self {
            Database::Sqlite => format!("sqlite://{path}?mode=rwc"),
            Database::Postgres => format!("{}/{name}", url.rsplit_once('/').unwrap().0),
        }
    }

    pub(crate) fn url_of(worker: &LocalWorker) -> String {
        worker
            .environment()
            .into_iter()
            .rev()
            .find(|(name, _)| name == "BLINDRANK_DATABASE_URL")
            .unwrap()
            .1
    }

    pub(crate) async fn count(url: &str, rows: &str) -> i64 {
        sqlx::query_scalar(AssertSqlSafe(format!("SELECT COUNT(*) FROM {rows}")))
            .fetch_one(&mut connect(url).await)
            .await
            .unwrap()
    }
}
