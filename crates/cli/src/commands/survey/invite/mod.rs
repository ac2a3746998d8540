//! `blindrank survey invite`
//!
//! An invitation is an account on the allow-list, whose key derives from the organiser's. So a run
//! that is cut short loses nothing, and the next one sends only what the chain lacks.

mod people;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use blindrank_chain::{Sender, SurveyInfo};
use blindrank_client::ether;
use blindrank_protocol::{Address, B256, ChainView, Identity, State};
use serde_json::json;

use self::people::{FileArgs, People};
use super::guest_list::{self, Guest, GuestList};
use super::link;
use crate::output::{Output, Reply, confirm, say};
use crate::session::Session;
use crate::values::counted;

const MOST_AT_ONCE: i64 = 100_000;
const MICROETHER: u128 = 1_000_000_000_000;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("who").required(true))]
#[command(
    override_usage = "blindrank survey invite [OPTIONS] <SURVEY> --page <URL> <FILE|--count <N>>"
)]
pub(crate) struct Args {
    #[command(flatten)]
    link: link::Args,
    /// People, one a row: CSV, TSV, xlsx or a plain list; - is standard input. A person keeps one link from run to run
    #[arg(group = "who")]
    file: Option<PathBuf>,
    /// Print this many new links
    #[arg(long, group = "who", value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_AT_ONCE))]
    count: Option<u32>,
    /// Do not ask before paying for the gas
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    reading: FileArgs,
}

struct Invitation {
    name: String,
    account: Identity,
}

impl Invitation {
    fn guest(&self) -> Guest {
        Guest { address: self.account.address(), name: self.name.clone() }
    }
}

/// Makes one survey's invitations. Nobody else can tell whose an account is.
struct Issuer<'a> {
    organiser: &'a Identity,
    survey: B256,
}

impl Issuer<'_> {
    fn issue(&self, name: String, identity: &str) -> Result<Invitation> {
        let input = [self.survey.as_slice(), identity.as_bytes()].concat();
        let secret = self.organiser.derive("blindrank/invitation/v1", &input);
        let account = Identity::from_secret(&secret).context("no key can be derived for it")?;
        Ok(Invitation { name, account })
    }

    /// The next `count` that nobody has been given, and the number of the last.
    fn numbered(
        &self,
        count: u32,
        list: &GuestList,
        view: &ChainView,
    ) -> Result<(Vec<Invitation>, u32)> {
        let begun_here = list.addresses();
        let mut invitations = Vec::new();
        let mut number = list.last_number;
        while invitations.len() < count as usize {
            number = number.checked_add(1).context("the invitations' numbers have run out")?;
            let invitation = self.issue(format!("link {number}"), &format!("number {number}"))?;
            let address = invitation.account.address();
            // One that only the chain knows of was handed out from another home folder.
            if begun_here.contains(&address) || !view.roster.allowed.contains(&address) {
                invitations.push(invitation);
            }
        }
        Ok((invitations, number))
    }
}

fn check_organiser(info: &SurveyInfo, sender: &Sender) -> Result<()> {
    ensure!(
        info.survey.rules().restricted,
        "this survey has no allow-list, so anyone can answer it; use `survey link`, or open one with --invite-only"
    );
    ensure!(
        info.organiser == sender.identity().address(),
        "only the survey's organiser, {}, can invite; pass its --keystore or --home",
        info.organiser
    );
    Ok(())
}

/// Says what adding these accounts means and costs, and asks whether to.
async fn agree(
    sender: &Sender,
    info: &SurveyInfo,
    view: &ChainView,
    new: &[Address],
    yes: bool,
) -> Result<()> {
    ensure!(
        matches!(view.state, State::Open | State::Running) && !view.closed(),
        "this survey has closed, so nobody more can be invited; open another"
    );
    let each = info.survey.max_each() as usize;
    let room = info.survey.rules().max_values as usize;
    if each > 1 {
        say(format!(
            "note: each is good for up to {each} values, which is the survey's --max-each"
        ));
    }
    if view.roster.allowed.len() + new.len() > room {
        say(format!(
            "warning: the survey takes only {}, so some will find it full",
            counted(room, "value")
        ));
    }
    let quote = sender.quote_allow(info.survey.id(), new).await?;
    say(format!(
        "Adding {} to the allow-list takes about {} gas: {} at the present price",
        counted(new.len(), "invitation"),
        quote.gas,
        ether(quote.wei.div_ceil(MICROETHER).saturating_mul(MICROETHER))
    ));
    confirm("Go on?", yes)
}

pub(super) async fn run(session: &Session, args: Args) -> Result<Reply> {
    let people = args.file.as_deref().map(|path| People::read(path, &args.reading)).transpose()?;
    let survey = args.link.survey;
    let sender = session.sender().await?;
    let info = sender.contract().survey(survey).await?;
    let link = args.link.link(&info)?;
    check_organiser(&info, &sender)?;

    let path = guest_list::path(session, survey)?;
    let _lock = guest_list::lock(&path)?;
    let mut list = GuestList::load(&path)?;
    let view = sender.contract().state_of(&info).await?.view;
    let issuer = Issuer { organiser: sender.identity(), survey };
    let (invitations, last_number) = match &people {
        Some(people) => {
            let persons = people.persons().into_iter();
            let issued = persons.map(|person| issuer.issue(person.name, &person.identity));
            (issued.collect::<Result<_>>()?, list.last_number)
        }
        None => issuer.numbered(args.count.unwrap_or(0), &list, &view)?,
    };

    let addresses = invitations.iter().map(|invitation| invitation.account.address());
    let mut new: Vec<_> = addresses.filter(|own| !view.roster.allowed.contains(own)).collect();
    // In the file's order, the chain would say whose each account is.
    new.sort_unstable();
    if new.len() < invitations.len() {
        let earlier = counted(invitations.len() - new.len(), "invitation");
        say(format!(
            "An earlier run has put {earlier} on the allow-list; those links stay the same. \
             A row with no mail address is known by its text alone: if it is a namesake's, add to it"
        ));
    }
    if !new.is_empty() {
        agree(&sender, &info, &view, &new, args.yes).await?;
    }
    list.add(invitations.iter().map(Invitation::guest));
    list.save(&path)?;
    let unfinished = "not all are on the allow-list yet; run this again unchanged to go on";
    let gas: u64 =
        sender.allow(survey, &new).await.context(unfinished)?.iter().map(|sent| sent.gas).sum();

    let links: Vec<_> = invitations.iter().map(|own| link.invitation(&own.account)).collect();
    let mut json = json!({ "survey": survey, "links": links, "added": new.len(), "gas": gas });
    say("Whoever has a link can answer by it, so send each to its owner alone:");
    if let Some(people) = people {
        people.write_with(&links)?;
        json["file"] = people.out.to_string_lossy().into();
        return Ok(Reply::new(json, [people.out.display().to_string()]));
    }
    // Numbers are spent only once their links are out.
    if (Output { json: session.json }).finish(Reply::new(json, links)) != ExitCode::SUCCESS {
        return Ok(Reply::nothing().exiting(1));
    }
    list.last_number = last_number;
    list.save(&path)?;
    Ok(Reply::nothing())
}
