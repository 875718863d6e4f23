//! The window: it lays the panels out, gives each what it needs, and carries out what they return.

use std::path::Path;

use egui::{CentralPanel, Context, Panel, Ui, UiBuilder, UiStackInfo, ViewportCommand};
use fibrolens_study::input::sweep::SweepFile;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;

use super::action::{Action, Actions};
use super::command::{Commands, MenuCommand};
use super::desktop::Desktop;
use super::dialogs::export::ExportDialog;
use super::dialogs::import::ImportDialog;
use super::dialogs::modal::{Dismissal, Flow, modal};
use super::dialogs::new_canvas::NewCanvas;
use super::dialogs::path::{PathDialog, PathPurpose};
use super::dialogs::report::ReportDialog;
use super::dialogs::sweep::SweepWindow;
use super::dialogs::{gallery, help, prompt};
use super::panels::camera::Camera;
use super::panels::overlays::Overlays;
use super::panels::{dock, lesson, menu, notice, panes, sidebar, toolbar, transport, verdict};
use super::preferences::Preferences;
use super::{bridge, theme, tool_keys};
use crate::workbench::dock::Tab;
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;
use crate::workbench::playback::ClockEdit;
use crate::workbench::status::Status;
use crate::workbench::task::{Intent, MaskEdit};
use crate::workbench::thumbnails::Thumbnails;
use crate::workbench::{FrameInput, Workbench};

/// A dialog that the user has asked for.
enum Dialog {
    New(NewCanvas),
    Path(PathDialog),
    Export(ExportDialog),
    Report(ReportDialog),
    Gallery(Thumbnails),
    Shortcuts,
    About,
}

/// The whole window: the workbench, and the state that only the interface needs, such as the zoom and the open dialog.
pub struct App {
    pub workbench: Workbench,
    pub camera: Camera,
    dialog: Option<Dialog>,
    import: ImportDialog,
    sweep: SweepWindow,
    presenting: bool,
    /// The preferences, apart from the recent files, which the workbench keeps.
    preferences: Preferences,
    title: String,
    pub desktop: Desktop,
}

impl App {
    /// `data_folder` is where a copy of unsaved work is kept in case of a crash.
    pub fn new(ctx: &Context, scenario: Scenario, mut preferences: Preferences, data_folder: Option<&Path>) -> Self {
        theme::apply(ctx);
        let recent = std::mem::take(&mut preferences.recent);
        Self {
            workbench: Workbench::new(bridge::platform(ctx), scenario, recent, data_folder),
            camera: Camera::default(),
            dialog: None,
            import: ImportDialog::default(),
            sweep: SweepWindow::default(),
            presenting: false,
            preferences,
            title: String::new(),
            desktop: Desktop::None,
        }
    }

    pub fn preferences(&self) -> Preferences {
        Preferences { recent: self.workbench.files.recent.clone(), ..self.preferences.clone() }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let ctx = &ui.ctx().clone();
        self.workbench.poll();
        self.take_input(ctx);
        self.camera.look_at(self.workbench.document.id, &self.workbench.document.scenario.tissue.grid());
        // Scroll areas fade into this frame's colour. The frame itself is never painted.
        let behind = UiStackInfo::default().with_frame(egui::Frame::new().fill(theme::panel_colour(ui.visuals())));
        ui.scope_builder(UiBuilder::new().ui_stack_info(behind), |ui| self.panels(ui));
        let actions = self.sweep.show(ctx, self.workbench.sweep.as_ref());
        self.act(ctx, actions);
        let actions = self.dialogs(ctx);
        self.act(ctx, actions);
        // egui mistakes a delayed frame for the first after a rest and guesses its length, so the measured length is used.
        let is_put_off = !self.workbench.platform.delay().is_zero();
        self.workbench.follow(&FrameInput {
            elapsed_s: ctx
                .input(|input| if is_put_off { input.unstable_dt } else { input.stable_dt })
                .min(if is_put_off { 0.15 } else { 0.1 })
                .into(),
            pointer_is_down: ctx.input(|input| input.pointer.any_down()),
            viewport: self.camera.viewport,
            dark: ctx.theme() == egui::Theme::Dark,
        });
        self.update_frame(ctx);
    }

