//! The column of settings.

use egui::{CollapsingHeader, RichText, Ui};
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_study::scenario::homogenisation::Method;

use super::{cells, events, fibres, homogenisation, lesson, pattern, protocol, tissue};
use crate::ui::action::Actions;
use crate::ui::command::Commands;
use crate::ui::widgets;
use crate::workbench::Workbench;

#[derive(Clone, Copy)]
enum Section {
    Tissue,
    Cells,
    Fibres,
    Homogenisation,
    Pattern,
    Stimuli,
    Events,
    Run,
}

pub fn show(ui: &mut Ui, bench: &Workbench, commands: Commands) -> Actions {
    let Workbench { document, fibres, .. } = bench;
    let (shown, view, tools) = (bench.live.shown(), bench.display.view, bench.tools.settings);
    let scenario = &document.scenario;
    let settings = shown.map(|results| results.report.settings);
    let is_lesson = scenario.lesson.is_some();
    // The order of the sections follows the scenario as it was opened or saved, so that they do not move under an edit.
    let mut patterns = document.saved.iter().flat_map(|saved| &saved.tissue.patterns);
    let has_nozzle = patterns.any(|pattern| pattern.kind == PatternKind::Nozzle);
    // A lesson's own controls come first.
    let first = match (is_lesson, has_nozzle) {
        (false, _) => [Section::Tissue, Section::Fibres, Section::Homogenisation, Section::Pattern],
        (true, false) => [Section::Homogenisation, Section::Pattern, Section::Tissue, Section::Fibres],
        (true, true) => [Section::Pattern, Section::Homogenisation, Section::Tissue, Section::Fibres],
    };
    let tries = document.saved.iter().flat_map(|saved| &saved.lesson).flat_map(|lesson| &lesson.tries);
    let is_about_cells = is_lesson && tries.clone().any(|attempt| attempt.physiology.is_some());
    let is_about_events = is_lesson && tries.clone().any(|attempt| attempt.events.is_some());
    let mut sections = first.to_vec();
    sections.insert(if is_about_cells { 0 } else { sections.len() }, Section::Cells);
    sections.push(Section::Stimuli);
    sections.insert(if is_about_events { 0 } else { sections.len() }, Section::Events);
    sections.push(Section::Run);
    let mut actions = Actions::default();
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().slider_width = 78.0;
        ui.add_space(6.0);
        actions.append(lesson::card(ui, scenario, view));
        for section in sections {
            let (title, open) = match section {
                Section::Tissue => ("Tissue", !is_lesson),
                Section::Fibres => ("Fibres", !is_lesson),
                Section::Homogenisation => ("Homogenisation", true),
                Section::Pattern => ("Pattern", has_nozzle),
                Section::Stimuli => ("Stimuli", false),
                Section::Cells => ("Cells and drugs", is_about_cells),
                Section::Events => ("Events", is_about_events),
                Section::Run => ("Run settings", false),
            };
            let header = CollapsingHeader::new(RichText::new(title).size(14.5).strong());
            header.id_salt((title, open)).default_open(open).show_unindented(ui, |ui| {
                let survey = shown.map(|results| &results.setup.survey);
                actions.append(match section {
                    Section::Tissue => {
                        tissue::show(ui, &scenario.tissue, &document.reading, survey, settings, commands)
                    }
                    Section::Homogenisation => {
                        let connected = settings.filter(|settings| settings.method == Method::Connected);
                        homogenisation::show(ui, scenario, connected.map(|settings| settings.block_um), commands)
                    }
                    Section::Fibres => fibres::show(ui, &scenario.tissue, fibres, tools),
                    Section::Pattern => pattern::show(ui, &scenario.tissue, tools),
                    Section::Stimuli => protocol::stimuli(
                        ui,
                        &scenario.stimuli,
                        bench.cell_plot.shown().map_or(0.0, |single| single.recovery_ms),
                    ),
                    Section::Cells => cells::show(ui, &scenario.tissue, bench.cell_plot.shown()),
                    Section::Events => events::show(ui, &scenario.events, tools),
                    Section::Run => protocol::run_settings(ui, &scenario.run),
                });
            });
            ui.separator();
        }
        for warning in shown.iter().flat_map(|results| results.report.caveats()) {
            widgets::warning(ui, &warning);
        }
    });
    actions
}
