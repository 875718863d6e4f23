//! The window's state and its background jobs. It knows no egui: `ui/` reads it, and hands it edits.

pub mod batch;
pub mod cell_plot;
mod cells;
pub mod corners;
pub mod display;
pub mod dock;
pub mod document;
pub mod download;
pub mod edit;
pub mod engine;
pub mod export_preview;
pub mod fibres;
pub mod files;
pub mod ghost;
pub mod import;
pub mod inspector;
pub mod job;
pub mod live;
pub mod mesh;
pub mod offer;
mod pace;
pub mod painter;
pub mod platform;
pub mod playback;
pub mod recovery;
pub mod remedy;
#[cfg(any(target_family = "wasm", test))]
pub mod remote;
pub mod s2;
pub mod site_map;
pub mod status;
mod step_name;
pub mod stepper;
pub mod task;
pub mod timeline;
pub mod tools;
mod volume;
pub mod volume_import;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fibrolens_engine::cell::readout::CALCIUM;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::export::request::Request;
use fibrolens_study::render::viewport::Viewport;
use fibrolens_study::render::volume::Showing;
use fibrolens_study::scenario::event::{Intervention, Lesion};
use fibrolens_study::scenario::fibres::{FibreSource, Fibres};
use fibrolens_study::scenario::physiology::Doses;
use fibrolens_study::scenario::run::{ModelKind, RunSettings};
use fibrolens_study::scenario::s2::Pairing;
use fibrolens_study::scenario::stimulus::Stimulus;
use fibrolens_study::scenario::view::View;
use fibrolens_study::scenario::{Scenario, limits};

use self::batch::{Batch, Destination, Plan};
use self::corners::CornerTrial;
use self::display::Display;
use self::dock::{Dock, Tab};
use self::document::Document;
use self::edit::Edit;
use self::fibres::{FibreEdit, FibreSearch};
use self::files::{Files, Prompt};
use self::ghost::Ghost;
use self::live::Live;
use self::platform::Platform;
use self::remedy::RemedySearch;
use self::stepper::Results;
use self::task::{MaskEdit, Task};
use self::tools::{Tool, ToolAction, ToolSettings, Tools};
use crate::workbench::cell_plot::CellPlot;
use crate::workbench::s2::S2Search;

/// All of the window's state that does not depend on egui: the document, its live run and the background jobs.
pub struct Workbench {
    pub platform: Platform,
    pub document: Document,
    pub files: Files,
    pub live: Live,
    pub display: Display,
    pub tools: Tools,
    pub fibres: FibreSearch,
    pub dock: Dock,
    pub cell_plot: CellPlot,
    pub sweep: Option<Batch>,
    pub corner_trial: Option<CornerTrial>,
    pub remedy: RemedySearch,
}

/// What the workbench must know of a frame that has been drawn.
pub struct FrameInput {
    pub elapsed_s: f64,
    /// Whether a pointer button is held down. While one is, all changes make one step of the undo history.
    pub pointer_is_down: bool,
    /// What the panes show of the mask, once they have been laid out.
    pub viewport: Option<Viewport>,
    pub dark: bool,
}

impl Workbench {
    /// `data_folder` is where a copy of unsaved work is kept in case of a crash.
    pub fn new(platform: Platform, scenario: Scenario, recent: Vec<PathBuf>, data_folder: Option<&Path>) -> Self {
        let mut workbench = Self {
            files: Files::new(&platform, recent, data_folder),
            live: Live::start(&platform, &scenario),
            display: Display::start(&platform),
            document: Document::new(scenario, None),
            tools: Tools::default(),
            fibres: FibreSearch::default(),
            dock: Dock::default(),
            cell_plot: CellPlot::default(),
            sweep: None,
            corner_trial: None,
            remedy: RemedySearch::default(),
            platform,
        };
        workbench.begin_document();
        workbench
    }

    /// The results on screen, if they are of the scenario as it stands.
    pub fn results(&self) -> Option<&Arc<Results>> {
        self.live.results_of(&self.document.scenario)
    }

    /// The tissue's pixels with its patterns laid over them, once they are known.
    pub fn mask(&self) -> Option<Arc<Mask>> {
        self.live.mask_of(&self.document.scenario.tissue)
    }

