//! Pages, metrics, logs and the API's description.

use blindrank_chain::SurveyInfo;
use blindrank_crypto::Suite;
use blindrank_protocol::{B256, Statistic};
use serde_json::Value;

use crate::harness::{Lab, blindrank, eventually, http};

const HOSTILE: &str = "<script>document.body.remove()</script><img src=x>\u{1b}[2J\u{9b}";

async fn finished(lab: &Lab) -> SurveyInfo {
    let info = lab
        .open(|terms| {
            (terms.spec.title, terms.spec.stats) =
                (HOSTILE.into(), Statistic::parse_list("median,quartiles,min,max").unwrap())
        })
        .await;
    lab.contribute(&info, &[10, 20, 30, 40, 90]).await;
    lab.close(&info).await;
    lab.expect_median(&info, "30").await;
    lab.settle(&info).await;
    info
}

async fn get(url: String) -> String {
    http().get(url).send().await.unwrap().error_for_status().unwrap().text().await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_shows_what_it_does() {
    let mut lab =
        Lab::on(Lab::devnet().await, Suite::ElGamal, 2, |_, worker| worker.set("STOCK", 40)).await;
    let (base, stocked) = (
        lab.workers[0].url().to_owned(),
        format!("blindrank_stock_ready{{committee=\"{}\"}} 40\n", lab.committee),
    );
    eventually("the stock is full", async || {
        get(format!("{base}/metrics")).await.contains(&stocked).then_some(())
    })
    .await;
    let (info, user) = tokio::join!(finished(&lab), lab.user());
    let id = info.survey.id().to_string();

    // Every route that is described is served, and the description has every route that is used.
    let described: Value =
        serde_json::from_str(&get(format!("{base}/v1/openapi.json")).await).unwrap();
    let routes = described["paths"].as_object().unwrap();
    assert_eq!(
        routes.len(),
        include_str!("../../../worker/src/http/routes.rs").matches(".route(").count()
    );
    for (route, methods) in routes {
        let path = route.split('/').map(|part| match part {
            "{survey}" => id.clone(),
            "{step}" => "0".into(),
            _ if part.starts_with('{') => B256::ZERO.to_string(),
            _ => part.into(),
        });
        let (method, operation) = methods
            .as_object()
            .unwrap()
            .iter()
            .find(|(name, _)| ["get", "post"].contains(&name.as_str()))
            .unwrap();
        let response = http()
            .request(
                method.to_uppercase().parse().unwrap(),
                base.clone() + &path.collect::<Vec<_>>().join("/"),
            )
            .send()
            .await
            .unwrap();
        assert!(
            operation["responses"].get(response.status().as_str()).is_some(),
            "{route} gave {}",
            response.status()
        );
        assert!(!response.text().await.unwrap().contains("no such route"), "{route}");
    }

    for line in
        [format!("survey status {id}"), format!("survey status {id} --json"), "survey list".into()]
    {
        let ran = user.run(&line).await;
        assert!(
            ran.code == 0
                && ran.stdout.contains("<script>")
                && !ran.stdout.contains(['\u{1b}', '\u{9b}']),
            "{ran:?}"
        );
    }
    assert_eq!(
        user.run(&format!("survey status {id} --json")).await.ok()["spec"]["title"],
        HOSTILE
    );
    assert!(
        blindrank(&user.home, &[], "completions bash", b"").await.stdout.contains("contribute")
    );

    lab.workers[0].kill();
    let (log, env) = (lab.devnet.folder().join("json.log"), lab.workers[0].environment());
    let mut structured = blindrank_devnet::Process::spawn(
        crate::harness::binary(),
        &["worker", "run", "--json"],
        &env,
        &log,
    )
    .unwrap();
    structured.announces("answers at its registered URL").await.unwrap();
    let entry: Value = serde_json::from_str(
        structured.output().lines().find(|line| line.contains("registered URL")).unwrap(),
    )
    .unwrap();
    assert!(entry["level"].is_string() && entry["timestamp"].is_string());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium"]
async fn in_chromium_the_pages_draw_the_survey_and_keep_its_title_text() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let (info, user) = tokio::join!(finished(&lab), lab.user());
    let (base, id) = (lab.workers[0].url(), info.survey.id());
    user.run(&format!("survey report {id} --out report.html")).await.ok();
    let render = async |url: String| {
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --dump-dom";
        let mut chromium = tokio::process::Command::new("chromium");
        chromium
            .args(flags.split(' '))
            .arg(format!("--user-data-dir={}", user.home.join("profile").display()));
        // Chromium's sandbox does not start for root.
        chromium.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        String::from_utf8(chromium.arg(url).kill_on_drop(true).output().await.unwrap().stdout)
            .unwrap()
    };
    for url in [
        format!("{base}/"),
        format!("{base}/surveys/{id}"),
        format!("file://{}/report.html", user.home.display()),
    ] {
        let (is_index, dom) = (url.ends_with('/'), render(url).await);
        assert!(
            dom.contains("&lt;script&gt;document.body.remove()") && dom.contains("30"),
            "{dom}"
        );
        assert!(
            ["<script", "<img", "<link", "url(", "@import"]
                .iter()
                .all(|outside| !dom.contains(outside)),
            "{dom}"
        );
        let parts = [
            "Box plot of the result",
            "class=\"box\"",
            "The search closing in",
            "at or below",
            "100 ETH",
            "Merkle root",
        ];
        assert!(is_index || parts.iter().all(|part| dom.contains(part)), "{dom}");
    }
}
