//! What stands round the panes while presenting: the title and one plot.

use egui::{RichText, Ui};
use fibrolens_study::render::chart::Plot;
use fibrolens_study::scenario::run::RunSettings;
use fibrolens_study::scenario::view::View;

use super::{electrograms, lesson, plots, toolbar};
use crate::ui::action::Actions;
use crate::ui::command::MenuCommand;
use crate::ui::commands::Commands;
use crate::workbench::dock::Pin;
use crate::workbench::document::Document;
use crate::workbench::painter::Painted;

pub fn title(ui: &mut Ui, document: &Document, view: View, commands: Commands) -> Actions {
    let mut actions = Actions::default();
    ui.horizontal_wrapped(|ui| {
        ui.label(RichText::new(document.name()).size(19.0).strong());
        ui.add_space(12.0);
        actions.append(lesson::things_to_try(ui, &document.scenario, view));
        actions.append(toolbar::view_menu(ui, view));
        commands.button(ui, "Leave", MenuCommand::Present, &mut actions);
    });
    actions
}

pub fn plot(ui: &mut Ui, painted: Option<&Painted>, pins: &[Pin], run: &RunSettings) {
    match painted {
        Some(painted) if !run.electrodes.is_empty() => electrograms::show(ui, painted),
        Some(painted) if run.probes_mm.is_empty() => plots::show_one(ui, painted, pins, Plot::Velocity),
        Some(painted) => plots::show_one(ui, painted, pins, Plot::Probes),
        None => {}
    }
}
