//! The offer to run under the other corner rule too, which goes with the warning about corners, and the two results.

use egui::{Button, Ui};
use fibrolens_engine::spelling::{help, name};
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_study::scenario::change::Change;
use fibrolens_study::scenario::settings;

use crate::ui::action::Actions;
use crate::ui::widgets;
use crate::workbench::corners::CornerTrial;
use crate::workbench::edit::Edit;
use crate::workbench::stepper::Results;

/// Shows the trial's progress or results. With no trial, it offers one only if the run has the warning about corners.
pub fn show(ui: &mut Ui, results: &Results, trial: Option<&CornerTrial>) -> Actions {
    let mut actions = Actions::default();
    let in_use = results.scene.scenario.tissue.corners;
    let Some(trial) = trial else {
        let warning = results.setup.survey.corner_warning(in_use);
        if let Some(warning) = warning.filter(|warning| results.report.warnings.contains(warning))
            && ui.button(format!("Run with {} corners too", name(&in_use.other()))).on_hover_text(warning).clicked()
        {
            actions.push(Edit::CompareCorners);
        }
        return actions;
    };
    match (&trial.job, &trial.result) {
        (Some(job), _) => widgets::progress(ui, &job.progress),
        (_, Some(Err(error))) => widgets::warning(ui, &error.to_string()),
        (_, Some(Ok(reports))) => {
            for (corners, report) in [Corners::Open, Corners::Closed].into_iter().zip(reports) {
                let result = if report.block.is_some() { "blocked".into() } else { report.headline() };
                let button =
                    Button::new(format!("{} corners: {result}", widgets::title(&corners))).selected(corners == in_use);
                if ui.add(button).on_hover_text(format!("{}. Click to watch this run", help(&corners))).clicked() {
                    actions.push(Edit::Try(Box::new(Change::of(&settings::CORNERS, corners).into())));
                }
            }
        }
        (None, None) => {}
    }
    actions
}
