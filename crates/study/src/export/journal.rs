//! A sweep's output folder: its journals and its tables.
//!
//! Each result is appended to a journal as it comes, under a fingerprint of its scenario. A sweep that starts again, or
//! finds the journals of other shards in its folder, skips what they hold. A run that failed is in no journal, and is
//! tried again: the cause may have passed.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk::{self, Draft, cannot_write};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::table::{RISK_TABLE, TABLE, TRIAL_TABLE, is_part_of, write_risks, write_table, write_trials};
use crate::experiment::sweep::Sweep;
use crate::experiment::sweep::results::{RunResult, SweepResults};
use crate::files::svg;
use crate::migrate::fingerprinted_text;
use crate::render::sweep_chart;
use crate::scenario::Scenario;
use crate::scenario::homogenisation::Homogenisation;
use crate::scenario::tissue::Tissue;

const PREFIX: &str = "journal-";
pub const CHARTS: &str = "results.svg";
const RISK_CHART: &str = "results-risk.svg";
/// The result files besides the main table. Not every sweep writes all of them.
const FURTHER_RESULTS: [&str; 4] = [CHARTS, RISK_CHART, RISK_TABLE, TRIAL_TABLE];

fn write_further_tables(sweep: &Sweep, results: &SweepResults, folder: &Path) -> Result<()> {
    if sweep.varies_seeds() {
        Draft::with(&folder.join(RISK_TABLE), |out| write_risks(sweep, results, out))?.publish()?;
    }
    if results.results().any(|(_, measured)| measured.report.protocol.is_some()) {
        Draft::with(&folder.join(TRIAL_TABLE), |out| write_trials(sweep, results, out))?.publish()?;
    }
    Ok(())
}

/// Writes a sweep's plots, under a caption for its results and one for its risks.
pub fn write_charts(
    sweep: &Sweep,
    results: &SweepResults,
    folder: &Path,
    [caption, risk_caption]: [&str; 2],
) -> Result<()> {
    Draft::with(&folder.join(CHARTS), |out| svg::write(&sweep_chart::charts(sweep, results), caption, out))?
        .publish()?;
    let Some(risks) = sweep_chart::risk_chart(sweep, results) else { return Ok(()) };
    Draft::with(&folder.join(RISK_CHART), |out| svg::write(&[risks], risk_caption, out))?.publish()
}

/// Writes the tables and plots of a sweep that kept no journal.
pub fn write_results(sweep: &Sweep, results: &SweepResults, folder: &Path) -> Result<()> {
    Draft::with(&folder.join(TABLE), |out| write_table(sweep, results, out))?.publish()?;
    write_further_tables(sweep, results, folder)?;
    write_charts(sweep, results, folder, [concat!("Fibrolens ", env!("CARGO_PKG_VERSION")); 2])
}

/// One part of a sweep that is shared among processes: part `number` of `of`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    pub number: usize,
    pub of: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, of: 1 };
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let shard = text
            .split_once('/')
            .and_then(|(number, of)| Some(Self { number: number.parse().ok()?, of: of.parse().ok()? }));
        shard.filter(|shard| (1..=shard.of).contains(&shard.number)).ok_or("give I/N with I from 1 to N, such as 2/8")
    }
}

#[derive(Serialize, Deserialize)]
struct JournalLine {
    fingerprint: String,
    #[serde(flatten)]
    measured: RunResult,
}

/// Continues a hash from `start` over `bytes`. It is FNV-1a, which unlike the standard hasher is the same on every machine.
fn fingerprint(start: u64, bytes: impl IntoIterator<Item = u8>) -> u64 {
    bytes.into_iter().fold(start, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3))
}

fn pixels_fingerprint(tissue: &Tissue) -> u64 {
    let pixels = tissue.mask.iter().flat_map(|mask| mask.0.as_slice()).map(|&pixel| pixel as u8);
    let fibres = tissue.fibre_field().into_iter().flat_map(|field| field.as_slice());
    fingerprint(0xCBF2_9CE4_8422_2325, pixels.chain(fibres.flat_map(|fibre| fibre.step().to_le_bytes())))
}

/// Continues the fingerprint of a scenario's pixels over all else in it that bears on a result.
fn with_settings(of_pixels: u64, scenario: Scenario) -> Result<String> {
    let tissue = Tissue { mask: None, source: None, fibres: None, ..scenario.tissue };
    let scenario = Scenario { title: String::new(), lesson: None, underlay: None, tissue, ..scenario };
    Ok(format!("{:016x}", fingerprint(of_pixels, fingerprinted_text(&scenario)?.into_bytes())))
}

pub(super) fn scenario_fingerprint(scenario: &Scenario) -> Result<String> {
    with_settings(pixels_fingerprint(&scenario.tissue), scenario.clone())
}

fn journals(folder: &Path, prefix: &str) -> impl Iterator<Item = PathBuf> {
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    paths.filter(move |path| {
        disk::file_name(path).starts_with(prefix) && path.extension().is_some_and(|extension| extension == "jsonl")
    })
}

/// The lines of every journal in a folder whose name starts so. A line that an interruption cut short is left out.
pub(super) fn lines_of_journals<Line: DeserializeOwned>(folder: &Path, prefix: &str) -> Vec<Line> {
    let texts: Vec<_> = journals(folder, prefix).filter_map(|path| std::fs::read(path).ok()).collect();
    texts
        .iter()
        .flat_map(|text| text.split(|&byte| byte == b'\n'))
        .filter_map(|line| serde_json::from_slice(line).ok())
        .collect()
}

