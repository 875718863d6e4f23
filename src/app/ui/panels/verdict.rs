//! The line under the clock: the result, or why there is none yet.

use egui::{Color32, RichText, Ui};

use crate::app::ui::action::Actions;
use crate::app::ui::theme::{ALARM, model_colour};
use crate::app::ui::widgets;
use crate::app::workbench::edit::Edit;
use crate::app::workbench::files::FileEdit;
use crate::app::workbench::status::Status;
use crate::error::Error;
use crate::experiment::report::Report;
use crate::scenario::settings::ModelKind;
use crate::tissue::doubt::Doubt;

pub fn show(ui: &mut Ui, status: Status, doubts: &[Doubt], presenting: bool) -> Actions {
    let mut actions = Actions::default();
    ui.horizontal_wrapped(|ui| {
        ui.set_min_height(26.0);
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
            Status::Running { report, catching_up_to_ms } => {
                results(ui, report, presenting);
                if let Some(time_ms) = catching_up_to_ms {
                    ui.weak(format!("catching up to {time_ms:.1} ms"));
                }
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

fn results(ui: &mut Ui, report: &Report, presenting: bool) {
    let large = |text: &str| RichText::new(text).size(15.5);
    if report.models_disagree() {
        let banner = egui::Frame::new().fill(ALARM).corner_radius(4).inner_margin(egui::Margin::symmetric(8, 2));
        banner.show(ui, |ui| ui.label(large("The models disagree about block").color(Color32::WHITE)));
    }
    for kind in ModelKind::BOTH {
        if let Some(model) = report.get(kind) {
            ui.label(large(&format!("{}: {}", kind.title(), model.headline())).color(model_colour(kind)));
            ui.add_space(6.0);
        }
    }
    let comparison = [report.errors(), report.savings()].concat();
    if !comparison.is_empty() {
        let tooltip = "Homogenised against fine: the difference in velocity, the number of unknowns, and the measured \
                       time of a step";
        ui.label(large(&comparison.join(" · "))).on_hover_text(tooltip);
    }
    if !presenting {
        ui.add_space(6.0);
        widgets::warning_count(ui, &report.warnings);
    }
}
