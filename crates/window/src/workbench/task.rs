//! The long work on a document: opening, saving, exporting, or an edit of the whole mask.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::file::CellSource;
use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_host::disk::file_name;
use fibrolens_host::in_memory::MemoryFolder;
use fibrolens_imaging::doubt::Topic;
use fibrolens_imaging::mesh::is_mesh;
use fibrolens_imaging::options::{ImageSource, ReadingOptions};
use fibrolens_imaging::volume::VolumeSource;
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::experiment::sweep::results::SweepResults;
use fibrolens_study::export::export;
use fibrolens_study::export::journal::write_results;
use fibrolens_study::export::kind::{Export, PAGE_FILE};
use fibrolens_study::export::report::folder::FolderRequest;
use fibrolens_study::export::report::index::INDEX_FILE;
use fibrolens_study::export::request::Request;
use fibrolens_study::input::named_files::{is_cell_file, read_cell, read_labels};
use fibrolens_study::input::opening::Opening;
use fibrolens_study::input::scenario::{format_note, is_scenario, open_draft};
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::fibres::Fibres;
use fibrolens_study::scenario::labels::Labels;
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::{Scenario, presets};
use serde::{Deserialize, Serialize};

use super::download::Download;
use super::import::{Import, ImportPurpose};
use super::job::Job;
use super::mesh::MeshFile;
use super::offer::InheritedFibres;
use super::platform::Platform;
use super::stepper::Results;
use super::volume_import::VolumeImport;

const OLDER_FILE_NOTE: &str = "This file keeps the defaults of the release that it was written for. For today's, choose \
                               Recommended under Homogenisation.";

/// Something that the user wants to do, which would lose any unsaved work.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Intent {
    Open(PathBuf),
    Adopt(Box<Scenario>),
    /// Switches to a document that has been opened in the background.
    Take(Box<NewDocument>),
    Quit,
}

/// A scenario that is to become the document.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewDocument {
    pub scenario: Scenario,
    pub origin: Origin,
}

/// Where a new document came from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Origin {
    Preset,
    /// A scenario file, with a note for the user if it is in an older format.
    File(PathBuf, Option<String>),
    /// An image or a mesh, with how it was read, in words.
    Image(Vec<String>),
    /// The copy that a crash left.
    Copy(PathBuf),
}

/// Long work on a document, which runs on a background thread.
#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Opens a scenario, an image or a cell model. `is_argument` says that it was named on the command line, with options.
    Open {
        opening: Box<Opening>,
        is_argument: bool,
    },
    /// Opens the image that the mask came from, to read it in another way.
    ReadAgain(ImageSource, Option<Fibres>),
    /// Decodes another page or variable of the image that is being read.
    Reopen {
        path: PathBuf,
        choices: ReadingOptions,
        purpose: ImportPurpose,
    },
    Save {
        scenario: Box<Scenario>,
        path: PathBuf,
        then: Option<Intent>,
    },
    ReadLabels(PathBuf, Box<Tissue>),
    ReadMeshFile(MeshFile, Box<Tissue>),
    /// Opens the copy that a crash left.
    Recover(PathBuf),
    EditMask {
        before: Arc<Mask>,
        edit: MaskEdit,
    },
    Export {
        request: Request,
        scene: Box<Scene>,
        results: Arc<Results>,
    },
    Report {
        request: Request,
        scenario: Box<Scenario>,
    },
    ReportOnFolder(Box<FolderRequest>),
    /// Makes a download of a sweep's tables and plots.
    SweepTables(Arc<Sweep>, SweepResults),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum MaskEdit {
    Invert,
    Clear,
    Fill { col: usize, row: usize, pixel: Pixel },
}

impl MaskEdit {
    fn apply(self, mask: &mut Mask) {
        match self {
            Self::Invert => mask.invert(),
            Self::Clear => mask.as_mut_slice().fill(Pixel::Muscle),
            Self::Fill { col, row, pixel } => mask.flood(col, row, pixel),
        }
    }

