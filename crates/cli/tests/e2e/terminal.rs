//! Progress bars, under a pseudo-terminal from util-linux's `script`.

#![cfg(target_os = "linux")]

use std::process::Stdio;

use blindrank_crypto::Suite;

use crate::harness::{HANG, Lab, User, path};

const ERASE_LINE: &str = "\r\u{1b}[2K";

/// All that a command which succeeds sends to its terminal.
async fn at_a_terminal(user: &User, line: &str) -> String {
    let mut script = tokio::process::Command::new("script");
    script.args(["--quiet", "--return", "--command", &format!("blindrank {line}"), "/dev/null"]);
    script.current_dir(&user.home).env_clear().env("PATH", path()).envs(user.env.iter().cloned());
    script.stdin(Stdio::null()).kill_on_drop(true);
    let output = tokio::time::timeout(HANG, script.output()).await.unwrap().unwrap();
    let sent = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{sent}");
    sent
}

/// What is left on the screen.
fn screen(sent: &str) -> String {
    let lines = sent.split("\r\n").filter_map(|line| line.rsplit(ERASE_LINE).next());
    lines.collect::<Vec<_>>().join("\n")
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bar_is_drawn_only_at_a_terminal_and_leaves_the_other_lines_whole() {
    let lab = Lab::new(Suite::ElGamal, 2).await;
    let (info, mut user) = tokio::join!(lab.open(|_| {}), lab.user());
    let id = info.survey.id();
    user.env.push(("TERM".into(), "xterm".into()));
    let values: String = (0..=20).map(|value| format!("{value}\n")).collect();
    std::fs::write(user.home.join("values.txt"), values).unwrap();

    let contribute = format!("contribute {id} values.txt --yes");
    let close = async {
        lab.progress(&info, 0, |progress| progress.received == 21).await;
        lab.close(&info).await;
    };
    let (sent, ()) = tokio::join!(at_a_terminal(&user, &contribute), close);
    assert!(sent.contains("Encrypting and proving") && sent.contains(" 50%"), "{sent}");
    let left = screen(&sent);
    assert!(left.contains("\nVoted in round 1\n") && !left.contains(['%', '\u{1b}']), "{left}");

    lab.expect_median(&info, "10").await;
    lab.settle(&info).await;
    for (line, doing) in [("audit", "Auditing step 0"), ("survey result --wait", "Waiting")] {
        let line = format!("{line} {id}");
        let (sent, piped) = tokio::join!(at_a_terminal(&user, &line), user.run(&line));
        assert!(sent.contains(doing), "{sent}");
        assert_eq!(screen(&sent), piped.stderr + &piped.stdout);
    }
}
