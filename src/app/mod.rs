//! The window. It edits a `Scenario`, and shows what background threads make of it.

#[cfg(test)]
mod tests;
mod ui;
mod workbench;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{CentralPanel, Panel, Ui, ViewportCommand};

use self::ui::command::Command;
use self::ui::dialogs::Dialog;
use self::ui::dialogs::sweep::SweepWindow;
pub use self::ui::launch::launch;
use self::ui::panels::camera::Camera;
use self::ui::panels::dock::Dock;
use self::ui::theme;
use self::workbench::actions::{Intent, Task};
use self::workbench::document::Document;
use self::workbench::engine::{Engine, Results};
use self::workbench::job::{Derived, Job, Same, Waker};
use self::workbench::painter::{self, Painter};
use self::workbench::playback::Playback;
use self::workbench::storage::{Preferences, Recovery};
use self::workbench::tools::Tools;
use crate::experiment::trust::block_doubts;
use crate::homogenise::trust::Doubts;
use crate::input::image::read_original;
use crate::scenario::Scenario;
use crate::scenario::settings::{Homogenisation, Tissue, View};
use crate::slide::original::Original;
use crate::tissue::import::Choices;
use crate::tissue::mask::Mask;

/// A line across the top of the window, until it is dismissed.
struct Notice {
    text: String,
    is_error: bool,
}

pub struct App {
    ctx: egui::Context,
    waker: Waker,
    document: Document,
    /// What the engine was last given.
    submitted: Option<Scenario>,
    /// The next change of scenario belongs to this moment, and does not restart the clock.
    keep_clock: bool,
    engine: Engine,
    playback: Playback,
    painter: Painter,
    view: View,
    camera: Camera,
    tools: Tools,
    dock: Dock,
    doubts: Derived<(Tissue, Homogenisation), Arc<[Doubts]>>,
    original: Derived<(String, Choices), Arc<Original>>,
    /// How the image was read, and what to know about that.
    reading: Vec<String>,
    /// Opening, saving, exporting or a large edit.
    task: Option<Job<Task>>,
    dialog: Option<Dialog>,
    sweep: SweepWindow,
    notice: Option<Notice>,
    presenting: bool,
    /// The user has agreed to close.
    closing: bool,
    title: String,
    preferences: Preferences,
    recovery: Option<Recovery>,
    /// Whether the desktop's own file dialogs may be opened.
    native_dialogs: bool,
}

impl App {
    /// `data_folder` holds the copy of unsaved work.
    fn new(ctx: &egui::Context, scenario: Scenario, preferences: Preferences, data_folder: Option<PathBuf>) -> Self {
        theme::apply(ctx);
        let waker = ui::bridge::waker(ctx);
        let mut app = Self {
            waker: waker.clone(),
            ctx: ctx.clone(),
            playback: Playback::new(&scenario),
            document: Document::new(scenario.clone(), None),
            submitted: None,
            keep_clock: false,
            engine: Engine::start(&waker),
            painter: Painter::start(&waker),
            view: View::Voltage,
            camera: Camera::default(),
            tools: Tools::default(),
            dock: Dock::default(),
            doubts: Derived::default(),
            original: Derived::default(),
            reading: Vec::new(),
            task: None,
            dialog: data_folder.as_deref().and_then(Recovery::find_abandoned).map(Dialog::Recover),
            sweep: SweepWindow::default(),
            notice: None,
            presenting: false,
            closing: false,
            title: String::new(),
            preferences,
            recovery: data_folder.and_then(|folder| Recovery::start(&folder).ok()),
            native_dialogs: false,
        };
        app.adopt(scenario, None);
        app
    }

    /// The results on screen, if they are of the scenario as it stands.
    fn results(&self) -> Option<&Arc<Results>> {
        self.playback
            .shown
            .as_ref()
            .map(|(results, _)| results)
            .filter(|results| results.scene.scenario.runs_like(&self.document.scenario))
    }

    /// The tissue's pixels with its patterns laid over them, once they are known.
    fn mask(&self) -> Option<Arc<Mask>> {
        let (tissue, state) = (&self.document.scenario.tissue, self.engine.state());
        let painted = tissue.mask.as_ref().filter(|_| tissue.patterns.is_empty()).map(|mask| mask.0.clone());
        let mut built = state.draft.as_deref().into_iter().chain(state.results.as_ref().map(|results| &results.scene));
        painted.or_else(|| built.find(|scene| scene.scenario.tissue == *tissue).map(|scene| scene.mask.clone()))
    }

