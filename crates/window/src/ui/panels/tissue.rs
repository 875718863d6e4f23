//! The settings of the tissue.

use egui::Ui;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::survey::Survey;
use fibrolens_host::disk::file_name;
use fibrolens_study::experiment::report::SettingsReport;
use fibrolens_study::scenario::tissue::{Refine, Tissue};
use fibrolens_study::scenario::{limits, settings};

use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::widgets;
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;

/// Shows the tissue's settings. `reading` says how its image was read. `survey` and `in_use` come from the run on screen.
pub fn show(
    ui: &mut Ui,
    tissue: &Tissue,
    reading: &[String],
    survey: Option<&Survey>,
    in_use: Option<SettingsReport>,
    commands: Commands,
) -> Actions {
    let mut actions = Actions::default();
    describe(ui, tissue, reading, survey);
    ui.horizontal(|ui| {
        commands.button(ui, "Open…", MenuCommand::Open, &mut actions);
        commands.button(ui, "Invert", MenuCommand::Invert, &mut actions);
        if tissue.source.is_some() && ui.button("Read again…").on_hover_text("Change how the image is read").clicked()
        {
            actions.push(FileEdit::ReadAgain);
        }
    });
    let mut pixel_um = tissue.pixel_um;
    let is_resized = widgets::setting_row(ui, &settings::PIXEL_SIZE, &mut pixel_um).changed();
    let mut edited = tissue.clone();
    muscle_controls(ui, &mut edited);
    resolution_controls(ui, &mut edited, in_use.map_or(1, |settings| settings.refine));
    if edited != *tissue {
        actions.push(Edit::Tissue(Box::new(edited)));
    }
    if is_resized {
        actions.push(Edit::PixelUm(pixel_um));
    }
    actions
}

fn describe(ui: &mut Ui, tissue: &Tissue, reading: &[String], survey: Option<&Survey>) {
    if let Some(source) = &tissue.source {
        ui.add(egui::Label::new(file_name(source.file.as_ref())).truncate()).on_hover_text(&source.file);
    }
    let [width_mm, height_mm] = tissue.grid().size_mm().map(|mm| figures(mm, 3));
    let mut summary = format!("{width_mm} × {height_mm} mm · {} × {} px", tissue.width_px, tissue.height_px);
    if let Some(survey) = survey {
        let collagen = 100.0 * survey.fibrosis();
        let islands = 100.0 * survey.island_fraction(tissue.corners);
        summary += &format!(" · {collagen:.1}% collagen · {islands:.1}% of the muscle in islands");
    }
    widgets::note(ui, summary);
    for line in reading {
        widgets::note(ui, line);
    }
}

fn muscle_controls(ui: &mut Ui, tissue: &mut Tissue) {
    widgets::setting_row(ui, &settings::ALONG, &mut tissue.along_mm2_per_ms);
    widgets::setting_row(ui, &settings::ACROSS, &mut tissue.across_mm2_per_ms);
    let tooltip = "Whether muscle that touches only at a corner conducts";
    widgets::row(ui, "Corners", tooltip, |ui| widgets::segments(ui, &mut tissue.corners));
}

fn resolution_controls(ui: &mut Ui, tissue: &mut Tissue, refine_in_use: usize) {
    let tooltip = "The fine model cuts each pixel into this many each way, so that it resolves the wave's front";
    widgets::row(ui, "Cut pixels", tooltip, |ui| {
        let given = if let Refine::Times(times) = tissue.refine { Some(times) } else { None };
        let range = 1.0..=Mask::most_refinement(tissue.size_px()) as f64;
        let given = widgets::number_or_auto(ui, "Cut pixels", tooltip, given, refine_in_use, range, "×");
        tissue.refine = given.map_or(Refine::Auto, Refine::Times);
    });
    let tooltip =
        "Halve it to check that the result does not depend on it. By default it is the longest that the cell can take";
    widgets::row(ui, "Time step", tooltip, |ui| {
        let longest_ms = tissue.physiology.cell(tissue.cell).dt_ms;
        let range = limits::SHORTEST_DT_MS..=longest_ms;
        tissue.dt_ms = widgets::number_or_auto(ui, "Time step", tooltip, tissue.dt_ms, longest_ms, range, " ms");
    });
}
