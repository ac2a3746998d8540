//! `blindrank survey link`

use anyhow::{Result, ensure};
use blindrank_chain::SurveyInfo;
use blindrank_client::ether;
use blindrank_protocol::{B256, Mode};
use blindrank_web::{Link, PageUrl};
use serde_json::json;

use crate::output::{Reply, say};
use crate::session::Session;

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Args {
    /// The survey's id
    pub(super) survey: B256,
    /// Where the file from `blindrank page` is hosted
    #[arg(long, value_name = "URL")]
    page: PageUrl,
}

impl Args {
    /// Fails unless people could answer by it, and says what the organiser should know first.
    pub(super) fn link(&self, info: &SurveyInfo) -> Result<Link> {
        ensure!(
            info.deposit == 0,
            "this survey takes a deposit of {}, which a browser cannot pay; its contributors use `blindrank contribute {}`",
            ether(info.deposit),
            self.survey
        );
        let workers: Vec<_> = info.committee.members.iter().map(|member| &*member.url).collect();
        let link = Link::new(self.page.clone(), info.survey.domain(), self.survey, &workers)?;
        if self.page.is_exposed() {
            say(
                "warning: anyone on the network can change a page that is served by http://, and then read what is typed; use https://",
            );
        }
        if info.survey.spec().mode == Mode::Interactive {
            say(
                "note: a browser does not stay to vote, so the workers will wait out one --round-window, and then vote for it",
            );
        }
        Ok(link)
    }
}

pub(super) async fn run(session: &Session, args: Args) -> Result<Reply> {
    let info = session.contract().await?.survey(args.survey).await?;
    let link = args.link(&info)?.to_string();
    say(if info.survey.rules().restricted {
        "This survey has an allow-list, so this link only shows it and its result. `survey invite` makes links to answer by."
    } else {
        "Anyone who has this link can answer, and more than once:"
    });
    Ok(Reply::new(json!({ "survey": args.survey, "links": [link] }), [link]))
}
