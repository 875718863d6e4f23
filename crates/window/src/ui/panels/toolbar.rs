//! The toolbar: the tools, the options of the selected tool, and the choice of view.

use egui::{Align, Layout, RichText, Ui};
use fibrolens_engine::error::Error;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_study::scenario::run::{ModelKind, RunSettings};
use fibrolens_study::scenario::view::{Underlay, View};
use fibrolens_study::scenario::{Scenario, limits};

use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::tool_keys::{BAR, MOST_DIAMETER_PX, ToolDescription, describe};
use crate::ui::widgets;
use crate::workbench::display::Display;
use crate::workbench::edit::Edit;
use crate::workbench::tools::{Catheter, GRID_SIDE, Tool, ToolSettings};

pub fn show(
    ui: &mut Ui,
    scenario: &Scenario,
    tools: ToolSettings,
    display: &Display,
    is_zoomed: bool,
    commands: Commands,
) -> Actions {
    let mut actions = Actions::default();
    let mut settings = tools;
    ui.add_space(3.0);
    ui.horizontal_wrapped(|ui| tool_buttons(ui, &mut settings.tool));
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            actions.append(view_menu(ui, display.view));
            ui.label("Show");
            actions.append(whole_beat_button(ui, display.view, scenario));
            if scenario.tissue.source.is_some() {
                actions.append(underlay_controls(ui, scenario.underlay.as_ref(), display.original.error()));
            }
            if is_zoomed {
                commands.button(ui, "Fit", MenuCommand::ZoomToFit, &mut actions);
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                tool_options(ui, &mut settings, &scenario.tissue.grid());
                actions.append(removal_button(ui, settings.tool, &scenario.run));
                ui.add(egui::Label::new(RichText::new(describe(settings.tool).hint).weak()).truncate());
            });
        });
    });
    ui.add_space(1.0);
    if settings != tools {
        actions.push(Edit::Tools(settings));
    }
    actions
}

pub fn view_menu(ui: &mut Ui, before: View) -> Actions {
    let mut view = before;
    widgets::combo(ui, "View shown", &mut view);
    if view == before { Actions::default() } else { Actions::of(Edit::View(view)) }
}

fn tool_buttons(ui: &mut Ui, selected: &mut Tool) {
    ui.spacing_mut().item_spacing.x = 2.0;
    for tool in BAR {
        if tool == Tool::Brush {
            ui.add_space(14.0);
        }
        let ToolDescription { name, hint, key } = describe(tool);
        let button = ui.add(egui::Button::new(name).selected(*selected == tool));
        if button.on_hover_text(format!("{hint} ({})", key.name())).clicked() {
            *selected = tool;
        }
    }
}

/// Shows the underlay's controls, laid out from the right. `error` says why the original image could not be read.
fn underlay_controls(ui: &mut Ui, underlay: Option<&Underlay>, error: Option<&Error>) -> Actions {
    let before = underlay.cloned().unwrap_or(Underlay { strength: 0.0, ..Underlay::default() });
    let mut underlay = before.clone();
    ui.add_space(8.0);
    if let Some(error) = error.filter(|_| underlay.strength > 0.0) {
        ui.colored_label(ui.visuals().warn_fg_color, "not found").on_hover_text(error.to_string());
    }
    ui.spacing_mut().slider_width = 80.0;
    let (name, tooltip) =
        ("Strength of the original", "How strongly the image that the mask came from shows under the panes");
    widgets::slider(ui, name, tooltip, |slider| slider.show_value(false), &mut underlay.strength, 0.0..=1.0);
    let menu = ui.menu_button("Original", |ui| {
        ui.weak("Lay it under");
        ModelKind::BOTH.into_iter().for_each(|kind| widgets::toggle(ui, &mut underlay.panes, kind));
    });
    menu.response.on_hover_text("Choose the panes that the image lies under");
    if underlay == before { Actions::default() } else { Actions::of(Edit::Underlay(underlay)) }
}

