//! The window: it takes the input, shows the dialogs, and carries out what they and the panels return.

use std::path::Path;

use egui::{Context, Event, Ui, UiBuilder, UiStackInfo, ViewportCommand};
use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::Request;
use fibrolens_study::input::sweep::SweepFile;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;

use super::action::{Action, Actions};
use super::command::{Commands, MenuCommand};
use super::desktop::Desktop;
use super::dialogs::export::{ExportDialog, Purpose};
use super::dialogs::gallery::Gallery;
use super::dialogs::import::ImportDialog;
use super::dialogs::import::volume::VolumeDialog;
use super::dialogs::modal::{Dismissal, Flow, modal};
use super::dialogs::new_canvas::NewCanvas;
use super::dialogs::path::{PathDialog, PathPurpose};
use super::dialogs::search::Search;
use super::dialogs::sweep::SweepWindow;
use super::dialogs::{enlarged, help, prompt};
use super::layout::Layout;
use super::panels::camera::Camera;
use super::panels::toolbar;
use super::paste::pasted_file;
use super::place::Place;
use super::preferences::Preferences;
use super::{course, rows, theme, tool_keys};
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;
use crate::workbench::platform::Platform;
use crate::workbench::playback::ClockEdit;
use crate::workbench::task::{Intent, MaskEdit};
use crate::workbench::tools::ToolSettings;
use crate::workbench::{FrameInput, Workbench};

const NO_FILE_PASTED: &str = if IN_BROWSER {
    "What was pasted is text. Copy a picture, or a file in your file manager."
} else {
    "What was pasted names no file. Copy an image or a scenario in your file manager, or copy its path."
};

/// A dialog that the user has asked for.
enum Dialog {
    New(NewCanvas),
    Path(Box<PathDialog>),
    Export(Box<ExportDialog>),
    Gallery(Gallery),
    Search(Search),
    Enlarged,
    Shortcuts,
    About,
}

/// What the window asks of the web page that it is in.
pub enum PageRequest {
    PickFiles,
    PickFibres,
    PickLabels,
    PickMeshImage,
    PickMeshTexture,
    PickMeshFibres,
    CopyLink,
}

/// The whole window: the workbench, and the state that only the interface needs, such as the zoom and the open dialog.
pub struct App {
    pub workbench: Workbench,
    pub camera: Camera,
    dialog: Option<Dialog>,
    import: ImportDialog,
    volume_import: VolumeDialog,
    sweep: SweepWindow,
    pub layout: Layout,
    /// The preferences, apart from the recent files, which the workbench keeps.
    pub(super) preferences: Preferences,
    pub title: String,
    pub desktop: Desktop,
    pub page_requests: Vec<PageRequest>,
}

impl App {
    /// `data_folder` is where a copy of unsaved work is kept in case of a crash.
    pub fn new(
        ctx: &Context,
        platform: Platform,
        scenario: Scenario,
        mut preferences: Preferences,
        data_folder: Option<&Path>,
    ) -> Self {
        theme::apply(ctx);
        let recent = std::mem::take(&mut preferences.recent);
        Self {
            workbench: Workbench::new(platform, scenario, recent, data_folder),
            camera: Camera::default(),
            dialog: None,
            import: ImportDialog::default(),
            volume_import: VolumeDialog::default(),
            sweep: SweepWindow::default(),
            layout: Layout::default(),
            preferences,
            title: String::new(),
            desktop: Desktop::None,
            page_requests: Vec::new(),
        }
    }

