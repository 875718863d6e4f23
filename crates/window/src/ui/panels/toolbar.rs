//! The toolbar: the tools, the options of the selected tool, and the choice of view.

use egui::scroll_area::ScrollBarVisibility;
use egui::{Align, Layout, Popup, PopupCloseBehavior, RichText, Ui};
use fibrolens_engine::error::Error;
use fibrolens_study::experiment::mesh::placement::ball_radius_mm;
use fibrolens_study::render::volume::Showing;
use fibrolens_study::scenario::run::{ModelKind, RunSettings};
use fibrolens_study::scenario::view::{Underlay, View};
use fibrolens_study::scenario::{Scenario, limits, settings};
use lucide_icons::Icon;

use super::one_cell;
use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::tool_keys::{BAR, MOST_DIAMETER_PX, ToolDescription, describe};
use crate::ui::{theme, widgets};
use crate::workbench::Workbench;
use crate::workbench::edit::Edit;
use crate::workbench::tools::{Catheter, GRID_SIDE, Tool, ToolSettings};

/// With less room than this, a tool's hint is left to its tooltip.
const LEAST_HINT_WIDTH: f32 = 70.0;

pub fn show(ui: &mut Ui, bench: &Workbench, is_zoomed: bool, commands: Commands) -> Actions {
    let (scenario, display, mut actions) = (&bench.document.scenario, &bench.display, Actions::default());
    let mut settings = bench.tools.settings;
    ui.horizontal(|ui| {
        ui.set_height(theme::BAR_HEIGHT);
        ui.scope(|ui| tool_buttons(ui, &mut settings.tool, bench.showing()));
        ui.separator();
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let mut view = display.view;
            let is_sheet = scenario.tissue.is_sheet();
            widgets::combo_among(ui, "View shown", &mut view, |view| view.suits(&scenario.tissue));
            if view != display.view {
                actions.push(Edit::View(view));
            }
            if view == View::Variable {
                actions.append(one_cell::variable_menu(ui, &scenario.run, bench.cell_plot.variables()));
            }
            commands.icon(ui, MenuCommand::Wipe, &mut actions);
            if scenario.tissue.source.is_some() && is_sheet {
                actions.append(image_menu(ui, scenario.underlay.as_ref(), display.original.error()));
            }
            if is_zoomed {
                commands.icon(ui, MenuCommand::ZoomToFit, &mut actions);
            }
            actions.append(whole_beat_button(ui, display.view, scenario));
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.style_mut().always_scroll_the_only_direction = true;
                let area = egui::ScrollArea::horizontal().scroll_bar_visibility(ScrollBarVisibility::AlwaysHidden);
                area.show(ui, |ui| {
                    let ToolDescription { name, hint, .. } = describe(settings.tool);
                    let hint = hint_on_mesh(settings.tool).filter(|_| scenario.tissue.mesh.is_some()).unwrap_or(hint);
                    ui.strong(format!("{name}:"));
                    tool_options(ui, &mut settings, scenario);
                    actions.append(removal_button(ui, settings.tool, &scenario.run));
                    if ui.available_width() > LEAST_HINT_WIDTH {
                        ui.add(egui::Label::new(RichText::new(hint).weak()).truncate());
                    }
                });
            });
        });
    });
    if settings != bench.tools.settings {
        actions.push(Edit::Tools(settings));
    }
    actions
}

/// What a tool does to a mesh, if that differs from what it does to a sheet.
fn hint_on_mesh(tool: Tool) -> Option<&'static str> {
    match tool {
        Tool::Inspect => Some("Click an element to see its microstructure and its tensor"),
        Tool::Stimulate => Some("Click to start a wave"),
        Tool::Electrode => Some("Click to place one, or to remove it"),
        Tool::Brush => Some("Drag to paint fibrosis"),
        _ => None,
    }
}

fn tool_buttons(ui: &mut Ui, selected: &mut Tool, showing: Showing) {
    ui.spacing_mut().item_spacing.x = 0.0;
    // A volume turns to a slice for a tool that needs one, and a mesh has none.
    for tool in BAR.into_iter().filter(|tool| !matches!(showing, Showing::Mesh(_)) || tool.works_on(&showing)) {
        if tool == Tool::Brush {
            ui.separator();
        }
        let ToolDescription { name, hint, key, icon } = describe(tool);
        if widgets::icon_button(ui, icon, *selected == tool, name, &format!("{name} ({})\n{hint}", key.name()))
            .clicked()
        {
            *selected = tool;
        }
    }
}

/// The menu for the image under the panes, which a search can open too.
pub fn image_menu_id() -> egui::Id {
    egui::Id::unique("image menu")
}

