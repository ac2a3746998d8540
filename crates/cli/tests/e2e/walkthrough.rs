//! docs/walkthrough.md, run as it is written.

use std::net::TcpListener;

use blindrank_devnet::Process;

use crate::harness::{eventually, path, root};

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split_once("```").unwrap().0)
        .collect()
}

/// The first of four free ports in a row, below those that the system hands out.
fn free_ports() -> u16 {
    let is_free = |first: &u16| {
        (*first..first + 4).all(|port| TcpListener::bind(("127.0.0.1", port)).is_ok())
    };
    std::iter::repeat_with(|| rand::random_range(20_000..30_000)).find(is_free).unwrap()
}

#[tokio::test]
async fn the_walkthrough_gives_the_output_that_it_shows() {
    let (page, folder) = (
        std::fs::read_to_string(root().join("docs/walkthrough.md")).unwrap(),
        tempfile::tempdir().unwrap(),
    );
    let script = format!("cd \"$HOME\"\n{}", blocks(&page, "sh").concat());
    let env = [
        ("PATH", path()),
        ("PORT", free_ports().to_string()),
        ("HOME", folder.path().display().to_string()),
    ];
    let env = env.map(|(name, value)| (name.into(), value));
    let mut shell =
        Process::spawn("bash".as_ref(), &["-euc", &script], &env, &folder.path().join("log"))
            .unwrap();
    let succeeded = eventually("the walk-through ends", async || shell.exit()).await;
    let output = shell.output();
    assert!(succeeded, "{output}");
    for line in blocks(&page, "text").concat().lines().chain([
        "Valid: ",
        "Contributed 6 values, and voted up to round 17",
        "split: a worker",
        "Withdrew 3.0",
    ]) {
        assert!(output.contains(line), "no {line:?} in:\n{output}");
    }
    assert!(
        output.split(|c: char| !c.is_alphanumeric()).all(|word| word != "91500")
            && !output.contains("error"),
        "{output}"
    );
}