    pub fn preferences(&self) -> Preferences {
        Preferences { recent: self.workbench.files.recent.clone(), ..self.preferences.clone() }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let ctx = &ui.ctx().clone();
        let document_before = self.workbench.document.id;
        self.workbench.poll();
        self.take_input(ctx);
        // Scroll areas fade into this frame's colour. The frame itself is never painted.
        let behind = UiStackInfo::default().with_frame(egui::Frame::new().fill(theme::panel_colour(ui.visuals())));
        ui.scope_builder(UiBuilder::new().ui_stack_info(behind), |ui| self.panels(ui));
        let actions = self.sweep.show(ctx, self.workbench.sweep.as_ref());
        self.act(ctx, actions);
        let actions = self.dialogs(ctx);
        self.act(ctx, actions);
        if self.layout.is_presenting && self.workbench.document.id != document_before {
            self.fold_dock_for_presenting();
        }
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

    pub(super) fn commands(&self) -> Commands {
        Commands::of(&self.workbench, &self.layout)
    }

    pub fn has_dialog(&self) -> bool {
        let files = &self.workbench.files;
        self.dialog.is_some() || files.prompt.is_some() || files.is_importing()
    }

    /// Shows at most one dialog: the workbench's question if it has one, else the import dialog, else the user's own.
    fn dialogs(&mut self, ctx: &Context) -> Actions {
        let (bench, commands) = (&self.workbench, self.commands());
        let Workbench { document, files, .. } = bench;
        let task = files.task.as_ref().map(|task| &task.job.progress);
        if let Some(question) = &files.prompt {
            return prompt::show(ctx, question, &document.name(), task.is_none(), &self.workbench.writing());
        }
        if let Some(import) = &files.import {
            return self.import.show(ctx, &bench.platform, import, task, files.notice.as_ref());
        }
        if let Some(import) = &files.volume_import {
            return self.volume_import.show(ctx, import);
        }
        (self.import, self.volume_import) = Default::default();
        let Some(dialog) = &mut self.dialog else { return Actions::default() };
        let name = format!("{:?}", std::mem::discriminant(dialog));
        let mut actions = Actions::default();
        let flow = modal(ctx, &name, Dismissal::EscapeOrClickBeside, |ui| match dialog {
            Dialog::New(canvas) => canvas.show(ui),
            Dialog::Path(path) => path.show(ui, document.path.as_deref(), self.desktop),
            Dialog::Export(export) => export.show(ui, bench),
            Dialog::Gallery(gallery) => gallery.show(ui),
            Dialog::Search(search) => search.show(ui, commands),
            Dialog::Enlarged => enlarged::show(ui, bench, commands, &mut actions),
            Dialog::Shortcuts => help::shortcuts(ui),
            Dialog::About => help::about(ui),
        });
        if !matches!(flow, Flow::Stay) {
            self.dialog = None;
        }
        if let Flow::Confirm(confirmed) = flow { confirmed } else { actions }
    }

    fn take_input(&mut self, ctx: &Context) {
        let mut actions = Actions::default();
        let wants_to_close = ctx.input(|input| input.viewport().close_requested()) && !self.workbench.files.closing;
        if wants_to_close {
            ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            actions.push(Intent::Quit);
        }
        #[cfg(not(target_family = "wasm"))]
        if let Some(path) = ctx.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned())) {
            actions.push(Intent::Open(path));
        }
        if self.layout.is_embedded
            && ctx.input(|input| input.key_pressed(egui::Key::Space))
            && ctx.memory(|memory| memory.focused().is_none())
        {
            actions.push(ClockEdit::PlayPause);
        }
        if !self.has_dialog() && !self.layout.is_embedded {
            let escapes = self.layout.is_presenting
                && !ctx.any_popup_open()
                && ctx.input(|input| input.key_pressed(egui::Key::Escape));
            if let Some(command) = MenuCommand::pressed(ctx).or(escapes.then_some(MenuCommand::Present)) {
                actions.push(Action::Command(command));
            }
            let pasted = |event: &Event| if let Event::Paste(text) = event { Some(text.clone()) } else { None };
            match ctx
                .input(|input| input.events.iter().find_map(pasted))
                .filter(|_| !ctx.text_edit_focused())
                .map(|text| pasted_file(&text))
            {
                Some(Some(file)) => actions.push(Intent::Open(file)),
                Some(None) => self.workbench.files.complain(NO_FILE_PASTED),
                None => {}
            }
            let tools = &self.workbench.tools;
            let settings = tool_keys::after_keys(ctx, tools.settings, &self.workbench.document.scenario.tissue.grid());
            if settings != tools.settings && tools.gesture.is_none() {
                actions.push(Edit::Tools(settings));
            }
        }
        self.act(ctx, actions);
    }

    pub(super) fn act(&mut self, ctx: &Context, actions: Actions) {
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
                Action::AskFor(purpose) => self.ask_for_path(ctx, purpose),
                Action::Theme(theme) => self.preferences.theme = theme,
                Action::Reveal(place, label) => self.reveal(ctx, place, label),
            }
            // What was drawn before the action is out of date.
            ctx.request_repaint();
        }
    }

    fn execute(&mut self, ctx: &Context, command: MenuCommand) {
        if !self.commands().allow(command) {
            return;
        }
        let workbench = &mut self.workbench;
        match command {
            MenuCommand::New => self.dialog = Some(Dialog::New(NewCanvas::default())),
            MenuCommand::Open => self.ask_for_path(ctx, PathPurpose::Open),
            MenuCommand::Save => self.save(ctx, None),
            MenuCommand::SaveAs => self.ask_for_path(ctx, PathPurpose::Save(None)),
            MenuCommand::CopyLink => self.page_requests.push(PageRequest::CopyLink),
            MenuCommand::Paste => ctx.send_viewport_cmd(ViewportCommand::RequestPaste),
            MenuCommand::Export | MenuCommand::Report => {
                workbench.apply(Edit::Clock(ClockEdit::Pause));
                let purpose = if command == MenuCommand::Report { Purpose::Report } else { Purpose::Figure };
                self.dialog = Some(Dialog::Export(Box::new(ExportDialog::new(purpose, workbench))));
            }
            MenuCommand::QuickReport => {
                workbench.apply(Edit::Clock(ClockEdit::Pause));
                let request = Request::new(workbench.document.new_report_folder(), &[Export::Report]);
                workbench.apply(Edit::Report(request, workbench.document.scenario.run.protocol));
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
            MenuCommand::Repeat => workbench.apply(Edit::Clock(ClockEdit::Repeat(!workbench.live.playback.repeat))),
            MenuCommand::SkipLulls => {
                workbench.apply(Edit::Clock(ClockEdit::SkipQuiet(!workbench.live.playback.skip_quiet)))
            }
            MenuCommand::ClearPins => workbench.apply(Edit::ClearPins),
            MenuCommand::Recommended => workbench.apply(Edit::DefaultChoices),
            MenuCommand::AsInThePaper => workbench.apply(Edit::PaperChoices),
            MenuCommand::NextStep | MenuCommand::PreviousStep => {
                let Workbench { document, display, .. } = &*workbench;
                let actions = course::step(
                    &document.scenario,
                    display.view,
                    document.last_tried.as_deref(),
                    command == MenuCommand::NextStep,
                );
                self.act(ctx, actions);
            }
            MenuCommand::Enlarge => self.dialog = Some(Dialog::Enlarged),
            MenuCommand::Search => self.dialog = Some(Dialog::Search(Search::default())),
            MenuCommand::Wipe => self.layout.wipe = self.layout.wipe.xor(Some(0.5)),
            MenuCommand::ToggleSettings => self.layout.shows_settings ^= true,
            MenuCommand::ToggleDock => self.layout.shows_dock ^= true,
            MenuCommand::Present => {
                self.layout.is_presenting ^= true;
                self.layout.shows_dock = true;
                if self.layout.is_presenting {
                    self.fold_dock_for_presenting();
                }
                ctx.send_viewport_cmd(ViewportCommand::Fullscreen(self.layout.is_presenting));
            }
            MenuCommand::Larger => self.preferences.scale_zoom(1.1),
            MenuCommand::Smaller => self.preferences.scale_zoom(1.0 / 1.1),
            MenuCommand::NormalSize => self.preferences.zoom = 1.0,
            MenuCommand::Lessons => self.dialog = Some(Dialog::Gallery(Gallery::new(ctx))),
            MenuCommand::Sweep => self.sweep.open = true,
            MenuCommand::Shortcuts => self.dialog = Some(Dialog::Shortcuts),
            MenuCommand::About => self.dialog = Some(Dialog::About),
        }
    }

    fn reveal(&mut self, ctx: &Context, place: Place, label: &'static str) {
        rows::seek(ctx, label);
        match place {
            Place::Basics | Place::Section(_) => {
                if self.layout.is_presenting {
                    self.execute(ctx, MenuCommand::Present);
                }
                self.layout.shows_settings = true;
                self.layout.section_to_open = if let Place::Section(section) = place { Some(section) } else { None };
            }
            Place::Tab(tab) => self.workbench.apply(Edit::Tab(tab)),
            Place::Tool(tool) => {
                self.workbench.apply(Edit::Tools(ToolSettings { tool, ..self.workbench.tools.settings }))
            }
            Place::ImageMenu | Place::ImportDialog if self.workbench.document.scenario.tissue.source.is_none() => {
                self.workbench.files.complain("That setting is for an image, and this tissue was not read from one.");
            }
            Place::ImportDialog => self.workbench.apply(Edit::File(FileEdit::ReadAgain)),
            Place::ImageMenu => egui::Popup::open_id(ctx, toolbar::image_menu_id()),
        }
    }

    /// Gives the tissue the dock's room, unless the lesson is about what its electrodes record.
    fn fold_dock_for_presenting(&mut self) {
        self.layout.shows_dock = !self.workbench.document.scenario.run.electrodes.is_empty();
    }

    fn save(&mut self, ctx: &Context, then: Option<Intent>) {
        match self.workbench.document.path.clone() {
            Some(path) => self.workbench.apply(Edit::File(FileEdit::Save { path, then })),
            None => self.ask_for_path(ctx, PathPurpose::Save(then)),
        }
    }

    fn ask_for_path(&mut self, ctx: &Context, purpose: PathPurpose) {
        if IN_BROWSER {
            return match purpose {
                PathPurpose::Labels => self.page_requests.push(PageRequest::PickLabels),
                PathPurpose::MeshImage => self.page_requests.push(PageRequest::PickMeshImage),
                PathPurpose::MeshTexture => self.page_requests.push(PageRequest::PickMeshTexture),
                PathPurpose::MeshFibres => self.page_requests.push(PageRequest::PickMeshFibres),
                PathPurpose::Open | PathPurpose::Cell => self.page_requests.push(PageRequest::PickFiles),
                PathPurpose::Fibres => self.page_requests.push(PageRequest::PickFibres),
                PathPurpose::Save(then) => {
                    let path = self.workbench.document.download_name();
                    self.workbench.apply(Edit::File(FileEdit::Save { path, then }))
                }
            };
        }
        let mut dialog = PathDialog::new(purpose, self.workbench.document.path.as_deref());
        if self.desktop != Desktop::None {
            dialog.browse(ctx);
        }
        self.dialog = Some(Dialog::Path(Box::new(dialog)));
    }

    /// Brings the window's title, zoom and theme up to date, and closes it once the workbench is ready to close.
    fn update_frame(&mut self, ctx: &Context) {
        let document = &self.workbench.document;
        let title = format!("{}{} – Fibrolens", document.name(), if document.is_dirty() { " (edited)" } else { "" });
        if title != self.title {
            self.title.clone_from(&title);
            ctx.send_viewport_cmd(ViewportCommand::Title(title));
        }
        let to_fill = (ctx.content_rect().size() * ctx.zoom_factor() / theme::PRESENTATION_SIZE).min_elem();
        let to_fit = (ctx.content_rect().size() * ctx.zoom_factor() / theme::LEAST_SIZE).min_elem();
        let zoom = self.preferences.zoom
            * if self.layout.is_presenting {
                (20.0 * to_fill).round().max(20.0) / 20.0
            } else if IN_BROWSER && !self.layout.is_embedded {
                // A page can be smaller than any window.
                (20.0 * to_fit).floor().clamp(12.0, 20.0) / 20.0
            } else {
                1.0
            };
        if ctx.zoom_factor() != zoom {
            ctx.set_zoom_factor(zoom);
        }
        ctx.set_theme(self.preferences.theme);
        if self.workbench.files.closing {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        }
    }
}
