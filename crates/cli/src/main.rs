//! The `blindrank` binary: arguments, files and output.

mod commands;
mod config;
mod groups;
mod help;
mod output;
mod progress;
mod results;
mod session;
mod spec_args;
mod spreadsheet;
mod units;
mod values;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::json;

use crate::commands::{
    account, audit, committee, contribute, demo, fraud, page, survey, watch, worker,
};
use crate::output::{Output, Reply};
use crate::session::Session;

/// A worker makes and frees small buffers by the million, on many threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Exact medians and percentiles of numbers that their owners show to nobody.
///
/// Settings come from flags, then BLINDRANK_* variables, then the TOML file. Results go to standard
/// output, and progress to standard error.
#[derive(Parser)]
#[command(name = "blindrank", version, max_term_width = 110)]
struct Cli {
    #[command(flatten)]
    session: Session,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a whole survey on a local chain, with real workers
    Demo(Box<demo::Args>),
    /// Deploy the contract
    Deploy,
    /// Manage the Ethereum account
    #[command(subcommand)]
    Account(account::Command),
    /// Set up and run a worker
    #[command(subcommand)]
    Worker(worker::Command),
    /// Create, join and inspect committees
    #[command(subcommand)]
    Committee(committee::Command),
    /// Open and inspect surveys
    #[command(subcommand)]
    Survey(survey::Command),
    /// Give a value or a dataset to a survey
    Contribute(contribute::Args),
    /// Write the HTML page on which people contribute from a browser
    Page(page::Args),
    /// Re-check a survey, and write an evidence file for each fault
    Audit(audit::Args),
    /// Bring evidence to the contract
    #[command(subcommand)]
    Fraud(fraud::Command),
    /// Audit surveys and report fraud, continuously
    Watch(watch::Args),
    /// Print shell completions
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

async fn run(session: &Session, command: Command) -> anyhow::Result<Reply> {
    match command {
        Command::Demo(args) => demo::run(session, *args).await,
        Command::Deploy => commands::deploy(session).await,
        Command::Account(command) => account::run(session, command).await,
        Command::Worker(command) => worker::run(session, command).await,
        Command::Committee(command) => committee::run(session, command).await,
        Command::Survey(command) => survey::run(session, command).await,
        Command::Contribute(args) => contribute::run(session, args).await,
        Command::Page(args) => page::run(args),
        Command::Audit(args) => audit::run(session, args).await,
        Command::Fraud(command) => fraud::run(session, command).await,
        Command::Watch(args) => watch::run(session, args).await,
        Command::Completions { shell } => Ok(commands::completions(shell)),
    }
}

/// Each connection takes a file, and the usual soft limit is below a worker's own.
fn raise_file_limit() {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.unwrap_or(10_240).min(65_536);
    if current.is_some_and(|current| current < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
}

fn main() -> ExitCode {
    let (json, parsed) = config::parse();
    let output = Output { json };
    let ran = parsed.and_then(|Cli { session, command }| {
        raise_file_limit();
        let runtime = tokio::runtime::Runtime::new()?;
        let replied = runtime.block_on(run(&session, command));
        // Arithmetic still under way on other threads is of no more use.
        runtime.shutdown_background();
        let code = output.finish(replied?);
        if code == ExitCode::SUCCESS {
            session.acknowledge_payments();
        }
        Ok(code)
    });
    ran.unwrap_or_else(|error| {
        output::say(format!("error: {error:#}"));
        output.finish(Reply::new(json!({ "error": format!("{error:#}") }), []).exiting(1))
    })
}