    /// The progress of each job that is writing files.
    pub fn writing(&self) -> Vec<&Progress> {
        let task = self.files.task.iter().filter(|task| task.writes).map(|task| &task.job.progress);
        let sweep = self.sweep.iter().filter(|sweep| sweep.folder.is_some()).flat_map(|sweep| &sweep.job);
        task.chain(sweep.map(|job| &job.progress)).collect()
    }

    /// Collects the results of finished background work. Call it before a frame is drawn.
    pub fn poll(&mut self) {
        self.live.engine.poll();
        let mask = self.mask();
        self.sweep.iter_mut().chain(&mut self.dock.comparison).for_each(Batch::poll);
        self.with_files(|files, document| files.poll(document, mask));
        if let Some(model) = self.files.arrived_cell.take() {
            self.set_cell_model(model);
        }
        if self.fibres.poll(&mut self.document.scenario.tissue) {
            self.display.view = View::Fibres;
        }
        self.corner_trial.take_if(|trial| !trial.poll(&self.document.scenario));
        self.display.collect();
        let scenario = &self.document.scenario;
        self.remedy.follow(&self.platform, scenario, self.live.final_results_of(scenario));
        if let Some((results, shown)) = self.live.results_of(scenario).zip(self.live.playback.shown_report.as_ref()) {
            self.dock.follow(scenario, shown, &results.report);
        }
        let setup = self.live.results_of(scenario).map(|results| &results.setup);
        self.dock.s2.follow(&self.platform, scenario, setup.filter(|_| self.dock.tab == Tab::Protocols));
        if self.dock.tab == Tab::Inspector
            && let Ok(scenario) = self.document.scenario.checked()
        {
            self.dock.inspector.update(&self.platform, &scenario, &self.live);
        }
    }

    /// Passes a frame's changes on to the background and the history. Call it after the frame is drawn.
    pub fn follow(&mut self, drawn: &FrameInput) {
        if !drawn.pointer_is_down {
            self.document.settle();
        }
        self.forget_missing_region();
        self.suit_tool_to_look();
        let scenario = &self.document.scenario;
        self.files.keep_copy(&self.document);
        if let Ok(checked) = scenario.checked() {
            let cell = checked.tissue.cell_specs().swap_remove(self.tools.settings.region.map_or(0, |index| index + 1));
            self.cell_plot.follow(&self.platform, (cell, scenario.run.variable.clone()), self.dock.tab == Tab::Cell);
        }
        let left_behind = self.live.follow(scenario, &self.platform);
        if let Some(ghost) = left_behind.and_then(|results| Ghost::of(&results, scenario)) {
            self.dock.ghost = Some(ghost);
        }
        // A run behind the import dialog would take the cores that its preview needs.
        if !self.files.is_importing() {
            self.live.playback.tick(drawn.elapsed_s, &self.platform, &self.live.engine);
        }
        self.live.engine.poll();
        self.display.follow(scenario, &self.live, &self.platform);
        if let Some(viewport) = drawn.viewport {
            self.display.paint(scenario, &self.live, self.dock.ghost.as_ref(), viewport, drawn.dark);
        }
    }

