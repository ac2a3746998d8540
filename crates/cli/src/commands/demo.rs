//! `blindrank demo`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use blindrank_client::Report;
use blindrank_crypto::Suite;
use blindrank_devnet::{Cheat, Demo, Measurements, Plan, Unreported, find_anvil};
use blindrank_protocol::{Mode, Range, State};
use rand::RngExt;
use serde_json::{Map, Value as Json, json};

use crate::groups;
use crate::output::{Output, Reply, say, slash_line, table};
use crate::progress::Bar;
use crate::results;
use crate::session::Session;
use crate::spec_args::{KeyArgs, SpecArgs, one_of};
use crate::values::{FileArgs, Value, Values, counted};

const MADE_UP_SALARIES: usize = 101;
const INTERRUPTED: &str = "interrupted; the local network has been shut down";
/// With --web, room for a real salary beside the made-up ones.
const GUEST_RANGE: &str = "0..500000";
/// Time for the guest's page to fetch the result.
const FAREWELL: Duration = Duration::from_secs(10);
const MOST_DECIMALS: u32 = 18;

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

fn made_up_salaries() -> Result<Values> {
    say(format!("No file was given, so {MADE_UP_SALARIES} salaries are made up"));
    let mut rng = rand::rng();
    let mut salary = |row| {
        let number = 30_000
            + rng.random_range(0..300) * rng.random_range(0..400)
            + rng.random_range(0..40_000);
        Ok(Value { row: Some(row), number: number.to_string().parse()?, owner: None, group: None })
    };
    Ok(Values {
        values: (1..=MADE_UP_SALARIES).map(&mut salary).collect::<Result<_>>()?,
        missing: 0,
    })
}

/// The plan, and how many of the file's cells had no value.
fn plan(args: &Args) -> Result<(Plan, usize)> {
    let asks_for_salary = args.web && args.file.is_none();
    let given_range =
        args.spec.range()?.or(asks_for_salary.then(|| GUEST_RANGE.parse()).transpose()?);
    let Values { mut values, missing } = match &args.file {
        Some(path) => {
            args.reading.read(path, args.owner_column.as_deref(), args.group_column.as_deref())?
        }
        None => made_up_salaries()?,
    };
    let numbers = values.iter().map(|value| &value.number);
    let needed = numbers
        .clone()
        .map(|number| number.decimals())
        .chain([args.spec.fewest_decimals(given_range.as_ref())])
        .max();
    let decimals = args.spec.decimals.unwrap_or(needed.unwrap_or(0).min(MOST_DECIMALS));
    let picked = [
        given_range.is_none().then_some("range"),
        args.spec.decimals.is_none().then_some("decimals"),
    ];
    let range = given_range
        .or_else(|| Range::around(numbers, decimals.min(MOST_DECIMALS)))
        .context("there are no values")?;
    let mut spec = args.spec.spec(range, decimals, groups::found_in(&values))?;
    if asks_for_salary && spec.title.is_empty() {
        spec.title = "What is your yearly salary?".into();
    }
    if args.file.is_none() {
        let groups = spec.groups.iter().cycle();
        values.iter_mut().zip(groups).for_each(|(value, group)| value.group = Some(group.clone()));
    }
    if picked != [None; 2] {
        let picked: Vec<_> = picked.into_iter().flatten().collect();
        let chosen = format!("{}, with {}", spec.range, counted(decimals as usize, "decimal"));
        say(format!(
            "Picked the {} from the values: {chosen}. A real survey fixes them beforehand.",
            picked.join(" and ")
        ));
    }
    if args.spec.mode.is_none() && spec.groups.is_empty() && spec.lookahead == 1 && !spec.narrow {
        if args.cheat == Some(Cheat::BadMask) {
            say("Only the workers' own votes are masked, so this survey is non-interactive");
            spec.mode = Mode::NonInteractive;
        } else if args.cheat == Some(Cheat::BadShuffle) {
            spec.mode = Mode::Shuffled;
        } else if args.web {
            spec.mode = Mode::NonInteractive;
        }
    }
    ensure!(
        spec.mode != Mode::Shuffled || args.key.suite == Suite::ElGamal,
        "`paillier` cannot shuffle; pass --suite elgamal, or use --mode non-interactive without groups"
    );
    spec.check_ranks(values.len() as u32)?;

    let (scaled, places) = (args.reading.scale(&spec, &values)?, groups::places(&spec, &values)?);
    let mut datasets = BTreeMap::<_, (Vec<u64>, Vec<u8>)>::new();
    for (index, value) in values.iter().enumerate() {
        let (own, groups) = datasets.entry(value.owner.as_ref().ok_or(index)).or_default();
        own.push(scaled[index]);
        groups.extend(places.get(index));
    }
    let (datasets, groups) = datasets.into_values().unzip();
    let mut plan = Plan::new(spec, datasets);
    plan.groups = groups;
    plan.has_guest = args.web;
    (plan.suite, plan.bits, plan.verification) = (args.key.suite, args.key.bits, args.key.verify);
    (plan.workers, plan.min_values, plan.cheat) =
        (args.workers.into(), args.spec.min_values, args.cheat);
    plan.quorum = args.key.quorum(plan.workers, plan.charter().bond)?;
    let guests = usize::from(args.web);
    if values.len() + guests < plan.min_values as usize {
        say(format!(
            "warning: {} are fewer than --min-values {}, so the survey will open nothing",
            counted(values.len(), "value"),
            plan.min_values
        ));
    }
    if plan.spec.min_contributors.is_some_and(|least| plan.datasets.len() + guests < least as usize)
    {
        say(format!(
            "warning: {} are fewer than --min-contributors, so the survey will open nothing",
            counted(plan.datasets.len(), "contributor")
        ));
    }
    Ok((plan, missing))
}

