//! From arguments to a scenario to a report.

mod arguments;
mod cell;
mod idle;
mod inspection;
mod interrupt;
mod mesh;
mod options;
mod text;
mod volume;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::Duration;

use clap::FromArgMatches;
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_imaging::mesh::is_mesh;
use fibrolens_imaging::volume::VolumeSource;
use fibrolens_study::experiment::mesh::setup::homogenise_mesh;
use fibrolens_study::experiment::mesh::warnings::fibrosis_warnings;
use fibrolens_study::experiment::run::Run;
use fibrolens_study::experiment::setup::solve_blocks;
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::experiment::volume_setup::homogenise_volume;
use fibrolens_study::export::export;
use fibrolens_study::export::journal::{Journal, Shard, write_charts};
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::notes::tensor_notes;
use fibrolens_study::export::report::folder::FolderRequest;
use fibrolens_study::export::request::Request;
use fibrolens_study::export::site_journal::SiteJournal;
use fibrolens_study::export::table::TABLE;
use fibrolens_study::files::{self, arrays};
use fibrolens_study::input::folder::Slides;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::input::scenario::{format_note, is_scenario};
use fibrolens_study::input::sweep::SweepFile;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::presets::{self, PRESETS};
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::s2::S2Protocol;
use indicatif::{ProgressBar, ProgressStyle};

use self::arguments::{Arguments, Command, Output};
use self::idle::{Flags, Purpose};
use self::options::Options;

/// After an interruption, work has this long to stop by itself.
const TIME_TO_STOP: Duration = Duration::from_secs(3);

/// Runs the program with the process's arguments. `window` is called when they name no command.
pub fn main(window: fn(Option<Opening>, Scenario) -> Result<()>) -> ExitCode {
    fibrolens_host::free_memory::spare_address_space();
    let mut grammar = Arguments::grammar(std::env::args_os().any(|word| word == "-h"));
    let matches = grammar.get_matches_mut();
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
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            note(&format!("error: {error}"));
            ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
        }
    }
}

