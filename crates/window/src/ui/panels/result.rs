//! The result: each model's velocity and verdict, and whether they agree. It is of the moment on screen, and no later.

use egui::{Align, Button, Color32, Frame, Label, Layout, Margin, Popup, RichText, Ui, vec2};
use fibrolens_engine::error::Error;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::numbers::{figures, grouped};
use fibrolens_study::experiment::comparison::{Comparison, Concord, FAR_OFF_PERCENT};
use fibrolens_study::experiment::model_report::ModelReport;
use fibrolens_study::experiment::remedy::Remedy;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::render::chart::Plot;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::run::ModelKind;
use lucide_icons::Icon;

use super::corners;
use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::glossary::{ACTIVATION_ERROR, ESTIMATED_ERROR, FRONT_VELOCITY, REACHED_BY_ONE};
use crate::ui::theme::{self, ALARM, model_colour};
use crate::ui::widgets;
use crate::workbench::Workbench;
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;
use crate::workbench::remedy::RemedySearch;
use crate::workbench::status::Status;
use crate::workbench::stepper::Results;

/// The share of its row that the one-line result takes. It is fixed, so that the timeline beside it holds still.
const LINE_SHARE: f32 = 0.56;

pub fn card(ui: &mut Ui, bench: &Workbench, commands: Commands) -> Actions {
    let (scenario, mut actions) = (&bench.document.scenario, Actions::default());
    let status = Status::of(scenario, &bench.live, &bench.display);
    egui::Panel::bottom("result buttons")
        .frame(Frame::NONE.inner_margin(Margin::symmetric(0, 3)))
        .show_separator_line(false)
        .show(ui, |ui| {
            ui.horizontal(|ui| {
                if commands.allow(MenuCommand::QuickReport) {
                    commands.button(ui, "Write a report", MenuCommand::QuickReport, &mut actions);
                }
                if let Status::Running { report, .. } = status {
                    let button =
                        ui.button("Details").on_hover_text("The other velocities, the errors and each model's cost");
                    Popup::menu(&button).show(|ui| details(ui, report));
                }
            });
        });
    egui::ScrollArea::vertical().auto_shrink(false).min_scrolled_height(0.0).show(ui, |ui| {
        ui.add_space(theme::GAP / 2.0);
        ui.spacing_mut().item_spacing.y = 2.0;
        match status {
            Status::Working(progress) => widgets::progress(ui, &progress),
            Status::Failed(Error::Cancelled) => {
                ui.label("Stopped. The picture is of the settings before.");
                if ui.button("Start again").clicked() {
                    actions.push(Edit::Restart);
                }
            }
            Status::Failed(error) => widgets::error(ui, error),
            Status::Waiting => {}
            Status::Running { results, report, catching_up_to_ms } => {
                headline(ui, report, false);
                report.models().for_each(|(kind, model)| model_row(ui, bench, report, kind, model));
                ui.add(Label::new(explanation(report, scenario)).wrap());
                if scenario.tissue.mesh.is_none()
                    && matches!(Concord::of(report), Some(Concord::FarOff | Concord::Disagree))
                {
                    actions.append(remedy(ui, &bench.remedy, report));
                }
                if let Some(time_ms) = catching_up_to_ms {
                    widgets::note(ui, format!("Catching up to {time_ms:.1} ms"));
                }
                actions.append(warnings(ui, bench, results, report));
            }
        }
    });
    actions
}

/// Shows the result in one line, for when the card is folded away.
pub fn line(ui: &mut Ui, bench: &Workbench) {
    let (_, rect) = ui.allocate_space(vec2(LINE_SHARE * ui.available_width(), theme::BAR_HEIGHT));
    let ui = &mut ui.new_child(egui::UiBuilder::new().max_rect(rect).layout(Layout::left_to_right(Align::Center)));
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
    ui.spacing_mut().item_spacing.x = 2.0 * theme::GAP;
    match Status::of(&bench.document.scenario, &bench.live, &bench.display) {
        Status::Working(progress) => widgets::progress(ui, &progress),
        Status::Failed(error) => widgets::error_line(ui, error),
        Status::Waiting => {}
        Status::Running { report, .. } => {
            for (kind, model) in report.models() {
                ui.label(model_text(bench, report, kind, model));
            }
            headline(ui, report, true);
            if !bench.document.scenario.tissue.doubts().is_empty() {
                ui.colored_label(ui.visuals().warn_fg_color, "The reading is a guess");
            }
        }
    }
}

