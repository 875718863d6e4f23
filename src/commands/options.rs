//! The options of every command that reads an input. They follow from the declarations of the settings.

use std::path::PathBuf;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::input::reading_settings;
use fibrolens_study::scenario::change::Change;
use fibrolens_study::scenario::setting::{Flag, Setting};
use fibrolens_study::scenario::settings;
use toml::Value;

/// The settings given on the command line: those that override the scenario's, and those for reading an image.
pub struct Options {
    pub overrides: Change,
    pub choices: ReadingOptions,
}

impl Options {
    pub fn opening(self, input: PathBuf) -> Opening {
        Opening { input, choices: self.choices, overrides: self.overrides }
    }
}

/// Reads a flag's value as its setting does, and offers the setting's choices to the shell's completion.
#[derive(Clone)]
struct ValueReader {
    from_text: fn(&str) -> Result<Value, String>,
    choices: Vec<(String, String)>,
}

impl TypedValueParser for ValueReader {
    type Value = Value;

    fn parse_ref(&self, command: &Command, arg: Option<&Arg>, text: &std::ffi::OsStr) -> Result<Value, clap::Error> {
        self.from_text.parse_ref(command, arg, text)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let values = self.choices.iter().map(|(name, help)| PossibleValue::new(name).help(help));
        (!self.choices.is_empty()).then(|| Box::new(values) as _)
    }
}

/// The clap argument for a setting, if it has a flag. `usual` is a target at its defaults, which the help shows.
fn argument<T>(setting: &Setting<T>, usual: &mut T) -> Option<Arg> {
    let Flag { long, value_name, repeats, .. } = setting.flag?;
    let reader = ValueReader { from_text: setting.from_text, choices: setting.choices.clone() };
    let argument = Arg::new(long).long(long).help_heading(<&str>::from(setting.group)).value_parser(reader);
    if value_name.is_empty() {
        return Some(argument.help(setting.help).action(ArgAction::Set).num_args(0).default_missing_value("true"));
    }
    let default = setting.default_text(usual).map(|text| format!(" [default: {text}]")).unwrap_or_default();
    let argument = argument
        .help(format!("{}{}{default}", setting.help, if repeats { "; may be repeated" } else { "" }))
        .value_name(value_name)
        .action(if repeats || value_name.ends_with('…') { ArgAction::Append } else { ArgAction::Set });
    // A list may start with a minus sign too.
    let may_be_list = value_name.contains(',') || value_name == "WHICH";
    Some(argument.allow_negative_numbers(true).allow_hyphen_values(may_be_list))
}

/// What was typed for a setting. The parts of a list that was typed in several parts are joined.
fn values_of<T>(setting: &Setting<T>, matches: &ArgMatches) -> Vec<Value> {
    let Some(flag) = setting.flag else { return Vec::new() };
    let values: Vec<Value> = matches.get_many(flag.long).into_iter().flatten().cloned().collect();
    if flag.repeats || !values.first().is_some_and(Value::is_array) {
        return values;
    }
    vec![Value::Array(values.iter().filter_map(Value::as_array).flatten().cloned().collect())]
}

impl Args for Options {
    fn augment_args(command: Command) -> Command {
        let (mut scenario, mut choices) = (settings::with_every_table(), ReadingOptions::default());
        command
            .args(reading_settings::ALL.iter().filter_map(|setting| argument(setting, &mut choices)))
            .args(settings::ALL.iter().filter_map(|setting| argument(setting, &mut scenario)))
            .mut_arg("block-um", |argument| argument.conflicts_with("block"))
            .mut_arg("fibre-smoothing-um", |argument| argument.requires("fibres"))
            .mut_arg("examples-on", |argument| argument.requires("examples"))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Options {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut options = Self { overrides: Change::default(), choices: ReadingOptions::default() };
        options.update_from_arg_matches(matches).map(|()| options)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for setting in reading_settings::ALL.iter() {
            values_of(setting, matches).iter().for_each(|value| setting.set(&mut self.choices, value));
        }
        for &setting in settings::ALL.iter() {
            for value in values_of(setting, matches) {
                self.overrides = std::mem::take(&mut self.overrides).and(setting, value);
            }
        }
        Ok(())
    }
}
