//! The settings of the tissue's last pattern.

use egui::{Button, Ui};
use fibrolens_engine::tissue::pattern::{Pattern, PatternKind};
use fibrolens_study::scenario::settings;
use fibrolens_study::scenario::tissue::Tissue;

use crate::ui::action::Actions;
use crate::ui::{rows, widgets};
use crate::workbench::edit::Edit;
use crate::workbench::tools::{Tool, ToolSettings};

pub fn show(ui: &mut Ui, tissue: &Tissue, tools: ToolSettings) -> Actions {
    let mut actions = Actions::default();
    let mut patterns = tissue.patterns.clone();
    let count = patterns.len();
    if let Some(pattern) = patterns.last_mut() {
        rows::resettable(
            ui,
            "Kind",
            "How the collagen is laid out",
            &mut pattern.kind,
            Pattern::default().kind,
            |ui, kind| widgets::combo(ui, "Kind of pattern", kind),
        );
        match pattern.kind {
            PatternKind::Nozzle => nozzle_controls(ui, pattern, tissue.grid().size_mm()[1] * 1000.0),
            _ => random_controls(ui, pattern),
        }
        if place_controls(ui, pattern) {
            actions.push(Edit::Tools(ToolSettings { tool: Tool::PatternRegion, ..tools }));
        }
        let tooltip = "Add to the collagen that is there. Otherwise the pattern takes its place";
        ui.checkbox(&mut pattern.keep_collagen, "Keep the collagen under it").on_hover_text(tooltip);
        let under = if count > 1 { format!(" It lies over {} more.", count - 1) } else { String::new() };
        widgets::note(ui, format!("Painting turns the pattern into pixels.{under}"));
    } else {
        widgets::note(
            ui,
            "Generate fibrosis over the whole canvas or a part of it. The panes show each change at once.",
        );
    }
    ui.horizontal(|ui| {
        if ui.button("Add a pattern").on_hover_text("Lay a new pattern over the tissue").clicked() {
            patterns.push(Pattern { seed: count as u32 + 1, ..tissue.new_pattern() });
        }
        let tooltip = "Take this pattern away, and uncover what is under it";
        if count > 0 && ui.button("Remove it").on_hover_text(tooltip).clicked() {
            patterns.pop();
        }
    });
    if patterns != tissue.patterns {
        actions.push(Edit::Tissue(Box::new(Tissue { patterns, ..tissue.clone() })));
    }
    actions
}

/// Shows the buttons for where the pattern goes, and returns whether the user wants to drag out a region.
fn place_controls(ui: &mut Ui, pattern: &mut Pattern) -> bool {
    widgets::row(ui, "Where", "The part of the canvas that the pattern fills", |ui| {
        let everywhere = Button::new("Everywhere").selected(pattern.region.is_none());
        if ui.add(everywhere).on_hover_text("Fill the whole canvas").clicked() {
            pattern.region = None;
        }
        let region = Button::new("Region").selected(pattern.region.is_some());
        ui.add(region).on_hover_text("Then drag over a pane").clicked()
    })
}

fn nozzle_controls(ui: &mut Ui, pattern: &mut Pattern, height_um: f64) {
    let tooltip = "The channel's width at this end";
    for (label, width_um) in [("Left width", &mut pattern.entrance_um), ("Right width", &mut pattern.exit_um)] {
        widgets::row(ui, label, tooltip, |ui| {
            let range = 0.0..=height_um / 2.0;
            widgets::slider(ui, label, tooltip, |slider| slider.suffix(" µm").max_decimals(0), width_um, range)
        });
    }
}

fn random_controls(ui: &mut Ui, pattern: &mut Pattern) {
    let tooltip = if pattern.keep_collagen {
        "The share of the region's muscle that becomes collagen"
    } else {
        "The share of the region that becomes collagen"
    };
    let usual = Pattern::default();
    rows::resettable(ui, "Density", tooltip, &mut pattern.density, usual.density, |ui, density| {
        widgets::percent(ui, "Density", tooltip, density);
    });
    rows::number(ui, &settings::SEED, &mut pattern.seed, usual.seed);
    if pattern.kind == PatternKind::Diffuse {
        return;
    }
    rows::number(ui, &settings::PATTERN_ANGLE, &mut pattern.angle_deg, usual.angle_deg);
    if matches!(pattern.kind, PatternKind::Parallel | PatternKind::Perpendicular) {
        rows::number(ui, &settings::BAR_LENGTH, &mut pattern.bar_px, usual.bar_px);
    } else {
        rows::number(ui, &settings::FEATURE_SIZE, &mut pattern.scale, usual.scale);
    }
}