    pub fn apply(&mut self, edit: Edit) {
        let (scenario, playback) = (&mut self.document.scenario, &mut self.live.playback);
        match edit {
            Edit::Tissue(tissue) => scenario.tissue = *tissue,
            Edit::PixelUm(pixel_um) => {
                scenario.rescale(pixel_um);
                self.document.reading.clear();
            }
            Edit::Fibres(edit) => self.fibres.apply(edit, scenario, &self.platform),
            Edit::CellModel(model) => self.set_cell_model(model),
            Edit::OpenLabels(path) => {
                self.files.start(Task::ReadLabels(path, Box::new(scenario.tissue.clone())));
                self.display.view = View::Regions;
            }
            Edit::Homogenisation(settings) => scenario.homogenisation = settings,
            Edit::PaperChoices => scenario.use_paper_choices(),
            Edit::DefaultChoices => scenario.use_default_choices(),
            Edit::Stimuli(stimuli) => scenario.stimuli = stimuli,
            Edit::RunSettings(run) => scenario.run = *run,
            Edit::Underlay(underlay) => scenario.underlay = Some(underlay),
            Edit::UseMethod(settings) => {
                scenario.homogenisation = settings;
                playback.playing = true;
            }
            Edit::Try(attempt) => {
                let protocol_before = scenario.run.protocol;
                self.document.try_out(&attempt);
                if self.document.scenario.run.protocol.is_some_and(|protocol| Some(protocol) != protocol_before) {
                    self.dock.open(Tab::Protocols);
                }
                playback.playing = true;
                playback.clock_ms = 0.0;
            }
            Edit::Events(events) => scenario.events = events,
            Edit::GiveDrug => {
                let ToolSettings { drug, dose_times, .. } = self.tools.settings;
                self.add_event(None, [(drug, dose_times)].into());
            }
            Edit::Protocol(protocol) => {
                scenario.run.protocol = protocol;
                // Choosing a protocol pauses the panes, which would take a core from its trials.
                playback.playing &= protocol.is_none();
                self.dock.s2 = S2Search::default();
                self.live.keep_clock();
            }
            Edit::WatchTrial(coupling_ms) => {
                if let Some(pairing) = scenario.run.protocol.and_then(|protocol| Pairing::of(scenario, protocol)) {
                    scenario.stimuli = pairing.stimuli(Some(coupling_ms));
                    scenario.run.duration_ms.take_if(|end_ms| *end_ms < 2.0 * (pairing.s1_ms + coupling_ms));
                    playback.playing = true;
                }
            }
            Edit::WatchSite { map, site } => {
                if let Some(last_paced_ms) = self.dock.s2.watch_site(map, site, scenario) {
                    (playback.clock_ms, playback.playing, playback.past_end) = (last_paced_ms, true, false);
                    self.live.keep_clock();
                    self.display.view = View::Voltage;
                }
            }
            Edit::MeasureAlongWave => self.carry_out(ToolAction::Measure(None)),
            // The run is opened as an edit and not as a new document, so that Undo leads back.
            Edit::OpenRun(run) => {
                *scenario = *run;
                scenario.run.models = ModelKind::BOTH.into();
                playback.start_over(scenario);
            }
            Edit::Mask(edit) => self.edit_mask(edit),
            Edit::Undo if self.fibres.job.is_some() => self.fibres = FibreSearch::default(),
            Edit::Undo => self.document.undo(),
            Edit::Redo => self.document.redo(),
            Edit::Tools(settings) => {
                if settings.tool == Tool::Comb && self.tools.settings.tool != Tool::Comb {
                    self.display.view = View::Fibres;
                }
                if settings.tool.edits_a_region() && !self.tools.settings.tool.edits_a_region() {
                    self.display.view = View::Regions;
                }
                self.tools.settings = settings;
                self.suit_look_to_tool();
            }
            Edit::AbandonGesture => {
                if self.tools.gesture.take().is_some() {
                    self.document.drop_unsettled();
                }
            }
            Edit::Look(look) => self.display.look = look,
            Edit::ThicknessMm(thickness_mm) => self.set_thickness(thickness_mm),
            Edit::OpenMeshFile(file) => self.files.start(Task::ReadMeshFile(file, Box::new(scenario.tissue.clone()))),
            Edit::Pointer(pointer)
                if let Showing::Mesh(camera) = Showing::of(scenario, self.display.look, self.display.view) =>
            {
                self.point_at_mesh(pointer, &camera)
            }
            Edit::Pointer(pointer) if scenario.tissue.volume.is_some() => self.point_at_volume(pointer),
            Edit::Pointer(pointer) => {
                if let Some(tool_action) = self.tools.take(pointer, scenario) {
                    self.carry_out(tool_action);
                }
            }
            Edit::Clock(edit) => playback.apply(edit, &self.live.engine),
            Edit::Restart => self.live.restart(),
            Edit::View(view) => {
                let variables = self.cell_plot.variables();
                if view == View::Variable
                    && scenario.run.variable.is_none()
                    && !variables.iter().any(|name| name == CALCIUM)
                {
                    scenario.run.variable = variables.first().cloned();
                }
                view.record_in(&mut scenario.run);
                self.display.view = view;
            }
            Edit::Tab(tab) => self.dock.open(tab),
            Edit::Inspector(options) => self.dock.inspector.options = options,
            Edit::Pin => {
                if let Some(results) = self.live.results_of(scenario) {
                    self.dock.pin(results);
                }
            }
            Edit::ClearPins => (self.dock.pins, self.dock.ghost) = Default::default(),
            Edit::Compare => {
                self.dock.comparison = Some(self.start_batch(None, Plan::AllMethods));
                self.dock.open(Tab::Comparison);
            }
            Edit::CompareCorners => {
                let ended = self.live.final_results_of(scenario).map(|results| &*results.report);
                self.corner_trial = Some(CornerTrial::start(&self.platform, scenario, ended));
            }
            Edit::Sweep { plan, destination } => {
                self.sweep = Some(self.start_batch(destination, Plan::File(plan)));
            }
            Edit::DownloadSweep => {
                if let Some((batch, sweep)) = self.sweep.as_ref().and_then(|batch| Some((batch, batch.sweep()?))) {
                    self.files.start(Task::SweepTables(sweep, batch.results().clone()));
                }
            }
            Edit::Export(request) => self.export(request),
            Edit::Report(request, protocol) => {
                self.files.start(Task::Report { request, scenario: Box::new(scenario.with_protocol(protocol)) })
            }
            Edit::ReportOnFolder(request) => self.files.start(Task::ReportOnFolder(request)),
            Edit::File(edit) => self.with_files(|files, document| files.apply(edit, document)),
        }
    }

