//! `blindrank fraud`

use std::path::PathBuf;

use anyhow::{Context, Result};
use blindrank_chain::Sent;
use blindrank_client::ether;
use blindrank_protocol::Evidence;
use blindrank_watcher::{Case, DisputeError};
use serde_json::json;

use crate::output::{Reply, confirm, fields, say, slash_line};
use crate::session::{Session, read_file};

const MAX_EVIDENCE_BYTES: usize = 1 << 20;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check an evidence file, and have the contract convict on it. Run it again to resume
    Submit {
        /// From `blindrank audit`
        file: PathBuf,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
    },
}

pub(crate) async fn run(
    session: &Session,
    Command::Submit { file, yes }: Command,
) -> Result<Reply> {
    let bytes = read_file(&file, MAX_EVIDENCE_BYTES)?;
    let evidence = Evidence::from_json(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
        .with_context(|| file.display().to_string())?;
    let sender = session.sender().await?;
    evidence.check_domain(sender.contract().domain()).map_err(DisputeError::from)?;
    let header = evidence.accused().header;
    let info = sender.contract().survey(header.survey).await?;
    let case = Case::assess(&sender, &info, &evidence).await?;
    let quote = case.quote();
    let stake = match quote.pledge {
        0 => format!("{}, credited back on conviction", ether(quote.stake)),
        pledge => {
            format!("{} of this worker's bond, lost only if the dispute fails", ether(pledge))
        }
    };
    let mut terms = vec![
        (
            "offence",
            format!(
                "{} by worker {} in step {}",
                evidence.offence(),
                info.survey.workers()[usize::from(header.seat)],
                header.step
            ),
        ),
        ("cost", format!("about {} gas, {} at today's price", quote.gas, ether(quote.cost))),
        ("stake", stake),
        ("reward", ether(quote.reward)),
    ];
    if quote.cover > 0 {
        terms.push((
            "repaid",
            format!("the gas, up to {}, from the accused's bond", ether(quote.cover)),
        ));
    }
    terms.extend(
        super::what_the_contract_lacks(sender.contract()).map(|lacks| ("contract", lacks.into())),
    );
    fields(terms).iter().for_each(say);
    if quote.is_pressed_for_time {
        say(
            "warning: the committee's audit window may be too short to finish this dispute, which would lose the stake",
        );
    } else if !quote.pays {
        say("warning: this report may cost more than it brings back");
    }
    if quote.resumes {
        say("A dispute on this record is open already; taking it further");
    }
    confirm("Send it?", yes)?;

    let progress =
        |what: &str, sent: &Sent| say(format!("Sent {what}: {} gas in {}", sent.gas, sent.hash));
    let conviction = case.bring(&progress).await?;
    let (gas, cost) = conviction
        .transactions
        .iter()
        .fold((0, 0), |(gas, cost), sent| (gas + sent.gas, cost + sent.cost));
    let transactions: Vec<_> = conviction
        .transactions
        .iter()
        .map(|sent| json!({ "hash": sent.hash, "gas": sent.gas }))
        .collect();
    let json = json!({
        "survey": header.survey, "slashed": conviction.slashed, "transactions": transactions,
        "gas": gas, "gas_cost_wei": cost.to_string(), "reward_wei": quote.reward.to_string(), "cover_wei": quote.cover.to_string(),
    });
    let last = "Convicted. `blindrank account withdraw` pays out the reward, the stake and any gas that is repaid".into();
    Ok(Reply::new(json, conviction.slashed.iter().map(slash_line).chain([last])))
}