fn tool_options(ui: &mut Ui, settings: &mut ToolSettings, grid: &Grid) {
    let tool = settings.tool;
    if matches!(tool, Tool::Brush | Tool::Eraser | Tool::Spray | Tool::Line) {
        ui.label("Size");
        let tooltip = "The brush's diameter. [ and ] change it";
        widgets::number(ui, "Brush size", tooltip, &mut settings.diameter_px, 1.0..=MOST_DIAMETER_PX as f64, " px");
    }
    if matches!(tool, Tool::Brush | Tool::Spray | Tool::Line | Tool::Rectangle | Tool::Ellipse | Tool::Fill) {
        widgets::combo(ui, "Paint with", &mut settings.paint);
    }
    if tool == Tool::Comb {
        ui.label("Size");
        let mut comb_px = settings.comb_diameter_px(grid);
        if widgets::number(
            ui,
            "Comb size",
            "The comb's diameter. [ and ] change it",
            &mut comb_px,
            1.0..=MOST_DIAMETER_PX as f64,
            " px",
        )
        .changed()
        {
            settings.comb_px = Some(comb_px);
        }
    }
    if tool == Tool::Spray {
        ui.spacing_mut().slider_width = 70.0;
        let tooltip = "The share of pixels that one stroke covers";
        widgets::percent(ui, "Spray density", tooltip, &mut settings.spray_density);
    }
    if tool == Tool::Electrode {
        widgets::combo(ui, "Catheter", &mut settings.catheter);
        if settings.catheter == Catheter::Grid {
            widgets::number(
                ui,
                "Grid size",
                "Its rows, and its columns",
                &mut settings.grid_side,
                GRID_SIDE,
                " a side",
            );
        }
    }
    if tool == Tool::Ablate {
        ui.label("Width");
        let mut width_mm = settings.lesion_width_mm(grid);
        let tooltip = "Tensors can conduct across a lesion that is thinner than their averaging volume";
        let [sheet_width_mm, sheet_height_mm] = grid.size_mm();
        let range = *limits::LENGTH_MM.start()..=sheet_width_mm.max(sheet_height_mm);
        if widgets::number(ui, "Lesion width", tooltip, &mut width_mm, range, " mm").changed() {
            settings.lesion_mm = Some(width_mm);
        }
    }
    if tool == Tool::Stimulate {
        ui.label("Radius");
        let mut radius_mm = settings.radius_mm(grid);
        let tooltip = "Too small a stimulus does not capture";
        if widgets::number(ui, "Stimulus radius", tooltip, &mut radius_mm, limits::LENGTH_MM, " mm").changed() {
            settings.stimulus_radius_mm = Some(radius_mm);
        }
        let tooltip = "Replace the other stimuli and start again. Otherwise the stimulus is added at this moment, and \
                       tissue that has just fired will not answer";
        ui.checkbox(&mut settings.replace_stimuli, "Start afresh").on_hover_text(tooltip);
    }
}

/// Offers a longer run in the APD view, since a run usually ends with its front, long before any action potential does.
fn whole_beat_button(ui: &mut Ui, view: View, scenario: &Scenario) -> Actions {
    const WHOLE_BEAT_MS: f64 = 600.0;
    let tooltip = "Fix the run's duration, so that the muscle has time to recover";
    if view != View::Apd
        || scenario.run.duration_ms.is_some()
        || !ui.button("Run a whole beat").on_hover_text(tooltip).clicked()
    {
        return Actions::default();
    }
    let duration_ms = Some((scenario.protocol_end_ms().floor() + WHOLE_BEAT_MS).min(*limits::TIME_MS.end()));
    Actions::of(Edit::RunSettings(RunSettings { duration_ms, ..scenario.run.clone() }))
}

/// Shows a button that removes what the selected tool has placed: the measuring points, the probes or the electrodes.
fn removal_button(ui: &mut Ui, tool: Tool, run: &RunSettings) -> Actions {
    let tooltip = "Measure along the direction of travel again";
    if tool == Tool::Measure
        && run.between_mm.is_some()
        && ui.button("Follow the wave").on_hover_text(tooltip).clicked()
    {
        Actions::of(Edit::MeasureAlongWave)
    } else if tool == Tool::Probe && !run.probes_mm.is_empty() && ui.button("Remove all probes").clicked() {
        Actions::of(Edit::RunSettings(RunSettings { probes_mm: Vec::new(), ..run.clone() }))
    } else if tool == Tool::Electrode && !run.electrodes.is_empty() && ui.button("Remove all electrodes").clicked() {
        Actions::of(Edit::RunSettings(RunSettings { electrodes: Vec::new(), ..run.clone() }))
    } else {
        Actions::default()
    }
}
