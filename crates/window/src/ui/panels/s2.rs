//! The S2 protocols: their buttons and their results.

use egui::Ui;
use fibrolens_engine::spelling::help;
use fibrolens_study::render::protocol_chart::ProtocolPlot;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::s2::S2Protocol;
use strum::VariantArray;

use super::{inducibility, plots};
use crate::ui::action::Actions;
use crate::ui::theme::model_colour;
use crate::ui::widgets;
use crate::workbench::edit::Edit;
use crate::workbench::s2::{Protocols, S2Search};

fn label(protocol: S2Protocol) -> &'static str {
    ["Restitution", "Refractory period", "Vulnerable window", "Inducibility"][protocol as usize]
}

/// Shows a button for each protocol, and returns what a click asks for.
fn buttons(ui: &mut Ui, in_use: Option<S2Protocol>) -> Actions {
    let mut actions = Actions::default();
    for &protocol in S2Protocol::VARIANTS {
        let is_in_use = in_use == Some(protocol);
        if ui.add(egui::Button::new(label(protocol)).selected(is_in_use)).on_hover_text(help(&protocol)).clicked() {
            actions.push(Edit::Protocol((!is_in_use).then_some(protocol)));
        }
    }
    actions
}

/// Shows the menu of protocols beside the tabs, once one has been chosen.
pub fn menu(ui: &mut Ui, in_use: Option<S2Protocol>) -> Actions {
    let Some(protocol) = in_use else { return Actions::default() };
    let menu = egui::ComboBox::from_id_salt("S2 protocol").selected_text(label(protocol)).show_ui(ui, |ui| {
        let mut actions = buttons(ui, in_use);
        if ui.button("None").clicked() {
            actions.push(Edit::Protocol(None));
        }
        actions
    });
    widgets::named(menu.response, "S2 protocol", &help(&protocol));
    menu.inner.unwrap_or_default()
}

pub fn show(ui: &mut Ui, search: &S2Search, scenario: &Scenario) -> Actions {
    let (mut actions, in_use) = (Actions::default(), scenario.run.protocol);
    if in_use == Some(S2Protocol::Inducibility) {
        return inducibility::show(ui, search, scenario);
    }
    match (in_use, &search.job, &search.result) {
        (None, ..) => {
            ui.add_space(ui.available_height() / 4.0);
            ui.weak("Choose a protocol. Each tries a premature stimulus, an S2, at many intervals.");
            actions.append(ui.horizontal_wrapped(|ui| buttons(ui, None)).inner);
        }
        (_, Some(job), _) => widgets::progress(ui, &job.progress),
        (_, _, Some(Err(error))) => widgets::error(ui, error),
        (Some(protocol), _, Some(Ok(protocols))) => {
            if let Some(coupling_ms) = results(ui, protocol, protocols, scenario) {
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
fn results(ui: &mut Ui, protocol: S2Protocol, protocols: &Protocols, scenario: &Scenario) -> Option<f64> {
    let kinds = ProtocolPlot::of(protocol);
    let mut clicked = None;
    ui.columns(kinds.len() + 1, |columns| {
        for (ui, plot) in columns.iter_mut().zip(kinds) {
            clicked = clicked.or(plots::marked(ui, &plot.chart(protocols), false));
        }
        columns[kinds.len()].vertical(|ui| {
            for (kind, report) in protocols.present() {
                ui.colored_label(
                    model_colour(kind),
                    format!("{}: {}", scenario.tissue.title_of(kind), report.headline()),
                );
            }
            widgets::note(ui, "A cross marks an S2 that did not get through. Click a point to watch its trial.");
        });
    });
    protocols.values().flat_map(|report| &report.trials).nth(clicked?).map(|trial| trial.coupling_ms)
}