/// A sweep's output folder, which records each result as it comes so that the sweep can be resumed.
pub struct Journal<'a> {
    sweep: &'a Sweep,
    folder: PathBuf,
    fingerprints: Vec<String>,
    /// Whether results of older numerics count as missing.
    pub reruns_older: bool,
}

impl<'a> Journal<'a> {
    pub fn new(sweep: &'a Sweep, folder: &Path) -> Result<Self> {
        disk::ensure_folder(folder)?;
        for path in FURTHER_RESULTS.iter().chain([&TABLE]).map(|name| folder.join(name)) {
            disk::require_no_input(&path)?;
            disk::require_replaceable(&path)?;
        }
        let masks: Vec<_> = sweep.bases.iter().map(|base| pixels_fingerprint(&base.scenario.tissue)).collect();
        let of_run = |run: usize| {
            let homogenisation = sweep.homogenisation_of(run).unwrap_or(Homogenisation::paper());
            with_settings(masks[sweep.base_of(run)], Scenario { homogenisation, ..sweep.scenario(run) })
        };
        let fingerprints = (0..sweep.runs()).map(of_run).collect::<Result<_>>()?;
        Ok(Self { sweep, folder: folder.into(), fingerprints, reruns_older: false })
    }

    /// The newest result of each run that any journal holds. A line that an interruption cut short is run again.
    pub fn results(&self) -> SweepResults {
        self.results_by(|measured| measured.numerics_revision)
    }

    /// The results that the journals hold. Where a run has several, the one with the highest `rank` is taken.
    fn results_by<R: Ord>(&self, rank: impl Fn(&RunResult) -> R) -> SweepResults {
        let mut entries: Vec<JournalLine> = lines_of_journals(&self.folder, PREFIX);
        entries.sort_by_key(|entry| rank(&entry.measured));
        let known: HashMap<_, _> = entries.into_iter().map(|entry| (entry.fingerprint, entry.measured)).collect();
        let mut results = SweepResults::new(self.fingerprints.len());
        for (run, fingerprint) in self.fingerprints.iter().enumerate() {
            if let Some(measured) = known.get(fingerprint) {
                results.set(run, Ok(measured.clone()));
            }
        }
        results
    }

    /// Whether the folder holds results that this sweep's table would lack: another sweep's, or a user's own file.
    pub fn would_overwrite(&self) -> bool {
        // The table is read before the journals, since another shard may be adding to both.
        match std::fs::read(self.folder.join(TABLE)) {
            Ok(table) => {
                // A sweep that was killed has not written the table again since it began to replace older results.
                let oldest = self.results_by(|measured| Reverse(measured.numerics_revision));
                !is_part_of(&table, self.sweep, &[self.results(), oldest])
            }
            Err(_) => {
                let has_others = FURTHER_RESULTS.iter().any(|name| self.folder.join(name).exists());
                has_others && journals(&self.folder, PREFIX).next().is_none()
            }
        }
    }

    pub fn is_done(&self, result: Option<&RunResult>) -> bool {
        result.is_some_and(|measured| !(self.reruns_older && measured.is_older()))
    }

    /// Does what is missing of a shard, and writes the table of all that is known, even if the sweep stops early.
    pub fn complete(
        &self,
        shard: Shard,
        progress: &Progress,
        mut finished: impl FnMut(usize, &Result<RunResult>),
    ) -> Result<SweepResults> {
        let (sweep, known, replaces_others) = (self.sweep, self.results(), self.would_overwrite());
        // Shards are dealt whole tissues where there are enough of those, so that each mask is made once.
        let is_by_tissue = sweep.runs() / sweep.homogenisations.len() >= shard.of;
        let is_ours =
            |run: usize| (if is_by_tissue { sweep.tissue_of(run) } else { run }) % shard.of == shard.number - 1;
        let missing: Vec<_> =
            (0..sweep.runs()).filter(|&run| is_ours(run) && !self.is_done(known.measured(run))).collect();
        let path = self.folder.join(format!("{PREFIX}{}-of-{}.jsonl", shard.number, shard.of));
        disk::require_no_input(&path)?;
        let mut file =
            File::options().append(true).create(true).open(&path).map_err(|error| cannot_write(&path, &error))?;
        let mut failures = Vec::new();
        let ending = sweep.execute(&missing, progress, |run, result| {
            finished(run, &result);
            match result {
                Ok(measured) => self.append(&mut file, run, measured).map_err(|error| cannot_write(&path, &error))?,
                Err(error) => failures.push((run, error)),
            }
            Ok(())
        });
        let mut results = self.results();
        failures.into_iter().for_each(|(run, error)| results.set(run, Err(error)));
        let table = Draft::with(&self.folder.join(TABLE), |out| write_table(sweep, &results, out))?;
        // Charts are drawn afterwards, if at all, and those of an earlier table would pass for this one's.
        let outdated = if replaces_others { &FURTHER_RESULTS[..] } else { &[CHARTS, RISK_CHART] };
        if replaces_others || !missing.is_empty() {
            outdated.iter().try_for_each(|name| disk::remove_result(&self.folder.join(name)))?;
        }
        table.publish()?;
        write_further_tables(sweep, &results, &self.folder)?;
        ending?;
        sweep.require_a_result(results)
    }

    fn append(&self, file: &mut File, run: usize, measured: RunResult) -> std::io::Result<()> {
        let line = serde_json::to_string(&JournalLine { fingerprint: self.fingerprints[run].clone(), measured })?;
        // The line break comes first, to close any line that was cut short.
        file.write_all(format!("\n{line}").as_bytes())
    }
}
