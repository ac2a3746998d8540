//! `blindrank demo`.

use std::path::Path;

use blindrank_crypto::Suite;
use blindrank_devnet::Process;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::harness::{Ran, binary, blindrank, eventually, for_each, for_each_suite, path};

const NUMBERS: &[u8] = b"3\n12\n7\n7\n0\n9\n5\n11\n2\n";
const BOND: &str = "10000000000000000000";
const FORFEIT: &str = "1000000000000000000";
const DEPOSIT: &str = "10000000000000000";

pub(crate) async fn demo(flags: &str, stdin: &[u8]) -> Ran {
    blindrank(tempfile::tempdir().unwrap().path(), &[], &format!("demo - {flags}"), stdin).await
}

/// Each slash as role, offence and amount, and whether it fell on the last worker.
fn slashes(result: &Value) -> Value {
    let cheat = &result["network"]["workers"].as_array().unwrap().last().unwrap()["address"];
    result["slashed"]
        .as_array()
        .unwrap()
        .iter()
        .map(|s| json!([s["role"], s["offence"], s["amount_wei"], s["address"] == *cheat]))
        .collect()
}

async fn an_honest_survey_is_exact_and_slashes_nobody(suite: Suite) {
    let file = "\u{feff}Pay survey\r\n\r\nteam; Change \r\nA;(12,50)\r\nB;1,25\r\nA;n/a\r\nA;\u{2212}3\r\nC;7\r\nB;0,125\r\nC;2\r\nC;99\r\nA;4\r\n";
    let flags = "--column change --owner-column team --range -20..20 --decimals 2 --clamp --stats quartiles,min,max,mean,stddev --json";
    for (mode, rounds) in
        [("--lookahead 2", 7), ("--mode non-interactive --verify full --workers 2", 1)]
    {
        let ran = demo(&format!("{flags} --suite {} {mode}", suite.name()), file.as_bytes()).await;
        let result = ran.ok();
        // Of -12.5, -3, 0.12, 1.25, 2, 4, 7 and 20.
        let expected = json!({ "p25": "-0.66", "median": "1.625", "p75": "4.75", "min": "-12.5", "max": "20", "mean": "2.35875", "stddev": "8.59736360389" });
        assert_eq!((&result["results"], &result["plain"]), (&expected, &expected));
        let rest = ["count", "contributors", "missing", "rounds", "state", "slashed"]
            .map(|field| &result[field]);
        assert_eq!(json!(rest), json!([8, 3, 1, rounds, "final", []]));
        assert!(
            ["skipped 1 missing value", "rounded 1 value", "clamped 1 value"]
                .iter()
                .all(|warning| ran.stderr.contains(warning))
        );
    }
}
for_each_suite!(an_honest_survey_is_exact_and_slashes_nobody);

async fn a_cheating_worker_alone_is_slashed((suite, cheat): (&str, &str)) {
    let ran = demo(&format!("--suite {suite} --cheat {cheat} --json"), NUMBERS).await;
    let result = ran.ok();
    let expected = match cheat {
        "invalid-proof" => json!([
            ["worker", "dereliction", BOND, true],
            ["contributor", "dereliction", DEPOSIT, false]
        ]),
        "equivocate" => json!([["worker", "equivocation", BOND, true]]),
        "worker-quits" => json!([["worker", "quit", BOND, true]]),
        _ => json!([["worker", "dereliction", BOND, true]]),
    };
    assert_eq!(
        (&result["state"], &result["results"], slashes(&result)),
        (&json!("void"), &json!({}), expected)
    );
    assert!(
        ["Worker 0", "Worker 1", "The organiser"]
            .iter()
            .all(|party| ran.stderr.contains(&format!("{party} has withdrawn")))
    );
    if cheat == "bad-mask" {
        // The root's count needs no masking, and nothing came after it.
        assert_eq!(
            (
                &result["progress"]["kind"],
                result["progress"]["thresholds"].as_array().unwrap().len()
            ),
            (&json!("mask"), 1)
        );
    }
}
for_each!(a_cheating_worker_alone_is_slashed:
    paillier_invalid_proof = ("paillier", "invalid-proof"),
    long_run_paillier_bad_mask = ("paillier", "bad-mask"),
    paillier_bad_share = ("paillier", "bad-share"),
    long_run_paillier_equivocate = ("paillier", "equivocate"),
    long_run_paillier_worker_quits = ("paillier", "worker-quits"),
    elgamal_invalid_proof = ("elgamal", "invalid-proof"),
    elgamal_bad_mask = ("elgamal", "bad-mask"),
    elgamal_bad_share = ("elgamal", "bad-share"),
    elgamal_equivocate = ("elgamal", "equivocate"),
    elgamal_worker_quits = ("elgamal", "worker-quits"),
);

