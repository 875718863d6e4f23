//! Setting up a sweep, and watching it.

use std::str::FromStr;

use clap::ValueEnum;
use egui::Ui;
use fibrolens_engine::error::{Error, Result};
use fibrolens_study::input::sweep::SweepFile;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::vary::Vary;

use super::path::{PathField, Pick};
use super::sweep_key::KeyRows;
use super::sweep_plots::SweepPlots;
use crate::ui::action::Actions;
use crate::ui::batch_status::batch_status;
use crate::ui::widgets;
use crate::workbench::batch::{Batch, Destination};
use crate::workbench::edit::Edit;

/// The settings that are typed, as they are typed.
#[derive(Default)]
struct Lists {
    density_percent: String,
    seed: String,
    entrance_um: String,
    exit_um: String,
    block_px: String,
    skin_px: String,
}

const DENSITIES: &str = "Densities (%)";
const SEEDS: &str = "Seeds";
const ENTRANCES: &str = "Left (µm)";
const EXITS: &str = "Right (µm)";
const BLOCKS: &str = "Volumes (px)";
const SKINS: &str = "Skins (px)";

fn parse_list<T: FromStr>(label: &str, text: &str) -> Result<Vec<T>> {
    let unusable = |item| Error::Input(format!("{label}: cannot use {item:?}. Give numbers with commas between them."));
    let items = text.split([',', ' ', ';']).filter(|item| !item.is_empty());
    items.map(|item| item.parse().map_err(|_| unusable(item))).collect()
}

pub struct SweepWindow {
    pub open: bool,
    lists: Lists,
    keyed: KeyRows,
    /// The settings that are ticked.
    vary: Vary,
    masks: PathField,
    folder: PathField,
    plots: SweepPlots,
}

impl Default for SweepWindow {
    fn default() -> Self {
        Self {
            open: false,
            lists: Lists { density_percent: "0, 10, 20, 30, 40".into(), block_px: "10, 25".into(), ..Lists::default() },
            vary: Vary::default(),
            keyed: KeyRows::default(),
            masks: PathField::default(),
            folder: PathField::default(),
            plots: SweepPlots::default(),
        }
    }
}