    fn carry_out(&mut self, tool_action: ToolAction) {
        let scenario = &mut self.document.scenario;
        match tool_action {
            // Painting turns any patterns into pixels.
            ToolAction::Paint(paint) => {
                let Some(mut mask) = self.live.mask_of(&scenario.tissue) else { return };
                // The scenario lets go of the mask first, or its own reference would force a copy.
                scenario.tissue.mask = None;
                paint(Arc::make_mut(&mut mask));
                scenario.tissue.set_mask(mask);
            }
            ToolAction::Fill { col, row, pixel } => self.edit_mask(MaskEdit::Fill { col, row, pixel }),
            ToolAction::Comb { from, to, diameter_px } => {
                self.fibres = FibreSearch::default();
                scenario.tissue.comb(from, to, diameter_px);
            }
            ToolAction::FibreCentre(centre_mm) => {
                self.apply(Edit::Fibres(FibreEdit::Find(Fibres::wanted(FibreSource::Round { centre_mm }, None))))
            }
            ToolAction::Inspect(at_px) => self.dock.inspector.at_px = Some(at_px),
            ToolAction::ShowInspector => self.dock.open(Tab::Inspector),
            ToolAction::Stimulate(region) => self.stimulate(Stimulus::new(region, 0.0)),
            ToolAction::Ablate(lesion) => self.add_event(Some(lesion), Doses::new()),
            ToolAction::AddProbe(at_mm) => self.edit_probes(|run| run.probes_mm.push(at_mm)),
            ToolAction::RemoveProbe(removed) => self.edit_probes(|run| run.retain_probes(|index, _| index != removed)),
            ToolAction::Electrodes(electrodes) if electrodes.len() > limits::ELECTRODES => {
                self.files.complain(format!(
                    "That would make {} electrodes, past the limit of {}. Remove some first.",
                    electrodes.len(),
                    limits::ELECTRODES
                ))
            }
            ToolAction::Electrodes(electrodes) => {
                scenario.run.electrodes = electrodes;
                self.live.keep_clock();
                self.dock.open(Tab::Electrograms);
            }
            ToolAction::Measure(between_mm) => {
                scenario.run.between_mm = between_mm;
                self.live.keep_clock();
            }
            ToolAction::PaintRegion { area, erases } => self.paint_region(area, erases),
            ToolAction::RegionShape(shape) => self.shape_region(shape),
            ToolAction::PatternRegion(region) => {
                if let Some(pattern) = scenario.tissue.patterns.last_mut() {
                    pattern.region = Some(region);
                }
            }
        }
    }