/// Starts the threads, at most one for each core: more would only wait on each other, at a cost that grows as their square.
#[cfg_attr(not(feature = "gui"), expect(unused_variables, reason = "there is no window to give way to"))]
fn start_threads(asked: Option<usize>, has_window: bool) -> Result<()> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if let Some(asked) = asked.filter(|&asked| asked > cores) {
        note(&format!("Using {cores} threads and not {asked}, since there are no more cores."));
    }
    let of_rayon = std::env::var("RAYON_NUM_THREADS").ok().and_then(|count| count.parse().ok());
    let count = asked.or(of_rayon).filter(|count| (1..cores).contains(count)).unwrap_or(cores);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count);
    #[cfg(feature = "gui")]
    let pool = if has_window { pool.start_handler(|_| fibrolens_window::priority::give_way()) } else { pool };
    pool.build_global()
        .map_err(|error| Error::Failed(format!("Cannot start the threads: {error}. Ask for fewer (--threads).")))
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
        Command::Run { input, shard: Some(_), options, .. } if input.is_dir() && !options.names_a_volume() => {
            refuse!(
                "{} is a folder, and --shard divides the trials of one tissue. Name one file, or use `fibrolens sweep`.",
                input.display()
            )
        }
        Command::Run { input, json, options, output, .. } if input.is_dir() && !options.names_a_volume() => {
            report_on_folder(options.opening(input), output, json, flags)
        }
        Command::Run { input, json, shard, options, output, .. } => {
            run(&options.opening(input), output, json, shard, flags)
        }
        Command::Cell(arguments) => cell::execute(arguments, flags),
        Command::Homogenise { input, options, output } => homogenise(&options.opening(input), output, flags),
        Command::Inspect { image, .. } if presets::named_by(&image).is_some() || is_scenario(&image) => {
            let image = image.display();
            refuse!(
                "{image} is a scenario, and inspect says how an image is read. Name the image itself. To see the scenario, open \
                 it with `fibrolens {image}`; for its results, use `fibrolens run {image}`."
            )
        }
        Command::Inspect { image, json, options } => {
            let opening = options.opening(image);
            warn(&flags.warnings(Purpose::Inspect));
            if is_mesh(&opening.input) {
                return mesh::inspect(&opening, json);
            }
            if let Some(reading) =
                with_bar(|progress| VolumeSource { input: &opening.input, choices: &opening.choices }.read(progress))?
            {
                return volume::inspect(reading, json);
            }
            let corners = Scenario::blank(1, 1).with(&opening.overrides).tissue.corners;
            let facts =
                with_bar(|progress| inspection::Inspection::of(&opening.input, &opening.choices, corners, progress))?;
            warn(&facts.warnings);
            print(|out| if json { print_json(&facts, out) } else { facts.write(out) })
        }
        Command::Sweep { sweep: file, out, shard, force, rerun_older } => {
            sweep(&file, &out, shard.unwrap_or(Shard::WHOLE), force, rerun_older)
        }
        Command::Compare { input, options } => {
            let scenario = open(&options.opening(input))?;
            warn(&flags.warnings(Purpose::Compare(&scenario)));
            if scenario.tissue.has_clean_twin() {
                refuse!(
                    "A mesh has a fine model to compare with only where an image covers it (--fibrosis). To see what its fibrosis does, use `fibrolens run`."
                );
            }
            let sweep = Sweep::of_all_methods(&scenario)?;
            let results = with_bar(|progress| sweep.execute_all(progress, |_, _| {}))?;
            // Nothing can be ranked without the fine run.
            if let Some(Err(error)) = results.get(0) {
                return Err(error.clone());
            }
            warn(&sweep.failures(&results).collect::<Vec<_>>());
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

/// Writes a line to standard error. A failure is ignored, since if that is closed there is nobody to tell.
fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Writes to standard output. It is no error if a reader that has seen enough, such as `head`, closes the pipe.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("Cannot write the results: {error}.")))
        }
        _ => Ok(()),
    }
}

fn print_json(value: &impl serde::Serialize, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", serde_json::to_string_pretty(value)?)
}

/// Shows the progress of some work, if standard error is a terminal.
fn with_bar<T>(work: impl FnOnce(&Progress) -> Result<T>) -> Result<T> {
    let progress = interrupt::progress();
    let (working, done) = mpsc::channel::<()>();
    let watched = progress.clone();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, about {eta} left")
                .unwrap_or(ProgressStyle::default_bar());
            let bar = ProgressBar::new(1000).with_style(style);
            while done.recv_timeout(Duration::from_millis(200)) == Err(mpsc::RecvTimeoutError::Timeout) {
                if bar.message() != watched.stage() {
                    bar.reset();
                    bar.set_message(watched.stage());
                }
                bar.set_position((watched.fraction() * 1000.0) as u64);
            }
            bar.finish_and_clear();
        });
        let _working = working;
        work(&progress)
    })
}

/// Opens the input, and tells the user how the tissue was read before any long work starts.
fn open(opening: &Opening) -> Result<Checked> {
    let (scenario, reading) = with_bar(|progress| opening.open(progress))?;
    reading.inspect(|reading| note(&reading.summary()));
    format_note(&opening.input).inspect(|text| note(text));
    warn(&scenario.tissue.reading_warnings());
    Ok(scenario)
}

fn warn(warnings: &[impl std::fmt::Display]) {
    warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
}

fn report_export(folder: &Path, (count, notes): (usize, Vec<String>)) {
    notes.iter().for_each(|text| note(text));
    note(&format!("Wrote {count} files to {}.", folder.display()));
}

