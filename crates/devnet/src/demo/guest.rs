//! The one contributor of a demo that is a person, in a browser.

use std::net::Ipv4Addr;
use std::time::Duration;

use anyhow::Result;
use axum::Router;
use axum::response::Html;
use axum::routing::get;
use blindrank_chain::SurveyInfo;
use blindrank_web::{Link, PAGE};
use tokio::net::TcpListener;

use super::{Demo, Say};

const LOOK: Duration = Duration::from_millis(200);

impl Demo {
    /// Serves the page on loopback for as long as the demo lives, and gives the survey's link.
    async fn host_page(&mut self, info: &SurveyInfo) -> Result<Link> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let page = format!("http://{}/", listener.local_addr()?).parse()?;
        let router = Router::new().route("/", get(Html(PAGE)));
        self.servers.spawn(axum::serve(listener, router).into_future());
        let workers: Vec<_> = info.committee.members.iter().map(|member| &*member.url).collect();
        Ok(Link::new(page, info.survey.domain(), info.survey.id(), &workers)?)
    }

    /// The fewest values that any worker holds.
    async fn received(&self, info: &SurveyInfo) -> usize {
        let mut fewest = u32::MAX;
        for worker in &self.workers {
            let progress =
                self.devnet.network().worker(worker.url()).progress(info.survey.id()).await;
            fewest = fewest.min(progress.map_or(0, |progress| progress.received));
        }
        fewest as usize
    }

    /// Returns once every worker holds more than the `others`' values.
    pub(super) async fn await_guest(
        &mut self,
        info: &SurveyInfo,
        others: usize,
        say: Say<'_>,
    ) -> Result<()> {
        let link = self.host_page(info).await?;
        say("The others have answered. Now you: open this link in a browser on this machine".into());
        say(link.to_string());
        while self.received(info).await <= others {
            self.check_processes()?;
            tokio::time::sleep(LOOK).await;
        }
        say("Your answer has arrived, encrypted".into());
        Ok(())
    }
}
