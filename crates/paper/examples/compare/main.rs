//! The product against the paper's construction, as the Markdown tables of docs/performance.md.
//! Run it with `scripts/bench`.

mod demos;
mod product;

use std::error::Error;
use std::io::Write;
use std::process::{Command, Stdio};

use blindrank_crypto::Suite;
use blindrank_kernel::Kernel;
use serde::de::DeserializeOwned;

use self::product::{Costs, Scaling, VALUES};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Each column's suite and kernel.
const COLUMNS: [(&str, &str); 3] =
    [("paillier", "best"), ("paillier", "portable"), ("elgamal", "best")];

/// The kernel and the number of threads are chosen once a process, so each measurement gets its own.
fn json_from<T: DeserializeOwned>(mut command: Command, kernel: &str, stdin: &str) -> Result<T> {
    eprintln!("running {command:?} on the {kernel} kernel");
    let mut child = command
        .env("BLINDRANK_KERNEL", kernel)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    child.stdin.take().ok_or("no stdin")?.write_all(stdin.as_bytes())?;
    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(format!("it failed: {}", String::from_utf8_lossy(&output.stdout)).into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

fn in_one_thread<T: DeserializeOwned>(part: &str, kernel: &str) -> Result<T> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg(part).env("RAYON_NUM_THREADS", "1");
    json_from(command, kernel, "")
}

fn time(seconds: f64) -> String {
    match seconds {
        ..0.1 => format!("{:.1} ms", 1000.0 * seconds),
        ..1.0 => format!("{:.0} ms", 1000.0 * seconds),
        ..100.0 => format!("{seconds:.1} s"),
        _ => format!("{seconds:.0} s"),
    }
}

/// The baseline's cost for a whole survey of `VALUES`, from its cost for one step.
struct Baseline(blindrank_paper::Costs);

impl Baseline {
    fn over_rounds(&self, input: std::time::Duration, round: std::time::Duration) -> f64 {
        input.as_secs_f64() + self.0.rounds as f64 * round.as_secs_f64()
    }

    fn decrypting(&self) -> f64 {
        self.0.rounds as f64 * self.0.decrypt.as_secs_f64()
    }

    fn checking(&self) -> f64 {
        VALUES as f64 * self.over_rounds(self.0.check_input, self.0.check_round)
    }

    fn online(&self, workers: u32) -> f64 {
        VALUES as f64 * self.over_rounds(self.0.check_input / workers, self.0.online)
            + self.decrypting()
    }
}

fn against_the_baseline(baseline: &Baseline) -> Result<()> {
    let columns = COLUMNS
        .iter()
        .map(|(suite, kernel)| in_one_thread(suite, kernel))
        .collect::<Result<Vec<Costs>>>()?;
    println!(
        "| work | baseline | `paillier` | `paillier`, portable | `elgamal` |\n| --- | --- | --- | --- | --- |"
    );
    let row = |work: &str, base: f64, ours: &dyn Fn(&Costs) -> f64| {
        let cells: Vec<_> = columns
            .iter()
            .map(|costs| format!("{} ({:.0}×)", time(ours(costs)), base / ours(costs)))
            .collect();
        println!("| {work} | {} | {} |", time(base), cells.join(" | "));
    };
    let paper = &baseline.0;
    let proving = baseline.over_rounds(paper.prove_input, paper.prove_round);
    row("proving, a value, interactive", proving, &|costs| costs.proving);
    row("one contributor with one value, tables included", proving, &|costs| {
        costs.lone_contributor
    });
    row("checking contributors' proofs, 1,000 values", baseline.checking(), &|costs| {
        costs.checking
    });
    row(
        "a worker's online work, non-interactive, a value",
        baseline.online(3) / VALUES as f64,
        &|costs| costs.online,
    );
    let bytes = |work: &str, base: usize, ours: &dyn Fn(&Costs) -> usize| {
        let cells: Vec<_> = [base]
            .into_iter()
            .chain(columns.iter().map(ours))
            .map(|bytes| format!("{:.1} KB", bytes as f64 / 1024.0))
            .collect();
        println!("| {work} | {} |", cells.join(" | "));
    };
    bytes(
        "bytes to one worker, interactive",
        paper.input_bytes + paper.rounds * paper.round_bytes,
        &|costs| costs.interactive_bytes,
    );
    bytes("bytes to one worker, non-interactive", paper.input_bytes, &|costs| {
        costs.non_interactive_bytes
    });
    Ok(())
}

fn larger_committees() -> Result<()> {
    let Scaling { interactive, non_interactive } = in_one_thread("scaling", "best")?;
    println!(
        "\n| J | `split`, until the answer | its cross-check | `full`, until the answer |\n| --- | --- | --- | --- |"
    );
    for (workers, [split, full]) in &interactive {
        println!("| {workers} | {} | {} | {} |", time(split[0]), time(split[1]), time(full[0]));
    }
    let (baseline, (_, [split, _])) =
        (Baseline(blindrank_paper::measure(8, 3)), interactive[interactive.len() - 1]);
    println!(
        "\n| a worker's time, J = 8 | the paper's estimate | baseline | `paillier` |\n| --- | --- | --- | --- |"
    );
    println!(
        "| interactive, until the answer | 17 s | {} | {} |",
        time(baseline.checking() / 8.0 + baseline.decrypting()),
        time(split[0])
    );
    println!(
        "| non-interactive, online | 5760 s | {} | {} |",
        time(baseline.online(8)),
        time(non_interactive.iter().sum())
    );
    Ok(())
}

fn against_the_paper() -> Result<()> {
    let baseline = Baseline(blindrank_paper::measure(3, 5));
    let power = time(baseline.0.power.as_secs_f64());
    println!("Kernel: {:?}. The baseline's r^n mod n²: {power}.\n", Kernel::detect());
    against_the_baseline(&baseline)?;
    larger_committees()
}

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["paillier"] => serde_json::to_writer(std::io::stdout(), &product::costs(Suite::Paillier))?,
        ["elgamal"] => serde_json::to_writer(std::io::stdout(), &product::costs(Suite::ElGamal))?,
        ["scaling"] => serde_json::to_writer(std::io::stdout(), &product::scaling())?,
        ["paper", _] => against_the_paper()?,
        ["surveys", binary] => demos::interactive(binary)?,
        ["shuffles", binary] => demos::shuffled(binary)?,
        _ => {
            return Err(
                "give paper, surveys or shuffles, and the path of the blindrank binary".into()
            );
        }
    }
    Ok(())
}
