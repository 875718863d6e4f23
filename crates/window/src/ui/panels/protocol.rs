//! The settings of the stimuli and of the run.

use egui::Ui;
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::tissue::region::{EDGE_WIDTH_MM, Region};
use fibrolens_study::experiment::mesh::placement::ball_radius_mm;
use fibrolens_study::scenario::mesh::MeshSite;
use fibrolens_study::scenario::run::{ModelKind, RunSettings};
use fibrolens_study::scenario::stimulus::Stimulus;
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::{Scenario, limits, settings};

use crate::ui::action::Actions;
use crate::ui::{rows, theme, widgets};
use crate::workbench::edit::Edit;

/// Shows a card for each stimulus. `recovery_ms` is about how long the cell takes to recover, which times a new S2.
pub fn stimuli(ui: &mut Ui, scenario: &Scenario, recovery_ms: f64) -> Actions {
    let (before, mut stimuli) = (&scenario.stimuli[..], Vec::new());
    for (number, mut stimulus) in before.iter().copied().enumerate() {
        let is_removed =
            ui.push_id(number, |ui| card(ui, &format!("S{}", number + 1), &mut stimulus, &scenario.tissue)).inner;
        if !is_removed {
            stimuli.push(stimulus);
        }
    }
    ui.horizontal(|ui| {
        if ui.button("Add at an edge").on_hover_text("For any other place, use the Stimulate tool").clicked() {
            stimuli.push(Stimulus::default());
        }
        let tooltip = "A premature beat from the same place, after the last pulse";
        if let Some(&last) = stimuli.last()
            && ui.button("Add an S2").on_hover_text(tooltip).clicked()
        {
            let start_ms = (last.starts_ms().last().unwrap_or(0.0) + recovery_ms).min(*limits::TIME_MS.end());
            stimuli.push(Stimulus { start_ms, beats: 1, ..last });
        }
    });
    let mut actions = if stimuli == before { Actions::default() } else { Actions::of(Edit::Stimuli(stimuli)) };
    let mut edge_strip = scenario.tissue.edge_strip;
    if scenario.tissue.mesh.is_none() {
        rows::choice(ui, &settings::EDGE_STRIP, &mut edge_strip, Default::default());
    }
    if edge_strip != scenario.tissue.edge_strip {
        actions.push(Edit::Tissue(Box::new(Tissue { edge_strip, ..scenario.tissue.clone() })));
    }
    actions
}

pub fn run_settings(ui: &mut Ui, before: &RunSettings) -> Actions {
    let mut run = before.clone();
    let usual = RunSettings::default();
    if rows::heading(ui, settings::MODELS.title, settings::MODELS.help, run.models != usual.models) {
        run.models = usual.models;
    }
    ui.horizontal(|ui| {
        for kind in ModelKind::BOTH {
            ui.add_enabled_ui(run.models != [kind], |ui| widgets::toggle(ui, &mut run.models, kind));
        }
    });
    rows::setting(ui, &settings::DURATION, &mut run.duration_ms, usual.duration_ms, |ui, duration_ms| {
        let mut is_fixed = duration_ms.is_some();
        let tooltip = "Otherwise the run lasts until the wave has gone as far as it will";
        if widgets::named(ui.checkbox(&mut is_fixed, "Fixed"), "Fixed duration", tooltip).changed() {
            *duration_ms = is_fixed.then_some(500.0);
        }
        if let Some(duration_ms) = duration_ms {
            widgets::setting(ui, &settings::DURATION, duration_ms);
        }
    });
    let tooltip = "Mark the tips of spirals, and report their frequency in place of a velocity";
    rows::resettable(ui, "Spirals", tooltip, &mut run.track_rotation, usual.track_rotation, |ui, is_on| {
        widgets::named(ui.checkbox(is_on, "Follow their tips"), "Follow spiral waves", tooltip);
    });
    if run == *before { Actions::default() } else { Actions::of(Edit::RunSettings(Box::new(run))) }
}

/// Shows one stimulus's settings, and returns whether the stimulus is to be removed.
fn card(ui: &mut Ui, name: &str, stimulus: &mut Stimulus, tissue: &Tissue) -> bool {
    let card = theme::card(ui).show(ui, |ui| {
        ui.set_width(ui.available_width());
        let remove = widgets::row(ui, name, "A stimulus", |ui| {
            widgets::named(ui.button("Remove"), &format!("Remove {name}"), "Take this stimulus away")
        });
        if let Some(mesh) = tissue.simplices() {
            site_controls(ui, &mut stimulus.on, mesh, tissue);
        }
        if stimulus.on.is_none() {
            region_controls(ui, &mut stimulus.region);
        }
        if let Some(z_mm) = &mut stimulus.z_mm {
            let tooltip = "The slices that it covers, from the back face";
            widgets::row(ui, "From z to z", tooltip, |ui| {
                for (mm, name) in z_mm.iter_mut().zip(["Least z", "Greatest z"]) {
                    widgets::number(ui, name, tooltip, mm, limits::PLACE_MM, " mm");
                }
            });
        }
        pulse_controls(ui, stimulus);
        remove.clicked()
    });
    card.inner
}

