//! Shuffled surveys and groups, through the commands.

use blindrank_crypto::Suite;
use blindrank_protocol::{ContractVersion, State};
use serde_json::json;

use crate::demo::demo;
use crate::harness::{Lab, for_each};

async fn groups_are_reported_and_a_small_one_is_withheld(version: ContractVersion) {
    let lab = Lab::on(Lab::devnet_of(version).await, Suite::ElGamal, 2, |_, _| {}).await;
    let (firm, person) = tokio::join!(lab.user(), lab.user());
    let open = format!("survey open --committee {} --range 0..1000 --json", lab.committee);
    let many: Vec<_> = (1..=50).map(|percent| format!("p{percent}")).collect();
    let too_many = format!("{open} --groups a,b,c --stats {}", many.join(","));
    firm.run(&too_many).await.fails_with("ask for at most 49");
    let flags = "--groups Sales,Ops,=1+1 --step 50 --min-values 3 --stats median,mean";
    let id = firm.run(&format!("{open} {flags}")).await.ok()["survey"].as_str().unwrap().to_owned();
    let info = lab.devnet.contract().survey(id.parse().unwrap()).await.unwrap();

    let file = lab.devnet.folder().join("pay.csv");
    let rows = "pay,team\n125,sales\n175,SALES.\n310,Sales\n400,ops\n600,ops\n990,=1+1\n";
    std::fs::write(&file, rows).unwrap();
    let give = |what: &str| format!("contribute {id} {what} --yes --json");
    let ran = firm.run(&give(&format!("{} --group-column team", file.display()))).await;
    assert!(ran.ok()["count"] == 6 && ran.stderr.contains("each group's size"), "{ran:?}");
    person.run(&give("--value 950 --group Op")).await.fails_with(r#""Sales", "Ops", "=1+1""#);
    person.run(&give("--value 950 --group ops")).await.ok();
    person.run(&give("--value 950 --group sales")).await.fails_with("something else");
    assert_eq!(person.run(&give("")).await.ok()["count"], 1);
    firm.run(&format!("survey close {id}")).await.ok();
    lab.until(&info, "it ends", |state| state.view.state == State::Proposed).await;

    // Sales has 100, 200 and 300, and Ops 400, 600 and 950.
    let result = person.run(&format!("survey result {id} --json")).await.ok();
    let groups = json!({
        "Sales": { "count": 3, "results": { "median": "200", "mean": "200" } },
        "Ops": { "count": 3, "results": { "median": "600", "mean": "650" } },
        "=1+1": { "count": 1, "results": {} },
    });
    assert_eq!(
        json!([result["attempts"], result["count"], result["results"], result["groups"]]),
        json!([1, 7, { "median": "350", "mean": "425" }, groups])
    );
    let csv = person.run(&format!("survey result {id} --csv")).await.stdout;
    assert!(csv.contains("\n\"Ops\",3,600,650,\"\"\n\"'=1+1\",1,\"\",\"\",\"withheld"), "{csv}");
    person.run(&format!("--json survey result {id} --csv")).await.fails_with("leave one out");
    for command in ["result", "status"] {
        let shown = person.run(&format!("survey {command} {id}")).await.stdout;
        let rows = "=1+1     1       withheld: fewer than 3 values\nOverall  6       350     425\n";
        assert!(shown.contains(rows) && shown.contains("leave out the withheld group"), "{shown}");
    }
    assert_eq!(person.run(&format!("audit {id} --json")).await.ok()["verdict"], "valid");
}
for_each!(groups_are_reported_and_a_small_one_is_withheld:
    v1 = ContractVersion::V1,
    v2 = ContractVersion::V2,
);

#[tokio::test]
async fn a_bad_shuffle_opens_nothing() {
    let file = b"pay,sex\n1,f\n2,f\n3,m\n4,m\n";
    let flags = "--suite elgamal --group-column sex --min-values 2 --cheat bad-shuffle --json";
    let result = demo(flags, file).await.ok();
    let progress = &result["progress"];
    assert_eq!(
        json!([result["void_reason"], result["groups"], progress["kind"], progress["thresholds"]]),
        json!(["halt", {}, "shuffle", []])
    );
    assert!(progress["stopped"].as_str().unwrap().contains("proof of shuffle"), "{progress}");
}