    fn panels(&mut self, ui: &mut Ui) {
        let presenting = self.presenting;
        if presenting {
            self.presentation_panels(ui);
        } else {
            self.working_panels(ui);
        }
        self.place(ui, Panel::bottom("transport"), |ui, bench, commands| {
            let scenario = &bench.document.scenario;
            let mut actions = transport::show(ui, &bench.live.playback, scenario.run.duration_ms, presenting, commands);
            let status = Status::of(scenario, &bench.live, &bench.display);
            actions.append(verdict::show(
                ui,
                status,
                scenario.tissue.doubts(),
                bench.corner_trial.as_ref(),
                presenting,
            ));
            actions
        });

        let is_covered = self.has_dialog();
        let Workbench { document, live, display, tools, dock, .. } = &self.workbench;
        let overlays = Overlays {
            scenario: &document.scenario,
            tools,
            extent: live.shown().map(|results| &results.setup.survey.extent),
            inspected: dock.inspector.at_px.filter(|_| dock.tab == Tab::Inspector && !presenting),
            inspector_options: dock.inspector.options,
        };
        let backdrop =
            egui::Frame::new().fill(ui.visuals().extreme_bg_color).inner_margin(egui::Margin::symmetric(10, 6));
        let contents = |ui: &mut Ui| panes::show(ui, &mut self.camera, display.painted(), &overlays, is_covered);
        let actions = CentralPanel::default().frame(backdrop).show(ui, contents).inner;
        self.act(ui.ctx(), actions);
    }

    fn working_panels(&mut self, ui: &mut Ui) {
        let (theme, is_zoomed) = (self.preferences.theme, self.camera.is_zoomed());
        self.place(ui, Panel::top("menu"), |ui, bench, commands| menu::show(ui, &bench.files, theme, commands));
        let actions = notice::show(ui, self.workbench.files.notice.as_ref());
        self.act(ui.ctx(), actions);
        let left = Panel::left("settings").exact_size(theme::SIDEBAR_WIDTH).resizable(false);
        self.place(ui, left, sidebar::show);
        self.place(ui, Panel::top("tools"), |ui, bench, commands| {
            toolbar::show(ui, &bench.document.scenario, bench.tools.settings, &bench.display, is_zoomed, commands)
        });
        let height = dock::height(ui.available_height());
        self.place(ui, Panel::bottom("dock").exact_size(height).resizable(false), |ui, bench, commands| {
            dock::show(ui, &bench.dock, &bench.document.scenario, bench.display.painted(), commands)
        });
    }

    fn presentation_panels(&mut self, ui: &mut Ui) {
        self.place(ui, Panel::top("presentation title"), |ui, bench, commands| {
            lesson::title(ui, &bench.document, bench.display.view, commands)
        });
        let Workbench { document, display, dock, .. } = &self.workbench;
        let bottom = Panel::bottom("presentation plot").exact_size(0.27 * ui.available_height()).resizable(false);
        bottom.show(ui, |ui| lesson::plot(ui, display.painted(), &dock.pins, &document.scenario.run));
    }

    /// Shows a panel, and carries out what it returns before the next is shown.
    fn place(&mut self, ui: &mut Ui, panel: Panel, contents: impl FnOnce(&mut Ui, &Workbench, Commands) -> Actions) {
        let actions = panel.show(ui, |ui| contents(ui, &self.workbench, Commands::of(&self.workbench))).inner;
        self.act(ui.ctx(), actions);
    }

    pub fn has_dialog(&self) -> bool {
        let files = &self.workbench.files;
        self.dialog.is_some() || files.prompt.is_some() || files.import.is_some()
    }

