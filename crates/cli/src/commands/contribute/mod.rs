//! `blindrank contribute`

mod agreement;
mod check;
mod headway;

use std::collections::HashSet;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::{Context, Result, bail, ensure};
use blindrank_chain::abi::IBlindrank::contributorOfCall;
use blindrank_chain::{Feed, Sender, SurveyInfo};
use blindrank_client::api::SurveyProgress;
use blindrank_client::{Event, Network, Participation, SavedContribution, ether, participate, utc};
use blindrank_protocol::{B256, ChainView, Contributor, Mode, State};
use serde_json::json;

use self::agreement::agreement;
use self::headway::Headway;
use crate::groups;
use crate::output::{Reply, confirm, say};
use crate::session::{Session, read_secret};
use crate::values::{FileArgs, counted};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The survey's id
    survey: B256,
    /// A dataset: CSV, TSV, xlsx or a list of numbers; - is standard input
    file: Option<PathBuf>,
    /// One value. Other users can see arguments: with neither this nor a file, it is read from a prompt or standard input
    #[arg(long, conflicts_with = "file", allow_hyphen_values = true, value_name = "X")]
    value: Option<String>,
    /// The group of the value, or of all in the file. Without this or --group-column, a terminal is asked for it
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    group: Option<String>,
    /// The column with each value's group
    #[arg(long, value_name = "NAME", requires = "file", conflicts_with = "group")]
    group_column: Option<String>,
    /// Send nothing; tell from the signed batches whether this account's values were admitted. Exits 0 if so, 3 if not, and 4 if that cannot be told yet
    #[arg(long, conflicts_with_all = ["file", "value", "group"])]
    check: bool,
    /// Do not ask
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    reading: FileArgs,
}

/// The values given now, with a fresh seed; `None` if none are, and saved ones will do.
fn given_values(
    args: &Args,
    info: &SurveyInfo,
    resuming: bool,
) -> Result<Option<SavedContribution>> {
    let spec = info.survey.spec();
    let mut values = match (&args.file, &args.value) {
        (Some(path), _) => args.reading.read(path, None, args.group_column.as_deref())?,
        (_, Some(text)) => args.reading.typed(text, info.survey.spec())?,
        _ if resuming => return Ok(None),
        _ => {
            let text = read_secret("Your value (not shown): ")?;
            ensure!(!text.is_empty(), "no value was given; pass --value or a file, or type it");
            ensure!(
                !text.contains('\n'),
                "standard input has several lines; pass - as the file to give a dataset"
            );
            args.reading.typed_unseen(&text, info.survey.spec())?
        }
    };
    let (count, most) = (values.values.len(), info.survey.max_each());
    ensure!(
        count <= most as usize,
        "the survey takes at most {} from one contributor, not {count}",
        counted(most as usize, "value")
    );
    let scaled = args.reading.scale(spec, &values.values)?;
    let mut group = args.group.clone();
    let is_unsaid = !spec.groups.is_empty() && group.is_none() && args.group_column.is_none();
    if is_unsaid && std::io::stdin().is_terminal() {
        group = Some(read_secret("Your group (not shown): ")?.to_string());
    }
    if group.is_some() {
        values.values.iter_mut().for_each(|value| value.group.clone_from(&group));
    }
    Ok(Some(SavedContribution::in_groups(scaled, groups::places(spec, &values.values)?)))
}

/// Fails unless this account could be admitted now, so that nothing is paid in vain.
async fn check_admission(
    sender: &Sender,
    network: &Network,
    info: &SurveyInfo,
    view: &ChainView,
    values: usize,
) -> Result<()> {
    let own = sender.identity().address();
    ensure!(
        view.state == State::Running && !view.closed(),
        "the survey is closed: it takes no more contributions"
    );
    let place = sender
        .contract()
        .read(contributorOfCall { survey: info.survey.id(), contributor: own })
        .await?;
    ensure!(
        place.allowed || !info.survey.rules().restricted,
        "account {own} is not on this survey's allow-list; ask its organiser"
    );
    let (mut trouble, mut full, most) = (None, false, info.survey.rules().max_values);
    for member in &info.committee.members {
        let worker = network.worker(&member.url);
        let has_room =
            |progress: SurveyProgress| progress.received as usize + values <= most as usize;
        match worker.info().await {
            // One that has only just accepted the survey has no progress to show yet.
            Ok(_) if worker.progress(info.survey.id()).await.ok().is_none_or(has_room) => {
                return Ok(());
            }
            Ok(_) => full = true,
            Err(error) => trouble = Some(error),
        }
    }
    ensure!(
        !full,
        "the survey takes at most {most} values and has no room for these, so nothing was sent or paid"
    );
    trouble
        .map_or(Ok(()), Err)
        .context("none of the survey's workers answers, so nothing was sent or paid")
}

/// Says each thing once, though every worker's loop reports it.
fn narrator(mode: Mode) -> impl Fn(Event) + Sync {
    let said = Mutex::new(HashSet::new());
    move |event| {
        let line = match event {
            Event::Delivered { seat, round: 0, .. } => format!("Worker {seat} has signed for your input"),
            Event::InputsDone { .. } if mode == Mode::Interactive => "Waiting for the search. Keep this running; after a crash, run the same command again".into(),
            Event::Delivered { round, .. } => format!("Voted in round {round}"),
            Event::Trouble { seat, error } if error.is_transient() => format!("Worker {seat}: {error}; trying again"),
            Event::Waiting { seats, until } => format!(
                "Still trying {} {}, until inputs close at {}: a receipt is only its worker's word, and your values \
                 are sure to count only once an honest worker has them. You can stop, and run this again later",
                if seats.len() == 1 { "worker" } else { "workers" },
                seats.iter().map(u8::to_string).collect::<Vec<_>>().join(", "),
                utc(until)
            ),
            _ => return,
        };
        if said.lock().is_ok_and(|mut said| said.insert(line.clone())) {
            say(line);
        }
    }
}

