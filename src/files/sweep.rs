//! Sweep files in, and their results out.
//!
//! Each result is appended to a journal as it comes, under a fingerprint of its scenario. A sweep that starts again, or
//! finds the journals of other shards in its folder, skips what they hold.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::disk::{self, Draft, cannot_write};
use super::image::{EXTENSIONS, Image, POSSIBLE_EXTENSIONS};
use super::scenario::{open_input, parse_versioned, read_text};
use super::text::inert;
use crate::error::{Error, Result, refuse};
use crate::experiment::sweep::{Measured, Sweep, Vary};
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::scenario::settings::{Method, ModelKind, name};
use crate::tissue::import::Choices;
use crate::tissue::pattern::PatternKind;

pub const TABLE: &str = "results.csv";
const COLUMNS: &str = "mask,pattern,density,seed,entrance_um,exit_um,model,method,bc,block_px,skin_px,correction,grid,\
                       outcome,cv_cm_per_s,far_edge_ms,delay_ms,frequency_hz,fine_outcome,fine_cv_cm_per_s,error_percent,unknowns,steps,\
                       collagen_fraction_of_tissue,warnings";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SweepFile {
    pub format: u32,
    /// An image, a scenario or `preset:NAME`, from the sweep file's folder.
    pub input: Option<String>,
    /// A folder of images, each of which takes the place of the input's tissue.
    pub masks: Option<String>,
    pub models: Option<Vec<ModelKind>>,
    #[serde(default)]
    pub choices: Choices,
    #[serde(default)]
    pub vary: Vary,
}

impl SweepFile {
    pub fn open(path: &Path) -> Result<Self> {
        parse_versioned(&read_text(path)?)
            .map_err(|error| Error::Input(format!("Cannot open {}. {error}", path.display())))
    }

    /// Reads the input and the masks, from `folder`.
    pub fn plan(&self, folder: &Path, progress: &Progress) -> Result<Sweep> {
        let input_choices =
            if self.masks.is_some() { Choices::default() } else { self.choices.clone().in_folder(folder) };
        let base = match &self.input {
            Some(input) => {
                open_input(
                    &if input.starts_with("preset:") { input.into() } else { folder.join(input) },
                    &input_choices,
                    progress,
                )?
                .0
            }
            None if self.masks.is_some() => Scenario::blank(1, 1),
            None => refuse!("The sweep has nothing to start from. Give it input = \"FILE\" or masks = \"FOLDER\"."),
        };
        self.plan_from(base, folder, progress)
    }

    pub fn plan_from(&self, mut base: Scenario, folder: &Path, progress: &Progress) -> Result<Sweep> {
        base.run.models = self.models.clone().unwrap_or(base.run.models);
        let Some(masks) = self.masks.as_ref().map(|masks| folder.join(masks)) else {
            return Sweep::new(vec![(String::new(), base)], &self.vary);
        };
        let entries = masks.read_dir().map_err(|error| {
            Error::Input(format!("Cannot list the folder {}: {error}. Check the path.", masks.display()))
        })?;
        let is_named = |path: &Path, extensions: &[&str]| {
            let name = disk::file_name(path).to_lowercase();
            !name.starts_with('.') && extensions.iter().any(|extension| name.ends_with(&format!(".{extension}")))
        };
        let is_image = |path: &PathBuf| is_named(path, &EXTENSIONS) || is_named(path, &POSSIBLE_EXTENSIONS);
        let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).filter(is_image).collect();
        paths.sort();
        let choices = self.choices_for_masks(&base, folder)?;
        let is_examples = |path: &PathBuf| {
            choices
                .examples
                .as_ref()
                .is_some_and(|file| Path::new(file).canonicalize().ok() == path.canonicalize().ok())
        };
        paths.retain(|path| !is_examples(path));
        let (mut recipe, mut bases, mut passed_over) = (None, Vec::new(), Vec::new());
        for path in &paths {
            let image = match Image::open(path, &choices, progress) {
                Err(Error::Input(cause)) if is_named(path, &POSSIBLE_EXTENSIONS) => {
                    passed_over.push(format!("A file was left out. {cause}"));
                    continue;
                }
                image => image?,
            };
            let recipe = match &mut recipe {
                Some(recipe) => recipe,
                None => recipe.insert(image.learn(&choices, progress)?),
            };
            let named = |error| match error {
                Error::Input(cause) => Error::Input(format!("Cannot read {}. {cause}", path.display())),
                other => other,
            };
            let mut scenario = base.clone();
            image.read_as(recipe, progress).map_err(named)?.apply(&mut scenario);
            bases.push((disk::file_name(path), scenario));
        }
        if let Some(cause) = passed_over.first().filter(|_| bases.is_empty()) {
            refuse!("The sweep has no masks. {cause}");
        }
        Ok(Sweep { passed_over, ..Sweep::new(bases, &self.vary)? })
    }

    /// Examples belong to the input's image. If that was taught and the sweep names no classes, its masks are read alike.
    fn choices_for_masks(&self, base: &Scenario, folder: &Path) -> Result<Choices> {
        let mut own = self.choices.clone().in_folder(folder);
        let source = base.tissue.source.as_ref();
        let is_open = !own.has_examples() && !own.names_classes();
        if let Some(taught) =
            source.map(|source| source.choices.clone()).filter(|taught| is_open && taught.has_examples())
        {
            own = Choices {
                strokes: taught.strokes,
                examples_on: taught.examples_on,
                channel: own.channel.or(taught.channel),
                page: own.page.or(taught.page),
                variable: own.variable.or(taught.variable),
                pixel_um: own.pixel_um.or(taught.pixel_um),
                resample_um: own.resample_um.or(taught.resample_um),
                speck_px: own.speck_px.or(taught.speck_px),
                keep_strands: own.keep_strands || taught.keep_strands,
                ..own
            };
        }
        if own.has_examples() && own.examples_on.is_none() {
            let Some(source) = source else {
                refuse!(
                    "The sweep has examples, but not the image that they were drawn on. Give it as input = \"IMAGE\"."
                )
            };
            own.examples_on = Some(source.file.clone());
        }
        Ok(own)
    }
}

