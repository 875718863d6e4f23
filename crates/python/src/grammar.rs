//! Python's options, which are those of the command line and are read by its grammar.

use std::ffi::OsString;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use clap::{ArgAction, FromArgMatches};
use fibrolens::commands::arguments::{Arguments, Command};
use fibrolens::commands::idle::Flags;
use fibrolens_engine::error::{Error, Result};
use pyo3::prelude::*;

fn grammar() -> MutexGuard<'static, clap::Command> {
    static GRAMMAR: LazyLock<Mutex<clap::Command>> = LazyLock::new(|| Mutex::new(Arguments::grammar(false)));
    GRAMMAR.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The first paragraph of a refusal, without its advice on typing commands.
pub fn refusal(error: clap::Error) -> Error {
    let text = error.to_string();
    Error::Input(text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().trim_end().into())
}

/// Reads the arguments of a command.
pub fn parse(command: &str, arguments: Vec<OsString>) -> Result<(Command, Flags)> {
    let mut grammar = grammar();
    let words = ["fibrolens".into(), command.into()].into_iter().chain(arguments);
    let matches = grammar.try_get_matches_from_mut(words).map_err(refusal)?;
    let command = Arguments::from_arg_matches(&matches).map_err(refusal)?.command.expect("a command was named");
    Ok((command, Flags::typed(&grammar, &matches)))
}

#[derive(IntoPyObject)]
pub struct Flag {
    long: String,
    /// What stands for its value in the help. It is empty for a switch.
    value_name: String,
    help: String,
    choices: Vec<String>,
    repeats: bool,
    /// Whether the command has a use for it. The others are accepted, with a warning.
    is_listed: bool,
}

/// The flags of a command.
#[pyfunction]
pub fn options(command: &str) -> Vec<Flag> {
    let flag = |argument: &clap::Arg| {
        let has_value =
            argument.get_action().takes_values() && argument.get_num_args().is_none_or(|count| count.takes_values());
        let value_name = argument.get_value_names().and_then(<[_]>::first).filter(|_| has_value);
        Some(Flag {
            long: argument.get_long()?.into(),
            value_name: value_name.map(ToString::to_string).unwrap_or_default(),
            help: argument.get_help()?.to_string(),
            choices: argument.get_possible_values().iter().map(|value| value.get_name().into()).collect(),
            repeats: matches!(argument.get_action(), ArgAction::Append),
            is_listed: !argument.is_hide_set(),
        })
    };
    grammar().find_subcommand(command).into_iter().flat_map(clap::Command::get_arguments).filter_map(flag).collect()
}