/// Shows where a stimulus acts on a mesh.
fn site_controls(ui: &mut Ui, on: &mut Option<MeshSite>, mesh: &SimplexMesh, tissue: &Tissue) {
    let tooltip = "For a point, use the Stimulate tool";
    let title = |site: Option<MeshSite>| site.map_or("An area".into(), |site| widgets::capitalised(&site.in_words()));
    widgets::row(ui, "On", tooltip, |ui| {
        let tags = mesh.distinct_tags.iter().copied().chain(mesh.markers.iter().map(|marker| marker.tag));
        let menu = widgets::menu_of(ui, "Stimulated site", title(*on)).show_ui(ui, |ui| {
            [None]
                .into_iter()
                .chain(tags.map(|tag| Some(MeshSite::Tag(tag))))
                .for_each(|site| _ = ui.selectable_value(on, site, title(site)));
        });
        widgets::named(menu.response, "Stimulated site", tooltip);
    });
    if let Some(MeshSite::Ball { radius_mm, .. }) = on {
        let tooltip = "Too small a stimulus does not capture";
        widgets::row(ui, "Radius", tooltip, |ui| {
            *radius_mm = widgets::number_or_auto(
                ui,
                "Radius",
                tooltip,
                *radius_mm,
                ball_radius_mm(tissue),
                limits::LENGTH_MM,
                " mm",
            )
        });
    }
}

fn region_controls(ui: &mut Ui, region: &mut Region) {
    match region {
        Region::Edge { side, width_mm } => {
            widgets::row(ui, "Edge", "The side of the tissue that is stimulated", |ui| {
                widgets::combo(ui, "Stimulated edge", side)
            });
            let tooltip = "How far the stimulus reaches in from the edge";
            widgets::row(ui, "Width", tooltip, |ui| {
                let mut automatic = width_mm.is_none();
                let rule = "Half a millimetre, or a quarter of a narrower tissue; more where that might not capture";
                if ui.checkbox(&mut automatic, "Auto").on_hover_text(rule).changed() {
                    *width_mm = (!automatic).then_some(EDGE_WIDTH_MM);
                }
                if let Some(width_mm) = width_mm {
                    widgets::number(ui, "Stimulus width", tooltip, width_mm, limits::LENGTH_MM, " mm");
                }
            });
        }
        Region::Disc { radius_mm, .. } | Region::Line { radius_mm, .. } => {
            let tooltip = "Too small a stimulus does not capture";
            widgets::number_row(ui, "Radius", tooltip, radius_mm, limits::LENGTH_MM, " mm");
        }
        Region::Rectangle { to_mm, .. } => widgets::row(ui, "Far corner", "The rectangle's second corner", |ui| {
            for (mm, name) in to_mm.iter_mut().zip(["Corner x", "Corner y"]) {
                widgets::number(ui, name, "From the bottom left", mm, limits::PLACE_MM, " mm");
            }
        }),
    }
}

fn pulse_controls(ui: &mut Ui, stimulus: &mut Stimulus) {
    let Stimulus { start_ms, duration_ms, strength_mv_per_ms: strength, beats, interval_ms, .. } = stimulus;
    let usual = Stimulus::default();
    rows::number(ui, &settings::START, start_ms, usual.start_ms);
    rows::resettable(
        ui,
        "Strength",
        settings::PULSE_STRENGTH.help,
        strength,
        usual.strength_mv_per_ms,
        |ui, strength| {
            widgets::setting(ui, &settings::PULSE_STRENGTH, strength);
        },
    );
    rows::resettable(
        ui,
        "Lasting",
        settings::PULSE_DURATION.help,
        duration_ms,
        usual.duration_ms,
        |ui, duration_ms| {
            widgets::setting(ui, &settings::PULSE_DURATION, duration_ms);
        },
    );
    rows::resettable(ui, "Beats", settings::BEATS.help, beats, usual.beats, |ui, beats| {
        widgets::setting(ui, &settings::BEATS, beats);
    });
    if *beats > 1 {
        rows::resettable(ui, "Every", settings::INTERVAL.help, interval_ms, usual.interval_ms, |ui, interval_ms| {
            widgets::setting(ui, &settings::INTERVAL, interval_ms);
        });
    }
}
