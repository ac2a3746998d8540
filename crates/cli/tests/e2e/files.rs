//! What `contribute` makes of a file or a typed value, and what it says before it sends any.

use blindrank_crypto::Suite;
use blindrank_protocol::{Method, Mode, Spec};

use crate::harness::{Lab, blindrank};

const PAYROLL: &str = "Team,Pay,Staff,Currency\nIT,51k,2,USD\nIT,42017,1,USD\nIT Total,93017,3,USD\n\
                       HR,ask me,1,USD\nHR,70000,1,JPY\n\nNote: before tax\n";

#[tokio::test(flavor = "multi_thread")]
async fn only_the_values_that_are_meant_are_contributed_and_the_rest_is_reported() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let mut spec = Spec::new("0..100000".parse().unwrap(), 0);
    spec.mode = Mode::NonInteractive;
    spec.method = Method::Exclusive;
    let info = lab.open(|terms| terms.spec = spec).await;
    let contribute = |flags: &str| format!("contribute {} --yes {flags}", info.survey.id());
    let (firm, typist, shy) = tokio::join!(lab.user(), lab.user(), lab.user());

    std::fs::write(firm.home.join("pay.csv"), PAYROLL).unwrap();
    let file = |flags: &str| contribute(&format!("pay.csv --count-column staff {flags}"));
    firm.run(&file("")).await.fails_with("--skip-text");
    firm.run(&file("--skip-text")).await.fails_with("--skip-rows 4");
    let sent = firm.run(&file("--skip-text --skip-rows 4 --where currency=usd")).await;
    sent.ok();
    for said in
        ["Read 3 values", "--skip-rows (row 4)", "number (row 5)", "--where (row 6)", "(row 8)"]
    {
        assert!(sent.stderr.contains(said), "{said:?} is not in: {}", sent.stderr);
    }
    assert!(!sent.stderr.contains("42017"), "a value is in the log");

    let typed = typist.run(&contribute("--value 85,000")).await;
    typed.ok();
    assert!(typed.stderr.contains("Read \"85,000\" as 85000"), "{}", typed.stderr);
    let piped = blindrank(&shy.home, &shy.env, &contribute(""), b"12,345\n").await;
    piped.ok();
    assert!(piped.stderr.contains("grouping thousands") && !piped.stderr.contains("12,345"));

    lab.close(&info).await;
    assert_eq!(lab.expect_median(&info, "51000").await.view.outcome.unwrap().count, 5);
}
