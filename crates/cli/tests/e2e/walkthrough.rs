//! docs/walkthrough.md, run as it is written.

use std::net::TcpListener;
use std::path::Path;

use blindrank_devnet::Process;

use crate::harness::{eventually, path, root};

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split_once("```").unwrap().0)
        .collect()
}

/// The first of four free ports in a row, below those that the system hands out.
pub(crate) fn free_ports() -> u16 {
    let is_free = |first: &u16| {
        (*first..first + 4).all(|port| TcpListener::bind(("127.0.0.1", port)).is_ok())
    };
    std::iter::repeat_with(|| rand::random_range(20_000..30_000)).find(is_free).unwrap()
}

pub(crate) fn page() -> String {
    std::fs::read_to_string(root().join("docs/walkthrough.md")).unwrap()
}

/// Runs the blocks of `page` in `folder`, checks that they print what it shows, and returns all that they print.
pub(crate) async fn walk_through(page: &str, folder: &Path, path: String) -> String {
    let script = format!("cd \"$HOME\"\n{}", blocks(page, "sh").concat());
    let home = folder.display().to_string();
    let env = [
        ("PATH", path),
        ("PORT", free_ports().to_string()),
        ("TMPDIR", home.clone()),
        ("HOME", home),
    ];
    let env = env.map(|(name, value)| (name.into(), value));
    let mut shell =
        Process::spawn("bash".as_ref(), &["-euc", &script], &env, &folder.join("log")).unwrap();
    let succeeded = eventually("the walk-through ends", async || shell.exit()).await;
    let output = shell.output();
    assert!(succeeded, "{output}");
    for line in blocks(page, "text").concat().lines().chain([
        "Valid: ",
        "Contributed 6 values, and voted up to round 17",
        "split: a worker",
    ]) {
        assert!(output.contains(line), "no {line:?} in:\n{output}");
    }
    assert!(
        output.split(|c: char| !c.is_alphanumeric()).all(|word| word != "91500")
            && !output.contains("error"),
        "{output}"
    );
    output
}

#[tokio::test]
async fn the_walkthrough_gives_the_output_that_it_shows() {
    let output = walk_through(&page(), tempfile::tempdir().unwrap().path(), path()).await;
    assert!(output.contains("Withdrew 3.0"), "the reporter's quarter and stake: {output}");
}