/// Shows the menu for the image under the panes. `error` says why that image could not be read.
fn image_menu(ui: &mut Ui, underlay: Option<&Underlay>, error: Option<&Error>) -> Actions {
    let before = underlay.cloned().unwrap_or(Underlay { strength: 0.0, ..Underlay::default() });
    let mut underlay = before.clone();
    let error = error.filter(|_| underlay.strength > 0.0);
    let icon = if error.is_some() { Icon::ImageOff } else { Icon::Image };
    let button = widgets::icon_button(
        ui,
        icon,
        false,
        "Original",
        "How the image that the mask came from shows under the panes",
    );
    Popup::menu(&button).id(image_menu_id()).close_behavior(PopupCloseBehavior::CloseOnClickOutside).show(|ui| {
        let (strength, panes) = (&settings::UNDERLAY, &settings::UNDERLAY_PANES);
        widgets::row(ui, strength.title, strength.help, |ui| {
            widgets::percent(ui, "Strength of the original", strength.help, &mut underlay.strength)
        });
        widgets::row(ui, "Under", panes.help, |ui| {
            ModelKind::BOTH.into_iter().for_each(|kind| widgets::toggle(ui, &mut underlay.panes, kind))
        });
        widgets::note(ui, "It shows in grey where the wave gives no colour. At 100% it shows alone.");
        error.inspect(|error| widgets::error(ui, error));
    });
    if underlay == before { Actions::default() } else { Actions::of(Edit::Underlay(underlay)) }
}

fn tool_options(ui: &mut Ui, settings: &mut ToolSettings, scenario: &Scenario) {
    let (tool, grid) = (settings.tool, &scenario.tissue.grid());
    if let Some(mesh) = scenario.tissue.simplices()
        && matches!(tool, Tool::Brush | Tool::Eraser)
    {
        ui.label("Radius");
        let mut radius_mm = settings.ball_radius_mm(mesh);
        if widgets::number(
            ui,
            "Brush radius",
            "The radius of the ball that it paints",
            &mut radius_mm,
            limits::LENGTH_MM,
            " mm",
        )
        .changed()
        {
            settings.ball_mm = Some(radius_mm);
        }
        if tool == Tool::Brush {
            ui.spacing_mut().slider_width = 70.0;
            widgets::percent(
                ui,
                "Brush density",
                "The share of collagen that it gives the elements",
                &mut settings.spray_density,
            );
        }
        return;
    }
    if matches!(tool, Tool::Brush | Tool::Eraser | Tool::Spray | Tool::Line) {
        ui.label("Size");
        let tooltip = "The brush's diameter. [ and ] change it";
        widgets::number(ui, "Brush size", tooltip, &mut settings.diameter_px, 1.0..=MOST_DIAMETER_PX as f64, " px");
    }
    if matches!(tool, Tool::Brush | Tool::Spray | Tool::Line | Tool::Rectangle | Tool::Ellipse | Tool::Fill) {
        widgets::combo(ui, "Paint with", &mut settings.paint);
    }
    if let Some(volume) = &scenario.tissue.volume
        && matches!(tool, Tool::Brush | Tool::Eraser | Tool::Spray | Tool::Line | Tool::Rectangle | Tool::Ellipse)
    {
        ui.label("Depth");
        let tooltip = "How many slices are painted, with this one in their middle";
        let most_px = 2 * volume.slices.max(grid.width_px).max(grid.height_px);
        widgets::number(ui, "Brush depth", tooltip, &mut settings.depth_px, 1.0..=most_px as f64, " px");
        settings.depth_px |= 1;
    }
    if tool.is_broad() {
        ui.label("Size");
        let mut comb_px = settings.comb_diameter_px(grid);
        if widgets::number(
            ui,
            &format!("{} size", describe(tool).name),
            "Its diameter. [ and ] change it",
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
        let is_offered = |catheter| scenario.tissue.mesh.is_none() || catheter != Catheter::Grid;
        settings.catheter =
            Some(settings.catheter).filter(|&catheter| is_offered(catheter)).unwrap_or(Catheter::Unipolar);
        widgets::combo_among(ui, "Catheter", &mut settings.catheter, is_offered);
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
        let mut radius_mm = scenario.tissue.simplices().map_or(settings.radius_mm(grid), |_| {
            settings.stimulus_radius_mm.unwrap_or(ball_radius_mm(&scenario.tissue))
        });
        let tooltip = "Too small a stimulus does not capture";
        if widgets::number(ui, "Stimulus radius", tooltip, &mut radius_mm, limits::LENGTH_MM, " mm").changed() {
            settings.stimulus_radius_mm = Some(radius_mm);
        }
        let tooltip = "Replace the other stimuli and start again. Otherwise the stimulus is added at this moment, and \
                       tissue that has just fired will not answer";
        let mut starts_afresh = settings.starts_afresh(scenario);
        if ui.checkbox(&mut starts_afresh, "Start afresh").on_hover_text(tooltip).changed() {
            settings.replace_stimuli = Some(starts_afresh);
        }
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
    Actions::of(Edit::RunSettings(Box::new(RunSettings { duration_ms, ..scenario.run.clone() })))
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
        Actions::of(Edit::RunSettings(Box::new(RunSettings {
            probes_mm: Vec::new(),
            probes_z_mm: Vec::new(),
            ..run.clone()
        })))
    } else if tool == Tool::Electrode && !run.electrodes.is_empty() && ui.button("Remove all electrodes").clicked() {
        Actions::of(Edit::RunSettings(Box::new(RunSettings { electrodes: Vec::new(), ..run.clone() })))
    } else {
        Actions::default()
    }
}
