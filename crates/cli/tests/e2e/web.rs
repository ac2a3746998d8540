//! The contributor's page in Chromium, against real workers. `web/test/drive.ts` plays the people.

use std::path::Path;
use std::process::Stdio;

use blindrank_crypto::Suite;
use blindrank_devnet::Process;
use blindrank_protocol::{ContractVersion, State};
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;

use crate::harness::{HANG, Lab, binary, eventually, path, root};

const TITLE: &str = "<img/src=x>Pay";
const TEAMS: [&str; 3] = ["Sales", "<img/src=x>", "Board"];
/// Typed in, each as it is written and as it is meant.
const ANSWERS: [(&str, &str); 12] = [
    ("100,001", "100001"),
    ("100 009", "100009"),
    ("100.013", "100013"),
    ("$100,017", "100017"),
    ("100.02k", "100020"),
    ("100'023", "100023"),
    ("100029", "100029"),
    ("100 031 €", "100031"),
    ("100037.00", "100037"),
    ("100041,2", "100041"),
    ("1.00047e5", "100047"),
    ("100063", "100063"),
];
const DATASET: &str = "pay,team\n100000,Sales\n100050,Sales\n100060,Board\n";

async fn drive(home: &Path, workers: &[&str], visits: Vec<Value>) {
    let job = json!({ "profile": home.join("profile"), "workers": workers, "visits": visits });
    let mut node = tokio::process::Command::new("node");
    node.arg(root().join("web/test/run.mjs")).arg("test/drive.ts");
    let mut child =
        node.stdin(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true).spawn().unwrap();
    child.stdin.take().unwrap().write_all(job.to_string().as_bytes()).await.unwrap();
    let output = tokio::time::timeout(HANG, child.wait_with_output()).await.unwrap().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// The last worker lies about one thing to each of the first three. Only a quorum can go on without it.
fn lie_to(person: usize) -> Option<(&'static str, &'static str)> {
    let lies = [
        ("key", "Cannot prove that it is"),
        ("terms", "other terms"),
        ("receipt", "false receipt"),
    ];
    lies.get(person).copied()
}

/// Twelve invitees answer in the browser, and one firm from the command line. Returns the result.
async fn survey(lab: &Lab, terms: &str, median: &str) -> Value {
    let (organiser, firm) = tokio::join!(lab.user(), lab.user());
    let open = format!(
        "survey open --committee {} --invite-only --max-each 3 --min-values 3 --title {TITLE} {terms} --json",
        lab.committee
    );
    let id = organiser.run(&open).await.ok()["survey"].as_str().unwrap().to_owned();
    let info = lab.devnet.contract().survey(id.parse().unwrap()).await.unwrap();
    let (has_groups, has_quorum) =
        (!info.survey.spec().groups.is_empty(), info.survey.has_quorum());
    organiser.sender.allow(info.survey.id(), &[firm.sender.identity().address()]).await.unwrap();
    organiser.run("page --out page.html").await.ok();
    let page = format!("file://{}/page.html", organiser.home.display());
    let invited =
        organiser.run(&format!("survey invite {id} --page {page} --count 12 --json")).await;
    let links = invited.ok()["links"].clone();
    lab.until(&info, "it runs", |state| state.view.state == State::Running).await;

    let file = firm.home.join("pay.csv");
    std::fs::write(&file, DATASET).unwrap();
    let by_team = if has_groups { "--group-column team" } else { "" };
    let mut contributing =
        firm.spawn(&format!("contribute {id} {} --column pay {by_team}", file.display()));
    let workers: Vec<_> = lab.workers.iter().map(|worker| worker.url()).collect();
    let visit = |(person, (text, digits)): (usize, (&str, &str))| {
        let lie = lie_to(person).filter(|_| has_quorum);
        let receipts = workers.len() - usize::from(lie.is_some());
        let delivered = format!("{receipts} of {} workers have signed", workers.len());
        let answer = json!({ "text": text, "digits": digits, "group": has_groups.then(|| TEAMS[person % 2]) });
        let shows = [TITLE, &delivered, lie.map_or(TITLE, |(_, charge)| charge)];
        json!({ "link": links[person], "answer": answer, "lie": lie.map(|(lie, _)| lie), "shows": shows })
    };
    let mut visits: Vec<_> = ANSWERS.into_iter().enumerate().map(visit).collect();
    visits.push(json!({ "link": links[11], "shows": ["Your answer is delivered"] }));
    drive(&organiser.home, &workers, visits).await;
    assert_ne!(contributing.exit(), Some(false), "{}", contributing.output());
    for seat in 0..workers.len() - usize::from(has_quorum) {
        lab.progress(&info, seat, |progress| progress.received == 15).await;
    }

    organiser.run(&format!("survey close {id}")).await.ok();
    lab.expect_median(&info, &median.replace(',', "")).await;
    lab.settle(&info).await;
    // By now the workers answer from what they keep of a settled survey.
    let shows = ["Your answer was admitted", "It is final", median];
    let visits = [3, 11].map(|person| json!({ "link": links[person], "shows": shows }));
    drive(&organiser.home, &workers, visits.into()).await;
    let invitees = organiser.run(&format!("survey invitees {id} --json")).await.ok();
    assert_eq!((&invitees["invited"], &invitees["answered"]), (&json!(13), &json!(13)));
    organiser.run(&format!("survey result {id} --json")).await.ok()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium"]
async fn in_chromium_invitees_answer_under_paillier_on_the_first_contract() {
    let lab =
        Lab::on(Lab::devnet_of(ContractVersion::V1).await, Suite::Paillier, 2, |_, _| {}).await;
    let terms = "--range 100000..100063 --mode non-interactive --stats median,stddev";
    let result = survey(&lab, terms, "100,029").await;
    assert_eq!(result["results"], json!({ "median": "100029", "stddev": "19.3797144802" }));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium"]
async fn in_chromium_invitees_leave_their_votes_to_an_elgamal_quorum_with_a_liar() {
    let lab = Lab::quorum(Lab::devnet().await, Suite::ElGamal, (2, 3), |_, _| {}).await;
    let result = survey(&lab, "--range 100000..100063 --round-window 2s", "100,029").await;
    assert_eq!(result["count"], 15);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium"]
async fn in_chromium_invitees_answer_a_shuffled_survey_by_group() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let terms = format!("--range 0..250000 --groups {}", TEAMS.join(","));
    let result = survey(&lab, &terms, "100,026").await;
    let groups = json!({
        TEAMS[0]: { "count": 8, "results": { "median": "100024.5" } },
        TEAMS[1]: { "count": 6, "results": { "median": "100027" } },
        TEAMS[2]: { "count": 1, "results": {} },
    });
    assert_eq!(result["groups"], groups);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium"]
async fn in_chromium_a_person_completes_the_demo() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("pay.csv");
    std::fs::write(&file, "100001\n100002\n100006\n100007\n").unwrap();
    let line = format!("demo {} --web --suite elgamal --workers 2 --min-values 5", file.display());
    let env = [("PATH".into(), path()), ("HOME".into(), folder.path().display().to_string())];
    let words: Vec<_> = line.split(' ').collect();
    let mut demo = Process::spawn(binary(), &words, &env, &folder.path().join("log")).unwrap();
    let link = eventually("it prints a link", async || {
        demo.check().unwrap();
        demo.output().lines().find(|line| line.starts_with("http://")).map(str::to_owned)
    });
    let answer = json!({ "text": "100,003", "digits": "100003" });
    let shows = ["Your answer was admitted", "100,003", "It is final"];
    let visit = json!({ "link": link.await, "answer": answer, "shows": shows });
    // The demo does not say where its workers are, so any port of this machine may be one.
    drive(folder.path(), &["http://127.0.0.1:"], vec![visit]).await;
    demo.announces("The survey is final. 5 values").await.unwrap();
    let has_median = |line: &str| line.split_whitespace().eq(["median", "100003", "100004"]);
    assert!(demo.output().lines().any(has_median), "{}", demo.output());
}
