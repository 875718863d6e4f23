//! The tabs beside the result card. A tab is offered when it has something to show, and the rest are in a menu.

use egui::{Align, Layout, Rect, Ui};
use fibrolens_study::files::arrays::chart_csv;
use fibrolens_study::render::chart::Chart;
use fibrolens_study::scenario::homogenisation::{Homogenisation, Method};
use lucide_icons::Icon;

use super::overlays::Pointed;
use super::{compare, electrograms, inspector, one_cell, plots, s2, volume_inspector};
use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::{theme, widgets};
use crate::workbench::Workbench;
use crate::workbench::dock::Tab;
use crate::workbench::edit::Edit;

/// Each tab with its name and its tooltip.
pub const TABS: [(Tab, &str, &str); 11] = [
    (Tab::Velocity, "Velocity", "How fast the wave's front goes, along its way"),
    (Tab::Traces, "Traces", "The action potentials that the probes record"),
    (Tab::Variable, "Variable", "The chosen variable of the cells, at the probes"),
    (Tab::Cell, "One cell", "The action potential, the currents and the restitution of a single cell"),
    (Tab::Electrograms, "Electrograms", "What a catheter over the tissue would record"),
    (Tab::Cycles, "Cycle length", "The time that each turn of the re-entry takes"),
    (Tab::Inspector, "Inspector", "How one averaging volume or piece is homogenised"),
    (Tab::Front, "Front position", "How far the wave has come, against time"),
    (Tab::Local, "Local velocities", "How much of the muscle conducts at each speed"),
    (Tab::Protocols, "S2 protocols", "Restitution, the refractory period, the vulnerable window and inducibility"),
    (Tab::Comparison, "Methods ranked", "Every method against the fine model"),
];

/// Shows the tabs and the one that is open. `pointed` is set to what the pointer is on in a plot.
pub fn show(ui: &mut Ui, bench: &Workbench, commands: Commands, pointed: &mut Option<Pointed>) -> Actions {
    let mut actions = Actions::default();
    let page_rect = ui.max_rect().with_min_y(ui.max_rect().top() + theme::BAR_HEIGHT + ui.spacing().item_spacing.y);
    ui.horizontal(|ui| {
        ui.set_height(theme::BAR_HEIGHT);
        tabs(ui, bench, &mut actions);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            commands.icon(ui, MenuCommand::Enlarge, &mut actions);
            copy_buttons(ui, bench, page_rect);
            actions.append(options(ui, bench, commands));
        });
    });
    actions.append(page(ui, bench, commands, pointed));
    actions
}

fn tabs(ui: &mut Ui, Workbench { dock, document, .. }: &Workbench, actions: &mut Actions) {
    let (run, tissue) = (&document.scenario.run, &document.scenario.tissue);
    let is_in_view = |tab: Tab| match tab {
        _ if tab == dock.tab => true,
        Tab::Velocity | Tab::Traces | Tab::Variable | Tab::Cycles => true,
        Tab::Cell => tissue.cell != Default::default() || !tissue.physiology.is_healthy() || !tissue.regions.is_empty(),
        Tab::Electrograms => run.records(),
        Tab::Inspector => dock.inspector.at_px.is_some() || dock.inspector.at_mm.is_some(),
        Tab::Protocols => run.protocol.is_some(),
        Tab::Comparison => dock.comparison.is_some(),
        Tab::Front | Tab::Local => false,
    };
    let offered = TABS.into_iter().filter(|(tab, ..)| dock.has_meaning(*tab, &document.scenario));
    let (in_view, in_menu): (Vec<_>, Vec<_>) = offered.partition(|(tab, ..)| is_in_view(*tab));
    let mut buttons = |ui: &mut Ui, tabs: Vec<(Tab, &str, &str)>| {
        for (tab, name, tooltip) in tabs {
            if ui.selectable_label(dock.tab == tab, name).on_hover_text(tooltip).clicked() {
                actions.push(Edit::Tab(tab));
            }
        }
    };
    ui.spacing_mut().item_spacing.x = 2.0;
    buttons(ui, in_view);
    let more = widgets::icon_button(ui, Icon::Ellipsis, false, "More plots", "The other plots and studies");
    egui::Popup::menu(&more).show(|ui| buttons(ui, in_menu));
}