    /// The topics of doubt about the image's reading that this edit settles.
    pub fn settles(self) -> &'static [Topic] {
        match self {
            Self::Invert => &[Topic::Polarity],
            Self::Clear => &[Topic::Stain, Topic::Polarity, Topic::Labels, Topic::Margin],
            Self::Fill { .. } => &[],
        }
    }
}

/// What a task comes back with.
#[derive(Serialize, Deserialize)]
pub enum TaskResult {
    Opened(NewDocument),
    Image(Box<Import>),
    Volume(Box<VolumeImport>),
    Cell(CellModel),
    Labels(Labels),
    /// A mesh's tissue, before and after a file was read into it.
    MeshTissue(Box<[Tissue; 2]>),
    Saved {
        scenario: Scenario,
        path: PathBuf,
        then: Option<Intent>,
    },
    Edited {
        before: Arc<Mask>,
        after: Arc<Mask>,
        edit: MaskEdit,
    },
    /// Files were written. It holds the message for the user, and any report page to offer.
    Exported(String, Option<PathBuf>),
}

/// A task that is running on its background thread.
pub struct RunningTask {
    pub job: Job<(TaskResult, Option<Download>)>,
    /// Whether the task writes files. If so it is left to finish, whatever becomes of the document.
    pub writes: bool,
    /// Whether the document that the task was started for has since been replaced.
    pub is_orphan: bool,
}

impl Task {
    pub fn start(self, platform: &Platform) -> RunningTask {
        let writes = matches!(
            self,
            Self::Save { .. }
                | Self::Export { .. }
                | Self::Report { .. }
                | Self::ReportOnFolder(_)
                | Self::SweepTables(..)
        );
        RunningTask { job: Job::spawn(platform, self, Self::run_and_deliver), writes, is_orphan: false }
    }

    /// Does the task. In a browser, what it writes comes back as a download.
    fn run_and_deliver(self, progress: &Progress) -> Result<(TaskResult, Option<Download>)> {
        let mut download = None;
        Ok((self.run(progress, &mut download)?, download))
    }

    fn run(self, progress: &Progress, download: &mut Option<Download>) -> Result<TaskResult> {
        Ok(match self {
            Self::Open { opening, is_argument } => open(*opening, is_argument, progress)?,
            Self::ReadAgain(ImageSource { file, choices, .. }, fibres) => {
                let carried =
                    fibres.map(|fibres| Box::new(InheritedFibres::Carried(fibres, Box::new(choices.clone()))));
                import(file.as_ref(), &choices, ImportPurpose::SameDocument(carried), progress)?
            }
            Self::Reopen { path, choices, purpose } => import(&path, &choices, purpose, progress)?,
            Self::Save { scenario, path, then } => {
                progress.begin("Saving");
                if IN_BROWSER {
                    *download = Some(Download { name: file_name(&path), bytes: scenario.to_toml()?.as_bytes().into() });
                } else {
                    scenario.save(&path)?;
                }
                TaskResult::Saved { scenario: *scenario, path, then }
            }
            Self::ReadLabels(path, tissue) => TaskResult::Labels(read_labels(&path, &tissue, progress)?),
            Self::ReadMeshFile(file, tissue) => {
                TaskResult::MeshTissue(Box::new([Tissue::clone(&tissue), file.read_into(*tissue, progress)?]))
            }
            Self::Recover(copy) => TaskResult::Opened(NewDocument {
                scenario: open_draft(&copy).map_err(|error| error.in_file(&copy))?,
                origin: Origin::Copy(copy),
            }),
            Self::EditMask { before, edit } => {
                progress.begin("Editing the mask");
                let after = before.with_each_slice(|slice| edit.apply(slice));
                progress.check()?;
                TaskResult::Edited { before, after: Arc::new(after), edit }
            }
            Self::Export { request, scene, results } => {
                let blocks = results.setup.blocks.as_deref();
                exported(request, download, |request| export(request, &scene, Some(&results.report), blocks, progress))?
            }
            Self::Report { request, scenario } => {
                let scenario = scenario.checked()?;
                let scene = Scene::bare(&scenario, scenario.build_mask(progress)?);
                exported(request, download, |request| export(request, &scene, None, None, progress))?
            }
            Self::SweepTables(sweep, results) => {
                let folder = MemoryFolder::new("fibrolens-sweep");
                write_results(&sweep, &results, folder.path())?;
                downloaded(download.insert(Download::zip_of(&folder)?), &[])
            }
            Self::ReportOnFolder(request) => {
                let left_out = request.left_out().map(|text| format!(" {text}")).unwrap_or_default();
                let summaries = request.write(progress)?;
                TaskResult::Exported(request.outcome(&summaries) + &left_out, Some(request.folder.join(INDEX_FILE)))
            }
        })
    }
}

