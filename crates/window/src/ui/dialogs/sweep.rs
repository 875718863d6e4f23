//! Setting up a sweep, and watching it.

use egui::Ui;
use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::numbers::figures;
use fibrolens_study::input::sweep::SweepFile;
use fibrolens_study::scenario::setting::Setting;
use fibrolens_study::scenario::vary::Vary;
use fibrolens_study::scenario::{Scenario, settings};

use super::path::{PathField, Pick};
use super::sweep_key::KeyRows;
use super::sweep_plots::SweepPlots;
use crate::ui::action::Actions;
use crate::ui::batch_status::batch_status;
use crate::ui::widgets;
use crate::workbench::batch::{Batch, Destination};
use crate::workbench::edit::Edit;

/// A setting whose values are typed, with its label, its hint and an example.
type TypedRow = (&'static Setting, &'static str, &'static str, &'static str);

fn typed_rows() -> [TypedRow; 6] {
    [
        (&settings::DENSITY, "Densities (%)", "As now", "0, 10, 20, 30"),
        (&settings::SEED, "Seeds", "As now", "1, 2, 3"),
        (&settings::ENTRANCE, "Left (µm)", "Nozzle widths", "40, 100, 200"),
        (&settings::EXIT, "Right (µm)", "Nozzle widths", "40, 100, 200"),
        (&settings::BLOCK_PX, "Volumes (px)", "Averaging volumes", "10, 25, 50"),
        (&settings::SKIN, "Skins (px)", "As now", "0, 5, 10"),
    ]
}

/// The factor from a setting's stored value to what the user types: 100 for a density, which is typed in percent.
fn typed_factor(setting: &Setting) -> f64 {
    if *setting == *settings::DENSITY { 100.0 } else { 1.0 }
}

fn parse_list((setting, label, ..): TypedRow, text: &str) -> Result<Vec<toml::Value>> {
    let value = |item: &str| (setting.from_text)(&(item.parse::<f64>().ok()? / typed_factor(setting)).to_string()).ok();
    let unusable = |item| Error::Input(format!("{label}: cannot use {item:?}. Give numbers with commas between them."));
    let items = text.split([',', ' ', ';']).filter(|item| !item.is_empty());
    items.map(|item| value(item).ok_or_else(|| unusable(item))).collect()
}

/// A menu in which to tick the values of a setting that has few.
fn ticks(ui: &mut Ui, label: &str, setting: &Setting, ticked: &mut Vec<String>) {
    widgets::row(ui, label, "Tick the values to try", |ui| {
        let titles: Vec<_> = ticked.iter().map(|name| widgets::title_of(name)).collect();
        let menu = egui::ComboBox::from_id_salt(label)
            .selected_text(if ticked.is_empty() { "As now".into() } else { titles.join(", ") })
            .width(ui.available_width() - 4.0)
            .truncate()
            .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
        let menu = menu.height(300.0).show_ui(ui, |ui| {
            let stays_ticked = |(name, help): &&(String, String)| {
                let mut is_ticked = ticked.contains(name);
                ui.checkbox(&mut is_ticked, widgets::title_of(name)).on_hover_text(help);
                is_ticked
            };
            *ticked = setting.choices.iter().filter(stays_ticked).map(|(name, _)| name.clone()).collect();
        });
        widgets::named(menu.response, &format!("{label} to sweep"), "Tick the values to try");
    });
}

pub struct SweepWindow {
    pub open: bool,
    /// The text of each of [`typed_rows`].
    lists: [String; 6],
    keyed: KeyRows,
    /// The values that are ticked in the form's menus.
    vary: Vary,
    masks: PathField,
    folder: PathField,
    plots: SweepPlots,
}

impl Default for SweepWindow {
    fn default() -> Self {
        Self {
            open: false,
            lists: ["0, 10, 20, 30, 40", "", "", "", "10, 25", ""].map(String::from),
            vary: Vary::default(),
            keyed: KeyRows::default(),
            masks: PathField::default(),
            folder: PathField::default(),
            plots: SweepPlots::default(),
        }
    }
}

