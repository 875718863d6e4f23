//! Carrying out commands, and opening and saving files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::ViewportCommand;

use super::document::Document;
use super::job::{Job, finished};
use super::thumbnails::Thumbnails;
use crate::app::ui::command::Command;
use crate::app::ui::dialogs::Dialog;
use crate::app::ui::dialogs::export::ExportDialog;
use crate::app::ui::dialogs::import::{self, ImportDialog};
use crate::app::ui::dialogs::path::{PathDialog, Purpose};
use crate::app::ui::panels::dock::Tab;
use crate::app::{App, Notice};
use crate::error::Result;
use crate::input::opening::Opening;
use crate::input::presets;
use crate::input::scenario::is_scenario;
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::scenario::settings::ModelKind;
use crate::tissue::doubt::Topic;
use crate::tissue::mask::{Mask, Pixel};

/// Something that would lose unsaved work.
#[derive(Clone, Debug)]
pub enum Intent {
    Open(PathBuf),
    Adopt(Box<Scenario>),
    Quit,
}

/// What a background task comes back with.
pub enum Task {
    Opened(Box<Scenario>, Option<PathBuf>),
    Image(Box<ImportDialog>),
    Saved(Box<Scenario>, PathBuf, Option<Intent>),
    Recovered(Box<Scenario>, PathBuf),
    /// The mask before an edit, the mask after it, and the doubts that it settles.
    Edited(Arc<Mask>, Arc<Mask>, &'static [Topic]),
    Exported(String),
}

impl App {
    pub(in crate::app) fn is_enabled(&self, command: Command) -> bool {
        match command {
            Command::Undo => self.document.can_undo(),
            Command::Redo => self.document.can_redo(),
            Command::Invert | Command::Clear => self.task.is_none() && self.mask().is_some(),
            Command::Pin | Command::Export => self.results().is_some() && self.painter.painted.is_some(),
            _ => true,
        }
    }

    pub(in crate::app) fn execute(&mut self, command: Command) {
        if !self.is_enabled(command) {
            return;
        }
        let zoom = |factor: f32| ((self.preferences.zoom * factor * 20.0).round() / 20.0).clamp(0.6, 2.5);
        match command {
            Command::New => self.dialog = Some(Dialog::New { size_mm: [4.0, 3.0], pixel_um: 10.0 }),
            Command::Open => self.ask_for_path(Purpose::Open),
            Command::Save => self.save(None),
            Command::SaveAs => self.ask_for_path(Purpose::Save(None)),
            Command::Export => {
                self.playback.playing = false;
                self.dialog = Some(Dialog::Export(ExportDialog::new(self)));
            }
            Command::Quit => self.intend(Intent::Quit),
            Command::Undo => self.document.undo(),
            Command::Redo => self.document.redo(),
            Command::Invert => self.edit_mask(Mask::invert, &[Topic::Polarity]),
            Command::Clear => self.edit_mask(
                |mask| mask.as_mut_slice().fill(Pixel::Muscle),
                &[Topic::Stain, Topic::Polarity, Topic::Labels, Topic::Margin],
            ),
            Command::PlayPause if self.playback.at_end() && !self.playback.repeat => {
                (self.playback.past_end, self.playback.playing) = (true, true)
            }
            Command::PlayPause => self.playback.playing ^= true,
            Command::StepBack | Command::StepForward => {
                self.playback.step(&self.engine, command == Command::StepForward)
            }
            Command::Reset => (self.playback.clock_ms, self.playback.past_end) = (0.0, false),
            Command::Pin => self.pin(),
            Command::ZoomToFit => self.camera.fit(),
            Command::Present => {
                self.presenting ^= true;
                self.ctx.send_viewport_cmd(ViewportCommand::Fullscreen(self.presenting));
            }
            Command::Larger => self.preferences.zoom = zoom(1.1),
            Command::Smaller => self.preferences.zoom = zoom(1.0 / 1.1),
            Command::NormalSize => self.preferences.zoom = 1.0,
            Command::Lessons => self.dialog = Some(Dialog::Gallery(Thumbnails::start(&self.waker))),
            Command::Compare => self.start_comparison(),
            Command::Sweep => self.sweep.open = true,
            Command::Shortcuts => self.dialog = Some(Dialog::Shortcuts),
            Command::About => self.dialog = Some(Dialog::About),
        }
    }

    /// Asks first if there is unsaved work.
    pub(in crate::app) fn intend(&mut self, intent: Intent) {
        if self.document.is_dirty() { self.dialog = Some(Dialog::Unsaved(intent)) } else { self.carry_out(intent) }
    }

    pub(in crate::app) fn carry_out(&mut self, intent: Intent) {
        match intent {
            Intent::Open(input) => self.open(Opening { input, ..Opening::default() }, false),
            Intent::Adopt(scenario) => self.adopt(*scenario, None),
            Intent::Quit => {
                self.closing = true;
                self.keep_copy();
                self.ctx.send_viewport_cmd(ViewportCommand::Close);
            }
        }
    }