    /// Adds a stimulus at this moment, or starts afresh from it.
    fn stimulate(&mut self, stimulus: Stimulus) {
        let scenario = &mut self.document.scenario;
        if self.tools.settings.starts_afresh(scenario) {
            scenario.stimuli = vec![stimulus];
        } else {
            scenario.stimuli.push(Stimulus { start_ms: self.live.playback.moment_ms(&scenario.tissue), ..stimulus });
            self.live.keep_clock();
        }
        self.live.playback.playing = true;
    }

    fn edit_probes(&mut self, edit: impl FnOnce(&mut RunSettings)) {
        edit(&mut self.document.scenario.run);
        self.live.keep_clock();
        self.dock.open(Tab::Traces);
    }

    /// Adds a lesion or a dose at this moment. A fixed duration that would leave it no time to act is made longer.
    fn add_event(&mut self, ablate: Option<Lesion>, drug: Doses) {
        const TIME_TO_ACT_MS: f64 = 500.0;
        let scenario = &mut self.document.scenario;
        let at_ms = self.live.playback.moment_ms(&scenario.tissue);
        scenario.events.push(Intervention { at_ms, ablate, drug });
        if let Some(end_ms) = &mut scenario.run.duration_ms {
            *end_ms = end_ms.max((at_ms + TIME_TO_ACT_MS).ceil()).min(*limits::TIME_MS.end());
        }
        self.live.keep_clock();
        self.live.playback.playing = true;
    }

    fn edit_mask(&mut self, edit: MaskEdit) {
        if let Some(before) = self.mask() {
            self.files.start(Task::EditMask { before, edit });
        }
    }

    fn export(&mut self, request: Request) {
        let (Some(painted), Some(results)) = (self.display.painted(), self.results()) else { return };
        let mut results = Results::clone(results);
        let Report { fine, clean, homogenised, .. } = Arc::make_mut(&mut results.report);
        let fine = if clean.is_some() { clean } else { fine };
        for (kind, model) in ModelKind::BOTH.into_iter().zip([fine, homogenised]) {
            if let Some((model, protocols)) = model.as_mut().zip(self.dock.s2.protocols()) {
                model.protocol.clone_from(&protocols[kind]);
            }
        }
        self.files.start(Task::Export { request, scene: Box::new(painted.scene.clone()), results: Arc::new(results) });
    }

    fn start_batch(&mut self, destination: Option<Destination>, plan: Plan) -> Batch {
        // The panes are paused, since they would take a core from the runs that are being timed.
        self.live.playback.playing = false;
        Batch::start(&self.platform, self.document.scenario.clone(), plan, destination)
    }

    /// Does something that may replace the document or ask to quit, and then resets the workbench or closes as needed.
    fn with_files(&mut self, act: impl FnOnce(&mut Files, &mut Document)) {
        let before = self.document.id;
        act(&mut self.files, &mut self.document);
        if self.document.id != before {
            self.begin_document();
        }
        if matches!(self.files.prompt, Some(Prompt::Quitting)) && self.writing().is_empty() {
            self.files.prompt = None;
            self.files.closing = true;
        }
    }

    fn begin_document(&mut self) {
        let scenario = &self.document.scenario;
        self.live.playback.start_over(scenario);
        self.live.restart();
        self.fibres = FibreSearch::default();
        self.dock = Dock::for_scenario(scenario);
        (self.tools.settings.tool, self.tools.settings.region) = (first_tool(scenario), None);
        self.display.start_over(scenario.lesson.as_ref().map(|lesson| lesson.view).unwrap_or_default());
        self.suit_look_to_tool();
    }
}

/// The tool that a document opens with: the brush for a blank canvas, and for a slide the choice of where the wave starts.
fn first_tool(Scenario { tissue, lesson, .. }: &Scenario) -> Tool {
    match lesson {
        None if tissue.source.is_some() => Tool::Stimulate,
        None if tissue.mask.is_none() && tissue.patterns.is_empty() => Tool::Brush,
        _ => Tool::Inspect,
    }
}
