//! A lesson's words and its things to try: as a card in the sidebar, and as a banner while presenting.

use egui::{Align, Label, Layout, RichText, Ui};
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::view::View;
use lucide_icons::Icon;

use crate::ui::action::{Action, Actions};
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::{course, theme, widgets};
use crate::workbench::Workbench;
use crate::workbench::status::Status;

pub fn card(ui: &mut Ui, scenario: &Scenario, view: View) -> Actions {
    let Some(lesson) = &scenario.lesson else { return Actions::default() };
    let card = theme::card(ui).show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.label(RichText::new(&scenario.title).size(theme::LARGE_TEXT).strong());
        ui.label(&lesson.text);
        let row = ui.horizontal_wrapped(|ui| {
            let mut actions = things_to_try(ui, scenario, view);
            if let Some(next) = course::neighbour(scenario, 1) {
                let button =
                    egui::Button::new(format!("Next {}", Icon::ChevronRight.unicode())).frame_when_inactive(false);
                if widgets::named(ui.add(button), "Next lesson", &format!("Next lesson: {}", next.title)).clicked() {
                    actions.push(course::open(next));
                }
            }
            actions
        });
        row.inner
    });
    ui.add_space(theme::GAP / 2.0);
    card.inner
}

fn things_to_try(ui: &mut Ui, scenario: &Scenario, view: View) -> Actions {
    let mut actions = Actions::default();
    for attempt in scenario.lesson.iter().flat_map(|lesson| &lesson.tries) {
        let button = ui.add(egui::Button::new(&attempt.label).selected(course::is_in_effect(attempt, scenario, view)));
        if widgets::named(button, &format!("Try: {}", attempt.label), "Try this").clicked() {
            actions.append(course::try_out(attempt));
        }
    }
    if let Some(sweep) = scenario.lesson.as_ref().and_then(|lesson| lesson.sweep.as_ref())
        && ui.button(&sweep.label).on_hover_text("Run the fine model for each, and plot the results").clicked()
    {
        actions.push(Action::SweepFine(Box::new(sweep.vary.clone())));
    }
    actions
}

/// Shows all the controls of an embedded window: play, the things to try, and any work or failure.
pub fn buttons(ui: &mut Ui, bench: &Workbench, commands: Commands) -> Actions {
    let (scenario, mut actions) = (&bench.document.scenario, Actions::default());
    ui.horizontal_wrapped(|ui| {
        commands.icon(ui, MenuCommand::PlayPause, &mut actions);
        actions.append(things_to_try(ui, scenario, bench.display.view));
        match Status::of(scenario, &bench.live, &bench.display) {
            Status::Working(progress) => widgets::progress_bar(ui, &progress, ui.available_width().min(200.0)),
            Status::Failed(error) => widgets::error_line(ui, error),
            Status::Waiting | Status::Running { .. } => {}
        }
    });
    actions
}

/// Shows a button that opens the lesson `offset` places on, if there is one.
fn neighbour_button(ui: &mut Ui, scenario: &Scenario, icon: Icon, name: &str, offset: isize) -> Actions {
    let lesson = course::neighbour(scenario, offset);
    let lesson = lesson
        .filter(|lesson| widgets::icon_button(ui, icon, false, name, &format!("{name}: {}", lesson.title)).clicked());
    lesson.map_or(Actions::default(), |lesson| Actions::of(course::open(lesson)))
}

/// Shows the title, the things to try and the way on to other lessons in one line, and the lesson's words under it.
pub fn banner(ui: &mut Ui, bench: &Workbench, commands: Commands) -> Actions {
    let (scenario, mut actions) = (&bench.document.scenario, Actions::default());
    ui.spacing_mut().item_spacing.y = 0.0;
    ui.horizontal(|ui| {
        ui.set_height(theme::BAR_HEIGHT);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            for command in [MenuCommand::Present, MenuCommand::ToggleDock, MenuCommand::Lessons] {
                commands.icon(ui, command, &mut actions);
            }
            actions.append(neighbour_button(ui, scenario, Icon::ChevronRight, "Next lesson", 1));
            if let Some(place) = course::place_of(scenario) {
                ui.weak(format!("{} of {}", place + 1, course::LESSONS.len()))
                    .on_hover_text("The arrow keys step through the things to try, and on to the next lesson");
            }
            actions.append(neighbour_button(ui, scenario, Icon::ChevronLeft, "Previous lesson", -1));
            ui.with_layout(Layout::left_to_right(Align::Center).with_main_wrap(true), |ui| {
                ui.label(RichText::new(bench.document.name()).size(theme::TITLE_TEXT).strong());
                ui.add_space(2.0 * theme::GAP);
                actions.append(things_to_try(ui, scenario, bench.display.view));
            });
        });
    });
    if let Some(lesson) = &scenario.lesson {
        ui.add(Label::new(RichText::new(&lesson.text).size(theme::SECTION_TEXT)).wrap());
    }
    actions
}