/// Shows what the open tab holds.
pub fn page(ui: &mut Ui, bench: &Workbench, commands: Commands, pointed: &mut Option<Pointed>) -> Actions {
    let (dock, scenario) = (&bench.dock, &bench.document.scenario);
    let settings = scenario.homogenisation;
    match (dock.tab, bench.display.painted()) {
        (Tab::Inspector, _) => {
            let show = if scenario.tissue.mesh.is_some() {
                volume_inspector::show_element
            } else if scenario.tissue.volume.is_some() {
                volume_inspector::show
            } else {
                inspector::show
            };
            if let Some(bc) = show(ui, &dock.inspector, &settings) {
                return Actions::of(Edit::Homogenisation(Homogenisation { bc, method: Method::Tensor, ..settings }));
            }
        }
        (Tab::Protocols, _) => return s2::show(ui, &dock.s2, scenario),
        (Tab::Cell, _) => one_cell::show(ui, &bench.cell_plot),
        (Tab::Comparison, _) => return compare::show(ui, dock.comparison.as_ref(), &settings, commands),
        (_, None) => {}
        (Tab::Electrograms, Some(painted)) => *pointed = electrograms::show(ui, painted).map(Pointed::Electrode),
        (tab, Some(painted)) => match tab.plot() {
            Some(plot) => *pointed = plots::of_run(ui, painted, dock, scenario, plot),
            None => plots::cycles(ui, &painted.cycles),
        },
    }
    Actions::default()
}

/// Shows the open tab's own controls beside the tabs, laid out from the right.
fn options(ui: &mut Ui, bench: &Workbench, commands: Commands) -> Actions {
    let (dock, scenario, mut actions) = (&bench.dock, &bench.document.scenario, Actions::default());
    match dock.tab {
        Tab::Inspector if !scenario.tissue.is_sheet() => _ = ui.weak("D in mm²/ms"),
        Tab::Inspector => {
            if let Some(options) = inspector::options(ui, dock.inspector.options, scenario.homogenisation.method) {
                actions.push(Edit::Inspector(options));
            }
        }
        Tab::Electrograms => actions.append(electrograms::options(ui, &scenario.run)),
        Tab::Protocols => actions.append(s2::menu(ui, scenario.run.protocol)),
        Tab::Comparison => dock.comparison.iter().for_each(|batch| compare::status(ui, batch, scenario)),
        Tab::Cycles => {}
        Tab::Cell => actions.append(one_cell::variable_menu(ui, &scenario.run, bench.cell_plot.variables())),
        Tab::Velocity | Tab::Front | Tab::Local | Tab::Traces | Tab::Variable => {
            commands.icon(ui, MenuCommand::Pin, &mut actions);
            if !dock.pins.is_empty() || dock.ghost.is_some() {
                commands.icon(ui, MenuCommand::ClearPins, &mut actions);
            }
            if let Some((painted, plot)) = bench.display.painted().zip(dock.tab.plot()) {
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| plots::legend(ui, painted, dock, plot));
            }
        }
    }
    actions
}

fn charts(bench: &Workbench) -> Vec<&Chart> {
    match (bench.dock.tab, bench.display.painted()) {
        (Tab::Cell, _) => one_cell::charts(&bench.cell_plot),
        (_, None) => Vec::new(),
        (Tab::Cycles, Some(painted)) => vec![&painted.cycles],
        (Tab::Electrograms, Some(painted)) => painted.signals.iter().collect(),
        (tab, Some(painted)) => tab.plot().map(|plot| &painted.charts[plot as usize]).into_iter().collect(),
    }
}

/// Shows the buttons that copy the open tab's numbers, and its picture, which lies in `page_rect`.
pub fn copy_buttons(ui: &mut Ui, bench: &Workbench, page_rect: Rect) {
    if widgets::icon_button(ui, Icon::Image, false, "Copy the picture", "Copy this as a picture").clicked() {
        let (ctx, pixels_per_point) = (ui.ctx().clone(), ui.pixels_per_point());
        let page_rect = page_rect.intersect(ctx.content_rect().shrink(1.0));
        ui.ctx().request_screenshot(move |screen| {
            ctx.copy_image(screen.region(&page_rect, Some(pixels_per_point)));
            ctx.request_repaint();
        });
    }
    let charts = charts(bench);
    if !charts.is_empty()
        && widgets::icon_button(ui, Icon::Copy, false, "Copy the numbers", "Copy this plot's numbers as CSV").clicked()
    {
        let mut table = Vec::new();
        charts.iter().try_for_each(|chart| chart_csv(chart, &mut table)).expect("memory can be written to");
        ui.ctx().copy_text(String::from_utf8_lossy(&table).into());
    }
}
