//! `sweep`, of a sweep's file or of tissues and values that Python gives.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, FromArgMatches};
use fibrolens::commands::Console;
use fibrolens::commands::arguments::Command;
use fibrolens::commands::idle::Purpose;
use fibrolens::commands::run::is_of_slides;
use fibrolens::commands::sweep::{SweepFolder, execute, plan};
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk::file_name;
use fibrolens_host::in_memory::by_names_alone;
use fibrolens_study::experiment::sweep::{Base, Sweep};
use fibrolens_study::export::table::{write_risks, write_table, write_trials};
use fibrolens_study::files::svg;
use fibrolens_study::input::folder::Slides;
use fibrolens_study::input::named_files::read_named_files;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::render::sweep_chart;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::vary::Vary;
use pyo3::prelude::*;

use crate::grammar::{parse, refusal};
use crate::work::{Relay, Watcher, from_json, work, written};

/// The text of a sweep's files. A table that the sweep does not have is empty.
#[derive(IntoPyObject)]
pub struct Tables {
    results_csv: String,
    risks_csv: String,
    trials_csv: String,
    svg: String,
}

fn text(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<String> {
    Ok(by_names_alone(&String::from_utf8_lossy(&written(write)?)))
}

/// Reads the options for a sweep's folder, if there are any.
fn parse_folder(arguments: Vec<OsString>) -> Result<Option<SweepFolder>> {
    let grammar = SweepFolder::augment_args(clap::Command::new("sweep").no_binary_name(true));
    let parse = || SweepFolder::from_arg_matches(&grammar.try_get_matches_from(&arguments)?);
    (!arguments.is_empty()).then(parse).transpose().map_err(refusal)
}

fn complete(sweep: &Sweep, folder: Option<SweepFolder>, title: &str, relay: &Relay) -> Result<Tables> {
    let results = match folder {
        Some(folder) => folder.complete(sweep, title, relay)?,
        None => execute(sweep, relay)?,
    };
    Ok(Tables {
        results_csv: text(|out| write_table(sweep, &results, out))?,
        risks_csv: if sweep.varies_seeds() { text(|out| write_risks(sweep, &results, out))? } else { String::new() },
        trials_csv: text(|out| write_trials(sweep, &results, out))?,
        svg: text(|out| {
            svg::write(&sweep_chart::charts(sweep, &results), "A cross marks a wave that did not get through.", out)
        })?,
    })
}

#[pyfunction]
pub fn sweep_file(file: PathBuf, folder: Vec<OsString>, watcher: &Watcher) -> PyResult<Tables> {
    work(watcher, move |relay| {
        let folder = parse_folder(folder)?;
        complete(&plan(&file, relay)?, folder, &file_name(&file), relay)
    })
}

/// Adds a base for each image in a folder, and a sentence for each file that is left out.
fn add_slides(
    opening: Opening,
    bases: &mut Vec<Base>,
    passed_over: &mut Vec<String>,
    progress: &Progress,
) -> Result<()> {
    let Opening { input, choices, overrides } = opening;
    let slides = Slides { folder: input, choices, base: Scenario::blank(1, 1), overrides };
    let (listing, read) = (slides.listing()?, slides.reader(progress)?);
    for path in &listing.images {
        match read(path, progress) {
            Ok(scenario) => bases.push(Base { name: file_name(path), scenario: scenario.to_scenario() }),
            Err(Error::Input(cause)) => passed_over.push(format!("{} was left out. {cause}", file_name(path))),
            Err(error) => return Err(error),
        }
    }
    passed_over.extend(listing.left_out());
    Ok(())
}

/// Sweeps named tissues, each opened with the options of `run` in `arguments`. `vary` is JSON, with the keys of `[vary]`.
#[pyfunction]
pub fn sweep_tissues(
    tissues: Vec<(String, PathBuf)>,
    arguments: Vec<OsString>,
    vary: String,
    folder: Vec<OsString>,
    watcher: &Watcher,
) -> PyResult<Tables> {
    work(watcher, move |relay| {
        let (Command::Run { options, .. }, flags) = parse("run", arguments)? else { unreachable!() };
        let vary: Vary = from_json(&vary).or_else(|cause| refuse!("Cannot vary the sweep so: {cause}."))?;
        let (folder, shared, progress) = (parse_folder(folder)?, options.opening(PathBuf::new()), &relay.progress);
        let (mut bases, mut passed_over) = (Vec::new(), Vec::new());
        for (name, input) in tissues {
            let opening = Opening { input, ..shared.clone() };
            if is_of_slides(&opening) {
                add_slides(opening, &mut bases, &mut passed_over, progress)?;
            } else {
                bases.push(Base { name, scenario: opening.open(progress)?.0.to_scenario() });
            }
        }
        match (bases.first(), passed_over.first()) {
            (Some(first), _) => relay.warn(flags.warnings(Purpose::Run(&first.scenario, None))),
            (None, Some(cause)) => refuse!("The sweep has no masks. {cause}"),
            (None, None) => {}
        }
        let mut sweep =
            Sweep::new(bases, &vary, &|scenario| read_named_files(&mut scenario.tissue, "".as_ref(), progress))?;
        sweep.passed_over.splice(0..0, passed_over);
        complete(&sweep, folder, "a sweep from Python", relay)
    })
}
