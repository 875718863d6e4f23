//! The commands: their options, their work and what they tell the user. The command line and Python both call these, and
//! differ only in their [`Console`] and in how they hand over the results.

#![allow(
    missing_docs,
    reason = "this is for the project's own Python package, and is not part of the stable interface"
)]

pub mod arguments;
pub mod cell;
pub mod homogenise;
pub mod idle;
pub mod inspect;
pub mod options;
pub mod run;
pub mod sweep;

use std::fmt::Display;
use std::sync::LazyLock;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::progress::Progress;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::export::export;
use fibrolens_study::export::request::Request;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::input::scenario::format_note;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::checked::Checked;

/// How much a message matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weight {
    /// It says what was done.
    Note,
    /// It says what exported files leave out, or what a user of them must know.
    Caveat,
    /// It puts a result in doubt.
    Warning,
}

/// Where a command's messages and progress go.
pub trait Console {
    fn say(&self, weight: Weight, text: &str);

    /// Does some work, and shows its progress.
    fn watch<T>(&self, work: impl FnOnce(&Progress) -> Result<T>) -> Result<T>;

    fn note(&self, text: &str) {
        self.say(Weight::Note, text);
    }

    fn warn(&self, warnings: impl IntoIterator<Item = impl Display>) {
        warnings.into_iter().for_each(|warning| self.say(Weight::Warning, &warning.to_string()));
    }
}

/// How many threads to work on. It is at most one for each core: more would only wait on each other, at a cost that grows as their square.
pub fn thread_count(asked: Option<usize>) -> usize {
    static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    let of_rayon = std::env::var("RAYON_NUM_THREADS").ok().and_then(|count| count.parse().ok());
    asked.or(of_rayon).filter(|count| (1..*CORES).contains(count)).unwrap_or(*CORES)
}

pub fn cannot_start_threads(error: rayon::ThreadPoolBuildError) -> Error {
    Error::Failed(format!("Cannot start the threads: {error}. Ask for fewer (--threads)."))
}

/// Opens the input, and tells the user how the tissue was read before any long work starts.
pub fn open(opening: &Opening, console: &impl Console) -> Result<Checked> {
    let (scenario, reading) = console.watch(|progress| opening.open(progress))?;
    reading.inspect(|reading| console.note(&reading.summary()));
    format_note(&opening.input).inspect(|text| console.note(text));
    console.warn(scenario.tissue.reading_warnings());
    Ok(scenario)
}

fn write_export(
    request: &Request,
    scene: &Scene,
    report: Option<&Report>,
    blocks: Option<&Blocks>,
    console: &impl Console,
) -> Result<()> {
    let (count, caveats) = console.watch(|progress| export(request, scene, report, blocks, progress))?;
    caveats.iter().for_each(|text| console.say(Weight::Caveat, text));
    console.note(&format!("Wrote {count} files to {}.", request.folder.display()));
    Ok(())
}