/// Lets `write` export to the request's folder, or in a browser to a download that is named after that.
fn exported(
    request: Request,
    download: &mut Option<Download>,
    write: impl FnOnce(&Request) -> Result<(usize, Vec<String>)>,
) -> Result<TaskResult> {
    if !IN_BROWSER {
        let (count, notes) = write(&request)?;
        let text = format!("Wrote {count} files to {}. {}", request.folder.display(), notes.join(" "));
        return Ok(TaskResult::Exported(text, request.wants(Export::Report).then(|| request.folder.join(PAGE_FILE))));
    }
    let name = file_name(&request.folder);
    let folder = MemoryFolder::new(&name);
    let (_, notes) = write(&Request { folder: folder.path().into(), ..request })?;
    let file = match folder.files().into_iter().find(|(file, _)| file == PAGE_FILE) {
        Some((_, page)) => Download { name: name + ".html", bytes: page },
        None => Download::zip_of(&folder)?,
    };
    Ok(downloaded(download.insert(file), &notes))
}

fn downloaded(download: &Download, notes: &[String]) -> TaskResult {
    TaskResult::Exported(format!("{} is in your downloads. {}", download.name, notes.join(" ")), None)
}

/// Decodes a volume, or else an image, for its dialog.
fn import(path: &Path, choices: &ReadingOptions, purpose: ImportPurpose, progress: &Progress) -> Result<TaskResult> {
    Ok(match (VolumeSource { input: path, choices }).outline(progress)? {
        Some(outline) => TaskResult::Volume(Box::new(VolumeImport::new(path, choices, outline, purpose))),
        None => TaskResult::Image(Box::new(Import::open(path, choices, purpose, progress)?)),
    })
}

fn open(opening: Opening, is_argument: bool, progress: &Progress) -> Result<TaskResult> {
    if is_cell_file(&opening.input) {
        progress.begin("Reading the cell model");
        let named =
            CellModel::from_source(CellSource { file: opening.input.display().to_string(), ..CellSource::default() });
        return read_cell(named, "".as_ref()).map(TaskResult::Cell);
    }
    let is_preset = presets::named_by(&opening.input).is_some();
    if !is_preset && is_mesh(&opening.input) {
        let (scenario, reading) = opening.open(progress)?;
        let words =
            reading.iter().flat_map(|reading| Vec::from_iter(reading.summary().lines().map(String::from))).collect();
        return Ok(TaskResult::Opened(NewDocument { scenario: scenario.to_scenario(), origin: Origin::Image(words) }));
    }
    if !is_preset && !is_scenario(&opening.input) {
        let purpose =
            if is_argument { ImportPurpose::Argument(opening.overrides.into()) } else { ImportPurpose::NewDocument };
        return import(&opening.input, &opening.choices, purpose, progress);
    }
    progress.begin("Opening the scenario");
    let (scenario, _) = opening.open(progress)?;
    let note = format_note(&opening.input).map(|_| OLDER_FILE_NOTE.into());
    let origin = if is_preset { Origin::Preset } else { Origin::File(opening.input, note) };
    Ok(TaskResult::Opened(NewDocument { scenario: scenario.to_scenario(), origin }))
}
