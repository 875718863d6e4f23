//! Windows that come and go.

pub mod export;
pub mod gallery;
pub mod import;
pub mod path;
pub mod sweep;
mod sweep_plots;

use std::path::PathBuf;

use clap::ValueEnum;
use egui::Ui;

use super::command::Command;
use super::widgets;
use crate::app::App;
use crate::app::workbench::actions::{Intent, Task};
use crate::app::workbench::storage::Recovery;
use crate::app::workbench::thumbnails::Thumbnails;
use crate::app::workbench::tools::Tool;
use crate::experiment::memory::needed_bytes;
use crate::scenario::{Scenario, limits};
use crate::tissue::mask::Mask;

pub enum Dialog {
    New {
        size_mm: [f64; 2],
        pixel_um: f64,
    },
    Path(path::PathDialog),
    Import(Box<import::ImportDialog>),
    Export(export::ExportDialog),
    Gallery(Thumbnails),
    Unsaved(Intent),
    /// The copy that a crash left.
    Recover(PathBuf),
    Shortcuts,
    About,
}

/// Whether a dialog is done with.
#[derive(Clone, Copy, PartialEq)]
pub enum Flow {
    Stay,
    Close,
}

/// A dialog's last line: its own buttons, and then one that closes it.
fn footer(ui: &mut Ui, close_label: &str, buttons: impl FnOnce(&mut Ui) -> Flow) -> Flow {
    ui.add_space(8.0);
    let line = ui.horizontal(|ui| {
        let flow = buttons(ui);
        if ui.button(close_label).clicked() { Flow::Close } else { flow }
    });
    line.inner
}

impl App {
    pub(in crate::app) fn dialogs(&mut self) {
        let Some(mut dialog) = self.dialog.take() else { return };
        let ctx = self.ctx.clone();
        let frame = egui::Frame::popup(&ctx.global_style()).inner_margin(14);
        let id = egui::Id::unique(("dialog", std::mem::discriminant(&dialog)));
        let shown = egui::Modal::new(id).frame(frame).show(&ctx, |ui| match &mut dialog {
            Dialog::New { size_mm, pixel_um } => self.new_canvas(ui, size_mm, pixel_um),
            Dialog::Path(dialog) => dialog.show(ui, self),
            Dialog::Import(dialog) => dialog.show(ui, self),
            Dialog::Export(dialog) => dialog.show(ui, self),
            Dialog::Gallery(thumbnails) => gallery::show(ui, thumbnails, self),
            Dialog::Unsaved(intent) => self.unsaved(ui, intent),
            Dialog::Recover(copy) => self.recover(ui, copy),
            Dialog::Shortcuts => shortcuts(ui),
            Dialog::About => about(ui),
        });
        // A stray click beside the import dialog must not throw its choices away, nor Escape its strokes.
        let is_held =
            matches!(&dialog, Dialog::Import(import) if import.has_work() || shown.backdrop_response.clicked());
        let dismissed = !is_held && shown.should_close();
        if shown.inner == Flow::Stay && !dismissed {
            self.dialog.get_or_insert(dialog);
        }
    }

    fn new_canvas(&mut self, ui: &mut Ui, size_mm: &mut [f64; 2], pixel_um: &mut f64) -> Flow {
        ui.set_width(300.0);
        ui.heading("New canvas");
        widgets::number_row(ui, "Width", "From left to right", &mut size_mm[0], 0.001..=1e4, " mm");
        widgets::number_row(ui, "Height", "From bottom to top", &mut size_mm[1], 0.001..=1e4, " mm");
        widgets::number_row(
            ui,
            "Pixel",
            "The smallest obstacle. Fibrosis is usually drawn at 10 µm",
            pixel_um,
            limits::PIXEL_UM,
            " µm",
        );
        let [width_px, height_px] = size_mm.map(|mm| (mm * 1000.0 / *pixel_um).round() as usize);
        let mut scenario = Scenario::blank(width_px, height_px);
        scenario.tissue.pixel_um = *pixel_um;
        let checked = Mask::check_size(width_px, height_px).and_then(|()| scenario.checked());
        match &checked {
            Ok(checked) => drop(widgets::note(
                ui,
                format!(
                    "{width_px} × {height_px} pixels; a run needs about {} MB.",
                    needed_bytes(checked).div_ceil(1_000_000)
                ),
            )),
            Err(error) => widgets::error(ui, error),
        }
        footer(ui, "Cancel", |ui| {
            if !widgets::primary(ui, checked.is_ok(), "Create") {
                return Flow::Stay;
            }
            self.tools.tool = Tool::Brush;
            self.intend(Intent::Adopt(Box::new(scenario)));
            Flow::Close
        })
    }

