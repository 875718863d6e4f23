//! Warnings for options that have no effect. They are not refused, since scripts pass one set of options to many runs.

use clap::ArgMatches;
use clap::parser::ValueSource;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::Request;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::effect::Setting;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::overrides::Overrides;
use fibrolens_study::scenario::settings::View;

/// The long flags that were typed.
pub struct Flags(Vec<String>);

/// What the options are used for.
#[derive(Clone, Copy)]
pub enum Use<'a> {
    Inspect,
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
        Self(longs.map(|long| format!("--{long}")).collect())
    }

    pub fn warnings(&self, purpose: Use) -> Vec<String> {
        let warning = |flag: &String| Some(format!("{flag} has no effect: {}.", why_idle(flag, purpose)?));
        self.0.iter().filter_map(warning).collect()
    }
}

fn why_idle(flag: &str, purpose: Use) -> Option<&'static str> {
    match purpose {
        Use::Inspect => (!["--corners", "--paper"].contains(&flag) && overrides_the_scenario(flag))
            .then_some("inspect only reads the image"),
        Use::Folder => match flag {
            "--models" | "--stimulus-side" | "--stimulus-mm" | "--duration-ms" | "--probe" | "--protocol" => {
                Some("a report sends its own waves, through every model")
            }
            "--force" | "--voltage-map" => None,
            _ => why_idle_in_export(flag, None),
        },
        Use::Compare(scenario) => match flag {
            "--protocol" => Some("compare runs no protocol"),
            "--electrode" | "--bipole" | "--electrode-grid" | "--voltage-map" => {
                Some("compare ranks by activation alone")
            }
            "--method" | "--block" | "--block-um" | "--parts" | "--accuracy" | "--skin" | "--bc" | "--correction"
            | "--grid" | "--models" => Some("compare tries its own set of methods"),
            _ => why_idle_in_export(flag, None).or(why_idle_in_run(flag, scenario)),
        },
        Use::Homogenise(scenario, request) => match flag {
            _ if shapes_the_tensors(flag) => None,
            "--method" if scenario.homogenisation.method == Method::Tensor => None,
            // With a folder, they are saved in the scenario.
            "--method" | "--accuracy" | "--correction" | "--grid" | "--refine" | "--dt" | "--cell" | "--models"
            | "--stimulus-side" | "--stimulus-mm" | "--duration-ms" | "--probe" | "--scale" | "--drug" | "--atp"
            | "--potassium" | "--remodelling" | "--protocol" | "--electrode" | "--bipole" | "--electrode-grid"
            | "--voltage-map" => {
                request.is_none().then_some("homogenise only finds the tensors, before any grid correction")
            }
            _ => why_idle_in_export(flag, request).or(why_idle_in_run(flag, scenario)),
        },
        Use::Run(scenario, request) => match flag {
            _ if request.is_some_and(|request| request.wants(Export::Report)) && shapes_a_report(flag) => None,
            _ if shapes_the_tensors(flag) && request.is_some_and(Request::uses_blocks) => None,
            _ => why_idle_in_export(flag, request).or(why_idle_in_run(flag, scenario)),
        },
    }
}

fn shapes_the_tensors(flag: &str) -> bool {
    matches!(flag, "--block" | "--block-um" | "--skin" | "--bc" | "--parts")
}

/// A report places its own electrodes, and runs every model.
fn shapes_a_report(flag: &str) -> bool {
    matches!(flag, "--band-hz" | "--electrode-height-mm" | "--electrode-diameter-mm" | "--voltage-map")
        || shapes_the_tensors(flag)
}

fn overrides_the_scenario(flag: &str) -> bool {
    let grammar = <Overrides as clap::Args>::augment_args(clap::Command::new("overrides"));
    grammar.get_arguments().any(|argument| argument.get_long() == flag.strip_prefix("--"))
}

fn why_idle_in_run(flag: &str, scenario: &Scenario) -> Option<&'static str> {
    let tissue = &scenario.tissue;
    let source = tissue.fibres_in_use().and_then(|fibres| fibres.from.as_ref());
    match flag {
        // Where a texture shows no direction at all, the fibres take it.
        "--fibre-angle"
            if tissue.fibre_field().is_some_and(|field| field.as_slice().iter().any(|fibre| !fibre.is_guessed())) =>
        {
            return Some("--fibres gives each pixel its own");
        }
        "--fibre-smoothing-um" if source.is_some_and(|source| !source.is_smoothed()) => {
            return Some("only the fibres of an image, a mask or a wall are smoothed");
        }
        "--electrode-height-mm" | "--electrode-diameter-mm" | "--band-hz" if !scenario.run.records() => {
            return Some("no electrode is placed (--electrode)");
        }
        "--fibres" if tissue.along_mm2_per_ms == tissue.across_mm2_per_ms => {
            return Some("the muscle conducts alike in all directions");
        }
        _ => {}
    }
    Setting::ALL.into_iter().find(|setting| setting.names().1 == flag)?.why_idle(scenario)
}

fn why_idle_in_export(flag: &str, request: Option<&Request>) -> Option<&'static str> {
    let exports = request.map_or(&[][..], |request| &request.exports);
    match flag {
        "--view" | "--panes" | "--width-px" | "--dark" | "--underlay" | "--underlay-panes" => {
            (!exports.iter().any(|export| export.draws())).then_some("no picture or film is exported")
        }
        "--voltage-map" => {
            let is_drawn = request.is_some_and(|request| request.views.contains(&View::VoltageMap));
            (!is_drawn).then_some("the map is not drawn (--view voltage-map)")
        }
        "--frame-ms" => (!exports.iter().any(|export| export.moves())).then_some("no film or series is exported"),
        "--force" => request.is_none().then_some("nothing is written without --out"),
        _ => None,
    }
}