/// Part `number` of `of`, counted from 1.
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
struct Entry {
    fingerprint: String,
    #[serde(flatten)]
    measured: Measured,
}

/// FNV-1a, which unlike the standard hasher is the same on every machine.
fn fingerprint(start: u64, bytes: impl IntoIterator<Item = u8>) -> u64 {
    bytes.into_iter().fold(start, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3))
}

/// A sweep's folder.
pub struct Journal<'a> {
    sweep: &'a Sweep,
    folder: PathBuf,
    fingerprints: Vec<String>,
}

impl<'a> Journal<'a> {
    pub fn new(sweep: &'a Sweep, folder: &Path) -> Result<Self> {
        disk::ensure_folder(folder)?;
        let of_mask = |(_, base): &(String, Scenario)| {
            fingerprint(
                0xCBF2_9CE4_8422_2325,
                base.tissue.mask.iter().flat_map(|mask| mask.0.as_slice()).map(|&pixel| pixel as u8),
            )
        };
        let masks: Vec<_> = sweep.bases.iter().map(of_mask).collect();
        let of_run = |run: usize| {
            let mut scenario = Scenario { title: String::new(), lesson: None, underlay: None, ..sweep.scenario(run) };
            (scenario.tissue.mask, scenario.tissue.source) = (None, None);
            scenario.homogenisation = sweep.setting_of(run).unwrap_or_default();
            Ok(format!(
                "{:016x}",
                fingerprint(masks[sweep.tissue_of(run) / sweep.tissues.len()], scenario.to_toml()?.into_bytes())
            ))
        };
        Ok(Self { sweep, folder: folder.into(), fingerprints: (0..sweep.runs()).map(of_run).collect::<Result<_>>()? })
    }