    fn unsaved(&mut self, ui: &mut Ui, intent: &Intent) -> Flow {
        ui.set_width(340.0);
        ui.heading("Save your changes?");
        ui.label(format!("“{}” has changes that are not saved.", self.document.name()));
        footer(ui, "Cancel", |ui| {
            if widgets::primary(ui, true, "Save changes") {
                self.save(Some(intent.clone()));
            } else if ui.button("Discard changes").clicked() {
                self.carry_out(intent.clone());
            } else {
                return Flow::Stay;
            }
            Flow::Close
        })
    }

    fn recover(&mut self, ui: &mut Ui, copy: &std::path::Path) -> Flow {
        ui.set_width(340.0);
        ui.heading("Restore unsaved work?");
        ui.label("Fibrolens did not close properly, and kept a copy of what you were working on.");
        footer(ui, "Ask next time", |ui| {
            if widgets::primary(ui, self.task.is_none(), "Restore") {
                let copy = copy.to_owned();
                self.spawn(move |progress| Ok(Task::Recovered(Box::new(Scenario::open(&copy, progress)?), copy)));
            } else if ui.button("Discard it").clicked() {
                Recovery::discard(copy);
            } else {
                return Flow::Stay;
            }
            Flow::Close
        })
    }
}

fn shortcuts(ui: &mut Ui) -> Flow {
    ui.heading("Shortcuts");
    let commands = Command::value_variants()
        .iter()
        .copied()
        .map(Command::describe)
        .filter_map(|(label, _, keys)| Some((label.trim_end_matches('…'), ui.ctx().format_shortcut(&keys?))));
    let tools = Tool::BAR.into_iter().map(Tool::describe).map(|(name, _, key)| (name, key.name().into()));
    let pointer = [("Brush size", "[ and ]"), ("Zoom", "Scroll"), ("Move the picture", "Right drag")]
        .map(|(what, how)| (what, how.into()));
    let entries: Vec<(&str, String)> = commands.chain(tools).chain(pointer).collect();
    ui.horizontal_top(|ui| {
        for (number, column) in entries.chunks(entries.len().div_ceil(3)).enumerate() {
            egui::Grid::new(("shortcuts", number)).striped(true).spacing([18.0, 2.0]).show(ui, |ui| {
                for (what, keys) in column {
                    ui.label(*what);
                    ui.weak(keys);
                    ui.end_row();
                }
            });
            ui.add_space(12.0);
        }
    });
    footer(ui, "Close", |_| Flow::Stay)
}

fn about(ui: &mut Ui) -> Flow {
    ui.set_width(420.0);
    ui.heading(format!("Fibrolens {}", env!("CARGO_PKG_VERSION")));
    ui.label(concat!(env!("CARGO_PKG_DESCRIPTION"), ". Free software under the MIT licence."));
    ui.add_space(4.0);
    ui.label(
        "The tensor method, its three conditions and the uniform correction are from Lawson, Weber dos Santos, Turner, \
         Bueno-Orovio, Burrage and Burrage, “Homogenisation for the monodomain model in the presence of microscopic fibrotic \
         structures”. The matched correction, the connected method and the trust view are ours.",
    );
    footer(ui, "Close", |_| Flow::Stay)
}