    fn show(&mut self, ui: &mut Ui) {
        self.take_input();
        self.finish_task();
        self.painter.collect();
        if self.presenting {
            self.presentation(ui);
        } else {
            Panel::top("menu").show(ui, |ui| self.menu_bar(ui));
            self.notice_bar(ui);
            Panel::left("settings").exact_size(theme::SIDEBAR_WIDTH).resizable(false).show(ui, |ui| self.sidebar(ui));
            Panel::top("tools").show(ui, |ui| self.toolbar(ui));
            self.dock(ui);
        }
        Panel::bottom("transport").show(ui, |ui| {
            self.transport(ui);
            self.verdict(ui);
        });
        let backdrop =
            egui::Frame::new().fill(ui.visuals().extreme_bg_color).inner_margin(egui::Margin::symmetric(10, 6));
        CentralPanel::default().frame(backdrop).show(ui, |ui| self.panes(ui));
        self.sweep_window();
        self.dialogs();
        self.follow_changes();
    }

    fn take_input(&mut self) {
        let ctx = self.ctx.clone();
        if ctx.input(|input| input.viewport().close_requested()) && !self.closing && self.document.is_dirty() {
            ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            self.intend(Intent::Quit);
        }
        if let Some(path) = ctx.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned())) {
            self.intend(Intent::Open(path));
        }
        if self.dialog.is_none() {
            let escapes = self.presenting && ctx.input(|input| input.key_pressed(egui::Key::Escape));
            if let Some(command) = Command::pressed(&ctx).or(escapes.then_some(Command::Present)) {
                self.execute(command);
            }
            self.tools.take_keys(&ctx);
        }
    }

    /// Passes this frame's changes on to the engine, the history and the title bar.
    fn follow_changes(&mut self) {
        let (ctx, keep_clock) = (self.ctx.clone(), std::mem::take(&mut self.keep_clock));
        if self.submitted.as_ref().is_none_or(|submitted| !submitted.runs_like(&self.document.scenario)) {
            let scenario = self.submitted.insert(self.document.scenario.clone());
            if !keep_clock {
                (self.playback.clock_ms, self.playback.demanded_ms) = (0.0, 0.0);
            }
            (self.playback.past_end, self.playback.end_ms) = (keep_clock && self.playback.past_end, None);
            self.engine.submit(scenario.clone(), self.playback.clock_ms);
            self.keep_copy();
            ctx.request_repaint();
        }
        if !ctx.input(|input| input.pointer.any_down()) {
            self.document.settle();
        }
        // A run behind the import dialog would take the cores that its preview needs.
        if !matches!(self.dialog, Some(Dialog::Import(_))) {
            self.playback.tick(ctx.input(|input| input.stable_dt).min(0.1).into(), &self.waker, &self.engine);
        }

        let scenario = &self.document.scenario;
        if let Some(mask) = self.mask().filter(|_| self.view == View::Trust) {
            let (key, scenario) = ((scenario.tissue.clone(), scenario.homogenisation), scenario.clone());
            self.doubts.update(&self.waker, key, move |_, progress| {
                Ok(block_doubts(&scenario.checked()?, &mask, progress)?.into())
            });
        }
        if let Some(source) = scenario.underlaid_source() {
            let (key, size_px) =
                ((source.file.clone(), source.choices.clone()), [scenario.tissue.width_px, scenario.tissue.height_px]);
            self.original.update(&self.waker, key, move |(file, choices), progress| {
                read_original(file.as_ref(), &choices, size_px, progress).map(Arc::new)
            });
        }
        if let Some(viewport) = self.camera.viewport {
            let draft = self.engine.state().draft.clone();
            self.painter.order(painter::Order {
                run: self.playback.shown.clone().map(|(results, frame)| (Same(results), Same(frame))),
                draft: draft.map(Same),
                mask: self.mask().map(Same),
                doubts: self.doubts.value().cloned().map(Same),
                underlay: scenario.underlay.clone(),
                original: self.original.value().filter(|_| self.original.job.is_none()).cloned().map(Same),
                view: self.view,
                viewport,
                dark: ctx.theme() == egui::Theme::Dark,
            });
        }

        let title =
            format!("{}{} – Fibrolens", self.document.name(), if self.document.is_dirty() { " (edited)" } else { "" });
        if std::mem::replace(&mut self.title, title.clone()) != title {
            ctx.send_viewport_cmd(ViewportCommand::Title(title));
        }
        let zoom = self.preferences.zoom * if self.presenting { theme::PRESENTATION_ZOOM } else { 1.0 };
        if ctx.zoom_factor() != zoom {
            ctx.set_zoom_factor(zoom);
        }
        ctx.set_theme(self.preferences.theme);
    }

    fn keep_copy(&self) {
        let unsaved = (self.document.is_dirty() && !self.closing).then(|| self.document.scenario.clone());
        self.recovery.iter().for_each(|recovery| recovery.keep(unsaved.clone()));
    }
}
