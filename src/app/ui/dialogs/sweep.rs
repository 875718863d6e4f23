//! Setting up a sweep, and running it in the background.

use std::path::Path;
use std::str::FromStr;

use clap::ValueEnum;
use egui::Ui;

use super::path::{PathField, Pick};
use super::sweep_plots::SweepPlots;
use crate::app::App;
use crate::app::ui::batch_status::batch_status;
use crate::app::ui::widgets;
use crate::app::workbench::batch::Batch;
use crate::error::{Error, Result};
use crate::experiment::sweep::Vary;
use crate::input::sweep::SweepFile;

const LISTS: [(&str, &str); 6] = [
    ("Densities (%)", "0, 10, 20, 30"),
    ("Seeds", "1, 2, 3"),
    ("Left (µm)", "nozzle: 40, 100, 200"),
    ("Right (µm)", "nozzle: 40, 100, 200"),
    ("Blocks (px)", "10, 25, 50"),
    ("Skins (px)", "0, 5, 10"),
];

pub struct SweepWindow {
    pub open: bool,
    /// As typed, in the order of `LISTS`.
    pub lists: [String; 6],
    /// The settings that are ticked.
    vary: Vary,
    masks: PathField,
    pub folder: PathField,
    pub batch: Option<Batch>,
    pub plots: SweepPlots,
}

impl Default for SweepWindow {
    fn default() -> Self {
        let lists = ["0, 10, 20, 30, 40", "", "", "", "10, 25", ""].map(String::from);
        Self {
            open: false,
            lists,
            vary: Vary::default(),
            masks: PathField::default(),
            folder: PathField::default(),
            batch: None,
            plots: SweepPlots::default(),
        }
    }
}

impl SweepWindow {
    fn list<T: FromStr>(&self, number: usize) -> Result<Vec<T>> {
        let parse = |item: &str| {
            item.parse().map_err(|_| {
                Error::Input(format!(
                    "{}: cannot use {item:?}. Give numbers with commas between them.",
                    LISTS[number].0
                ))
            })
        };
        self.lists[number].split([',', ' ', ';']).filter(|item| !item.is_empty()).map(parse).collect()
    }

    fn vary(&self) -> Result<Vary> {
        let density = self.list::<f64>(0)?.iter().map(|percent| percent / 100.0).collect();
        Ok(Vary {
            density,
            seed: self.list(1)?,
            entrance_um: self.list(2)?,
            exit_um: self.list(3)?,
            block_px: self.list(4)?,
            skin_px: self.list(5)?,
            ..self.vary.clone()
        })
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
        for ((label, example), text) in LISTS.into_iter().zip(&mut self.lists) {
            let tooltip = format!("For example, {example}");
            widgets::row(ui, label, &tooltip, |ui| {
                widgets::text_field(
                    ui,
                    label,
                    if example.starts_with("nozzle") { "Nozzle widths" } else { "As now" },
                    text,
                    ui.available_width() - 12.0,
                )
                .on_hover_text(&tooltip)
            });
        }
        ticks(ui, "Methods", &mut self.vary.method);
        ticks(ui, "Conditions", &mut self.vary.bc);
        ticks(ui, "Corrections", &mut self.vary.correction);
        ticks(ui, "Grids", &mut self.vary.grid);
        widgets::note(ui, "A folder of masks, in place of this tissue");
        self.masks.show(ui, "Folder of masks", "None", Pick::Folder);
        widgets::note(ui, "A folder for the table; a stopped sweep resumes from it");
        self.folder.show(ui, "Results folder", "Not saved", Pick::Folder);
    }
}

impl App {
    pub(in crate::app) fn sweep_window(&mut self) {
        let (ctx, mut open, mut chosen) = (self.ctx.clone(), self.sweep.open, None);
        let size = (ctx.content_rect().size() * egui::vec2(0.8, 0.7)).max(egui::vec2(700.0, 470.0));
        egui::Window::new("Sweep")
            .open(&mut open)
            .default_size(size)
            .default_pos(ctx.content_rect().center() - size / 2.0)
            .min_size([700.0, 470.0])
            .show(&ctx, |ui| {
                let window = &mut self.sweep;
                egui::Panel::left("sweep form")
                    .exact_size(290.0)
                    .resizable(false)
                    .frame(egui::Frame::NONE.inner_margin(egui::Margin { right: 8, ..Default::default() }))
                    .show(ui, |ui| {
                        window.form(ui);
                        ui.add_space(4.0);
                        let vary = window.vary();
                        let idle = window.batch.as_ref().is_none_or(|batch| batch.job.is_none());
                        if let (true, Ok(vary)) = (widgets::primary(ui, idle && vary.is_ok(), "Start the sweep"), &vary)
                        {
                            let file = SweepFile {
                                vary: vary.clone(),
                                masks: window.masks.path().map(|path| path.display().to_string()),
                                ..SweepFile::default()
                            };
                            let base = self.document.scenario.clone();
                            window.batch = Some(Batch::start(&self.waker, window.folder.path(), move |progress| {
                                file.plan_from(base, Path::new(""), progress)
                            }));
                            (window.plots, self.playback.playing) = (SweepPlots::default(), false);
                        }
                        vary.err().into_iter().for_each(|error| widgets::error(ui, error));
                    });
                egui::CentralPanel::default()
                    .frame(egui::Frame::NONE.inner_margin(egui::Margin { left: 8, ..Default::default() }))
                    .show(ui, |ui| match &mut window.batch {
                        None => {
                            drop(ui.centered_and_justified(|ui| ui.weak("Points appear here as their runs finish.")))
                        }
                        Some(batch) => {
                            batch.poll();
                            ui.horizontal_wrapped(|ui| batch_status(ui, batch));
                            chosen =
                                window.plots.show(ui, batch).zip(batch.sweep()).map(|(run, sweep)| sweep.scenario(run));
                        }
                    });
            });
        // The window would hide the run. Its results are still there when it is opened again.
        self.sweep.open = open && chosen.is_none();
        chosen.into_iter().for_each(|scenario| self.open_run(scenario));
    }
}