fn large(icon: Icon, text: &str, ink: Color32) -> RichText {
    RichText::new(format!("{} {text}", icon.unicode())).size(theme::LARGE_TEXT).color(ink)
}

fn alarm(ui: &mut Ui, text: &str) {
    let banner = Frame::new().fill(ALARM).corner_radius(theme::ROUNDING).inner_margin(Margin::symmetric(6, 1));
    banner.show(ui, |ui| ui.label(RichText::new(text).size(theme::LARGE_TEXT).color(Color32::WHITE)));
}

/// Says whether the models agree. `is_brief` shortens that to fit beside their results in one line.
fn headline(ui: &mut Ui, report: &Report, is_brief: bool) {
    let models = if is_brief { "They" } else { "The models" };
    let text = match Concord::of(report) {
        _ if report.models().all(|(_, model)| model.outcome == Outcome::NoCapture) => {
            large(Icon::TriangleAlert, "No wave started", ui.visuals().warn_fg_color)
        }
        Some(Concord::Disagree) if is_brief => return alarm(ui, "They disagree"),
        Some(Concord::Disagree) => return alarm(ui, &report.disagreement().unwrap_or_default()),
        Some(Concord::Agree) => large(Icon::CircleCheck, &format!("{models} agree"), theme::good_colour(ui.visuals())),
        Some(Concord::FarOff) => large(Icon::TriangleAlert, &format!("{models} differ"), ui.visuals().warn_fg_color),
        Some(Concord::Pending) if !is_brief => {
            large(Icon::Hourglass, "Too soon to compare", ui.visuals().weak_text_color())
        }
        Some(Concord::Pending) | None => return,
    };
    ui.label(text).on_hover_text(format!(
        "They agree if they are alike in conduction block and re-entry, within {FAR_OFF_PERCENT}% in their times of arrival \
         and in the muscle that they reach, and within {}% in velocity or cycle length",
        2.0 * FAR_OFF_PERCENT
    ));
}

/// What has become of a model's wave, in a few words. While it travels, that is the velocity at its front.
fn outcome(bench: &Workbench, report: &Report, kind: ModelKind, model: &ModelReport) -> String {
    if report.has_reentry() {
        return model.reentry_headline();
    }
    let curves = bench.display.painted().map_or(&[][..], |painted| &painted.charts[Plot::Velocity as usize].series);
    match curves.iter().find(|series| series.model == Some(kind)).and_then(|series| series.points.last()) {
        Some([_, cm_per_s]) if model.outcome == Outcome::Unfinished => format!("{cm_per_s:.0} cm/s so far"),
        _ if model.outcome == Outcome::Unfinished => "on its way".into(),
        _ => without_rotation(model).brief_headline(),
    }
}

/// A model's report as that of a plain wave, for the time before its spiral has made a turn.
fn without_rotation(model: &ModelReport) -> ModelReport {
    let mut model = model.clone();
    model.rotation.take_if(|rotation| rotation.frequency_hz.is_none());
    model
}

/// A model's name and what has become of its wave, in the model's colour.
fn model_text(bench: &Workbench, report: &Report, kind: ModelKind, model: &ModelReport) -> RichText {
    let text = format!("{}: {}", report.title_of(kind), outcome(bench, report, kind, model));
    RichText::new(text).size(theme::LARGE_TEXT).color(model_colour(kind))
}