fn conclusion(
    info: &SurveyInfo,
    values: usize,
    resumed: bool,
    went: &[Participation],
) -> Result<Reply> {
    let last_round = went.iter().map(|worker| worker.last_round).max().unwrap_or(0);
    let delivered = went.iter().filter(|worker| worker.complete).count();
    if went.iter().any(|worker| worker.dropped)
        && went.iter().all(|worker| worker.dropped || worker.last_round == 0)
    {
        bail!(
            "the workers no longer ask for your votes: you missed a round, or your input came too late to be admitted"
        );
    }
    if delivered == 0 && last_round == 0 {
        let causes: Vec<_> = (0..)
            .zip(went)
            .filter_map(|(seat, worker)| Some(format!("worker {seat}: {}", worker.error.as_ref()?)))
            .collect();
        ensure!(
            resumed,
            "no worker took the contribution ({}); any deposit comes back once the survey has ended",
            causes.join("; ")
        );
        say("The survey asks nothing more of this account");
    }
    if (1..went.len()).contains(&delivered) && last_round == 0 {
        for (seat, worker) in went.iter().enumerate().filter(|(_, worker)| !worker.complete) {
            let why = worker.error.as_ref().map_or("it did not answer".into(), ToString::to_string);
            say(format!("warning: no receipt from worker {seat}: {why}"));
        }
        say(format!(
            "Once inputs have closed, `blindrank contribute {} --check` tells whether your values were admitted",
            info.survey.id()
        ));
    }
    let receipts: Vec<_> = went.iter().map(|worker| &worker.receipts).collect();
    let json = json!({ "survey": info.survey.id(), "count": values, "resumed": resumed, "last_round": last_round, "receipts": receipts });
    let line = match (delivered, last_round) {
        (0, 0) => "Nothing more was sent".into(),
        (_, 0) => format!(
            "Contributed {}, with receipts from {delivered} of {} workers",
            counted(values, "value"),
            went.len()
        ),
        (_, round) => {
            format!("Contributed {}, and voted up to round {round}", counted(values, "value"))
        }
    };
    Ok(Reply::new(json, [line]))
}

pub(crate) async fn run(session: &Session, args: Args) -> Result<Reply> {
    let (contract, network) = (session.contract().await?, session.network()?);
    let info = contract.survey(args.survey).await?;
    if args.check {
        return check::run(&contract, &network, &info, session.identity()?.address()).await;
    }
    let mut feed = Feed::new(&contract, &info);
    let view = &feed.poll().await?.view;
    agreement(&contract, &info, view).iter().for_each(say);

    let sender = Sender::new(contract.clone(), session.identity()?);
    let (identity, own) = (sender.identity(), sender.identity().address());
    let path = session.home()?.join(format!("contributions/{}-{own}", args.survey));
    let saved = SavedContribution::load(&path, identity, args.survey)
        .with_context(|| format!("cannot read {}", path.display()))?;
    let (resumed, given) = (saved.is_some(), given_values(&args, &info, saved.is_some())?);
    if view.state == State::Open && view.now < view.closes_at {
        say("Waiting for the workers to accept the survey");
    }
    let view = &feed
        .until(|state| state.view.state != State::Open || state.view.now >= state.view.closes_at)
        .await
        .view;
    let saved = match (saved, given) {
        (Some(saved), Some(given))
            if (&given.values, &given.groups) != (&saved.values, &saved.groups) =>
        {
            bail!(
                "this account has already contributed something else to this survey; leave the value out to resume that"
            )
        }
        (Some(saved), _) => {
            say("Resuming the saved contribution");
            saved
        }
        (None, given) => {
            let saved = given.context("no value was given")?;
            check_admission(&sender, &network, &info, view, saved.values.len()).await?;
            confirm("Contribute on these terms?", args.yes)?;
            saved
                .save(&path, identity, args.survey)
                .with_context(|| format!("cannot write {}", path.display()))?;
            saved
        }
    };
    let (values, groups) = (saved.values.to_vec(), saved.groups.to_vec());
    let contributor =
        Contributor::in_groups(info.survey.clone(), identity.clone(), &saved.seed, values, groups);
    let contributor =
        contributor.with_context(|| format!("{} does not fit this survey", path.display()))?;
    if info.deposit > 0 && !view.roster.deposits.contains_key(&own) {
        match sender.deposit(args.survey, info.deposit).await {
            Ok(_) => say(format!("Paid the deposit of {}", ether(info.deposit))),
            // An earlier run's payment has just been mined.
            Err(error) if error.is_revert("AlreadyDeposited") => {}
            Err(error) => return Err(error).context("cannot pay the deposit"),
        }
    }
    let headway = Headway::new(&network, &info, contributor.parts().len());
    let narrate = narrator(info.survey.spec().mode);
    let tell = |event| {
        headway.note(&event);
        narrate(event);
    };
    let went = participate(&contract, &network, &info, vec![contributor.into()], &tell).await;
    conclusion(&info, saved.values.len(), resumed && view.closed(), &went)
}
