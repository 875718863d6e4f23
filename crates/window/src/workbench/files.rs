//! Opening, saving and leaving a document: the running task, and what the user must be asked or told.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::file::Role;
use fibrolens_engine::error::Error;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_study::input::named_files::is_cell_file;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::input::scenario::is_scenario;
use fibrolens_study::scenario::Scenario;

use super::document::Document;
use super::download::Download;
use super::import::{Answers, Import, ImportPurpose};
use super::mesh::take_tissue;
use super::platform::Platform;
use super::recovery::CrashRecovery;
use super::task::{Intent, NewDocument, Origin, RunningTask, Task, TaskResult};
use super::volume_import::VolumeImport;

const MOST_RECENT: usize = 10;

/// A line across the top of the window, until it is dismissed.
pub struct Notice {
    pub text: String,
    pub is_error: bool,
    /// The page of a report that has just been written, which the notice offers to open.
    pub page: Option<PathBuf>,
}

/// A question that waits for the user.
pub enum Prompt {
    Unsaved(Intent),
    /// Whether to discard strokes that were drawn in the import dialog and are not in the document.
    Strokes(Intent),
    /// Whether to restore the copy that a crash left.
    Recover(PathBuf),
    /// Which variable of a cell's file is its voltage, or its stimulus.
    Role {
        model: CellModel,
        role: Role,
        candidates: Vec<String>,
    },
    /// The user has quit, and files are still being written.
    Quitting,
}

/// A request about files: to open, save or leave the document, or to answer a prompt or the import dialog.
pub enum FileEdit {
    /// Carries out the intent, but asks first if there is unsaved work.
    Intend(Intent),
    /// Carries out the intent without asking, and loses unsaved work.
    Discard(Intent),
    Save {
        path: PathBuf,
        then: Option<Intent>,
    },
    ReadAgain,
    Restore(PathBuf),
    DiscardCopy(PathBuf),
    ClosePrompt,
    DismissNotice,
    /// Opens a report's page in the desktop's browser.
    ShowPage(PathBuf),
    AnswerImport(Box<Answers>),
    AnswerVolumeImport(Box<ReadingOptions>),
    /// Reads the volume's middle slice as a picture instead.
    ImportOneSlice,
    AcceptImport,
    CancelImport,
}

/// The state of opening and saving: the running task, the image being imported, and any prompt or notice.
pub struct Files {
    platform: Platform,
    /// The task that is running. There is only one at a time.
    pub task: Option<RunningTask>,
    pub import: Option<Import>,
    pub volume_import: Option<VolumeImport>,
    pub prompt: Option<Prompt>,
    pub notice: Option<Notice>,
    /// The paths of recently used files, the newest first.
    pub recent: Vec<PathBuf>,
    recovery: Option<CrashRecovery>,
    /// The scenario as it was when the user chose to open another. Later edits are asked about again.
    left_behind: Option<Scenario>,
    /// Whether the window should close now: the user has quit, and no files are still being written.
    pub closing: bool,
    /// The files that a browser has yet to be handed.
    pub downloads: Vec<Download>,
    /// A cell model that has been read, for the workbench to give to the region that is being edited.
    pub arrived_cell: Option<CellModel>,
}

impl Files {
    /// `data_folder` is where a copy of unsaved work is kept in case of a crash.
    pub fn new(platform: &Platform, recent: Vec<PathBuf>, data_folder: Option<&Path>) -> Self {
        Self {
            platform: platform.clone(),
            task: None,
            import: None,
            volume_import: None,
            prompt: data_folder.and_then(CrashRecovery::find_abandoned).map(Prompt::Recover),
            notice: None,
            recent,
            recovery: data_folder.and_then(|folder| CrashRecovery::start(folder, platform)),
            left_behind: None,
            closing: false,
            downloads: Vec::new(),
            arrived_cell: None,
        }
    }