fn model_row(ui: &mut Ui, bench: &Workbench, report: &Report, kind: ModelKind, model: &ModelReport) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        let tooltip = model.reentry_explanation().or(model.block.as_ref().map(|block| block.explanation.clone()));
        ui.label(model_text(bench, report, kind, model)).on_hover_text(tooltip.unwrap_or(FRONT_VELOCITY.into()));
        if let Some(before) = bench.dock.ghost.as_ref().and_then(|ghost| ghost.headline(kind, &bench.document.scenario))
        {
            ui.add(Label::new(RichText::new(format!("was {before}")).small().weak()).extend())
                .on_hover_text("The result before your last change");
        }
    });
}

/// The result in plain sentences: what the wave does, and how far apart the models are.
fn explanation(report: &Report, scenario: &Scenario) -> String {
    let Some(lead) = report.fine.as_ref().or(report.homogenised.as_ref()).or(report.clean.as_ref()) else {
        return String::new();
    };
    let stimulus = scenario.stimuli.get(lead.timed_stimulus.map_or(0, |number| number - 1));
    let of_wave = match (lead.cycle_length_ms, stimulus) {
        (Some(_), _) => lead.reentry_start_ms.map(|start_ms| format!("The wave re-entered at {start_ms:.0} ms.")),
        (None, Some(stimulus)) => Some(lead.sentence(stimulus)),
        (None, None) => Some("There is no stimulus. Take the Stimulate tool, and click the tissue.".into()),
    };
    let is_settled =
        matches!(Concord::of(report), Some(Concord::Agree | Concord::FarOff)) && lead.cycle_length_ms.is_none();
    let of_models = report.comparison.filter(|_| is_settled).and_then(|comparison| difference(&comparison));
    of_wave
        .into_iter()
        .chain(of_models)
        .chain(delay(report))
        .collect::<Vec<_>>()
        .join(" ")
        .replace(" cm/s", "\u{a0}cm/s")
}

/// How much longer a mesh takes to activate with its fibrosis than without, as a sentence, once both waves have crossed it.
fn delay(report: &Report) -> Option<String> {
    let [clean_ms, fibrotic_ms] = [&report.clean, &report.homogenised].map(|model| {
        model
            .as_ref()
            .filter(|model| model.outcome == Outcome::Propagated && model.cycle_length_ms.is_none())?
            .last_activation_ms
    });
    Some(format!("Its last muscle fires at {:.0} ms, and without the fibrosis at {:.0} ms.", fibrotic_ms?, clean_ms?))
}

/// The difference between the models that matters most, as a sentence.
fn difference(comparison: &Comparison) -> Option<String> {
    let by_one_percent = comparison.reached_by_one_percent;
    let activation_percent = comparison.activation_error_percent?;
    Some(match comparison.front_error_percent.map(f64::abs) {
        _ if by_one_percent > FAR_OFF_PERCENT => format!("Only one model reaches {by_one_percent:.0}% of the muscle."),
        Some(percent) if percent > 2.0 * FAR_OFF_PERCENT && activation_percent <= FAR_OFF_PERCENT => {
            format!("The velocities differ by {percent:.0}%.")
        }
        _ => format!("Times of arrival differ by {activation_percent:.1}%."),
    })
}

/// Offers a model that has been found to agree, and says what it changes.
fn remedy(ui: &mut Ui, search: &RemedySearch, report: &Report) -> Actions {
    match (&search.job, &search.result) {
        _ if report.comparison.is_some_and(|comparison| comparison.differs_on_reentry) => {
            widgets::note(
                ui,
                "Go by the fine model. No homogenised one can be relied on to say whether a scar re-enters.",
            );
        }
        (Some(job), _) => widgets::progress(ui, &job.progress),
        (_, Some(Ok(Some(Remedy { settings, block_um })))) => {
            let is_connected = report.settings.method == Method::Connected;
            let label = if is_connected { "Refine the pieces" } else { "Use the connected method" };
            let [new_um, old_um] = [*block_um, report.settings.block_um].map(|um| figures(um, 3));
            let (size, tooltip) = if new_um == old_um {
                (String::new(), "It has been tried on this tissue, and agrees with the fine model".into())
            } else {
                let tooltip = format!(
                    "It agrees with the fine model, with averaging volumes of {new_um} µm in place of {old_um}"
                );
                (format!(", at {new_um} µm"), tooltip)
            };
            if ui.add(widgets::primary_button(&format!("{label}{size}")).wrap()).on_hover_text(tooltip).clicked() {
                return Actions::of(Edit::UseMethod(*settings));
            }
        }
        (_, Some(Ok(None))) => {
            _ = widgets::note(ui, "Go by the fine model. No connected model agrees with it here either.")
        }
        (_, Some(Err(error))) => widgets::warning(ui, &format!("No other model could be tried. {error}")),
        (None, None) => {}
    }
    Actions::default()
}