const WORKERS_CHEATS: [&str; 9] = [
    "invalid-proof",
    "bad-mask",
    "bad-share",
    "equivocate",
    "worker-quits",
    "worker-halts",
    "withhold",
    "wrong-link",
    "dawdle",
];

async fn a_quorum_goes_on_and_the_cheat_alone_pays((suite, committee, cheat): (&str, &str, &str)) {
    let result =
        demo(&format!("--suite {suite} {committee} --cheat {cheat} --json"), NUMBERS).await.ok();
    let case = format!("{suite} {committee} {cheat}");
    assert_eq!(
        (&result["state"], &result["results"]),
        (&json!("final"), &json!({ "median": "7" })),
        "{case}"
    );
    let slashes: Vec<(String, String, String, bool)> =
        serde_json::from_value(slashes(&result)).unwrap();
    let paid_by = |is_cheat| {
        let paid = slashes.iter().filter(|slash| slash.3 == is_cheat);
        paid.map(|slash| slash.2.parse::<u128>().unwrap()).sum::<u128>().to_string()
    };
    let is_provable = WORKERS_CHEATS[..4].contains(&cheat);
    let accomplice = if cheat == "invalid-proof" { DEPOSIT } else { "0" };
    assert_eq!(
        [paid_by(true), paid_by(false)],
        [if is_provable { BOND } else { FORFEIT }, accomplice],
        "{case}"
    );
    assert_eq!(result["attempts"], 2, "{case}");
}
for_each!(a_quorum_goes_on_and_the_cheat_alone_pays:
    worker_halts = ("paillier", "--threshold 2", "worker-halts"),
    withhold = ("elgamal", "--threshold 2", "withhold"),
    wrong_link = ("paillier", "--threshold 2", "wrong-link"),
    dawdle = ("elgamal", "--threshold 2", "dawdle"),
    bad_mask = ("elgamal", "--threshold 2", "bad-mask"),
    equivocate = ("elgamal", "--threshold 3 --workers 5", "equivocate"),
    bad_shuffle = ("elgamal", "--threshold 2", "bad-shuffle"),
);

/// It takes several minutes, so `scripts/test` runs it only with `BLINDRANK_LONG` set.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "long"]
async fn long_run_of_every_cheat_in_each_suite_and_quorum() {
    for cheat in WORKERS_CHEATS {
        for committee in ["--threshold 2", "--threshold 3 --workers 5"] {
            let run = |suite| a_quorum_goes_on_and_the_cheat_alone_pays((suite, committee, cheat));
            tokio::join!(run("paillier"), run("elgamal"));
        }
        let cheat = if cheat == "bad-mask" { "bad-shuffle" } else { cheat };
        let run =
            |committee| a_quorum_goes_on_and_the_cheat_alone_pays(("elgamal", committee, cheat));
        tokio::join!(
            run("--mode shuffled --threshold 2"),
            run("--mode shuffled --threshold 3 --workers 5")
        );
    }
}

async fn without_a_quorum_a_stall_is_free(cheat: &str) {
    let result = demo(&format!("--suite elgamal --cheat {cheat} --json"), NUMBERS).await.ok();
    assert_eq!(json!([result["void_reason"], result["slashed"]]), json!(["halt", []]));
}
for_each!(without_a_quorum_a_stall_is_free: worker_halts = "worker-halts", withhold = "withhold");

async fn the_commands_printed_for_unreported_fraud_convict_as_they_stand(cheat: &str) {
    let folder = tempfile::tempdir().unwrap();
    let env = [("PATH".into(), path()), ("TMPDIR".into(), folder.path().display().to_string())];
    let args = ["demo", "--suite", "elgamal", "--cheat", cheat, "--unreported"];
    let mut demo = Process::spawn(binary(), &args, &env, &folder.path().join("log")).unwrap();
    demo.announces("blindrank account withdraw").await.unwrap();
    let commands = demo.output().split_once("in another terminal:\n").unwrap().1.to_owned();
    let mut shell = tokio::process::Command::new("sh");
    let ran = shell
        .args(["-c", &commands])
        .envs(env)
        .current_dir(&folder)
        .stdin(std::process::Stdio::null())
        .output();
    let output = String::from_utf8(ran.await.unwrap().stdout).unwrap();
    assert!(output.contains("lost 10 ETH") && output.contains("Withdrew"), "{commands}{output}");
}
for_each!(the_commands_printed_for_unreported_fraud_convict_as_they_stand:
    invalid_proof = "invalid-proof",
    equivocate = "equivocate",
);

