//! The tabs under the panes.

use egui::{Align, Layout, Ui};
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::homogenisation::Homogenisation;

use super::{compare, electrograms, inspector, plots, s2};
use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::workbench::dock::{Dock, Tab};
use crate::workbench::edit::Edit;
use crate::workbench::painter::Painted;

const TABS: [(Tab, &str, &str); 5] = [
    (Tab::Plots, "Plots", "The front's velocity and position, local velocity, and what the probes record"),
    (Tab::Electrograms, "Electrograms", "What a catheter over the tissue would record"),
    (Tab::Inspector, "Inspector", "How one averaging volume or piece is homogenised"),
    (Tab::Protocols, "S2 protocols", "Restitution, the refractory period and the vulnerable window"),
    (Tab::Comparison, "Methods ranked", "Every method against the fine model"),
];

/// The dock's height, given the height that it shares with the panes. It is the same for every tab, so that the panes do not
/// move under the pointer.
pub fn height(room: f32) -> f32 {
    (0.3 * room).clamp(204.0, 380.0).min(0.5 * room)
}

pub fn show(ui: &mut Ui, dock: &Dock, scenario: &Scenario, painted: Option<&Painted>, commands: Commands) -> Actions {
    let mut actions = Actions::default();
    ui.add_space(3.0);
    ui.horizontal(|ui| {
        for (tab, name, tooltip) in TABS {
            if ui.selectable_label(dock.tab == tab, name).on_hover_text(tooltip).clicked() {
                actions.push(Edit::Tab(tab));
            }
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            actions.append(tab_options(ui, dock, scenario, painted, commands))
        });
    });
    let settings = scenario.homogenisation;
    match (dock.tab, painted) {
        (Tab::Plots, Some(painted)) => plots::show(ui, painted, &dock.pins, &scenario.run),
        (Tab::Electrograms, Some(painted)) => electrograms::show(ui, painted),
        (Tab::Plots | Tab::Electrograms, None) => {}
        (Tab::Inspector, _) => {
            if let Some(bc) = inspector::show(ui, &dock.inspector, &settings) {
                actions.push(Edit::Homogenisation(Homogenisation { bc, ..settings }));
            }
        }
        (Tab::Protocols, _) => actions.append(s2::show(ui, &dock.s2, scenario.run.protocol)),
        (Tab::Comparison, _) => actions.append(compare::show(ui, dock.comparison.as_ref(), &settings, commands)),
    }
    actions
}

/// Shows the open tab's own controls beside the tabs, laid out from the right.
fn tab_options(
    ui: &mut Ui,
    dock: &Dock,
    scenario: &Scenario,
    painted: Option<&Painted>,
    commands: Commands,
) -> Actions {
    let mut actions = Actions::default();
    match dock.tab {
        Tab::Plots => {
            commands.button(ui, "Pin result", MenuCommand::Pin, &mut actions);
            if !dock.pins.is_empty() && ui.button("Clear pins").on_hover_text("Remove the pinned curves").clicked() {
                actions.push(Edit::ClearPins);
            }
            if let Some(painted) = painted {
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| plots::legend(ui, painted, &dock.pins));
            }
        }
        Tab::Inspector => {
            if let Some(options) = inspector::options(ui, dock.inspector.options, scenario.homogenisation.method) {
                actions.push(Edit::Inspector(options));
            }
        }
        Tab::Electrograms => actions.append(electrograms::options(ui, &scenario.run)),
        Tab::Protocols => actions.append(s2::buttons(ui, scenario.run.protocol)),
        Tab::Comparison => {
            if let Some(batch) = &dock.comparison {
                compare::status(ui, batch, scenario);
            }
        }
    }
    actions
}
