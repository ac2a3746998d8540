//! `blindrank demo`

mod plan;
mod reply;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};
use blindrank_devnet::{Cheat, Demo, find_anvil};

use self::plan::plan;
use self::reply::{export, how_to_report, reply};
use crate::output::{Output, Reply, say};
use crate::progress::Bar;
use crate::session::Session;
use crate::spec_args::{KeyArgs, SpecArgs, one_of};
use crate::values::FileArgs;

const INTERRUPTED: &str = "interrupted; the local network has been shut down";
/// Time for the guest's page to fetch the result.
const FAREWELL: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// CSV, TSV, xlsx or a list of numbers; - is standard input. Each row contributes. With none, salaries are made up
    file: Option<PathBuf>,
    /// Make one contributor of all the rows with the same text in this column
    #[arg(long, value_name = "NAME", requires = "file")]
    owner_column: Option<String>,
    /// Give results for each group that this column names
    #[arg(long, value_name = "NAME", requires = "file")]
    group_column: Option<String>,
    /// How many workers
    #[arg(long, default_value_t = 3, value_name = "J", value_parser = clap::value_parser!(u8).range(2..=16))]
    workers: u8,
    /// Have a party misbehave
    #[arg(long, value_parser = one_of(Cheat::ALL))]
    cheat: Option<Cheat>,
    /// Stop while the cheat's fraud is still unreported, print how to report it, and stay up until Ctrl-C
    #[arg(long, requires = "cheat")]
    unreported: bool,
    /// Print a link, and wait for you to add a value of your own in a browser
    #[arg(long, conflicts_with = "cheat")]
    web: bool,
    /// Leave the network up afterwards, until Ctrl-C
    #[arg(long)]
    keep: bool,
    #[command(flatten)]
    spec: SpecArgs,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    reading: FileArgs,
}

pub(crate) async fn run(session: &Session, args: Args) -> Result<Reply> {
    let (plan, missing) = plan(&args)?;
    let (anvil, binary) = (find_anvil(&say)?, std::env::current_exe()?);
    let mut interrupted = std::pin::pin!(super::interruption()?);
    if args.unreported {
        let (demo, fraud) = tokio::select! {
            ran = Demo::run_unreported(&plan, &anvil, &binary, &say) => ran?,
            () = &mut interrupted => bail!(INTERRUPTED),
        };
        say(
            "The fraud is unreported, and the network stays up until Ctrl-C. To report it from a funded account, in another terminal:",
        );
        Output { json: session.json }.finish(how_to_report(&demo, &fraud));
        interrupted.await;
        return Ok(Reply::nothing());
    }
    let bar = Bar::new("Setting up");
    let values = plan.datasets.iter().map(Vec::len).sum();
    let follow = |demo: &Demo, info: &_| bar.follow(demo.devnet().network(), info, values);
    let (demo, report, measured) = tokio::select! {
        ran = Demo::run_announcing(&plan, &anvil, &binary, &say, follow) => ran?,
        () = &mut interrupted => bail!(INTERRUPTED),
    };
    drop(bar);
    let reply = reply(&plan, missing, &demo, &report, &measured);
    if !args.keep && !args.web {
        return Ok(reply);
    }
    Output { json: session.json }.finish(reply);
    if !args.keep {
        say("The network stays up a moment longer, for your page to show the result");
        let _ = tokio::time::timeout(FAREWELL, interrupted).await;
        return Ok(Reply::nothing());
    }
    say("The network stays up until Ctrl-C. The workers' pages:");
    demo.workers().iter().for_each(|worker| say(format!("  {}", worker.url())));
    say("To use the other commands on it:");
    say(format!("  {}", export(&demo)));
    say(format!("  blindrank audit {}", report.survey));
    interrupted.await;
    Ok(Reply::nothing())
}