    pub fn apply(&mut self, edit: FileEdit, document: &mut Document) {
        match edit {
            FileEdit::Intend(intent) => self.intend(intent, document),
            FileEdit::Discard(intent) => self.carry_out(intent, document),
            FileEdit::Save { path, then } => {
                self.start(Task::Save { scenario: Box::new(document.scenario.clone()), path, then })
            }
            FileEdit::ReadAgain => {
                let tissue = &document.scenario.tissue;
                if let Some(source) = &tissue.source {
                    self.start(Task::ReadAgain(source.clone(), tissue.fibres.clone()));
                }
            }
            FileEdit::Restore(copy) => self.start(Task::Recover(copy)),
            FileEdit::DiscardCopy(copy) => CrashRecovery::discard(&copy),
            FileEdit::ClosePrompt => self.prompt = None,
            FileEdit::DismissNotice => self.notice = None,
            FileEdit::ShowPage(page) => {
                if let Err(error) = self.platform.show_page(&page) {
                    self.complain(format!("Cannot start a browser: {error}. Open {} in one yourself.", page.display()));
                }
            }
            FileEdit::AnswerImport(answers) => {
                if let Some(import) = &mut self.import {
                    import.answers = *answers;
                }
            }
            FileEdit::AnswerVolumeImport(choices) => {
                if let Some(import) = &mut self.volume_import {
                    import.choices = *choices;
                }
            }
            FileEdit::ImportOneSlice => {
                if let Some(VolumeImport { path, outline, purpose, choices, .. }) = self.volume_import.take() {
                    let page = Some(outline.size_px[2].div_ceil(2));
                    let choices = ReadingOptions { page, volume: false, fibrosis: None, slices: None, ..choices };
                    self.start(Task::Reopen { path, choices, purpose });
                }
            }
            FileEdit::AcceptImport if self.volume_import.is_some() => self.accept_volume(document),
            FileEdit::AcceptImport => self.accept_import(document),
            FileEdit::CancelImport => self.drop_reading(),
        }
    }

    pub fn start(&mut self, task: Task) {
        // A save or an export must not be lost to the next request.
        if self.task.is_some() {
            return self.complain(
                "Something is still being opened, saved or exported. Wait for it, or stop it, and try again.",
            );
        }
        self.task = Some(task.start(&self.platform));
        self.notice = None;
    }

    /// Collects the results of finished background work. `mask` is the document's mask, if it is known.
    pub fn poll(&mut self, document: &mut Document, mask: Option<Arc<Mask>>) {
        if let Some(result) = self.task.as_mut().and_then(|task| task.job.try_finish()) {
            let is_orphan = self.task.take().is_some_and(|task| task.is_orphan);
            let result = result.map(|(done, download)| {
                self.downloads.extend(download);
                done
            });
            match result {
                Ok(TaskResult::Saved { path, .. }) if is_orphan => self.remember(&path),
                Ok(done) => self.finish(done, document, mask),
                Err(Error::Cancelled) => {}
                Err(error) => {
                    // A failure cancels quitting, so that the window stays open to show the error.
                    self.prompt.take_if(|prompt| matches!(prompt, Prompt::Quitting));
                    self.complain(error);
                }
            }
        }
        if let Some(error) = self.recovery.as_ref().and_then(CrashRecovery::failure) {
            self.complain(format!("No copy of your work is being kept in case of a crash, so save it often. {error}"));
        }
        self.update_import();
        self.volume_import.iter_mut().for_each(|import| import.update(&self.platform, &document.scenario));
    }

    /// Whether an image or a volume is being read, in its dialog.
    pub fn is_importing(&self) -> bool {
        self.import.is_some() || self.volume_import.is_some()
    }

    /// Keeps the crash-recovery copy of unsaved work up to date with the document.
    pub fn keep_copy(&mut self, document: &Document) {
        let unsaved = (document.is_dirty() && !self.closing).then_some(&document.scenario);
        if let Some(recovery) = &mut self.recovery {
            recovery.keep(unsaved);
        }
    }

    fn intend(&mut self, intent: Intent, document: &mut Document) {
        if let (Intent::Open(path), Some(import)) = (&intent, &mut self.volume_import)
            && !is_scenario(path)
        {
            // A second file that comes while a volume is being read is its fibrosis.
            import.choices.reset_classes();
            import.choices.fibrosis = Some(path.display().to_string());
        } else if matches!(&intent, Intent::Open(path) if is_cell_file(path)) {
            // A cell model goes into the open document, so nothing is lost.
            self.carry_out(intent, document);
        } else if self.import.as_ref().is_some_and(|import| import.has_strokes_beyond(&document.scenario)) {
            self.prompt = Some(Prompt::Strokes(intent));
        } else if document.is_dirty() {
            self.prompt = Some(Prompt::Unsaved(intent));
        } else {
            self.carry_out(intent, document);
        }
    }

    fn carry_out(&mut self, intent: Intent, document: &mut Document) {
        match intent {
            Intent::Open(input) => {
                self.left_behind = Some(document.scenario.clone());
                self.start(Task::Open {
                    opening: Box::new(Opening { input, ..Opening::default() }),
                    is_argument: false,
                });
            }
            Intent::Adopt(scenario) => self.adopt(Document::new(*scenario, None), document),
            Intent::Take(arrival) => self.take(*arrival, document),
            Intent::Quit => self.prompt = Some(Prompt::Quitting),
        }
    }

    fn adopt(&mut self, new: Document, document: &mut Document) {
        *document = new;
        self.notice = None;
        self.drop_reading();
        if let Some(task) = &mut self.task {
            task.is_orphan = true;
        }
    }

    /// Cancels the import, and any running task that does not write files.
    fn drop_reading(&mut self) {
        (self.import, self.volume_import) = (None, None);
        self.task.take_if(|task| !task.writes);
    }