impl SweepWindow {
    /// Opens the window with its form filled in from `vary`.
    pub fn open_on(&mut self, vary: &Vary) {
        self.lists = typed_rows().map(|(setting, ..)| {
            let typed = vary.get::<f64>(setting).into_iter().map(|number| figures(typed_factor(setting) * number, 10));
            typed.collect::<Vec<_>>().join(", ")
        });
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
        // The sweep window closes when a run is opened, as it would hide the run. It keeps its results for next time.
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
            is_idle && batch.is_some_and(|batch| batch.folder == folder && batch.results().older_results().is_some());
        let mut downloads = false;
        let buttons = |ui: &mut Ui| {
            let starts = widgets::primary(ui, is_idle && vary.is_ok(), label);
            let tooltip = "Replace the results of an earlier release with this one's";
            let has_table = is_idle && batch.is_some_and(|batch| batch.results().tried() > 0);
            downloads = IN_BROWSER
                && has_table
                && ui.button("Download").on_hover_text("The table and the plots, as a zip").clicked();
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
        if downloads { Actions::of(Edit::DownloadSweep) } else { Actions::default() }
    }

    /// Shows the sweep's status and plots, and returns the scenario of the run that was clicked.
    fn results(&mut self, ui: &mut Ui, batch: Option<&Batch>) -> Option<Scenario> {
        let Some(batch) = batch else {
            ui.centered_and_justified(|ui| ui.weak("Points appear here as their runs finish."));
            return None;
        };
        ui.horizontal_wrapped(|ui| batch_status(ui, batch));
        let older = batch.results().older_results();
        older.inspect(|text| widgets::warning(ui, text));
        let run = self.plots.show(ui, batch)?;
        Some(batch.sweep()?.scenario(run))
    }

    fn vary(&self) -> Result<Vary> {
        let mut vary = self.vary.clone();
        for (row, text) in typed_rows().into_iter().zip(&self.lists) {
            vary.set(row.0, &parse_list(row, text)?);
        }
        self.keyed.add_to(&mut vary)?;
        Ok(vary)
    }

    fn form(&mut self, ui: &mut Ui) {
        let mut named_ticks = |ui: &mut Ui, label: &str, setting: &'static Setting| {
            let mut ticked = self.vary.get(setting);
            ticks(ui, label, setting, &mut ticked);
            self.vary.set(setting, &ticked);
        };
        widgets::note(ui, "Every combination is run. What is left blank stays as it is now.");
        named_ticks(ui, "Patterns", &settings::PATTERN);
        for ((_, label, hint, example), text) in typed_rows().into_iter().zip(&mut self.lists) {
            let tooltip = format!("For example, {example}");
            widgets::row(ui, label, &tooltip, |ui| {
                widgets::text_field(ui, label, hint, text, ui.available_width() - 12.0).on_hover_text(&tooltip)
            });
        }
        named_ticks(ui, "Corners", &settings::CORNERS);
        named_ticks(ui, "Methods", &settings::METHOD);
        named_ticks(ui, "Conditions", &settings::CONDITIONS);
        named_ticks(ui, "Parts", &settings::PARTS);
        named_ticks(ui, "Corrections", &settings::CORRECTION);
        named_ticks(ui, "Grids", &settings::GRID);
        ticks(ui, "S2 protocols", &settings::PROTOCOL, &mut self.keyed.protocols);
        self.keyed.show(ui);
        if IN_BROWSER {
            return;
        }
        widgets::note(ui, "A folder of masks, in place of this tissue");
        self.masks.show(ui, "Folder of masks", "None", Pick::Folder);
        widgets::note(ui, "A folder for the table, and to resume from");
        self.folder.show(ui, "Results folder", "Not saved", Pick::Folder);
    }
}