fn run(opening: &Opening, output: Output, json: bool, shard: Option<Shard>, flags: &Flags) -> Result<()> {
    let mut scenario = open(opening)?.to_scenario();
    let request = output.request(&Export::USUAL, &opening.overrides);
    request.iter().flat_map(|request| &request.views).for_each(|&view| view.record_in(&mut scenario.run));
    // A mesh with no fibrosis is its own clean twin.
    if scenario.tissue.mesh.as_ref().is_some_and(|mesh| !mesh.has_fibrosis()) && scenario.run.models == ModelKind::BOTH
    {
        scenario.run.models = vec![ModelKind::Homogenised];
    }
    let scenario = scenario.checked()?;
    warn(&flags.warnings(Purpose::Run(&scenario, request.as_ref())));
    let has_trials = scenario.run.protocol == Some(S2Protocol::Inducibility);
    if shard.is_some() && !has_trials {
        refuse!("--shard divides the trials of --protocol inducibility. Ask for that, or leave it out.");
    }
    request.iter().try_for_each(|request| request.require_fit_for(&scenario))?;
    request.iter().filter(|_| shard.is_none()).try_for_each(|request| request.prepare())?;
    let open_journal = |request: &Request| SiteJournal::open(&scenario, &request.folder, shard.unwrap_or(Shard::WHOLE));
    let journal = request.as_ref().filter(|_| has_trials).map(open_journal).transpose()?;
    let mut run = with_bar(|progress| Run::start(&scenario, progress))?;
    if let Some((Shard { number, of }, journal)) = shard.zip(journal.as_ref()) {
        with_bar(|progress| run.do_protocol(journal, progress))?;
        note(&format!(
            "Shard {number} of {of} is done. Once all are, run this again with no --shard, for the results."
        ));
        return Ok(());
    }
    with_bar(|progress| journal.iter().try_for_each(|journal| run.do_protocol(journal, progress)))?;
    with_bar(|progress| run.finish(progress))?;
    let report = run.report();
    warn(report.warnings_of_run(&scenario.tissue));
    print(|out| if json { print_json(&report, out) } else { text::write_report(&report, out) })?;
    let Some(request) = request else { return Ok(()) };
    let written = with_bar(|progress| {
        // The models may have ended at different times, and a picture has one clock.
        run.advance_to(run.time_ms(), progress)?;
        export(&request, &Scene::of(&run), Some(&report), run.setup.blocks.as_deref(), progress)
    });
    written.map(|written| report_export(&request.folder, written))
}

fn report_on_folder(opening: Opening, output: Output, json: bool, flags: &Flags) -> Result<()> {
    let Opening { input, choices, overrides } = opening;
    let request = output.request(&[Export::Report], &overrides);
    let Some(request) = request.filter(|request| request.exports == [Export::Report]) else {
        refuse!(
            "{} is a folder. For a report on each slide in it, use --out DIR --export report. If it holds the slices of a volume, add --volume. For other results, name one file, or use `fibrolens sweep`.",
            input.display()
        );
    };
    warn(&flags.warnings(Purpose::Folder));
    let slides = Slides { folder: input, choices, base: Scenario::blank(1, 1), overrides };
    let Request { folder, keeps_fibre_angle, overwrite, .. } = request;
    let request = FolderRequest { slides, folder, keeps_fibre_angle, overwrite };
    let left_out = request.left_out();
    let summaries = with_bar(|progress| request.write(progress))?;
    warn(left_out.as_slice());
    let failed = summaries.iter().filter(|summary| !summary.error.is_empty());
    warn(&failed.map(|summary| format!("{} has no report. {}", summary.file, summary.error)).collect::<Vec<_>>());
    note(&request.outcome(&summaries));
    if json { print(|out| print_json(&serde_json::json!({ "slides": summaries }), out)) } else { Ok(()) }
}

