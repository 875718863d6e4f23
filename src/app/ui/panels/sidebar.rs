//! The column of settings: the lesson, and how the tissue is homogenised.

use egui::{CollapsingHeader, RichText, Ui};

use crate::app::ui::command::Command;
use crate::app::ui::widgets;
use crate::app::ui::window::App;
use crate::homogenise::correction::Correction;
use crate::scenario::limits;
use crate::scenario::settings::Method;

impl App {
    pub(in crate::app) fn sidebar(&mut self, ui: &mut Ui) {
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().slider_width = 78.0;
            ui.add_space(6.0);
            self.lesson(ui);
            type Section = (&'static str, bool, fn(&mut App, &mut Ui));
            // As it was opened, so that the sections do not move under an edit.
            let has_nozzle = self
                .workbench
                .document
                .saved
                .iter()
                .flat_map(|saved| &saved.tissue.patterns)
                .any(|pattern| pattern.kind == crate::PatternKind::Nozzle);
            let is_lesson = self.workbench.document.scenario.lesson.is_some();
            let mut sections: [Section; 5] = [
                ("Tissue", !is_lesson, Self::tissue_settings),
                ("Homogenisation", true, Self::homogenisation_settings),
                ("Pattern", has_nozzle, Self::pattern_settings),
                ("Stimuli", false, Self::stimulus_settings),
                ("Run settings", false, Self::run_settings),
            ];
            // A lesson's own controls come first.
            sections[..3].rotate_left(usize::from(is_lesson));
            sections[..2].rotate_left(usize::from(is_lesson && has_nozzle));
            for (title, open, contents) in sections {
                let header = CollapsingHeader::new(RichText::new(title).size(14.5).strong())
                    .id_salt((title, open))
                    .default_open(open);
                header.show_unindented(ui, |ui| contents(self, ui));
                ui.separator();
            }
            self.warnings(ui);
        });
    }

    fn lesson(&mut self, ui: &mut Ui) {
        let Some(lesson) = &self.workbench.document.scenario.lesson else { return };
        let text = lesson.text.clone();
        egui::Frame::new().fill(ui.visuals().faint_bg_color).corner_radius(6).inner_margin(8).show(ui, |ui| {
            ui.set_width(ui.available_width());
            ui.label(RichText::new(&self.workbench.document.scenario.title).size(15.5).strong());
            ui.label(text);
            ui.horizontal_wrapped(|ui| self.things_to_try(ui));
        });
        ui.add_space(4.0);
    }

    pub(super) fn things_to_try(&mut self, ui: &mut Ui) {
        for attempt in self.workbench.document.scenario.lesson.clone().unwrap_or_default().tries {
            let changed = self.workbench.document.scenario.with(&attempt.set);
            let button =
                ui.add(egui::Button::new(&attempt.label).selected(changed == self.workbench.document.scenario));
            if widgets::named(button, &format!("Try: {}", attempt.label), "Try this").clicked() {
                // Following a lesson makes no work that needs saving.
                if self.workbench.document.path.is_none() && !self.workbench.document.is_dirty() {
                    self.workbench.document.saved = Some(changed.clone());
                }
                (
                    self.workbench.document.scenario,
                    self.workbench.live.playback.playing,
                    self.workbench.live.playback.clock_ms,
                ) = (changed, true, 0.0);
            }
        }
    }

    fn homogenisation_settings(&mut self, ui: &mut Ui) {
        let (pixel_um, settings) =
            (self.workbench.document.scenario.tissue.pixel_um, &mut self.workbench.document.scenario.homogenisation);
        widgets::row(ui, "Method", "What stands in for the fine structure of a block", |ui| {
            widgets::segments(ui, &mut settings.method)
        });
        let tooltip = "The side of the square that is averaged into one element";
        widgets::row(ui, "Block", tooltip, |ui| {
            widgets::number(ui, "Block size", tooltip, &mut settings.block_px, limits::BLOCK_PX, " px");
            ui.weak(format!("{} µm", crate::numbers::figures(settings.block_px as f64 * pixel_um, 4)));
        });
        if settings.method == Method::Tensor {
            let tooltip =
                "A margin that is solved with each block but not averaged, to keep the artificial edge away from it";
            widgets::row(ui, "Skin", tooltip, |ui| {
                let (mut skin_px, mut automatic) = (settings.skin(), settings.skin_px.is_none());
                if widgets::number(ui, "Skin width", tooltip, &mut skin_px, limits::SKIN_PX, " px").changed() {
                    settings.skin_px = Some(skin_px);
                }
                if ui
                    .checkbox(&mut automatic, "Half a block")
                    .on_hover_text("Let the skin follow the block's size")
                    .changed()
                {
                    settings.skin_px = (!automatic).then_some(skin_px);
                }
            });
            widgets::row(ui, "Grid", "Where the homogenised model is solved", |ui| {
                widgets::segments(ui, &mut settings.grid)
            });
            ui.label("Boundary conditions").on_hover_text("What is assumed at the edge of a block's closure problem");
            widgets::segments(ui, &mut settings.bc);
        }
        if !settings.is_retained() {
            ui.label("Grid correction").on_hover_text(
                "A coarse grid changes the wave's speed. A correction scales the tensors to make up for that",
            );
            let mut correction = settings.applied_correction();
            widgets::segments(ui, &mut correction);
            if correction != settings.applied_correction() {
                settings.correction = Some(correction);
            }
        }
        let whose = match (settings.method, settings.applied_correction()) {
            (Method::Connected, _) => "The connected method is ours, not the paper's.",
            (_, Correction::Matched) => "The matched correction is ours, not the paper's.",
            _ => "These are the paper's methods.",
        };
        widgets::note(ui, whose);
        ui.horizontal(|ui| {
            self.button(ui, "Compare methods", Command::Compare);
            self.button(ui, "Sweep…", Command::Sweep);
        });
    }

    fn warnings(&self, ui: &mut Ui) {
        let warnings = self.workbench.live.playback.shown.iter().flat_map(|(results, _)| &results.report.warnings);
        warnings.for_each(|warning| widgets::warning(ui, warning));
    }
}
