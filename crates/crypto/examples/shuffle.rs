//! Times one hop of a shuffle.
//!
//!     cargo run --release -p blindrank-crypto --example shuffle -- [ROWS] [WIDTH]

use std::error::Error;
use std::time::Instant;

use blindrank_crypto::{Ciphertext, Context, Opening, PublicKey, ShuffleHop, Suite};
use rand::RngExt;

fn main() -> Result<(), Box<dyn Error>> {
    let argument = |at, default| std::env::args().nth(at).map_or(Ok(default), |text| text.parse());
    let rows: usize = argument(1, 10_000)?;
    let width: usize = argument(2, 8)?;
    let key = committee_key()?;
    let context = Context::new(1, &[0; 20], &[0; 32], &key);
    let hop = ShuffleHop { step: 1, seat: 0 };
    let columns: Vec<_> = (0..width).map(|_| signs(&key, rows)).collect();
    println!("{rows} rows of {width}, on {} threads", rayon::current_num_threads());

    let bytes = timed("prove", || key.shuffle(&context, hop, &columns, &mut rand::rng()))
        .ok_or("a shuffle takes at least one row and one column")?;
    timed("check", || key.check_shuffle(&context, hop, &columns, &bytes))
        .ok_or("the shuffle is invalid")?;
    timed("read", || key.shuffled_columns(rows, width, &bytes)).ok_or("the rows are malformed")?;
    println!("{} bytes", bytes.len());
    Ok(())
}

fn committee_key() -> Result<PublicKey, Box<dyn Error>> {
    let mut members = Vec::new();
    for seat in 0..2 {
        members.push(Suite::ElGamal.join(&[], &[0; 32], seat, None, &mut rand::rng())?.1);
    }
    Ok(Suite::ElGamal.public_key(&[], &[0; 32], &members)?)
}

/// Encrypted a thousand at a time, so that the peak of memory is the shuffle's.
fn signs(key: &PublicKey, count: usize) -> Vec<Ciphertext> {
    let mut rng = rand::rng();
    let mut signs = Vec::with_capacity(count);
    while signs.len() < count {
        let openings: Vec<_> = (signs.len()..count.min(signs.len() + 1000))
            .map(|_| Opening::sign(key, rng.random(), rng.random()))
            .collect();
        signs.extend(key.encrypt(&openings));
    }
    signs
}

fn timed<T>(name: &str, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    println!(
        "{name:5} {:7.3} s{}",
        start.elapsed().as_secs_f64(),
        peak_memory().unwrap_or_default()
    );
    result
}

/// Where the system reports it.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(format!(", peak memory so far {}", peak.trim()))
}
