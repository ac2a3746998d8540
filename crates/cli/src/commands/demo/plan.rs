//! From the demo's arguments and file to what it will run.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use blindrank_crypto::Suite;
use blindrank_devnet::{Cheat, Plan};
use blindrank_protocol::{Mode, Range, Spec};
use rand::RngExt;

use super::Args;
use crate::groups;
use crate::output::say;
use crate::values::{Value, Values, counted};

const MADE_UP_SALARIES: usize = 101;
/// With --web, room for a real salary beside the made-up ones.
const GUEST_RANGE: &str = "0..500000";
const MOST_DECIMALS: u32 = 18;

fn made_up_salaries() -> Result<Values> {
    say(format!("No file was given, so {MADE_UP_SALARIES} salaries are made up"));
    let mut rng = rand::rng();
    let mut salary = |row| {
        let number = 30_000
            + rng.random_range(0..300) * rng.random_range(0..400)
            + rng.random_range(0..40_000);
        Ok(Value { row: Some(row), number: number.to_string().parse()?, owner: None, group: None })
    };
    Ok(Values {
        values: (1..=MADE_UP_SALARIES).map(&mut salary).collect::<Result<_>>()?,
        missing: 0,
    })
}

/// What is asked. A range or decimals that were not given are picked from the values.
fn spec(args: &Args, given_range: Option<Range>, values: &[Value]) -> Result<Spec> {
    let numbers = values.iter().map(|value| &value.number);
    let fewest = args.spec.fewest_decimals(given_range.as_ref());
    let needed = numbers.clone().map(|number| number.decimals()).fold(fewest, u32::max);
    let decimals = args.spec.decimals.unwrap_or(needed.min(MOST_DECIMALS));
    let picked = [(given_range.is_none(), "range"), (args.spec.decimals.is_none(), "decimals")];
    let picked: Vec<_> = picked.into_iter().filter_map(|(is, name)| is.then_some(name)).collect();
    let range = given_range
        .or_else(|| Range::around(numbers, decimals.min(MOST_DECIMALS)))
        .context("there are no values")?;
    let spec = args.spec.spec(range, decimals, groups::found_in(values))?;
    if !picked.is_empty() {
        let chosen = format!("{}, with {}", spec.range, counted(decimals as usize, "decimal"));
        say(format!(
            "Picked the {} from the values: {chosen}. A real survey fixes them beforehand.",
            picked.join(" and ")
        ));
    }
    Ok(spec)
}

/// The mode that a cheat or a guest calls for, unless the arguments have settled it.
fn mode(args: &Args, spec: &Spec) -> Mode {
    if args.spec.mode.is_some() || !spec.groups.is_empty() || spec.lookahead > 1 || spec.narrow {
        return spec.mode;
    }
    match args.cheat {
        Some(Cheat::BadMask) => {
            say("Only the workers' own votes are masked, so this survey is non-interactive");
            Mode::NonInteractive
        }
        Some(Cheat::BadShuffle) => Mode::Shuffled,
        _ if args.web => Mode::NonInteractive,
        _ => spec.mode,
    }
}

/// A plan with one contributor for each owner, and for each value that has none.
fn by_owner(args: &Args, spec: Spec, values: &[Value]) -> Result<Plan> {
    let (scaled, places) = (args.reading.scale(&spec, values)?, groups::places(&spec, values)?);
    let mut datasets = BTreeMap::<_, (Vec<u64>, Vec<u8>)>::new();
    for (index, value) in values.iter().enumerate() {
        let (own, groups) = datasets.entry(value.owner.as_ref().ok_or(index)).or_default();
        own.push(scaled[index]);
        groups.extend(places.get(index));
    }
    let (datasets, groups) = datasets.into_values().unzip();
    let mut plan = Plan::new(spec, datasets);
    plan.groups = groups;
    Ok(plan)
}

fn warn_of_too_few(plan: &Plan, values: usize) {
    let (contributors, guests) = (plan.datasets.len(), usize::from(plan.has_guest));
    if values + guests < plan.min_values as usize {
        say(format!(
            "warning: {} are fewer than --min-values {}, so the survey will open nothing",
            counted(values, "value"),
            plan.min_values
        ));
    }
    if plan.spec.min_contributors.is_some_and(|least| contributors + guests < least as usize) {
        say(format!(
            "warning: {} are fewer than --min-contributors, so the survey will open nothing",
            counted(contributors, "contributor")
        ));
    }
}

/// The plan, and how many of the file's cells had no value.
pub(super) fn plan(args: &Args) -> Result<(Plan, usize)> {
    let asks_for_salary = args.web && args.file.is_none();
    let given_range =
        args.spec.range()?.or(asks_for_salary.then(|| GUEST_RANGE.parse()).transpose()?);
    let Values { mut values, missing } = match &args.file {
        Some(path) => {
            args.reading.read(path, args.owner_column.as_deref(), args.group_column.as_deref())?
        }
        None => made_up_salaries()?,
    };
    let mut spec = spec(args, given_range, &values)?;
    spec.mode = mode(args, &spec);
    if asks_for_salary && spec.title.is_empty() {
        spec.title = "What is your yearly salary?".into();
    }
    if args.file.is_none() {
        let groups = spec.groups.iter().cycle();
        values.iter_mut().zip(groups).for_each(|(value, group)| value.group = Some(group.clone()));
    }
    // The survey would refuse it too, but only once a key has been made.
    ensure!(
        spec.mode != Mode::Shuffled || args.key.suite == Suite::ElGamal,
        "`paillier` cannot shuffle; pass --suite elgamal, or use --mode non-interactive without groups"
    );
    spec.check_ranks(values.len() as u32)?;

    let mut plan = by_owner(args, spec, &values)?;
    plan.has_guest = args.web;
    (plan.suite, plan.bits, plan.verification) = (args.key.suite, args.key.bits, args.key.verify);
    (plan.workers, plan.min_values, plan.cheat) =
        (args.workers.into(), args.spec.min_values, args.cheat);
    plan.quorum = args.key.quorum(plan.workers, plan.charter().bond)?;
    warn_of_too_few(&plan, values.len());
    Ok((plan, missing))
}