async fn quitters_alone_are_fined_and_the_result_stands(suite: Suite) {
    let result =
        demo(&format!("--suite {} --cheat contributor-quits --json", suite.name()), NUMBERS)
            .await
            .ok();
    let expected = (
        &json!("final"),
        &json!({ "median": "7" }),
        json!([["contributor", "quit", DEPOSIT, false]]),
    );
    assert_eq!((&result["state"], &result["results"], slashes(&result)), expected);
}
for_each!(quitters_alone_are_fined_and_the_result_stands:
    elgamal = Suite::ElGamal,
    long_run_paillier = Suite::Paillier,
);

#[tokio::test]
async fn too_few_values_end_void_with_nothing_opened() {
    let result = demo("--suite elgamal --workers 2 --json", b"1\n2\n").await.ok();
    let fields = [
        &result["state"],
        &result["void_reason"],
        &result["results"],
        &result["progress"]["thresholds"],
    ];
    assert_eq!(json!(fields), json!(["void", "too-few-values", {}, []]));
}

#[tokio::test]
async fn what_cannot_be_computed_is_refused_before_any_network_starts() {
    let cases: [(&str, &[u8], &str); 16] = [
        ("", b"", "no values"),
        ("--column pay", b"name,salary\nx,1\n", "salary"),
        (
            "--range 0..10",
            NUMBERS,
            "row 2: 12 is above the survey's range 0..10; fix the value or pass --clamp",
        ),
        ("--range 10..0", NUMBERS, "reversed"),
        ("--stats p101", NUMBERS, "p0 to p100"),
        ("--stats rank:10", NUMBERS, "above the count"),
        ("--cheat worker-quits --unreported", NUMBERS, "a cheat that leaves evidence"),
        ("--mode shuffled", NUMBERS, "pass --suite elgamal"),
        ("--step 0", NUMBERS, "must be above 0"),
        ("--suite elgamal --groups a,b --mode interactive", NUMBERS, "need --mode shuffled"),
        ("--suite elgamal --groups a,b,A.", NUMBERS, "listed twice"),
        ("--suite elgamal --groups a,b", NUMBERS, "pass --group or --group-column"),
        (
            "--suite elgamal --groups a,b --group-column g",
            b"g,n\nA,1\nc,2\n",
            r#"row 3: "c" is not one of the survey's groups, which are "a", "b""#,
        ),
        ("--lookahead 5", NUMBERS, "1 to 4"),
        ("--narrow --mode non-interactive", NUMBERS, "--mode interactive"),
        ("--cheat contributor-quits --mode non-interactive", NUMBERS, "--mode interactive"),
    ];
    for (flags, stdin, cause) in cases {
        let ran = demo(&format!("{flags} --json"), stdin).await;
        ran.fails_with(cause);
        assert!(ran.exited(1)["error"].is_string() && !ran.stderr.contains("Anvil"), "{ran:?}");
    }
}

/// The processes that have `folder` as their TMPDIR: the demo, and all that it has started.
fn processes_under(folder: &Path) -> Vec<(Pid, String)> {
    let marker = format!("TMPDIR={}\0", folder.display());
    let of_ours = |entry: std::fs::DirEntry| {
        let read = |name| {
            std::fs::read(entry.path().join(name))
                .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
                .ok()
        };
        let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        read("environ")?.contains(&marker).then_some((pid, read("cmdline")?))
    };
    std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(of_ours).collect()
}

async fn no_process_is_left_behind(ending: Option<Signal>) {
    if !cfg!(target_os = "linux") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let env = [("PATH".into(), path()), ("TMPDIR".into(), folder.path().display().to_string())];
    // A power sum too large for this suite is an error that comes only once the workers run.
    let stats = if ending.is_some() { "median" } else { "kurtosis" };
    let args = ["demo", "--suite", "elgamal", "--workers", "2", "--keep", "--stats", stats];
    let mut demo = Process::spawn(binary(), &args, &env, &folder.path().join("log")).unwrap();
    demo.announces("workers have staked").await.unwrap();
    if let Some(signal) = ending {
        let running = processes_under(folder.path());
        assert_eq!(
            running
                .iter()
                .filter(|(_, line)| line.ends_with("worker\0run\0") && !line.starts_with("sh"))
                .count(),
            2
        );
        kill_process(
            running
                .iter()
                .find(|(_, line)| line.contains("\0demo\0") && !line.starts_with("sh"))
                .unwrap()
                .0,
            signal,
        )
        .unwrap();
    }
    assert!(!eventually("the demo ends", async || demo.exit()).await);
    assert!(
        ending.is_some() || demo.output().contains("use a `paillier` committee"),
        "{}",
        demo.output()
    );
    // The one that remains is this test's own watchdog.
    eventually("its processes end", async || {
        (processes_under(folder.path()).len() == 1).then_some(())
    })
    .await;
    assert!(ending == Some(Signal::KILL) || folder.path().read_dir().unwrap().count() == 1);
}
for_each!(no_process_is_left_behind: on_ctrl_c = Some(Signal::INT), on_kill = Some(Signal::KILL), on_an_error = None);