fn write_list<T: ToString>(values: &[T]) -> String {
    values.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

impl SweepWindow {
    /// With the form filled in.
    pub fn open_on(&mut self, vary: &Vary) {
        let percents: Vec<_> =
            vary.density.iter().map(|density| fibrolens_engine::numbers::figures(100.0 * density, 6)).collect();
        self.lists = Lists {
            density_percent: write_list(&percents),
            seed: write_list(&vary.seed),
            entrance_um: write_list(&vary.entrance_um),
            exit_um: write_list(&vary.exit_um),
            block_px: write_list(&vary.block_px),
            skin_px: write_list(&vary.skin_px),
        };
        self.vary = vary.clone();
        self.keyed = KeyRows::default();
        self.open = true;
    }

    pub fn show(&mut self, ctx: &egui::Context, batch: Option<&Batch>) -> Actions {
        let mut actions = Actions::default();
        let (mut open, mut chosen) = (self.open, None);
        let least_size = egui::vec2(700.0, 635.0);
        let size = (ctx.content_rect().size() * egui::vec2(0.8, 0.7)).max(least_size);
        let corner = ctx.content_rect().center() - size / 2.0;
        let window =
            egui::Window::new("Sweep").open(&mut open).default_size(size).default_pos(corner).min_size(least_size);
        window.show(ctx, |ui| {
            let margin =
                |left, right| egui::Frame::NONE.inner_margin(egui::Margin { left, right, ..Default::default() });
            egui::Panel::left("sweep form").exact_size(290.0).resizable(false).frame(margin(0, 8)).show(ui, |ui| {
                egui::ScrollArea::vertical().show(ui, |ui| {
                    self.form(ui);
                    ui.add_space(4.0);
                    actions.append(self.start_button(ui, batch));
                });
            });
            egui::CentralPanel::default().frame(margin(8, 0)).show(ui, |ui| chosen = self.results(ui, batch));
        });
        // The window would hide the run. Its results are still there when it is opened again.
        self.open = open && chosen.is_none();
        if let Some(scenario) = chosen {
            actions.push(Edit::OpenRun(Box::new(scenario)));
        }
        actions
    }

    fn start_button(&mut self, ui: &mut Ui, batch: Option<&Batch>) -> Actions {
        let vary = self.vary();
        let is_idle = batch.is_none_or(|batch| batch.job.is_none());
        let folder = self.folder.path();
        let overwrite = batch.is_some_and(|batch| batch.would_overwrite() && batch.folder == folder);
        let label = if overwrite { "Replace them and start" } else { "Start the sweep" };
        let has_older =
            is_idle && batch.is_some_and(|batch| batch.folder == folder && batch.tally().older_results().is_some());
        let buttons = |ui: &mut Ui| {
            let starts = widgets::primary(ui, is_idle && vary.is_ok(), label);
            let tooltip = "Replace the results of an earlier release with this one's";
            (starts, has_older && ui.button("Redo older runs").on_hover_text(tooltip).clicked())
        };
        let (starts, reruns_older) = ui.horizontal(buttons).inner;
        match vary {
            Ok(vary) if starts || reruns_older => {
                let masks = self.masks.path().map(|path| path.display().to_string());
                let plan = Box::new(SweepFile { vary, masks, ..SweepFile::default() });
                let destination = folder.map(|folder| Destination { folder, overwrite, reruns_older });
                return Actions::of(Edit::Sweep { plan, destination });
            }
            Ok(_) => {}
            Err(error) => widgets::error(ui, error),
        }
        Actions::default()
    }

    /// Returns the scenario of the run that was clicked.
    fn results(&mut self, ui: &mut Ui, batch: Option<&Batch>) -> Option<Scenario> {
        let Some(batch) = batch else {
            ui.centered_and_justified(|ui| ui.weak("Points appear here as their runs finish."));
            return None;
        };
        ui.horizontal_wrapped(|ui| batch_status(ui, batch));
        let older = batch.tally().older_results();
        older.inspect(|text| widgets::warning(ui, text));
        let run = self.plots.show(ui, batch)?;
        Some(batch.sweep()?.scenario(run))
    }

    fn vary(&self) -> Result<Vary> {
        let lists = &self.lists;
        let percents = parse_list::<f64>(DENSITIES, &lists.density_percent)?;
        let mut vary = Vary {
            density: percents.iter().map(|percent| percent / 100.0).collect(),
            seed: parse_list(SEEDS, &lists.seed)?,
            entrance_um: parse_list(ENTRANCES, &lists.entrance_um)?,
            exit_um: parse_list(EXITS, &lists.exit_um)?,
            block_px: parse_list(BLOCKS, &lists.block_px)?,
            skin_px: parse_list(SKINS, &lists.skin_px)?,
            ..self.vary.clone()
        };
        self.keyed.add_to(&mut vary)?;
        Ok(vary)
    }

    fn form(&mut self, ui: &mut Ui) {
        fn ticks<T: ValueEnum + PartialEq + Copy>(ui: &mut Ui, label: &str, list: &mut Vec<T>) {
            widgets::row(ui, label, "Tick the values to try", |ui| {
                let summary = if list.is_empty() {
                    "As now".into()
                } else {
                    list.iter().map(widgets::title).collect::<Vec<_>>().join(", ")
                };
                let menu = egui::ComboBox::from_id_salt(label)
                    .selected_text(summary)
                    .width(ui.available_width() - 4.0)
                    .truncate()
                    .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
                let menu = menu
                    .height(300.0)
                    .show_ui(ui, |ui| T::value_variants().iter().for_each(|&choice| widgets::toggle(ui, list, choice)));
                widgets::named(menu.response, &format!("{label} to sweep"), "Tick the values to try");
            });
        }
        widgets::note(ui, "Every combination is run. What is left blank stays as it is now.");
        ticks(ui, "Patterns", &mut self.vary.pattern);
        let mut list = |label: &str, hint: &str, example: &str, text: &mut String| {
            let tooltip = format!("For example, {example}");
            widgets::row(ui, label, &tooltip, |ui| {
                widgets::text_field(ui, label, hint, text, ui.available_width() - 12.0).on_hover_text(&tooltip)
            });
        };
        list(DENSITIES, "As now", "0, 10, 20, 30", &mut self.lists.density_percent);
        list(SEEDS, "As now", "1, 2, 3", &mut self.lists.seed);
        list(ENTRANCES, "Nozzle widths", "40, 100, 200", &mut self.lists.entrance_um);
        list(EXITS, "Nozzle widths", "40, 100, 200", &mut self.lists.exit_um);
        list(BLOCKS, "Averaging volumes", "10, 25, 50", &mut self.lists.block_px);
        list(SKINS, "As now", "0, 5, 10", &mut self.lists.skin_px);
        ticks(ui, "Corners", &mut self.vary.corners);
        ticks(ui, "Methods", &mut self.vary.method);
        ticks(ui, "Conditions", &mut self.vary.bc);
        ticks(ui, "Parts", &mut self.vary.parts);
        ticks(ui, "Corrections", &mut self.vary.correction);
        ticks(ui, "Grids", &mut self.vary.grid);
        ticks(ui, "S2 protocols", &mut self.keyed.protocols);
        self.keyed.show(ui);
        widgets::note(ui, "A folder of masks, in place of this tissue");
        self.masks.show(ui, "Folder of masks", "None", Pick::Folder);
        widgets::note(ui, "A folder for the table, and to resume from");
        self.folder.show(ui, "Results folder", "Not saved", Pick::Folder);
    }
}