fn homogenise(opening: &Opening, output: Output, flags: &Flags) -> Result<()> {
    let scenario = open(opening)?;
    let request = output.request(&[Export::Tensors], &opening.overrides);
    warn(&flags.warnings(Purpose::Homogenise(&scenario, request.as_ref())));
    if let Some(export) = request.iter().flat_map(|request| &request.exports).find(|export| export.needs_a_run()) {
        refuse!("Exporting {} needs a simulation. Use `fibrolens run`.", fibrolens_engine::spelling::name(export));
    }
    request.iter().try_for_each(|request| request.require_fit_for(&scenario).and_then(|()| request.prepare()))?;
    warn(scenario.tissue.fibre_notes());
    if !scenario.tissue.is_sheet() {
        let plan = with_bar(|progress| scenario.build_mask(progress))?;
        warn(&fibrosis_warnings(&scenario));
        let Some(request) = request else {
            if scenario.tissue.mesh.is_some() {
                let tensors = with_bar(|progress| homogenise_mesh(&scenario, progress))?;
                return print(|out| files::mesh::tensors_csv(&tensors, out));
            }
            let blocks = with_bar(|progress| homogenise_volume(&scenario, &plan, progress))?;
            return print(|out| files::volume::tensors_csv(&blocks, out));
        };
        let written = with_bar(|progress| export(&request, &Scene::bare(&scenario, plan), None, None, progress));
        return written.map(|written| report_export(&request.folder, written));
    }
    let blocks = with_bar(|progress| solve_blocks(&scenario, None, progress))?;
    let Some(request) = request else {
        warn(&with_bar(|progress| tensor_notes(&scenario, &blocks, None, &[Export::Tensors], progress))?);
        return print(|out| arrays::tensors_csv(&blocks, out));
    };
    let written = with_bar(|progress| {
        export(&request, &Scene::bare(&scenario, blocks.mask.clone()), None, Some(&blocks), progress)
    });
    written.map(|written| report_export(&request.folder, written))
}

fn sweep(file: &Path, folder: &Path, shard: Shard, force: bool, rerun_older: bool) -> Result<()> {
    let plan = SweepFile::open(file)?;
    format_note(file).inspect(|text| note(text));
    let sweep = with_bar(|progress| plan.plan(file.parent().unwrap_or(Path::new("")), progress))?;
    let mut journal = Journal::new(&sweep, folder)?;
    journal.reruns_older = rerun_older;
    let table = folder.join(TABLE);
    if !force && journal.would_overwrite() {
        refuse!(
            "{} holds results that are not from this sweep, and would be lost. Choose another folder, or use --force.",
            folder.display()
        );
    }
    let done = journal.results().results().filter(|(_, measured)| journal.is_done(Some(measured))).count();
    note(&format!("{} runs, of which {done} are already done.", sweep.runs()));
    let guessed = sweep.guessed_readings();
    warn(&sweep.passed_over);
    warn(guessed.as_slice());
    let results = with_bar(|progress| journal.complete(shard, progress, |_, _| {}))?;
    let failures: Vec<_> = sweep.failures(&results).collect();
    warn(&failures);
    let older = results.older_results();
    older.iter().for_each(|text| note(&format!("warning: {text} To do those runs again, add --rerun-older.")));
    let caption = format!(
        "Fibrolens {}: {}. A cross marks a wave that did not get through.{}",
        env!("CARGO_PKG_VERSION"),
        fibrolens_host::disk::file_name(file),
        guessed.iter().chain(&older).map(|text| format!(" {text}")).collect::<String>()
    );
    let risk_caption = format!("Fibrolens {}: {}", env!("CARGO_PKG_VERSION"), fibrolens_host::disk::file_name(file));
    write_charts(&sweep, &results, folder, [&caption, &risk_caption])?;
    let failed = if failures.is_empty() { String::new() } else { format!(" {} of them failed.", failures.len()) };
    print(|out| {
        writeln!(out, "{} holds {} of {} runs.{failed}", table.display(), results.tried(), sweep.runs())?;
        text::write_standings(&sweep, &results, out)
    })
}