    fn journals(&self) -> impl Iterator<Item = PathBuf> {
        let paths = self.folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| {
            disk::file_name(path).starts_with("journal-")
                && path.extension().is_some_and(|extension| extension == "jsonl")
        })
    }

    /// The result of each run that any journal holds. A line that an interruption cut short is run again.
    pub fn results(&self) -> Vec<Option<Measured>> {
        let texts: Vec<_> = self.journals().filter_map(|path| std::fs::read(path).ok()).collect();
        let entries = texts
            .iter()
            .flat_map(|text| text.split(|&byte| byte == b'\n'))
            .filter_map(|line| serde_json::from_slice::<Entry>(line).ok());
        let known: HashMap<_, _> = entries.map(|entry| (entry.fingerprint, entry.measured)).collect();
        self.fingerprints.iter().map(|fingerprint| known.get(fingerprint).cloned()).collect()
    }

    /// Whether the folder holds a table that no run of this sweep went into.
    pub fn would_overwrite(&self) -> bool {
        self.folder.join(TABLE).exists() && self.journals().next().is_none()
    }

    /// Does what is missing of a shard, and writes the table of all that is known, even if the sweep stops early.
    pub fn complete(
        &self,
        shard: Shard,
        progress: &Progress,
        mut finished: impl FnMut(usize, &Measured),
    ) -> Result<Vec<Option<Measured>>> {
        let (sweep, known) = (self.sweep, self.results());
        // By tissue where there are enough of them, so that each mask is made once.
        let unit =
            |run: usize| if sweep.runs() / sweep.settings.len() >= shard.of { sweep.tissue_of(run) } else { run };
        let missing: Vec<_> =
            (0..sweep.runs()).filter(|&run| known[run].is_none() && unit(run) % shard.of == shard.number - 1).collect();
        let path = self.folder.join(format!("journal-{}-of-{}.jsonl", shard.number, shard.of));
        let mut file = std::fs::File::options()
            .append(true)
            .create(true)
            .open(&path)
            .map_err(|error| cannot_write(&path, &error))?;
        let outcome = sweep.execute(&missing, progress, |run, measured| {
            finished(run, &measured);
            let line = serde_json::to_string(&Entry { fingerprint: self.fingerprints[run].clone(), measured })
                .map_err(std::io::Error::from);
            // The line break comes first, to close any line that was cut short.
            line.and_then(|line| file.write_all(format!("\n{line}").as_bytes()))
                .map_err(|error| cannot_write(&path, &error))
        });
        let mut results = self.results();
        // Not to be cancelled: a sweep that was stopped still writes its table.
        sweep.survey_older(&mut results, &Progress::default())?;
        Draft::with(&self.folder.join(TABLE), |out| write_table(sweep, &results, out))?.publish()?;
        outcome.map(|()| results)
    }
}

/// One row for each run. Timings stay in the journals, so that the table is the same wherever it was made.
pub fn write_table(sweep: &Sweep, results: &[Option<Measured>], out: &mut dyn Write) -> std::io::Result<()> {
    fn cell(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let mut table = csv::Writer::from_writer(out);
    table.write_record(COLUMNS.split(','))?;
    for (run, measured) in results.iter().enumerate().filter_map(|(run, result)| Some((run, result.as_ref()?))) {
        let Measured { report, delay_ms, collagen_fraction, .. } = measured;
        let (scenario, settings) = (sweep.scenario(run), sweep.setting_of(run));
        let pattern = scenario.tissue.patterns.last();
        let [nozzle, random] =
            [true, false].map(|is_nozzle| pattern.filter(|pattern| (pattern.kind == PatternKind::Nozzle) == is_nozzle));
        let tensor = settings.filter(|settings| settings.method == Method::Tensor);
        let fine = settings.and(sweep.fine_of(run)).and_then(|fine| results[fine].as_ref()).map(|fine| &fine.report);
        let rounded = |value: Option<f64>| cell(value.map(|value| format!("{value:.4}")));
        table.write_record([
            inert(sweep.mask_name(run)),
            cell(pattern.map(|pattern| name(&pattern.kind))),
            cell(random.map(|pattern| pattern.density)),
            cell(random.map(|pattern| pattern.seed)),
            cell(nozzle.map(|pattern| pattern.entrance_um)),
            cell(nozzle.map(|pattern| pattern.exit_um)),
            name(&scenario.run.models[0]),
            cell(settings.map(|settings| name(&settings.method))),
            cell(tensor.map(|settings| name(&settings.bc))),
            cell(settings.map(|settings| settings.block_px)),
            cell(tensor.map(|settings| settings.skin())),
            cell(settings.map(|settings| name(&settings.applied_correction()))),
            cell(tensor.map(|settings| name(&settings.grid))),
            report.outcome.to_string(),
            rounded(report.cv_cm_per_s),
            rounded(report.far_edge_ms),
            rounded(*delay_ms),
            rounded(report.rotation.and_then(|rotation| rotation.frequency_hz)),
            cell(fine.map(|fine| fine.outcome)),
            rounded(fine.and_then(|fine| fine.cv_cm_per_s)),
            rounded(fine.and_then(|fine| report.error_percent(fine))),
            report.unknowns.to_string(),
            report.steps.to_string(),
            rounded(*collagen_fraction),
            inert(&sweep.warnings(run, measured).join(" | ")),
        ])?;
    }
    table.flush()
}
