//! The command line: from arguments to a command, and from its results to text.

mod interrupt;
mod terminal;
mod text;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::FromArgMatches;
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::export::journal::Shard;
use fibrolens_study::export::table::TABLE;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::presets::{self, PRESETS};

use self::terminal::{Terminal, print, print_json};
use crate::commands::arguments::{Arguments, Command, Output};
use crate::commands::cell::{CellArguments, PreparedCell};
use crate::commands::homogenise::{Homogenising, TensorFile};
use crate::commands::idle::{Flags, Purpose};
use crate::commands::inspect::Inspection;
use crate::commands::options::Options;
use crate::commands::run::{Started, is_of_slides, report_on_slides};
use crate::commands::sweep::SweepFolder;
use crate::commands::{self, Console};

/// After an interruption, work has this long to stop by itself.
const TIME_TO_STOP: Duration = Duration::from_secs(3);

/// Runs the program, and gives its exit status. `window` is called when the arguments name no command.
pub fn main(arguments: Vec<OsString>, window: fn(Option<Opening>, Scenario) -> Result<()>) -> u8 {
    fibrolens_host::free_memory::spare_address_space();
    let mut grammar = Arguments::grammar(arguments.iter().any(|word| word == "-h"));
    let matches = grammar.try_get_matches_from_mut(arguments).unwrap_or_else(|error| error.exit());
    let flags = Flags::typed(&grammar, &matches);
    let Arguments { command, input, threads, options } =
        Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let pool = start_threads(threads.map(usize::from), command.is_none());
    // The window keeps its own copy of unsaved work, and has nothing to finish.
    interrupt::watch(if command.is_some() { TIME_TO_STOP } else { Duration::ZERO });
    let outcome = pool.and_then(|()| match command {
        Some(command) => execute(command, &flags),
        None => open_window(window, input, options),
    });
    interrupt::obey();
    match outcome {
        Ok(()) => 0,
        Err(error) => {
            Terminal.note(&format!("error: {error}"));
            if matches!(error, Error::Input(_)) { 2 } else { 1 }
        }
    }
}

#[cfg_attr(not(feature = "gui"), expect(unused_variables, reason = "there is no window to give way to"))]
fn start_threads(asked: Option<usize>, has_window: bool) -> Result<()> {
    let count = commands::thread_count(asked);
    if let Some(asked) = asked.filter(|&asked| asked > count) {
        Terminal.note(&format!("Using {count} threads and not {asked}, since there are no more cores."));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count);
    #[cfg(feature = "gui")]
    let pool = if has_window { pool.start_handler(|_| fibrolens_window::priority::give_way()) } else { pool };
    pool.build_global().map_err(commands::cannot_start_threads)
}

/// Opens the window on the input. With no input, the options apply to the first lesson.
fn open_window(
    window: fn(Option<Opening>, Scenario) -> Result<()>,
    input: Option<PathBuf>,
    options: Options,
) -> Result<()> {
    let lesson = PathBuf::from(format!("preset:{}", PRESETS[0].0));
    let (argument, first) = match input {
        Some(input) => (Some(options.opening(input)), Opening { input: lesson, ..Opening::default() }),
        None => (None, options.opening(lesson)),
    };
    let (first, _) = first.open(&Progress::default())?;
    window(argument, first.to_scenario())
}

fn execute(command: Command, flags: &Flags) -> Result<()> {
    match command {
        Command::Run { input, json, shard, options, output } => run(options.opening(input), output, json, shard, flags),
        Command::Cell(arguments) => cell(arguments, flags),
        Command::Homogenise { input, options, output } => {
            let mut work = Homogenising::new(&options.opening(input), output, flags, &Terminal)?;
            if work.has_export() {
                return work.export(None, &Terminal);
            }
            let tensors = work.solve(&Terminal)?;
            print(|out| tensors.write(TensorFile::TensorsCsv, out))
        }
        Command::Inspect { image, json, options } => {
            let (facts, _) = Inspection::of(&options.opening(image), flags, &Terminal)?;
            print(|out| if json { print_json(&facts, out) } else { facts.write(out) })
        }
        Command::Sweep { sweep: file, folder } => sweep(&file, &folder),
        Command::Compare { input, options } => {
            let scenario = commands::open(&options.opening(input), &Terminal)?;
            Terminal.warn(flags.warnings(Purpose::Compare(&scenario)));
            if scenario.tissue.has_clean_twin() {
                refuse!(
                    "A mesh has a fine model to compare with only where an image covers it (--fibrosis). To see what its fibrosis does, use `fibrolens run`."
                );
            }
            let sweep = Sweep::of_all_methods(&scenario)?;
            let results = Terminal.watch(|progress| sweep.execute_all(progress, |_, _| {}))?;
            // Nothing can be ranked without the fine run.
            if let Some(Err(error)) = results.get(0) {
                return Err(error.clone());
            }
            Terminal.warn(sweep.failures(&results));
            print(|out| text::write_ranking(&sweep, &results, out))
        }
        Command::Presets { name: Some(name) } => {
            presets::text(&name).and_then(|text| print(|out| out.write_all(text.as_bytes())))
        }
        Command::Presets { name: None } => {
            let lines = PRESETS
                .iter()
                .map(|(name, _)| Ok(format!("{name:<14}{}\n", Scenario::preset(name)?.title)))
                .collect::<Result<String>>()?;
            print(|out| out.write_all(lines.as_bytes()))
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::grammar(false), "fibrolens", &mut script);
            print(|out| out.write_all(&script))
        }
    }
}

fn run(opening: Opening, output: Output, json: bool, shard: Option<Shard>, flags: &Flags) -> Result<()> {
    if is_of_slides(&opening) {
        if shard.is_some() {
            refuse!(
                "{} is a folder, and --shard divides the trials of one tissue. Name one file, or use `fibrolens sweep`.",
                opening.input.display()
            );
        }
        let summaries = report_on_slides(opening, output, flags, &Terminal)?;
        return if json { print(|out| print_json(&summaries, out)) } else { Ok(()) };
    }
    let mut started = Started::new(&opening, output, shard, flags, &Terminal)?;
    if let Some(Shard { number, of }) = shard {
        started.do_trials(&Terminal)?;
        Terminal.note(&format!(
            "Shard {number} of {of} is done. Once all are, run this again with no --shard, for the results."
        ));
        return Ok(());
    }
    started.finish(&Terminal)?;
    let report = started.run.report();
    started.warn_of(&report, &Terminal);
    print(|out| if json { print_json(&report, out) } else { text::write_report(&report, out) })?;
    started.export(&report, &Terminal)
}

fn cell(arguments: CellArguments, flags: &Flags) -> Result<()> {
    let CellArguments { json, list, .. } = arguments;
    let cell = PreparedCell::new(arguments, flags, &Terminal)?;
    if list {
        return print(|out| cell.write_list(out));
    }
    let report = cell.measure(&Terminal)?;
    print(|out| if json { print_json(&report, out) } else { commands::cell::write_report(&report, out) })?;
    cell.export(&Terminal)
}

fn sweep(file: &Path, folder: &SweepFolder) -> Result<()> {
    let sweep = commands::sweep::plan(file, &Terminal)?;
    let results = folder.complete(&sweep, &fibrolens_host::disk::file_name(file), &Terminal)?;
    let failures = results.failures().count();
    let failed = if failures == 0 { String::new() } else { format!(" {failures} of them failed.") };
    print(|out| {
        let table = folder.out.join(TABLE);
        writeln!(out, "{} holds {} of {} runs.{failed}", table.display(), results.tried(), sweep.runs())?;
        text::write_standings(&sweep, &results, out)
    })
}
