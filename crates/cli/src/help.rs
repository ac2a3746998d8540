//! Which of the shared settings each command's help shows. Every command takes them all.

use clap::{Arg, Command};

/// Settings, by the names of their flags.
type Settings = &'static [&'static str];

const OUTPUT: Settings = &["json"];
const NODE: Settings = &["rpc-url"];
const CHAIN: Settings = &["rpc-url", "contract"];
const ACCOUNT: Settings = &["home", "keystore", "password-file"];
const WORKERS: Settings = &["allow-private-urls", "ca-file"];
const DAEMON: Settings = &["config", "chain-id", "confirmations", "poll-interval"];

/// What matters to a command, beside [`OUTPUT`]. One that is not listed shows what its parent does.
const SHOWN: &[(&str, &[Settings])] = &[
    ("deploy", &[NODE, ACCOUNT, &["chain-id"]]),
    ("account", &[ACCOUNT]),
    ("account show", &[CHAIN, ACCOUNT]),
    ("account withdraw", &[CHAIN, ACCOUNT]),
    ("worker", &[CHAIN, ACCOUNT]),
    ("worker init", &[CHAIN, ACCOUNT, &["config", "allow-private-urls"]]),
    ("worker run", &[CHAIN, ACCOUNT, WORKERS, DAEMON]),
    ("committee", &[CHAIN, ACCOUNT]),
    ("committee show", &[CHAIN]),
    ("survey", &[CHAIN]),
    ("survey open", &[CHAIN, ACCOUNT]),
    ("survey status", &[CHAIN, WORKERS]),
    ("survey report", &[CHAIN, WORKERS]),
    ("survey invite", &[CHAIN, ACCOUNT]),
    ("survey invitees", &[CHAIN, WORKERS, &["home"]]),
    ("survey allow", &[CHAIN, ACCOUNT]),
    ("survey close", &[CHAIN, ACCOUNT]),
    ("survey halt", &[CHAIN, ACCOUNT]),
    ("survey settle", &[CHAIN, ACCOUNT]),
    ("contribute", &[CHAIN, ACCOUNT, WORKERS]),
    ("audit", &[CHAIN, WORKERS]),
    ("fraud", &[CHAIN, ACCOUNT]),
    ("watch", &[CHAIN, ACCOUNT, WORKERS, DAEMON]),
];

const POINTER: &str = "`blindrank --help` lists all settings. Every command takes them.";

/// clap hands a global argument down only to a subcommand that lacks it, so each gets its own copy here.
fn tailor(command: Command, parent: &str, inherited: &[Settings], settings: &[Arg]) -> Command {
    let path = format!("{parent} {}", command.get_name());
    let listed = SHOWN.iter().find(|(name, _)| *name == path.trim_start());
    let shown = listed.map_or(inherited, |(_, shown)| shown);
    let names = [OUTPUT, &shown.concat()].concat();
    let copy = |setting: &Arg| {
        let matters = setting.get_long().is_some_and(|name| names.contains(&name));
        setting.clone().hide(!matters)
    };
    let footer = match command.get_after_help() {
        Some(own) => format!("{own}\n\n{POINTER}"),
        None => POINTER.into(),
    };
    command
        .args(settings.iter().map(copy))
        .after_help(footer)
        .mut_subcommands(|child| tailor(child, &path, shown, settings))
}

/// The same command line, with shorter help for its subcommands.
pub(crate) fn tailored(root: Command) -> Command {
    let settings: Vec<_> =
        root.get_arguments().filter(|arg| arg.is_global_set()).cloned().collect();
    root.mut_subcommands(|command| tailor(command, "", &[], &settings))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::Cli;

    fn help(line: &str) -> String {
        let words = ["blindrank"].into_iter().chain(line.split_whitespace()).chain(["--help"]);
        tailored(Cli::command()).try_get_matches_from(words).unwrap_err().to_string()
    }

    #[test]
    fn every_listed_command_shows_its_listed_settings() {
        for (command, shown) in SHOWN {
            let help = help(command);
            for name in shown.concat() {
                assert!(help.contains(&format!("  --{name}")), "{command} lacks --{name}: {help}");
            }
        }
    }

    #[test]
    fn a_command_shows_no_setting_that_it_has_no_use_for() {
        assert!(!help("demo").contains("--rpc-url"));
        assert!(!help("account new").contains("--contract"));
        assert!(!help("survey list").contains("--keystore"));
    }

    #[test]
    fn a_command_that_is_not_listed_shows_what_its_parent_does() {
        assert!(help("survey list").contains("--contract"));
    }

    #[test]
    fn a_hidden_setting_works_anywhere_on_the_line() {
        for line in
            ["--chain-id 5 survey list", "survey --chain-id 5 list", "survey list --chain-id 5"]
        {
            let words = ["blindrank"].into_iter().chain(line.split(' '));
            let matches = tailored(Cli::command()).try_get_matches_from(words).unwrap();
            assert_eq!(matches.get_one("chain_id"), Some(&5u64), "{line}");
        }
    }
}
