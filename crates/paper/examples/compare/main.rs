//! The product against the paper's construction, as the Markdown tables of docs/performance.md.
//! Run it with `scripts/bench`.

mod product;

use std::error::Error;
use std::io::Write;
use std::process::{Command, Stdio};

use blindrank_crypto::Suite;
use blindrank_kernel::Kernel;
use serde::de::DeserializeOwned;
use serde_json::Value;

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
        "| work | baseline | `paillier` | `paillier`, portable | `elgamal` | target |\n| --- | --- | --- | --- | --- | --- |"
    );
    let row = |work: &str, base: f64, target: u32, ours: &dyn Fn(&Costs) -> f64| {
        let cells: Vec<_> = columns
            .iter()
            .map(|costs| format!("{} ({:.0}×)", time(ours(costs)), base / ours(costs)))
            .collect();
        println!("| {work} | {} | {} | {target}× |", time(base), cells.join(" | "));
    };
    let paper = &baseline.0;
    let proving = baseline.over_rounds(paper.prove_input, paper.prove_round);
    row("proving, a value, interactive", proving, 50, &|costs| costs.proving);
    row("one contributor with one value, tables included", proving, 15, &|costs| {
        costs.lone_contributor
    });
    row("checking contributors' proofs, 1,000 values", baseline.checking(), 150, &|costs| {
        costs.checking
    });
    row(
        "a worker's online work, non-interactive, a value",
        baseline.online(3) / VALUES as f64,
        100,
        &|costs| costs.online,
    );
    let bytes = |work: &str, base: usize, target: &str, ours: &dyn Fn(&Costs) -> usize| {
        let cells: Vec<_> = [base]
            .into_iter()
            .chain(columns.iter().map(ours))
            .map(|bytes| format!("{:.1} KB", bytes as f64 / 1024.0))
            .collect();
        println!("| {work} | {} | {target} |", cells.join(" | "));
    };
    bytes(
        "bytes to one worker, interactive",
        paper.input_bytes + paper.rounds * paper.round_bytes,
        "35 KB",
        &|costs| costs.interactive_bytes,
    );
    bytes("bytes to one worker, non-interactive", paper.input_bytes, "none", &|costs| {
        costs.non_interactive_bytes
    });
    Ok(())
}

fn whole_surveys(binary: &str, power: f64) -> Result<()> {
    println!(
        "\n| `demo` | values | ranks | start to end | in r^n mod n² | processor time | a worker's memory |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    // The two middle values lie on either side of the root's threshold, so the linear method walks two whole paths.
    let (one, two) = ((1, "nearest-rank"), (2, "linear"));
    let [paillier, portable, elgamal] = COLUMNS;
    let runs = [
        (paillier, 1, one),
        (portable, 1, one),
        (elgamal, 1, one),
        (paillier, 1, two),
        (elgamal, 1, two),
        (paillier, 10, one),
    ];
    for ((suite, kernel), thousands, (ranks, method)) in runs {
        let (mut demo, count) = (Command::new(binary), thousands * VALUES);
        demo.args([
            "demo", "-", "--range", "0..255", "--json", "--suite", suite, "--method", method,
        ]);
        let result: Value = json_from(
            demo,
            kernel,
            &product::values(count).iter().map(|value| format!("{value}\n")).collect::<String>(),
        )?;
        assert!(result["state"] == "final" && result["results"] == result["plain"]);
        let [seconds, processor, memory] = ["seconds", "processor_seconds", "worker_memory_bytes"]
            .map(|name| result["measured"][name].as_f64().unwrap_or(f64::NAN));
        let portable = if kernel == "portable" { ", portable" } else { "" };
        println!(
            "| `{suite}`{portable} | {count} | {ranks} | {} | {:.0} | {} | {:.0} MB |",
            time(seconds),
            seconds / power,
            time(processor),
            memory / 1e6
        );
    }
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

fn main() -> Result<()> {
    match std::env::args().nth(1).ok_or("give the path of the blindrank binary")?.as_str() {
        "paillier" => serde_json::to_writer(std::io::stdout(), &product::costs(Suite::Paillier))?,
        "elgamal" => serde_json::to_writer(std::io::stdout(), &product::costs(Suite::ElGamal))?,
        "scaling" => serde_json::to_writer(std::io::stdout(), &product::scaling())?,
        binary => {
            let baseline = Baseline(blindrank_paper::measure(3, 5));
            let power = baseline.0.power.as_secs_f64();
            println!(
                "Kernel: {:?}. The baseline's r^n mod n²: {}.\n",
                Kernel::detect(),
                time(power)
            );
            against_the_baseline(&baseline)?;
            whole_surveys(binary, power)?;
            larger_committees()?;
        }
    }
    Ok(())
}