    /// Takes a newly opened document, but asks first if the old one has been edited since the user chose to leave it.
    fn receive(&mut self, arrival: NewDocument, document: &mut Document) {
        if self.left_behind.take().as_ref() == Some(&document.scenario) {
            self.take(arrival, document);
        } else {
            self.intend(Intent::Take(Box::new(arrival)), document);
        }
    }

    fn take(&mut self, NewDocument { scenario, origin }: NewDocument, document: &mut Document) {
        let mut new = Document::new(scenario, None);
        let mut notice = None;
        match origin {
            Origin::Preset => {}
            Origin::File(path, note) => {
                notice = note.map(|text| Notice { text, is_error: false, page: None });
                self.remember(&path);
                new.path = Some(path);
            }
            Origin::Image(reading) => new.reading = reading,
            Origin::Copy(copy) => {
                new.saved = None;
                CrashRecovery::discard(&copy);
            }
        }
        self.adopt(new, document);
        self.notice = notice;
    }

    fn finish(&mut self, done: TaskResult, document: &mut Document, mask: Option<Arc<Mask>>) {
        match done {
            TaskResult::Opened(arrival) => self.receive(arrival, document),
            TaskResult::Image(import) => self.import = Some(*import),
            TaskResult::Volume(import) => (self.import, self.volume_import) = (None, Some(*import)),
            TaskResult::Cell(model) => self.arrived_cell = Some(model),
            TaskResult::Labels(labels) => document.scenario.tissue.set_labels(labels),
            TaskResult::MeshTissue(tissues) => match *tissues {
                [before, after] if before == document.scenario.tissue => take_tissue(&mut document.scenario, after),
                _ => self.complain("The tissue changed while that file was read, so it was not applied. Try it again."),
            },
            TaskResult::Saved { scenario, path, then } => {
                self.remember(&path);
                document.saved = Some(scenario);
                document.path = Some(path);
                if let Some(intent) = then {
                    self.intend(intent, document);
                }
            }
            // Strokes made meanwhile would be lost under the result.
            TaskResult::Edited { before, .. } if mask.as_ref() != Some(&before) => {
                self.complain("The mask changed during that edit, so it was not applied. Try it again.");
            }
            TaskResult::Edited { after, edit, .. } => {
                document.scenario.tissue.set_mask(after);
                document.scenario.tissue.settle(edit.settles());
            }
            TaskResult::Exported(text, page) => self.notice = Some(Notice { text, is_error: false, page }),
        }
    }

    fn update_import(&mut self) {
        let Some(import) = &mut self.import else { return };
        import.update(&self.platform);
        if self.task.is_none()
            && let Some(choices) = import.take_request()
        {
            let (path, purpose) = (import.path.clone(), import.purpose.clone());
            self.start(Task::Reopen { path, choices, purpose });
        }
    }

    fn accept_import(&mut self, document: &mut Document) {
        let Some(preview) = self.import.as_ref().and_then(Import::ready).cloned() else { return };
        let Some(import) = self.import.take() else { return };
        let (scenario, refusal) = import.scenario(&preview, &document.scenario);
        self.take_import(&import.purpose, scenario, preview.summary(), document);
        self.remember(&import.path);
        refusal.into_iter().for_each(|error| self.complain(error));
    }

    fn accept_volume(&mut self, document: &mut Document) {
        let Some(preview) = self.volume_import.as_ref().and_then(VolumeImport::ready).cloned() else { return };
        let Some(import) = self.volume_import.take() else { return };
        self.take_import(&import.purpose, preview.scenario.clone(), preview.summary(), document);
        self.remember(&import.path);
        preview.refusal.iter().for_each(|error| self.complain(error));
    }

    /// `reading` says in words how the scenario's tissue was read.
    fn take_import(
        &mut self,
        purpose: &ImportPurpose,
        scenario: Scenario,
        reading: Vec<String>,
        document: &mut Document,
    ) {
        match purpose {
            ImportPurpose::SameDocument(_) => {
                document.scenario = scenario;
                document.reading = reading;
            }
            _ => self.receive(NewDocument { scenario, origin: Origin::Image(reading) }, document),
        }
    }

    pub fn complain(&mut self, text: impl ToString) {
        self.notice = Some(Notice { text: text.to_string(), is_error: true, page: None });
    }

    fn remember(&mut self, path: &Path) {
        // A page cannot open a file again by its name.
        if IN_BROWSER {
            return;
        }
        let path = std::path::absolute(path).unwrap_or(path.into());
        self.recent.retain(|known| *known != path);
        // A path that is not valid Unicode could not be stored, and the other preferences would be lost with it.
        if path.to_str().is_some() {
            self.recent.insert(0, path);
        }
        self.recent.truncate(MOST_RECENT);
    }
}
