//! The column of settings: the few that matter most in view, and the rest in sections that fold.

use egui::{CollapsingHeader, RichText, Ui};
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::mesh::MeshTissue;
use fibrolens_study::scenario::volume::Volume;
use fibrolens_study::scenario::{Scenario, settings};
use strum::VariantArray;

use super::{cells, events, fibres, homogenisation, lesson, pattern, protocol, regions, tissue};
use crate::ui::action::Actions;
use crate::ui::command::Commands;
use crate::ui::desktop::Desktop;
use crate::ui::place::Place;
use crate::ui::theme;
use crate::workbench::Workbench;

/// A group of settings that folds away.
#[derive(Clone, Copy, Debug, PartialEq, VariantArray)]
pub enum Section {
    Homogenisation,
    Pattern,
    /// It takes the place of the pattern for a mesh.
    Fibrosis,
    Muscle,
    Fibres,
    Regions,
    Cells,
    Stimuli,
    Events,
    Run,
}

impl Section {
    pub fn title(self) -> &'static str {
        [
            "Homogenisation",
            "Pattern",
            "Fibrosis",
            "Muscle",
            "Fibres",
            "Regions",
            "Cells and drugs",
            "Stimuli",
            "Events",
            "Run settings",
        ][self as usize]
    }

    /// The sections of a mesh, or of any other tissue.
    pub fn shown(is_mesh: bool) -> impl Iterator<Item = Self> {
        Self::VARIANTS
            .iter()
            .copied()
            .filter(move |&section| section != if is_mesh { Self::Pattern } else { Self::Fibrosis })
    }

    /// The section that a lesson is about, which comes first and is open.
    fn of_lesson(scenario: &Scenario) -> Option<Self> {
        let tries = &scenario.lesson.as_ref()?.tries;
        let subjects = [
            (Self::Regions, !scenario.tissue.regions.is_empty()),
            (Self::Events, tries.iter().any(|attempt| attempt.events.is_some())),
            (Self::Cells, tries.iter().any(|attempt| attempt.physiology.is_some())),
            (Self::Pattern, scenario.tissue.patterns.iter().any(|pattern| pattern.kind == PatternKind::Nozzle)),
        ];
        subjects.into_iter().find_map(|(section, is_subject)| is_subject.then_some(section))
    }
}

/// The sections that hold a setting which is not at its default.
fn changed_sections(scenario: &Scenario) -> Vec<Section> {
    let [mut own, mut usual] = [scenario.clone(), Scenario::blank(1, 1)];
    let size =
        |volume: &Volume| Volume { slices: volume.slices, slice_aspect: volume.slice_aspect, ..Volume::default() };
    usual.tissue.volume = scenario.tissue.volume.as_ref().map(size);
    usual.tissue.mesh = scenario.tissue.mesh.as_ref().map(|_| MeshTissue::default());
    let changed = settings::ALL.iter().filter(|setting| setting.values(&mut own) != setting.values(&mut usual));
    let sections = changed
        .filter_map(|setting| if let Place::Section(section) = Place::of(setting) { Some(section) } else { None });
    let lists = [(Section::Events, scenario.events.len()), (Section::Regions, scenario.tissue.regions.len())];
    sections.chain(lists.into_iter().filter(|&(_, count)| count > 0).map(|(section, _)| section)).collect()
}

/// Shows the sidebar. `to_open` is a section that a search has asked for.
pub fn show(ui: &mut Ui, bench: &Workbench, to_open: Option<Section>, desktop: Desktop, commands: Commands) -> Actions {
    let (document, mut actions) = (&bench.document, Actions::default());
    let scenario = &document.scenario;
    // While a large tissue is being prepared, the results on screen may still be of the document before.
    let shown =
        bench.live.shown().filter(|results| results.scene.scenario.tissue.size_px() == scenario.tissue.size_px());
    // The order of the sections follows the scenario as it was opened or saved, so that they do not move under an edit.
    let subject = document.saved.as_ref().and_then(Section::of_lesson);
    let others = Section::shown(commands.is_mesh).filter(|&section| Some(section) != subject);
    let changed = changed_sections(scenario);
    // Each document opens at the top of the sidebar, with its sections folded.
    egui::ScrollArea::vertical().id_salt(document.id).auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().slider_width = theme::SLIDER_WIDTH;
        ui.add_space(theme::GAP);
        actions.append(lesson::card(ui, scenario, bench.display.view));
        actions.append(tissue::basics(ui, document, shown.map(|results| &results.setup.survey), desktop, commands));
        ui.separator();
        let connected =
            shown.map(|results| results.report.settings).filter(|settings| settings.method == Method::Connected);
        actions.append(homogenisation::basics(ui, scenario, connected.map(|settings| settings.block_um)));
        ui.separator();
        for section in subject.into_iter().chain(others) {
            let (is_subject, is_sought) = (Some(section) == subject, Some(section) == to_open);
            let header = CollapsingHeader::new(RichText::new(section.title()).size(theme::SECTION_TEXT));
            let header =
                header.id_salt((section.title(), document.id)).default_open(is_subject).open(is_sought.then_some(true));
            let shown = header.show_unindented(ui, |ui| {
                actions.append(contents(ui, section, bench, commands));
                ui.separator();
            });
            let header = shown.header_response;
            if is_sought {
                header.scroll_to_me(Some(egui::Align::TOP));
            }
            if changed.contains(&section) {
                ui.painter().circle_filled(
                    header.rect.right_center() + egui::vec2(3.0, 1.0),
                    2.5,
                    theme::changed_colour(ui.visuals()),
                );
                header.on_hover_text("The dot says that something here is not at its default");
            }
        }
    });
    actions
}

fn contents(ui: &mut Ui, section: Section, bench: &Workbench, commands: Commands) -> Actions {
    let (scenario, tools, single_cell) = (&bench.document.scenario, bench.tools.settings, bench.cell_plot.shown());
    match section {
        Section::Homogenisation => homogenisation::details(ui, scenario, commands),
        Section::Pattern => pattern::show(ui, &scenario.tissue, tools),
        Section::Muscle => {
            tissue::muscle(ui, &scenario.tissue, bench.live.shown().map_or(1, |results| results.report.settings.refine))
        }
        Section::Fibrosis => super::mesh::fibrosis(ui, &scenario.tissue),
        Section::Fibres if scenario.tissue.mesh.is_some() => super::mesh::fibres(ui, &scenario.tissue),
        Section::Fibres => fibres::show(ui, &scenario.tissue, &bench.fibres, tools),
        Section::Regions => regions::show(ui, &scenario.tissue, tools),
        Section::Cells => cells::show(ui, &scenario.tissue, tools, single_cell),
        Section::Stimuli => protocol::stimuli(ui, scenario, single_cell.map_or(0.0, |single| single.recovery_ms)),
        Section::Events => events::show(ui, &scenario.events, tools),
        Section::Run => protocol::run_settings(ui, &scenario.run),
    }
}