/// Shows each warning in full, with the buttons that answer them.
fn warnings(ui: &mut Ui, bench: &Workbench, results: &Results, report: &Report) -> Actions {
    let mut actions = Actions::default();
    // A result is no surer than the reading of its image, so the doubts stay beside it.
    if !bench.document.scenario.tissue.doubts().is_empty() && bench.document.scenario.tissue.mesh.is_none() {
        let text = RichText::new("The reading is a guess. Check it…").color(ui.visuals().warn_fg_color);
        if ui.add(Button::new(text)).on_hover_text("See the mask on the image, and correct it").clicked() {
            actions.push(FileEdit::ReadAgain);
        }
    }
    report.caveats().iter().for_each(|warning| widgets::warning(ui, warning));
    actions.append(corners::show(ui, results, bench.corner_trial.as_ref()));
    actions
}

/// Gives one figure of a model's report, with its unit.
type ModelFigure<'a> = dyn Fn(&ModelReport) -> String + 'a;

fn details(ui: &mut Ui, report: &Report) {
    ui.set_max_width(theme::POPUP_WIDTH);
    let velocity = |cm_per_s: Option<f64>| cm_per_s.map_or("none".into(), |cm_per_s| format!("{cm_per_s:.1} cm/s"));
    let rows: [(&str, &ModelFigure); 6] = [
        ("Outcome", &ModelReport::headline),
        ("Front velocity", &|model| velocity(model.front_cm_per_s)),
        ("The paper's velocity", &|model| velocity(model.cv_cm_per_s)),
        ("Median local velocity", &|model| velocity(model.median_local_cm_per_s)),
        ("Re-entry", &ModelReport::reentry_headline),
        ("Unknowns", &|model| grouped(model.unknowns)),
    ];
    egui::Grid::new("details").striped(true).spacing([2.0 * theme::GAP, 2.0]).show(ui, |ui| {
        ui.label("");
        report.models().for_each(|(kind, _)| _ = ui.colored_label(model_colour(kind), report.title_of(kind)));
        ui.end_row();
        for (name, value) in rows {
            ui.weak(name);
            report.models().for_each(|(_, model)| _ = ui.label(value(model)));
            ui.end_row();
        }
    });
    let crosses_path = report.models().any(|(_, model)| model.crossed_path);
    let front_error_percent = report.comparison.and_then(|comparison| comparison.front_error_percent);
    let front_error =
        front_error_percent.map(|percent| format!("homogenised against fine front velocity {percent:+.1}%"));
    let lines = [
        (front_error.unwrap_or_default(), FRONT_VELOCITY.into()),
        (report.errors().join("; "), format!("{ACTIVATION_ERROR}.\n\n{REACHED_BY_ONE}.")),
        (report.estimate().unwrap_or_default(), ESTIMATED_ERROR.into()),
        (report.savings().join("; "), "Measured on this machine. Set-up is homogenising and building the model".into()),
        (
            if crosses_path { "the wave crosses your path, so its local speed there is given" } else { "" }.into(),
            FRONT_VELOCITY.into(),
        ),
    ];
    for (line, tooltip) in lines.into_iter().filter(|(line, _)| !line.is_empty()) {
        ui.add(Label::new(widgets::capitalised(&line) + ".").wrap()).on_hover_text(tooltip);
    }
}