fn network(demo: &Demo, workers: Json) -> Json {
    json!({ "rpc_url": demo.devnet().anvil().url(), "contract": demo.devnet().contract().address(), "workers": workers })
}

/// The shell command that points the other commands at the demo's network.
fn export(demo: &Demo) -> String {
    let (url, contract) = (demo.devnet().anvil().url(), demo.devnet().contract().address());
    format!(
        "export BLINDRANK_RPC_URL={url} BLINDRANK_CONTRACT={contract} BLINDRANK_ALLOW_PRIVATE_URLS=true"
    )
}

fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', r"'\''"))
}

fn how_to_report(demo: &Demo, fraud: &Unreported) -> Reply {
    let commands = [
        export(demo),
        format!(
            "export BLINDRANK_HOME={} BLINDRANK_PASSWORD_FILE={}",
            quoted(&fraud.home),
            quoted(&fraud.home.join("password"))
        ),
        format!("blindrank audit {}", fraud.survey),
        format!("blindrank fraud submit evidence/{}", fraud.evidence.file_name()),
        "blindrank account withdraw".into(),
    ];
    let workers = demo.workers().iter().map(
        |worker| json!({ "address": worker.sender().identity().address(), "url": worker.url() }),
    );
    let json = json!({
        "survey": fraud.survey, "state": State::Running, "slashed": [], "offence": fraud.evidence.offence(),
        "reporter": { "address": fraud.reporter, "home": fraud.home.to_string_lossy() },
        "commands": commands, "network": network(demo, workers.collect()),
    });
    Reply::new(json, commands)
}

fn reply(
    plan: &Plan,
    missing: usize,
    demo: &Demo,
    report: &Report,
    measured: &Measurements,
) -> Reply {
    let values = plan.datasets.concat();
    let sorted = plan.plain_results();
    let plain: Map<_, _> = plan
        .spec
        .stats
        .iter()
        .map(ToString::to_string)
        .zip(sorted.iter().map(|result| Json::from(result.as_str())))
        .collect();
    let (count, rounds) = (
        report.count.unwrap_or(values.len() as u32),
        report.rounds.unwrap_or(measured.rounds_asked),
    );
    let mut json = json!({
        "count": count, "results": report.results, "rounds": rounds, "state": report.state, "slashed": report.slashed,
        "attempts": report.attempts, "attempt_log": report.attempt_log, "void_reason": report.void_reason, "plain": plain, "missing": missing, "contributors": plan.datasets.len(),
        "range": plan.spec.range, "decimals": plan.spec.decimals, "survey": report.survey, "progress": report.progress, "measured": measured,
        "network": network(demo, report.workers.iter().map(|worker| json!({ "address": worker.address, "url": worker.url })).collect()),
    });
    if !plan.spec.groups.is_empty() {
        json["groups"] = report.groups.clone().into();
    }
    // Nobody here knows the guest's value.
    let plain_heading =
        if plan.has_guest { "without your answer" } else { "from the plain values" };
    if plan.has_guest {
        json["plain"] = Json::Null;
        json["contributors"] = (plan.datasets.len() + 1).into();
    }
    let mut lines = vec![String::new()];
    if report.state == State::Final {
        let rows =
            report.values().into_iter().zip(plain.values()).map(|((name, value), plain)| {
                [name, value, plain.as_str().unwrap_or_default().into()]
            });
        lines.extend(table(
            [["", "from the chain", plain_heading].map(String::from)].into_iter().chain(rows),
        ));
        lines.push(String::new());
    }
    if let Some(results) = report.rows().filter(|_| !report.groups.is_empty()) {
        lines.extend(results::by_group(&results));
        lines.push(String::new());
    }
    lines.extend(report.slashed.iter().map(slash_line));
    let (values, rounds) = (counted(count as usize, "value"), counted(rounds as usize, "round"));
    let slashed = if report.slashed.is_empty() { ", nobody slashed" } else { "" };
    lines.push(format!(
        "The survey is {}. {values}, {rounds}{slashed}, {:.1} s.",
        report.standing(),
        measured.seconds
    ));
    Reply::new(json, lines)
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
