//! The lines under the clock: the result, or why there is none yet.

use egui::{Color32, RichText, Ui};
use fibrolens_engine::error::Error;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_imaging::doubt::Doubt;
use fibrolens_study::experiment::comparison::better_method;
use fibrolens_study::experiment::model_report::ModelReport;
use fibrolens_study::experiment::report::Report;

use super::corners;
use crate::ui::action::Actions;
use crate::ui::glossary::{ACTIVATION_ERROR, ESTIMATED_ERROR, FRONT_VELOCITY, REACHED_BY_ONE};
use crate::ui::theme::{ALARM, model_colour};
use crate::ui::widgets;
use crate::workbench::corners::CornerTrial;
use crate::workbench::edit::Edit;
use crate::workbench::engine::Results;
use crate::workbench::files::FileEdit;
use crate::workbench::status::Status;

const HEIGHT: f32 = 46.0;

pub fn show(ui: &mut Ui, status: Status, doubts: &[Doubt], trial: Option<&CornerTrial>, presenting: bool) -> Actions {
    let mut actions = Actions::default();
    // The area is always as high as a result needs, so that the panes hold still.
    ui.vertical(|ui| {
        ui.set_min_height(HEIGHT);
        ui.spacing_mut().item_spacing.y = 1.0;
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
            Status::Running { results, catching_up_to_ms } => {
                ui.horizontal_wrapped(|ui| {
                    outcomes(ui, &results.report);
                    if !presenting {
                        actions.append(corners::show(ui, results, trial));
                    }
                    if let Some(time_ms) = catching_up_to_ms {
                        ui.weak(format!("catching up to {time_ms:.1} ms"));
                    }
                });
                ui.horizontal_wrapped(|ui| actions.append(comparison(ui, results, presenting)));
            }
        }
    });
    // A result is no surer than the reading of its image, so the doubts stay beside it.
    if !doubts.is_empty() {
        ui.horizontal(|ui| {
            if ui.button("Check the reading…").on_hover_text("See the mask on the image, and correct it").clicked() {
                actions.push(FileEdit::ReadAgain);
            }
            let texts: Vec<_> = doubts.iter().map(|doubt| doubt.text.as_str()).collect();
            let text = RichText::new(format!("The reading is a guess. {}", texts.join(" ")));
            ui.add(egui::Label::new(text.color(ui.visuals().warn_fg_color)).truncate());
        });
    }
    ui.add_space(1.0);
    actions
}

fn outcomes(ui: &mut Ui, report: &Report) {
    let large = |text: &str| RichText::new(text).size(15.5);
    if let Some(disagreement) = report.disagreement() {
        let banner = egui::Frame::new().fill(ALARM).corner_radius(4).inner_margin(egui::Margin::symmetric(8, 2));
        banner.show(ui, |ui| ui.label(large(&disagreement).color(Color32::WHITE)));
    }
    if report.models().any(|(_, model)| model.cycle_length_ms.is_some()) {
        for (kind, model) in report.models() {
            let text = format!("{}: {}", kind.title(), model.reentry_headline());
            let tooltip = model.reentry_explanation().unwrap_or("No wave has come back to excite muscle again.".into());
            ui.label(large(&text).color(model_colour(kind)))
                .on_hover_text(format!("{tooltip}\n{}.", widgets::capitalised(&model.headline())));
            ui.add_space(6.0);
        }
        return;
    }
    let has_velocities = report.models().all(|(_, model)| model.front_cm_per_s.is_some() && model.rotation.is_none());
    if has_velocities {
        ui.label(large("Front velocity")).on_hover_text(FRONT_VELOCITY);
        ui.add_space(6.0);
    }
    for (kind, model) in report.models() {
        let timed = model.front_cm_per_s.filter(|_| model.rotation.is_none());
        let measure = if timed.is_some() && !has_velocities { "front " } else { "" };
        let has_several_stimuli = model.waves.iter().any(|wave| Some(wave.stimulus) != model.timed_stimulus);
        let stimulus =
            model.timed_stimulus.filter(|_| has_several_stimuli && model.rotation.is_none() && !model.has_collided());
        let stimulus = stimulus.map_or(String::new(), |number| format!(" (stimulus {number})"));
        let text = format!("{}: {measure}{}{stimulus}", kind.title(), model.headline());
        ui.label(large(&text).color(model_colour(kind))).on_hover_text(details(model));
        ui.add_space(6.0);
    }
    if let Some(percent) =
        report.comparison.and_then(|comparison| comparison.front_error_percent).filter(|_| has_velocities)
    {
        ui.label(large(&format!("{percent:+.1}%")))
            .on_hover_text("The homogenised front's velocity against the fine one's");
    }
    if report.models().all(|(_, model)| model.outcome != Outcome::Unfinished) {
        ui.weak("no re-entry").on_hover_text("No wave has come back to excite muscle again");
    }
}

/// What a model's headline leaves out.
fn details(model: &ModelReport) -> String {
    let paper = model.cv_cm_per_s.map(|cm_per_s| format!("The paper's velocity, by mean times: {cm_per_s:.1} cm/s."));
    let withheld = model.no_cv_reason.as_ref().map(|reason| format!("The paper's velocity is left out: {reason}."));
    let local = model.median_local_cm_per_s.map(|cm_per_s| format!("The median local velocity: {cm_per_s:.1} cm/s."));
    let block = model.block.as_ref().map(|block| block.explanation.clone());
    let crossed =
        model.crossed_path.then(|| "The wave does not run along your path, so this is its local speed there.".into());
    let lines: Vec<_> = [crossed, block, paper, withheld, local].into_iter().flatten().collect();
    if lines.is_empty() { "What became of the latest beat".into() } else { lines.join("\n") }
}

fn comparison(ui: &mut Ui, results: &Results, presenting: bool) -> Actions {
    let (report, mut actions) = (&results.report, Actions::default());
    let in_use = results.scene.scenario.homogenisation;
    if let Some(better) = better_method(report, in_use) {
        let (label, remedy) = if in_use.method == better.method {
            ("Refine the pieces", "Make its pieces smaller until two sizes agree")
        } else {
            ("Use the connected method", "The connected method keeps which muscle is joined to which")
        };
        let differs_on_reentry = report.comparison.is_some_and(|comparison| comparison.differs_on_reentry);
        let caution =
            if differs_on_reentry { ". Only the fine model says whether one beat re-enters in a scar" } else { "" };
        let tooltip = format!("This model is far from the fine one. {remedy}{caution}");
        if ui.add(widgets::primary_button(label)).on_hover_text(tooltip).clicked() {
            actions.push(Edit::UseMethod(better));
        }
    }
    let errors = report.errors().join(" · ");
    if !errors.is_empty() {
        ui.label(widgets::capitalised(&errors)).on_hover_text(format!("{ACTIVATION_ERROR}.\n\n{REACHED_BY_ONE}."));
        ui.add_space(6.0);
    }
    if let Some(estimate) = report.estimate() {
        ui.label(widgets::capitalised(&estimate)).on_hover_text(ESTIMATED_ERROR);
        ui.add_space(6.0);
    }
    let savings = report.savings().join(" · ");
    if !savings.is_empty() && !presenting {
        ui.weak(savings).on_hover_text("Measured on this machine. Set-up is homogenising and building the model");
        ui.add_space(6.0);
    }
    if !presenting {
        widgets::warning_count(ui, &report.caveats());
    }
    actions
}
