//! A lesson's card and its buttons of things to try, and the title bar and plot that surround the panes while presenting.

use egui::{RichText, Ui};
use fibrolens_study::render::chart::Plot;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::RunSettings;
use fibrolens_study::scenario::view::View;

use super::{electrograms, lesson, plots, toolbar};
use crate::ui::action::{Action, Actions};
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::widgets;
use crate::workbench::dock::Pin;
use crate::workbench::document::Document;
use crate::workbench::edit::Edit;
use crate::workbench::painter::Painted;

pub fn card(ui: &mut Ui, scenario: &Scenario, view: View) -> Actions {
    let Some(lesson) = &scenario.lesson else { return Actions::default() };
    let frame = egui::Frame::new().fill(ui.visuals().faint_bg_color).corner_radius(6).inner_margin(8);
    let card = frame.show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.label(RichText::new(&scenario.title).size(15.5).strong());
        ui.label(&lesson.text);
        ui.horizontal_wrapped(|ui| things_to_try(ui, scenario, view)).inner
    });
    ui.add_space(4.0);
    card.inner
}

pub fn things_to_try(ui: &mut Ui, scenario: &Scenario, view: View) -> Actions {
    let mut actions = Actions::default();
    for attempt in scenario.lesson.iter().flat_map(|lesson| &lesson.tries) {
        let is_in_effect = scenario.after_trying(attempt) == *scenario && attempt.view.is_none_or(|own| own == view);
        let button = ui.add(egui::Button::new(&attempt.label).selected(is_in_effect));
        if widgets::named(button, &format!("Try: {}", attempt.label), "Try this").clicked() {
            actions.push(Edit::Try(Box::new(attempt.clone())));
            if let Some(view) = attempt.view {
                actions.push(Edit::View(view));
            }
        }
    }
    if let Some(sweep) = scenario.lesson.as_ref().and_then(|lesson| lesson.sweep.as_ref())
        && ui.button(&sweep.label).on_hover_text("Run the fine model for each, and plot the results").clicked()
    {
        actions.push(Action::SweepFine(Box::new(sweep.vary.clone())));
    }
    actions
}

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