    /// Shows at most one dialog: the workbench's question if it has one, else the import dialog, else the user's own.
    fn dialogs(&mut self, ctx: &Context) -> Actions {
        let Workbench { document, files, display, tools, .. } = &self.workbench;
        let task = files.task.as_ref().map(|task| &task.job.progress);
        if let Some(question) = &files.prompt {
            return prompt::show(ctx, question, &document.name(), task.is_none(), &self.workbench.writing());
        }
        if let Some(import) = &files.import {
            return self.import.show(ctx, import, task, files.notice.as_ref());
        }
        self.import = ImportDialog::default();
        let Some(dialog) = &mut self.dialog else { return Actions::default() };
        let name = format!("{:?}", std::mem::discriminant(dialog));
        let flow = modal(ctx, &name, Dismissal::EscapeOrClickBeside, |ui| match dialog {
            Dialog::New(canvas) => canvas.show(ui, tools.settings),
            Dialog::Path(path) => path.show(ui, document.path.as_deref(), self.desktop),
            Dialog::Export(export) => display.painted().map_or(Flow::Close, |painted| export.show(ui, &painted.scene)),
            Dialog::Report(report) => report.show(ui, &document.scenario),
            Dialog::Gallery(thumbnails) => gallery::show(ui, thumbnails),
            Dialog::Shortcuts => help::shortcuts(ui),
            Dialog::About => help::about(ui),
        });
        if !matches!(flow, Flow::Stay) {
            self.dialog = None;
        }
        if let Flow::Confirm(actions) = flow { actions } else { Actions::default() }
    }

