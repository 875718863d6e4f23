//! The settings of the tissue.

use egui::{Label, RichText, Ui};
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::region::Region;
use fibrolens_engine::tissue::survey::Survey;
use fibrolens_study::scenario::stimulus::Stimulus;
use fibrolens_study::scenario::tissue::{Refine, Tissue};
use fibrolens_study::scenario::volume::Volume;
use fibrolens_study::scenario::{limits, settings};

use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::desktop::Desktop;
use crate::ui::{rows, theme, widgets};
use crate::workbench::document::Document;
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;

/// Shows what the tissue is, its scale and where its wave starts. `survey` is that of the run on screen.
pub fn basics(
    ui: &mut Ui,
    document: &Document,
    survey: Option<&Survey>,
    desktop: Desktop,
    commands: Commands,
) -> Actions {
    let (scenario, mut actions) = (&document.scenario, Actions::default());
    let (tissue, is_lesson) = (&scenario.tissue, scenario.lesson.is_some());
    if !is_lesson {
        ui.add(Label::new(RichText::new(document.name()).size(theme::LARGE_TEXT).strong()).truncate());
    }
    let (sides_mm, sides_px, unit) = match tissue.voxel_grid() {
        Some(grid) => (grid.size_mm().to_vec(), grid.size_px.to_vec(), "voxels"),
        None if let Some(mesh) = tissue.simplices() => (
            mesh.size_mm()[..if mesh.is_flat() { 2 } else { 3 }].to_vec(),
            vec![mesh.element_count()],
            mesh.element_name(),
        ),
        None => (tissue.grid().size_mm().to_vec(), tissue.size_px().to_vec(), "pixels"),
    };
    let size_mm = sides_mm.iter().map(|&mm| figures(mm, 3)).collect::<Vec<_>>().join(" × ");
    let size_px = sides_px.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    let collagen = survey.map(|survey| format!(" · {:.1}% collagen", 100.0 * survey.fibrosis())).unwrap_or_default();
    let islands = survey.filter(|_| tissue.mesh.is_none()).map(|survey| {
        format!(", with {:.1}% of the muscle in islands", 100.0 * survey.island_fraction(tissue.corners))
    });
    let pixels = format!("{size_px} {unit}{}.", islands.unwrap_or_default());
    let summary = ui.add(Label::new(format!("{size_mm} mm{collagen}")).wrap());
    summary.on_hover_text([&[pixels], &document.reading[..]].concat().join("\n"));
    if !is_lesson {
        ui.horizontal(|ui| {
            commands.button(ui, "Open…", MenuCommand::Open, &mut actions);
            if tissue.mesh.is_some() {
                return;
            }
            commands.button(ui, "Invert", MenuCommand::Invert, &mut actions);
            if tissue.source.is_some()
                && ui.button("Read again…").on_hover_text("Change how the image is read").clicked()
            {
                actions.push(FileEdit::ReadAgain);
            }
        });
        if tissue.source.is_none() {
            widgets::note(ui, desktop.file_hint());
        }
    }
    let mut pixel_um = tissue.pixel_um;
    if tissue.mesh.is_some() {
        actions.append(super::mesh::basics(ui, tissue));
    } else if widgets::setting_row(ui, &settings::PIXEL_SIZE, &mut pixel_um).changed() {
        actions.push(Edit::PixelUm(pixel_um));
    }
    if tissue.mesh.is_none() && tissue.stored_voxels().is_none() && (!is_lesson || tissue.volume.is_some()) {
        actions.append(thickness(ui, tissue));
    }
    if !is_lesson {
        actions.append(start(ui, &scenario.stimuli));
    }
    actions
}

