//! The TOML file. Its values become the defaults of the flags of the same names, so that flags and
//! variables override it and every value is parsed in one way.

use std::path::Path;

use anyhow::{Context, Result, bail};
use clap::parser::ValueSource;
use clap::{ArgMatches, Command, CommandFactory, FromArgMatches};
use toml::{Table, Value};

use crate::{Cli, help};

/// The file cannot say where it is itself, or how errors in it are printed.
const NOT_IN_FILE: [&str; 3] = ["home", "config", "json"];

fn texts(value: &Value) -> Vec<String> {
    match value {
        Value::String(text) => vec![text.clone()],
        Value::Array(items) => items.iter().flat_map(texts).collect(),
        other => vec![other.to_string()],
    }
}

fn has_setting(command: &Command, name: &str) -> bool {
    command.get_arguments().any(|arg| arg.get_long() == Some(name) && arg.get_env().is_some())
        && !NOT_IN_FILE.contains(&name)
}

fn with_defaults(command: Command, table: &Table) -> Command {
    command.mut_args(|arg| {
        match arg.get_long().and_then(|name| table.get(name)).filter(|_| arg.get_env().is_some()) {
            Some(value) => arg.default_values(texts(value)),
            None => arg,
        }
    })
}

fn apply(mut file: Table) -> Result<Command> {
    let (command, worker) =
        (Cli::command(), file.remove("worker").unwrap_or_else(|| Table::new().into()));
    let worker = worker.as_table().context("`worker` must be a table")?;
    let of_worker =
        || command.find_subcommand("worker").into_iter().flat_map(Command::get_subcommands);
    if let Some(name) = file.keys().find(|name| !has_setting(&command, name)) {
        bail!("unknown setting `{name}`; the names are those of the flags, such as rpc-url");
    }
    if let Some(name) = worker.keys().find(|name| has_setting(&command, name)) {
        bail!("the setting `{name}` is for every command, so it belongs above [worker]");
    }
    if let Some(name) =
        worker.keys().find(|name| !of_worker().any(|command| has_setting(command, name)))
    {
        bail!("unknown setting `{name}` under [worker]; see `blindrank worker run --help`");
    }
    let for_a_worker = |command| with_defaults(command, worker);
    Ok(with_defaults(command, &file)
        .mut_subcommand("worker", |command| command.mut_subcommands(for_a_worker))
        .mut_subcommand("committee", |command| command.mut_subcommand("join", for_a_worker)))
}

fn read(path: &Path) -> Result<Table> {
    let text = std::fs::read_to_string(path)?;
    // The parser's own report quotes the line, which may hold a password.
    text.trim_start_matches('\u{feff}').parse().map_err(|error: toml::de::Error| {
        let line = error
            .span()
            .map_or(0, |span| text.bytes().take(span.start).filter(|byte| *byte == b'\n').count())
            + 1;
        anyhow::anyhow!("line {line}: {}", error.message())
    })
}

/// Other users can read a process's arguments.
fn refuse_password_in_arguments(matches: &ArgMatches) -> Result<()> {
    let run =
        matches.subcommand_matches("worker").and_then(|worker| worker.subcommand_matches("run"));
    let typed =
        run.filter(|run| run.value_source("database_url") == Some(ValueSource::CommandLine));
    let has_password = |url: &String| {
        let user = url.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@'));
        user.is_some_and(|(user, _)| user.contains(':')) || url.contains("password=")
    };
    if typed.and_then(|run| run.get_one("database_url")).is_some_and(has_password) {
        bail!(
            "--database-url has a password, which other users can see; set BLINDRANK_DATABASE_URL, or put it in the TOML file"
        );
    }
    Ok(())
}

fn with_file(matches: &ArgMatches) -> Result<Cli> {
    refuse_password_in_arguments(matches)?;
    let cli = Cli::from_arg_matches(matches)?;
    let Some(path) =
        cli.session.config_path().ok().filter(|path| path.exists() || cli.session.names_config())
    else {
        return Ok(cli);
    };
    let parse = || {
        let matches = apply(read(&path)?)?.try_get_matches();
        let matches = matches.map_err(|error| {
            anyhow::anyhow!(
                "{}",
                error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ")
            )
        })?;
        anyhow::Ok(Cli::from_arg_matches(&matches)?)
    };
    parse().with_context(|| format!("in {}", path.display()))
}

/// Whether the output is to be JSON, and the command line with the file's settings under it.
pub(crate) fn parse() -> (bool, Result<Cli>) {
    let matches = help::tailored(Cli::command()).get_matches();
    (matches.get_flag("json"), with_file(&matches))
}
