//! `sweep`: many runs, for one table.

use std::path::{Path, PathBuf};

use clap::Args;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::experiment::sweep::results::SweepResults;
use fibrolens_study::export::journal::{Journal, Shard, write_charts};
use fibrolens_study::input::scenario::format_note;
use fibrolens_study::input::sweep::SweepFile;

use super::Console;

/// The folder that a sweep keeps its results in, and how it is used.
#[derive(Args)]
pub struct SweepFolder {
    /// The folder for results.csv, results.svg and the journals
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Do only part I of N, counted from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Replace a results.csv that holds rows which this sweep lacks
    #[arg(long)]
    force: bool,
    /// Do again the runs whose results are from an earlier release's numerics
    #[arg(long)]
    rerun_older: bool,
}

/// Plans the runs of a sweep's file.
pub fn plan(file: &Path, console: &impl Console) -> Result<Sweep> {
    let plan = SweepFile::open(file)?;
    format_note(file).inspect(|text| console.note(text));
    console.watch(|progress| plan.plan(file.parent().unwrap_or(Path::new("")), progress))
}

/// Does every run, and writes nothing.
pub fn execute(sweep: &Sweep, console: &impl Console) -> Result<SweepResults> {
    console.warn(sweep.passed_over.iter().chain(&sweep.guessed_readings()));
    let results = console.watch(|progress| sweep.execute_all(progress, |_, _| {}))?;
    console.warn(sweep.failures(&results));
    Ok(results)
}

impl SweepFolder {
    /// Does the runs that the folder lacks, and writes the tables, and the charts under a title.
    pub fn complete(&self, sweep: &Sweep, title: &str, console: &impl Console) -> Result<SweepResults> {
        let mut journal = Journal::new(sweep, &self.out)?;
        journal.reruns_older = self.rerun_older;
        if !self.force && journal.would_overwrite() {
            refuse!(
                "{} holds results that are not from this sweep, and would be lost. Choose another folder, or use --force.",
                self.out.display()
            );
        }
        let done = journal.results().results().filter(|(_, measured)| journal.is_done(Some(measured))).count();
        console.note(&format!("{} runs, of which {done} are already done.", sweep.runs()));
        let guessed = sweep.guessed_readings();
        console.warn(sweep.passed_over.iter().chain(&guessed));
        let shard = self.shard.unwrap_or(Shard::WHOLE);
        let results = console.watch(|progress| journal.complete(shard, progress, |_, _| {}))?;
        console.warn(sweep.failures(&results));
        let older = results.older_results();
        console.warn(older.iter().map(|text| format!("{text} To do those runs again, add --rerun-older.")));
        let risk_caption = format!("Fibrolens {}: {title}", env!("CARGO_PKG_VERSION"));
        let remarks: String = guessed.iter().chain(&older).map(|text| format!(" {text}")).collect();
        let caption = format!("{risk_caption}. A cross marks a wave that did not get through.{remarks}");
        write_charts(sweep, &results, &self.out, [&caption, &risk_caption])?;
        Ok(results)
    }
}