/// Shows whether the tissue is a sheet or a wall, and how thick.
fn thickness(ui: &mut Ui, tissue: &Tissue) -> Actions {
    /// A new wall has this many slices.
    const USUAL_SLICES: f64 = 24.0;
    let (setting, before_mm) = (&settings::THICKNESS, tissue.voxel_grid().map(|grid| grid.size_mm()[2]));
    let mut thickness_mm = before_mm;
    widgets::row(ui, setting.title, setting.help, |ui| {
        let mut is_wall = thickness_mm.is_some();
        if widgets::named(ui.checkbox(&mut is_wall, "3D"), "Three dimensions", setting.help).changed() {
            thickness_mm = is_wall.then_some(USUAL_SLICES * tissue.grid().pixel_mm);
        }
        if let Some(mm) = &mut thickness_mm {
            widgets::number(
                ui,
                setting.title,
                setting.help,
                mm,
                tissue.grid().pixel_mm..=*setting.bounds().end(),
                " mm",
            );
        }
    });
    if thickness_mm == before_mm {
        Actions::default()
    } else {
        Actions::of(Edit::ThicknessMm(thickness_mm.unwrap_or(0.0)))
    }
}

/// Shows the side that the first wave starts from. None is selected if it starts elsewhere.
fn start(ui: &mut Ui, stimuli: &[Stimulus]) -> Actions {
    let first = stimuli.first().copied();
    let edge = first.filter(|first| first.on.is_none()).and_then(|first| {
        if let Region::Edge { side, width_mm } = first.region { Some((side, width_mm)) } else { None }
    });
    let tooltip = "The side that is stimulated. For any other place, click it with the Stimulate tool";
    let is_reset =
        rows::heading(ui, "The wave starts from", tooltip, edge.is_none_or(|(side, _)| side != Default::default()));
    let picked = widgets::pick_segment(ui, edge.map(|(side, _)| side)).or(is_reset.then(Default::default));
    let Some(side) = picked else { return Actions::default() };
    let region = Region::Edge { side, width_mm: edge.and_then(|(_, width_mm)| width_mm) };
    let moved = Stimulus { region, z_mm: None, on: None, ..first.unwrap_or_default() };
    Actions::of(Edit::Stimuli([moved].into_iter().chain(stimuli.iter().skip(1).copied()).collect()))
}

/// Shows how the muscle conducts, and how finely it is simulated. `refine_in_use` is that of the run on screen.
pub fn muscle(ui: &mut Ui, before: &Tissue, refine_in_use: usize) -> Actions {
    let (mut tissue, usual) = (before.clone(), Tissue::blank(1, 1));
    rows::number(ui, &settings::ALONG, &mut tissue.along_mm2_per_ms, usual.along_mm2_per_ms);
    rows::number(ui, &settings::ACROSS, &mut tissue.across_mm2_per_ms, usual.across_mm2_per_ms);
    if tissue.is_sheet() || tissue.corners != usual.corners {
        rows::choice(ui, &settings::CORNERS, &mut tissue.corners, usual.corners);
    }
    if let Some(volume) = tissue.volume.as_mut().filter(|_| before.has_a_section()) {
        rows::number(ui, &settings::WALL_SEED, &mut volume.seed, Volume::default().seed);
    }
    let setting = &settings::REFINE;
    if !before.has_clean_twin() {
        rows::setting(ui, setting, &mut tissue.refine, usual.refine, |ui, refine| {
            let given = if let Refine::Times(times) = *refine { Some(times) } else { None };
            let range = 1.0..=Mask::most_refinement(before.size_px()) as f64;
            let given = widgets::number_or_auto(ui, setting.title, setting.help, given, refine_in_use, range, "×");
            *refine = given.map_or(Refine::Auto, Refine::Times);
        });
    }
    let tooltip =
        "Halve it to check that the result does not depend on it. By default it is the longest that the cell can take";
    rows::resettable(ui, settings::TIME_STEP.title, tooltip, &mut tissue.dt_ms, usual.dt_ms, |ui, dt_ms| {
        let longest_ms = before.longest_dt_ms();
        *dt_ms = widgets::number_or_auto(
            ui,
            "Time step",
            tooltip,
            *dt_ms,
            longest_ms,
            limits::SHORTEST_DT_MS..=longest_ms,
            " ms",
        );
    });
    if tissue == *before { Actions::default() } else { Actions::of(Edit::Tissue(Box::new(tissue))) }
}
