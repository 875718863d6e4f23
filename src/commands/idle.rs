//! Warnings for options that have no effect. They are not refused, since scripts pass one set of options to many runs.

use clap::ArgMatches;
use clap::parser::ValueSource;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::Request;
use fibrolens_study::input::reading_settings;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::setting::{CommandKind, Group};
use fibrolens_study::scenario::view::View;
use fibrolens_study::scenario::{Scenario, settings};

const ONE_CELL: &str = "one cell has no tissue";

/// The long flags that were typed, without their dashes.
pub struct Flags(Vec<String>);

/// What the options are used for, which decides which of them have an effect.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Inspect,
    /// For one cell, with whether its plots are written.
    Cell(&'a Scenario, bool),
    /// For reports on a folder of slides.
    Folder,
    Compare(&'a Scenario),
    Homogenise(&'a Scenario, Option<&'a Request>),
    Run(&'a Scenario, Option<&'a Request>),
}

impl Flags {
    pub fn typed(grammar: &clap::Command, matches: &ArgMatches) -> Self {
        let subcommand =
            matches.subcommand().and_then(|(name, matches)| Some((grammar.find_subcommand(name)?, matches)));
        let (grammar, matches) = subcommand.unwrap_or((grammar, matches));
        let is_typed =
            |argument: &&clap::Arg| matches.value_source(argument.get_id().as_str()) == Some(ValueSource::CommandLine);
        let longs = grammar.get_arguments().filter(is_typed).filter_map(clap::Arg::get_long);
        Self(longs.map(String::from).collect())
    }

    pub fn warnings(&self, purpose: Purpose) -> Vec<String> {
        let warning = |flag: &String| Some(format!("--{flag} has no effect: {}.", why_idle(flag, purpose)?));
        self.0.iter().filter_map(warning).collect()
    }
}

fn why_idle(flag: &str, purpose: Purpose) -> Option<&'static str> {
    let setting = settings::ALL.iter().find(|setting| setting.flag.is_some_and(|known| known.long == flag));
    let (scenario, request) = match purpose {
        Purpose::Inspect | Purpose::Folder => (None, None),
        Purpose::Compare(scenario) | Purpose::Cell(scenario, _) => (Some(scenario), None),
        Purpose::Homogenise(scenario, request) | Purpose::Run(scenario, request) => (Some(scenario), request),
    };
    let Some(setting) = setting else {
        let is_for_reading =
            reading_settings::ALL.iter().any(|setting| setting.flag.is_some_and(|known| known.long == flag));
        return match purpose {
            Purpose::Cell(..) => is_for_reading.then_some(ONE_CELL),
            Purpose::Folder if flag == "force" => None,
            _ => why_idle_in_export(flag, request),
        };
    };
    let shapes_tensors = setting.group == Group::Homogenisation && setting.is_used_by(CommandKind::Homogenise);
    let is_reported = request.is_some_and(|request| request.wants(Export::Report));
    match purpose {
        Purpose::Inspect => (!setting.is_used_by(CommandKind::Inspect)).then_some("inspect only reads the image"),
        Purpose::Cell(..) if !setting.is_used_by(CommandKind::Cell) => Some(ONE_CELL),
        Purpose::Cell(_, false) if flag == "cell-variable" => Some("no plot is written (--out)"),
        _ if setting.group == Group::Display => why_idle_in_export("view", request),
        Purpose::Folder => (!setting.is_used_by(CommandKind::FolderReport))
            .then_some("a report sends its own waves, through every model"),
        Purpose::Compare(_) if !setting.is_used_by(CommandKind::Compare) => {
            Some("compare tries its own set of methods, and ranks them by activation alone")
        }
        Purpose::Homogenise(scenario, _) if shapes_tensors => {
            scenario.tissue.mesh.as_ref().and((setting.why_idle)(scenario))
        }
        Purpose::Homogenise(scenario, _) if flag == "method" && scenario.homogenisation.method == Method::Tensor => {
            None
        }
        // With an output folder the setting does have an effect, since it is saved in the scenario there.
        Purpose::Homogenise(..) if !setting.is_used_by(CommandKind::Homogenise) => {
            request.is_none().then_some("homogenise only finds the tensors, before any grid correction")
        }
        // A report places its own electrodes, and runs every model.
        Purpose::Run(..) if is_reported && (shapes_tensors || setting.group == Group::Electrograms) => None,
        Purpose::Run(scenario, _)
            if shapes_tensors && scenario.tissue.mesh.is_none() && request.is_some_and(Request::uses_blocks) =>
        {
            None
        }
        _ => why_idle_in_export(flag, request).or((setting.why_idle)(scenario?)),
    }
}

fn why_idle_in_export(flag: &str, request: Option<&Request>) -> Option<&'static str> {
    let exports = request.map_or(&[][..], |request| &request.exports);
    match flag {
        "view" | "panes" | "width-px" | "dark" => {
            (!exports.iter().any(|export| export.draws())).then_some("no picture or film is exported")
        }
        "voltage-map" => {
            let is_drawn = request.is_some_and(|request| request.views.contains(&View::VoltageMap));
            (!is_drawn).then_some("the map is not drawn (--view voltage-map)")
        }
        "frame-ms" => (!exports.iter().any(|export| export.moves())).then_some("no film or series is exported"),
        "force" => request.is_none().then_some("nothing is written without --out"),
        _ => None,
    }
}
