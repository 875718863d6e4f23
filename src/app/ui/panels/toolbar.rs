//! The tools, the options of the one in hand, and the choice of view.

use egui::{Align, Layout, Ui};

use crate::app::ui::command::Command;
use crate::app::ui::tool_keys::{self, Description};
use crate::app::ui::widgets;
use crate::app::ui::window::App;
use crate::app::workbench::edit::Edit;
use crate::app::workbench::tools::Tool;
use crate::scenario::limits;
use crate::scenario::settings::{ModelKind, Underlay};

impl App {
    pub(in crate::app) fn toolbar(&mut self, ui: &mut Ui) {
        ui.add_space(3.0);
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            for tool in tool_keys::BAR {
                if tool == Tool::Brush {
                    ui.add_space(14.0);
                }
                let Description { name, hint, key } = tool_keys::describe(tool);
                if ui
                    .add(egui::Button::new(name).selected(self.workbench.tools.settings.tool == tool))
                    .on_hover_text(format!("{hint} ({})", key.name()))
                    .clicked()
                {
                    self.workbench.tools.settings.tool = tool;
                }
            }
        });
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                widgets::combo(ui, "View shown", &mut self.workbench.display.view);
                ui.label("Show");
                self.underlay_controls(ui);
                if self.camera.is_zoomed() {
                    self.button(ui, "Fit", Command::ZoomToFit);
                }
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    self.tool_options(ui);
                    ui.add(
                        egui::Label::new(
                            egui::RichText::new(tool_keys::describe(self.workbench.tools.settings.tool).hint).weak(),
                        )
                        .truncate(),
                    );
                });
            });
        });
        ui.add_space(1.0);
    }

    /// Laid out from the right.
    fn underlay_controls(&mut self, ui: &mut Ui) {
        let scenario = &mut self.workbench.document.scenario;
        if scenario.tissue.source.is_none() {
            return;
        }
        let before = scenario.underlay.clone().unwrap_or(Underlay { strength: 0.0, ..Underlay::default() });
        let mut underlay = before.clone();
        ui.add_space(8.0);
        if let Some(Err(error)) = self.workbench.display.original.result.as_ref().filter(|_| underlay.strength > 0.0) {
            ui.colored_label(ui.visuals().warn_fg_color, "not found").on_hover_text(error.to_string());
        }
        ui.spacing_mut().slider_width = 80.0;
        let tooltip = "How strongly the image that the mask came from shows under the panes";
        widgets::slider(
            ui,
            "Strength of the original",
            tooltip,
            |slider| slider.show_value(false),
            &mut underlay.strength,
            0.0..=1.0,
        );
        let menu = ui.menu_button("Original", |ui| {
            ui.weak("Lay it under");
            ModelKind::BOTH.into_iter().for_each(|kind| widgets::toggle(ui, &mut underlay.panes, kind));
        });
        menu.response.on_hover_text("Choose the panes that the image lies under");
        if underlay != before {
            scenario.underlay = Some(underlay);
        }
    }

    fn tool_options(&mut self, ui: &mut Ui) {
        let (tool, mut radius_mm) = (
            self.workbench.tools.settings.tool,
            self.workbench.tools.settings.radius_mm(&self.workbench.document.scenario.tissue.grid()),
        );
        let tools = &mut self.workbench.tools.settings;
        if matches!(tool, Tool::Brush | Tool::Eraser | Tool::Spray | Tool::Line) {
            ui.label("Size");
            widgets::number(
                ui,
                "Brush size",
                "The brush's diameter. [ and ] change it",
                &mut tools.diameter_px,
                1.0..=1000.0,
                " px",
            );
        }
        if matches!(tool, Tool::Brush | Tool::Spray | Tool::Line | Tool::Rectangle | Tool::Ellipse | Tool::Fill) {
            widgets::combo(ui, "Paint with", &mut tools.paint);
        }
        match tool {
            Tool::Spray => {
                ui.spacing_mut().slider_width = 70.0;
                widgets::percent(
                    ui,
                    "Spray density",
                    "The share of pixels that one stroke covers",
                    &mut tools.spray_density,
                );
            }
            Tool::Stimulate => {
                ui.label("Radius");
                if widgets::number(
                    ui,
                    "Stimulus radius",
                    "Too small a stimulus does not capture",
                    &mut radius_mm,
                    limits::LENGTH_MM,
                    " mm",
                )
                .changed()
                {
                    tools.stimulus_radius_mm = Some(radius_mm);
                }
                let why = "Replace the other stimuli and start again. Otherwise the stimulus is added at this moment, and tissue that has just fired will not answer";
                ui.checkbox(&mut tools.replace_stimuli, "Start afresh").on_hover_text(why);
            }
            Tool::Measure
                if self.workbench.document.scenario.run.between_mm.is_some()
                    && ui
                        .button("Follow the wave")
                        .on_hover_text("Measure along the direction of travel again")
                        .clicked() =>
            {
                self.workbench.apply(Edit::MeasureAlongWave);
            }
            Tool::Probe
                if !self.workbench.document.scenario.run.probes_mm.is_empty()
                    && ui.button("Remove all probes").clicked() =>
            {
                self.workbench.document.scenario.run.probes_mm.clear()
            }
            _ => {}
        }
    }
}
