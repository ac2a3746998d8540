//! Links and invitations from the command line, and the workers' routes for browsers.

use std::collections::BTreeSet;
use std::os::unix::fs::PermissionsExt;

use base64::Engine;
use blindrank_chain::SurveyInfo;
use blindrank_crypto::Suite;
use blindrank_protocol::{B256, Contributor, Identity, State};
use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Database, Lab, User, eventually, for_each_database, http, until_pending};

const PAGE: &str = "--page https://page.example/";
const PEOPLE: &str = "name;email\n=1+1;a@example.org\nZoë;b@example.org\nZoë;b@example.org\n";

async fn open(lab: &Lab, organiser: &User, terms: &str) -> SurveyInfo {
    let line = format!(
        "survey open --committee {} --range 0..3 --mode non-interactive --min-values 1 {terms} --json",
        lab.committee
    );
    let id = organiser.run(&line).await.ok()["survey"].as_str().unwrap().parse().unwrap();
    let info = lab.devnet.contract().survey(id).await.unwrap();
    lab.until(&info, "it runs", |state| state.view.state == State::Running).await;
    info
}

async fn invite(organiser: &User, id: B256, who: &str) -> Vec<String> {
    let invited = organiser.run(&format!("survey invite {id} {PAGE} {who} --json")).await.ok();
    serde_json::from_value(invited["links"].clone()).unwrap()
}

fn account(link: &str) -> Identity {
    let body = link.rsplit('.').nth(1).unwrap();
    let body = base64::engine::general_purpose::URL_SAFE_NO_PAD.decode(body).unwrap();
    Identity::from_secret(body.last_chunk().unwrap()).unwrap()
}

async fn a_file_of_people_gets_links_and_shows_who_has_answered(database: Database) {
    let lab = Lab::with(database, Suite::ElGamal).await;
    let organiser = lab.user().await;
    std::fs::write(organiser.home.join("nobody"), "").unwrap();
    let info = open(&lab, &organiser, "--allow-list nobody").await;
    let id = info.survey.id();
    assert_eq!((info.survey.rules().restricted, info.survey.max_each()), (true, 1));

    std::fs::write(organiser.home.join("people.csv"), PEOPLE).unwrap();
    let links = invite(&organiser, id, "people.csv").await;
    let out = organiser.home.join("people-links.csv");
    let written = std::fs::read_to_string(&out).unwrap();
    let start = format!(
        "\u{feff}\"name\",\"email\",\"link\"\n\"'=1+1\",\"a@example.org\",\"{}\"\n",
        links[0]
    );
    assert!(written.starts_with(&start), "{written}");
    assert_eq!(out.metadata().unwrap().permissions().mode() & 0o777, 0o600);

    // The file comes back with a name corrected and one more in it, and nobody gets a second invitation.
    std::fs::write(&out, written.replace("=1+1", "Al") + "Bo,c@example.org,\n").unwrap();
    let again = invite(&organiser, id, "people-links.csv").await;
    assert_eq!(again[..3], links);
    let accounts: BTreeSet<_> = again.iter().map(|link| account(link).address()).collect();
    assert_eq!((accounts.len(), &accounts), (4, &lab.state(&info).await.view.roster.allowed));

    let invitee = Contributor::new(info.survey.clone(), account(&again[3]), &[1; 32], vec![2]);
    lab.join(&info, vec![invitee.unwrap().into()]).await;
    let answered = async || {
        let listed = organiser.run(&format!("survey invitees {id} --json")).await.ok();
        let invitees = listed["invitees"].as_array().unwrap().iter();
        let answered = invitees.filter(|invitee| invitee["answered"] == true);
        answered.map(|invitee| invitee["name"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(answered().await, ["Bo, c@example.org"]);

    let base = format!("{}/v1/surveys/{id}", lab.workers[0].url());
    let get = async |route: &str| -> Value {
        http().get(format!("{base}{route}")).send().await.unwrap().json().await.unwrap()
    };
    let terms = get("/terms").await;
    assert_eq!(terms["url"], lab.workers[0].url());
    assert_eq!(get("/result").await["code"], "not-found");
    organiser.run(&format!("survey close {id}")).await.ok();
    organiser.run(&format!("survey invite {id} {PAGE} --count 1")).await.fails_with("has closed");
    lab.expect_median(&info, "2").await;
    lab.settle(&info).await;
    eventually("the worker has put the survey away", async || {
        (get("/question").await["code"] == "closed").then_some(())
    })
    .await;
    assert_eq!(get("/terms").await, terms);
    assert_eq!(get("/result").await["outcome"]["values"], json!(["2"]));
    assert_eq!(answered().await, ["Bo, c@example.org"]);
}
for_each_database!(a_file_of_people_gets_links_and_shows_who_has_answered);

#[tokio::test(flavor = "multi_thread")]
async fn numbered_links_are_never_handed_out_twice_and_survive_a_crash() {
    let mut lab = Lab::new(Suite::ElGamal, 2).await;
    let organiser = lab.user().await;
    let info = open(&lab, &organiser, "--invite-only").await;
    lab.devnet.anvil_mut().mine_every(0).await.unwrap();
    let (id, anvil) = (info.survey.id(), lab.devnet.anvil());

    let line = format!("survey invite {id} {PAGE} --count 2");
    let doomed = organiser.spawn(&line);
    until_pending(&lab.devnet).await;
    assert!(doomed.output().contains(" gas: ") && !doomed.output().contains("#1."));
    organiser.run(&line).await.fails_with("another `survey invite` is running");
    drop(doomed);
    anvil.call("evm_setAutomine", json!([true])).await.unwrap();
    anvil.call("evm_mine", json!([])).await.unwrap();

    let mut links = invite(&organiser, id, "--count 2").await;
    assert_eq!(lab.state(&info).await.view.roster.allowed.len(), 2);
    links.extend(invite(&organiser, id, "--count 1").await);
    std::fs::remove_dir_all(organiser.home.join("invitations")).unwrap();
    links.extend(invite(&organiser, id, "--count 1").await);
    let accounts: BTreeSet<_> = links.iter().map(|link| account(link).address()).collect();
    assert_eq!((accounts.len(), &accounts), (4, &lab.state(&info).await.view.roster.allowed));

    lab.user().await.run(&line).await.fails_with("only the survey's organiser");
    let public = lab.propose(|_| {}).await.survey.id();
    let linked = organiser.run(&format!("survey link {public} {PAGE} --json")).await.ok();
    assert!(linked["links"][0].as_str().unwrap().starts_with("https://page.example/#1."));
    let uninvitable = format!("survey invite {public} {PAGE} --count 1");
    organiser.run(&uninvitable).await.fails_with("no allow-list");
    let staked = lab.propose(|terms| terms.deposit = 1).await.survey.id();
    organiser.run(&format!("survey link {staked} {PAGE}")).await.fails_with("blindrank contribute");

    let is_shared = async |method, route: &str| {
        let request = http().request(method, format!("{}{route}", lab.workers[0].url()));
        let response =
            request.header("access-control-request-method", "POST").send().await.unwrap();
        (response.status().as_u16(), response.headers().contains_key("access-control-allow-origin"))
    };
    assert_eq!(
        is_shared(Method::OPTIONS, &format!("/v1/surveys/{id}/messages")).await,
        (204, true)
    );
    assert_eq!(
        is_shared(Method::GET, &format!("/v1/surveys/{}/terms", B256::ZERO)).await,
        (404, true)
    );
    assert_eq!(is_shared(Method::GET, "/metrics").await, (200, false));
}