    /// Makes a scenario the document, and sets the window up for its lesson.
    pub(in crate::app) fn adopt(&mut self, scenario: Scenario, path: Option<PathBuf>) {
        let lesson = scenario.lesson.clone().unwrap_or_default();
        self.playback.start_over(&scenario);
        self.dock = Default::default();
        if let Some(at_mm) = lesson.inspect_mm {
            self.dock.inspector.options.same_window = true;
            (self.dock.inspector.at_px, self.dock.tab) =
                (Some(scenario.tissue.grid().px_of(at_mm.into())), Tab::Inspector);
        }
        (self.view, self.document, self.submitted, self.notice) =
            (lesson.view, Document::new(scenario, path), None, None);
        (self.doubts, self.original) = Default::default();
        self.reading.clear();
        self.camera.fit();
    }

    pub(in crate::app) fn spawn(&mut self, work: impl FnOnce(&Progress) -> Result<Task> + Send + 'static) {
        // A save or an export must not be lost to the next request.
        match self.task {
            Some(_) => self.tell(
                "Something is still being opened, saved or exported. Wait for it, or stop it, and try again.",
                true,
            ),
            None => (self.task, self.notice) = (Some(Job::spawn(&self.waker, work)), None),
        }
    }

    /// An image that was named as an argument needs no confirming, unless its reading is a guess.
    pub(in crate::app) fn open(&mut self, opening: Opening, is_argument: bool) {
        self.spawn(move |progress| {
            let is_preset = presets::named_by(&opening.input).is_some();
            if !is_preset && !is_scenario(&opening.input) {
                let purpose = if is_argument {
                    import::Purpose::Argument(opening.overrides.into())
                } else {
                    import::Purpose::NewDocument
                };
                return ImportDialog::open(&opening.input, &opening.choices, purpose, progress);
            }
            progress.begin("Opening the scenario");
            let (scenario, _) = opening.open(progress)?;
            Ok(Task::Opened(Box::new(scenario.to_scenario()), (!is_preset).then_some(opening.input)))
        });
    }

    /// Opens the image that the mask came from, to read it in another way.
    pub(in crate::app) fn read_again(&mut self) {
        let Some(source) = self.document.scenario.tissue.source.clone() else { return };
        self.spawn(move |progress| {
            ImportDialog::open(Path::new(&source.file), &source.choices, import::Purpose::SameDocument, progress)
        });
    }

    pub(in crate::app) fn save(&mut self, then: Option<Intent>) {
        match self.document.path.clone() {
            Some(path) => self.save_to(path, then),
            None => self.ask_for_path(Purpose::Save(then)),
        }
    }

    pub(in crate::app) fn save_to(&mut self, path: PathBuf, then: Option<Intent>) {
        let scenario = self.document.scenario.clone();
        self.spawn(move |progress| {
            progress.begin("Saving");
            scenario.save(&path).map(|()| Task::Saved(Box::new(scenario), path, then))
        });
    }

    fn ask_for_path(&mut self, purpose: Purpose) {
        self.dialog = Some(Dialog::Path(PathDialog::new(self, purpose)));
    }

    /// Changes the whole mask, in the background.
    pub(in crate::app) fn edit_mask(
        &mut self,
        edit: impl FnOnce(&mut Mask) + Send + 'static,
        settles: &'static [Topic],
    ) {
        let Some(before) = self.mask() else { return };
        self.spawn(move |progress| {
            progress.begin("Editing the mask");
            let mut after = Mask::clone(&before);
            edit(&mut after);
            progress.check().map(|()| Task::Edited(before, Arc::new(after), settles))
        });
    }

    pub(in crate::app) fn tell(&mut self, text: impl ToString, is_error: bool) {
        self.notice = Some(Notice { text: text.to_string(), is_error });
    }

    pub(in crate::app) fn finish_task(&mut self) {
        match finished(&mut self.task) {
            None => {}
            Some(Err(error)) => self.tell(error, true),
            Some(Ok(Task::Opened(scenario, path))) => {
                path.iter().for_each(|path| self.preferences.remember(path));
                self.adopt(*scenario, path);
            }
            Some(Ok(Task::Image(dialog))) => self.dialog = Some(Dialog::Import(dialog)),
            Some(Ok(Task::Saved(scenario, path, then))) => {
                self.preferences.remember(&path);
                (self.document.saved, self.document.path) = (Some(*scenario), Some(path));
                self.keep_copy();
                then.into_iter().for_each(|intent| self.intend(intent));
            }
            Some(Ok(Task::Recovered(scenario, copy))) => {
                self.adopt(*scenario, None);
                self.document.saved = None;
                super::storage::Recovery::discard(&copy);
            }
            // Strokes made meanwhile would be lost under the result.
            Some(Ok(Task::Edited(before, ..))) if self.mask() != Some(before.clone()) => {
                self.tell("The mask changed during that edit, so it was not applied. Try it again.", true)
            }
            Some(Ok(Task::Edited(_, after, settles))) => {
                self.document.scenario.tissue.set_mask(after);
                self.document.scenario.tissue.settle(settles);
            }
            Some(Ok(Task::Exported(text))) => self.tell(text, false),
        }
    }

    /// A run of a sweep, to watch beside its fine model.
    pub(in crate::app) fn open_run(&mut self, mut scenario: Scenario) {
        scenario.run.models = ModelKind::BOTH.into();
        // As an edit, so that Undo leads back.
        self.playback.start_over(&scenario);
        self.document.scenario = scenario;
    }
}
