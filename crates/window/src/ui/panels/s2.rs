//! The S2 protocols: their buttons and their results.

use egui::Ui;
use fibrolens_engine::spelling::help;
use fibrolens_study::render::protocol_chart::ProtocolPlot;
use fibrolens_study::scenario::s2::S2Protocol;
use strum::VariantArray;

use super::plots;
use crate::ui::action::Actions;
use crate::ui::theme::model_colour;
use crate::ui::widgets;
use crate::workbench::edit::Edit;
use crate::workbench::s2::{Protocols, S2Search};

/// Shows a button for each protocol beside the tabs, laid out from the right.
pub fn buttons(ui: &mut Ui, in_use: Option<S2Protocol>) -> Actions {
    let mut actions = Actions::default();
    for &protocol in S2Protocol::VARIANTS.iter().rev() {
        let label = match protocol {
            S2Protocol::Restitution => "Restitution",
            S2Protocol::Refractory => "Refractory period",
            S2Protocol::Vulnerability => "Vulnerable window",
        };
        let is_in_use = in_use == Some(protocol);
        if ui.add(egui::Button::new(label).selected(is_in_use)).on_hover_text(help(&protocol)).clicked() {
            actions.push(Edit::Protocol((!is_in_use).then_some(protocol)));
        }
    }
    actions
}

pub fn show(ui: &mut Ui, search: &S2Search, in_use: Option<S2Protocol>) -> Actions {
    let mut actions = Actions::default();
    match (in_use, &search.job, &search.result) {
        (None, ..) => {
            ui.add_space(ui.available_height() / 3.0);
            let hint = "Choose a protocol. It tries a premature stimulus, an S2, at many intervals after your beats.";
            ui.vertical_centered(|ui| ui.weak(hint));
        }
        (_, Some(job), _) => widgets::progress(ui, &job.progress),
        (_, _, Some(Err(error))) => widgets::error(ui, error),
        (Some(protocol), _, Some(Ok(protocols))) => {
            if let Some(coupling_ms) = results(ui, protocol, protocols) {
                actions.push(Edit::WatchTrial(coupling_ms));
            }
        }
        _ => {
            if search.was_stopped() && ui.button("Try the S2 again").clicked() {
                actions.push(Edit::Protocol(in_use));
            }
        }
    }
    actions
}

/// Shows a protocol's plots and results, and returns the coupling interval of the trial that was clicked, in ms.
fn results(ui: &mut Ui, protocol: S2Protocol, protocols: &Protocols) -> Option<f64> {
    let kinds = ProtocolPlot::of(protocol);
    let mut clicked = None;
    ui.columns(kinds.len() + 1, |columns| {
        for (ui, plot) in columns.iter_mut().zip(kinds) {
            clicked = clicked.or(plots::marked(ui, &plot.chart(protocols), false));
        }
        columns[kinds.len()].vertical(|ui| {
            for (kind, report) in protocols.present() {
                ui.colored_label(model_colour(kind), format!("{}: {}", kind.title(), report.headline()));
            }
            widgets::note(ui, "A cross marks an S2 that did not get through. Click a point to watch its trial.");
        });
    });
    protocols.values().flat_map(|report| &report.trials).nth(clicked?).map(|trial| trial.coupling_ms)
}