    fn take_input(&mut self, ctx: &Context) {
        let mut actions = Actions::default();
        let wants_to_close = ctx.input(|input| input.viewport().close_requested()) && !self.workbench.files.closing;
        if wants_to_close {
            ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            actions.push(Intent::Quit);
        }
        if let Some(path) = ctx.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned())) {
            actions.push(Intent::Open(path));
        }
        if !self.has_dialog() {
            let escapes = self.presenting && ctx.input(|input| input.key_pressed(egui::Key::Escape));
            if let Some(command) = MenuCommand::pressed(ctx).or(escapes.then_some(MenuCommand::Present)) {
                actions.push(Action::Command(command));
            }
            let tools = &self.workbench.tools;
            let settings = tool_keys::after_keys(ctx, tools.settings, &self.workbench.document.scenario.tissue.grid());
            if settings != tools.settings && tools.gesture.is_none() {
                actions.push(Edit::Tools(settings));
            }
        }
        self.act(ctx, actions);
    }

    fn act(&mut self, ctx: &Context, actions: Actions) {
        for action in actions.0 {
            match action {
                Action::Edit(edit) => self.workbench.apply(edit),
                Action::Command(command) => self.execute(ctx, command),
                Action::SaveAndThen(intent) => self.save(ctx, Some(intent)),
                Action::SweepFine(vary) => {
                    self.sweep.open_on(&vary);
                    let plan = SweepFile { vary: *vary, models: Some(vec![ModelKind::Fine]), ..SweepFile::default() };
                    self.workbench.apply(Edit::Sweep { plan: Box::new(plan), destination: None });
                }
                Action::AskForFibres => self.ask_for_path(ctx, PathPurpose::Fibres),
                Action::Theme(theme) => self.preferences.theme = theme,
            }
            // What was drawn before the action is out of date.
            ctx.request_repaint();
        }
    }

    fn execute(&mut self, ctx: &Context, command: MenuCommand) {
        if !Commands::of(&self.workbench).allow(command) {
            return;
        }
        let workbench = &mut self.workbench;
        match command {
            MenuCommand::New => self.dialog = Some(Dialog::New(NewCanvas::default())),
            MenuCommand::Open => self.ask_for_path(ctx, PathPurpose::Open),
            MenuCommand::Save => self.save(ctx, None),
            MenuCommand::SaveAs => self.ask_for_path(ctx, PathPurpose::Save(None)),
            MenuCommand::Export => {
                workbench.apply(Edit::Clock(ClockEdit::Pause));
                let Workbench { document, display, .. } = &*workbench;
                let dialog = ExportDialog::new(document.path.as_deref(), display.view, &document.scenario.run.models);
                self.dialog = Some(Dialog::Export(dialog));
            }
            MenuCommand::Report => {
                workbench.apply(Edit::Clock(ClockEdit::Pause));
                self.dialog = Some(Dialog::Report(ReportDialog::new(&workbench.document)));
            }
            MenuCommand::Quit => workbench.apply(Edit::File(FileEdit::Intend(Intent::Quit))),
            MenuCommand::Undo => workbench.apply(Edit::Undo),
            MenuCommand::Redo => workbench.apply(Edit::Redo),
            MenuCommand::Invert => workbench.apply(Edit::Mask(MaskEdit::Invert)),
            MenuCommand::Clear => workbench.apply(Edit::Mask(MaskEdit::Clear)),
            MenuCommand::PlayPause => workbench.apply(Edit::Clock(ClockEdit::PlayPause)),
            MenuCommand::StepBack => workbench.apply(Edit::Clock(ClockEdit::StepBack)),
            MenuCommand::StepForward => workbench.apply(Edit::Clock(ClockEdit::StepForward)),
            MenuCommand::Reset => workbench.apply(Edit::Clock(ClockEdit::Reset)),
            MenuCommand::Pin => workbench.apply(Edit::Pin),
            MenuCommand::Compare => workbench.apply(Edit::Compare),
            MenuCommand::ZoomToFit => self.camera.fit(),
            MenuCommand::Present => {
                self.presenting = !self.presenting;
                ctx.send_viewport_cmd(ViewportCommand::Fullscreen(self.presenting));
            }
            MenuCommand::Larger => self.preferences.scale_zoom(1.1),
            MenuCommand::Smaller => self.preferences.scale_zoom(1.0 / 1.1),
            MenuCommand::NormalSize => self.preferences.zoom = 1.0,
            MenuCommand::Lessons => self.dialog = Some(Dialog::Gallery(Thumbnails::start(&bridge::platform(ctx)))),
            MenuCommand::Sweep => self.sweep.open = true,
            MenuCommand::Shortcuts => self.dialog = Some(Dialog::Shortcuts),
            MenuCommand::About => self.dialog = Some(Dialog::About),
        }
    }

    fn save(&mut self, ctx: &Context, then: Option<Intent>) {
        match self.workbench.document.path.clone() {
            Some(path) => self.workbench.apply(Edit::File(FileEdit::Save { path, then })),
            None => self.ask_for_path(ctx, PathPurpose::Save(then)),
        }
    }

    fn ask_for_path(&mut self, ctx: &Context, purpose: PathPurpose) {
        let mut dialog = PathDialog::new(purpose, self.workbench.document.path.as_deref());
        if self.desktop != Desktop::None {
            dialog.browse(ctx);
        }
        self.dialog = Some(Dialog::Path(dialog));
    }

    /// Brings the window's title, zoom and theme up to date, and closes it once the workbench is ready to close.
    fn update_frame(&mut self, ctx: &Context) {
        let document = &self.workbench.document;
        let title = format!("{}{} – Fibrolens", document.name(), if document.is_dirty() { " (edited)" } else { "" });
        if title != self.title {
            self.title.clone_from(&title);
            ctx.send_viewport_cmd(ViewportCommand::Title(title));
        }
        let zoom = self.preferences.zoom * if self.presenting { theme::PRESENTATION_ZOOM } else { 1.0 };
        if ctx.zoom_factor() != zoom {
            ctx.set_zoom_factor(zoom);
        }
        ctx.set_theme(self.preferences.theme);
        if self.workbench.files.closing {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        }
    }
}
