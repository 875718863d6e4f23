//! The settings of the tissue and of its pattern.

use egui::Ui;

use crate::app::ui::action::Actions;
use crate::app::ui::command::Command;
use crate::app::ui::widgets;
use crate::app::ui::window::App;
use crate::app::workbench::files::FileEdit;
use crate::app::workbench::tools::Tool;
use crate::files::disk::file_name;
use crate::numbers::figures;
use crate::scenario::limits;
use crate::tissue::pattern::{Pattern, PatternKind};

impl App {
    pub(super) fn tissue_settings(&mut self, ui: &mut Ui) {
        let tissue = &self.workbench.document.scenario.tissue;
        if let Some(source) = &tissue.source {
            ui.add(egui::Label::new(file_name(source.file.as_ref())).truncate()).on_hover_text(&source.file);
        }
        let [width_mm, height_mm] = tissue.grid().size_mm().map(|mm| figures(mm, 3));
        let survey = self.workbench.live.playback.shown.as_ref().map(|(results, _)| &results.setup.survey);
        let shares = survey.map(|survey| {
            format!(
                " · {:.1}% collagen · {:.1}% of the muscle in islands",
                100.0 * survey.fibrosis(),
                100.0 * survey.island_fraction
            )
        });
        widgets::note(
            ui,
            format!(
                "{width_mm} × {height_mm} mm · {} × {} px{}",
                tissue.width_px,
                tissue.height_px,
                shares.unwrap_or_default()
            ),
        );
        self.workbench.document.reading.iter().for_each(|line| drop(widgets::note(ui, line)));
        ui.horizontal(|ui| {
            self.button(ui, "Open…", Command::Open);
            self.button(ui, "Invert", Command::Invert);
            if self.workbench.document.scenario.tissue.source.is_some()
                && ui.button("Read again…").on_hover_text("Change how the image is read").clicked()
            {
                self.act(ui.ctx(), Actions::of(FileEdit::ReadAgain));
            }
        });

        let scenario = &mut self.workbench.document.scenario;
        let mut pixel_um = scenario.tissue.pixel_um;
        if widgets::number_row(
            ui,
            "Pixel size",
            "The side of one pixel. It sets the size of the tissue",
            &mut pixel_um,
            limits::PIXEL_UM,
            " µm",
        )
        .changed()
        {
            scenario.rescale(pixel_um);
            self.workbench.document.reading.clear();
        }
        let tissue = &mut scenario.tissue;
        widgets::number_row(
            ui,
            "D along",
            "How fast voltage spreads along the muscle's fibres",
            &mut tissue.along_mm2_per_ms,
            limits::DIFFUSIVITY_MM2_PER_MS,
            " mm²/ms",
        );
        widgets::number_row(
            ui,
            "D across",
            "How fast voltage spreads across the fibres",
            &mut tissue.across_mm2_per_ms,
            limits::DIFFUSIVITY_MM2_PER_MS,
            " mm²/ms",
        );
        widgets::number_row(
            ui,
            "Fibre angle",
            "The fibres' direction, anticlockwise from pointing right",
            &mut tissue.fibre_angle_deg,
            limits::ANGLE_DEG,
            "°",
        );
        widgets::row(ui, "Cells", "The parameters of the ten Tusscher–Panfilov cell model", |ui| {
            widgets::segments(ui, &mut tissue.cell)
        });
    }

    pub(super) fn pattern_settings(&mut self, ui: &mut Ui) {
        let height_um = self.workbench.document.scenario.tissue.grid().size_mm()[1] * 1000.0;
        let patterns = &mut self.workbench.document.scenario.tissue.patterns;
        let count = patterns.len();
        match patterns.last_mut() {
            None => drop(widgets::note(
                ui,
                "Generate fibrosis over the whole canvas or a part of it. The panes show each change at once.",
            )),
            Some(pattern) => {
                widgets::row(ui, "Kind", "How the collagen is laid out", |ui| {
                    widgets::combo(ui, "Kind of pattern", &mut pattern.kind)
                });
                pattern_details(ui, pattern, height_um);
                widgets::row(ui, "Where", "The part of the canvas that the pattern fills", |ui| {
                    if ui
                        .add(egui::Button::new("Everywhere").selected(pattern.region.is_none()))
                        .on_hover_text("Fill the whole canvas")
                        .clicked()
                    {
                        pattern.region = None;
                    }
                    if ui
                        .add(egui::Button::new("Region").selected(pattern.region.is_some()))
                        .on_hover_text("Then drag over a pane")
                        .clicked()
                    {
                        self.workbench.tools.settings.tool = Tool::PatternRegion;
                    }
                });
                let under = if count > 1 { format!(" It lies over {} more.", count - 1) } else { String::new() };
                widgets::note(ui, format!("Painting turns the pattern into pixels.{under}"));
            }
        }
        ui.horizontal(|ui| {
            if ui.button("Add a pattern").on_hover_text("Lay a new pattern over the tissue").clicked() {
                patterns.push(Pattern { seed: count as u32 + 1, ..Pattern::default() });
            }
            if count > 0
                && ui
                    .button("Remove it")
                    .on_hover_text("Take this pattern away, and uncover what is under it")
                    .clicked()
            {
                patterns.pop();
            }
        });
    }
}

fn pattern_details(ui: &mut Ui, pattern: &mut Pattern, height_um: f64) {
    if pattern.kind == PatternKind::Nozzle {
        for (label, width_um) in [("Left width", &mut pattern.entrance_um), ("Right width", &mut pattern.exit_um)] {
            let tooltip = "The channel's width at this end";
            widgets::row(ui, label, tooltip, |ui| {
                widgets::slider(
                    ui,
                    label,
                    tooltip,
                    |slider| slider.suffix(" µm").max_decimals(0),
                    width_um,
                    0.0..=height_um / 2.0,
                )
            });
        }
        return;
    }
    let tooltip = "The share of the region that becomes collagen";
    widgets::row(ui, "Density", tooltip, |ui| widgets::percent(ui, "Density", tooltip, &mut pattern.density));
    widgets::number_row(
        ui,
        "Seed",
        "Another number gives another arrangement",
        &mut pattern.seed,
        0.0..=f64::from(u32::MAX),
        "",
    );
    if pattern.kind != PatternKind::Diffuse {
        widgets::number_row(
            ui,
            "Angle",
            "Turns the bars or strands anticlockwise",
            &mut pattern.angle_deg,
            limits::ANGLE_DEG,
            "°",
        );
    }
    match pattern.kind {
        PatternKind::Diffuse => {}
        PatternKind::Parallel | PatternKind::Perpendicular => drop(widgets::number_row(
            ui,
            "Bar length",
            "The length of each bar",
            &mut pattern.bar_px,
            limits::BAR_PX,
            " px",
        )),
        _ => drop(widgets::number_row(
            ui,
            "Feature size",
            "Enlarges the texture",
            &mut pattern.scale,
            limits::SCALE,
            "×",
        )),
    }
}
