//! A worker's PostgreSQL behind a connection pooler.

use std::os::unix::fs::PermissionsExt;

use blindrank_crypto::Suite;
use blindrank_devnet::Process;

use crate::harness::{Database, Lab, path};

/// Starts PgBouncer before the database at `url`, and returns it with the URL that leads through it.
async fn pooler(url: &str, folder: &std::path::Path, settings: &str) -> (Process, String) {
    let server = reqwest::Url::parse(url).unwrap();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let (host, server_port, user) =
        (server.host_str().unwrap(), server.port().unwrap_or(5432), server.username());
    let password =
        server.password().map(|password| format!("password={password}")).unwrap_or_default();
    let config = format!(
        "[databases]\n* = host={host} port={server_port} user={user} {password}\n\
         [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n{settings}\n"
    );
    let file = folder.join(format!("pgbouncer-{port}.ini"));
    std::fs::write(&file, config).unwrap();
    let mut args = vec![file.display().to_string()];
    // It refuses to run as root.
    if rustix::process::geteuid().is_root() {
        std::fs::set_permissions(folder, std::fs::Permissions::from_mode(0o755)).unwrap();
        args.extend(["--user".into(), "nobody".into()]);
    }
    let env = [("PATH".into(), path() + ":/usr/sbin")];
    let mut process =
        Process::spawn("pgbouncer".as_ref(), &args, &env, &file.with_extension("log")).unwrap();
    process.announces("process up").await.unwrap();
    (process, format!("postgres://{user}@127.0.0.1:{port}{}", server.path()))
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs BLINDRANK_TEST_POSTGRES and pgbouncer"]
async fn a_worker_behind_pgbouncer_works_or_says_what_to_set() {
    const IGNORE: &str = "ignore_startup_parameters = extra_float_digits";
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let folder = tempfile::tempdir().unwrap();
    let database = Database::Postgres.create(folder.path(), None).await;
    for unfit in ["pool_mode = session".into(), format!("pool_mode = transaction\n{IGNORE}")] {
        let (_pooler, url) = pooler(&database, folder.path(), &unfit).await;
        lab.workers[0].set("DATABASE_URL", url);
        let refusal = format!("{:#}", lab.workers[0].start().await.unwrap_err());
        assert!(refusal.contains("PgBouncer") && refusal.contains(IGNORE), "{refusal}");
    }
    let (_pooler, url) =
        pooler(&database, folder.path(), &format!("pool_mode = session\n{IGNORE}")).await;
    lab.workers[0].set("DATABASE_URL", url);
    lab.workers[0].start().await.unwrap();
    let info = lab.open(|_| {}).await;
    lab.contribute(&info, &[1, 2, 3]).await;
    lab.close(&info).await;
    lab.expect_median(&info, "2").await;
}
