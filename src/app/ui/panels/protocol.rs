//! The settings of the stimuli and of the run.

use egui::Ui;

use crate::app::ui::widgets;
use crate::app::ui::window::App;
use crate::scenario::limits;
use crate::scenario::settings::ModelKind;
use crate::scenario::stimulus::Stimulus;
use crate::tissue::region::{EDGE_WIDTH_MM, Region};

/// Just past the end of the first beat's refractory period.
const S2_DELAY_MS: f64 = 380.0;

impl App {
    pub(super) fn stimulus_settings(&mut self, ui: &mut Ui) {
        let scenario = &mut self.workbench.document.scenario;
        let mut removed = None;
        for (number, stimulus) in scenario.stimuli.iter_mut().enumerate() {
            ui.push_id(number, |ui| {
                egui::Frame::new().fill(ui.visuals().faint_bg_color).corner_radius(6).inner_margin(6).show(ui, |ui| {
                    ui.set_width(ui.available_width());
                    widgets::row(ui, &format!("S{}", number + 1), "A stimulus", |ui| {
                        if widgets::named(
                            ui.button("Remove"),
                            &format!("Remove S{}", number + 1),
                            "Take this stimulus away",
                        )
                        .clicked()
                        {
                            removed = Some(number);
                        }
                    });
                    one_stimulus(ui, stimulus);
                });
            });
        }
        removed.map(|number| scenario.stimuli.remove(number));
        ui.horizontal(|ui| {
            if ui.button("Add at an edge").on_hover_text("For any other place, use the Stimulate tool").clicked() {
                scenario.stimuli.push(Stimulus::default());
            }
            let last = scenario.stimuli.last().copied();
            if let Some(last) = last.filter(|_| {
                ui.button("Add an S2")
                    .on_hover_text("A premature beat from the same place, after the last pulse")
                    .clicked()
            }) {
                let start_ms = (last.starts_ms().last().unwrap_or(0.0) + S2_DELAY_MS).min(*limits::TIME_MS.end());
                scenario.stimuli.push(Stimulus { start_ms, beats: 1, ..last });
            }
        });
    }

    pub(super) fn run_settings(&mut self, ui: &mut Ui) {
        let run = &mut self.workbench.document.scenario.run;
        ui.horizontal(|ui| {
            for kind in ModelKind::BOTH {
                ui.add_enabled_ui(run.models != [kind], |ui| widgets::toggle(ui, &mut run.models, kind));
            }
        });
        ui.horizontal(|ui| {
            let mut fixed = run.duration_ms.is_some();
            if ui
                .checkbox(&mut fixed, "Fixed duration")
                .on_hover_text("Otherwise the run lasts until the wave has gone as far as it will")
                .changed()
            {
                run.duration_ms = fixed.then_some(500.0);
            }
            run.duration_ms
                .as_mut()
                .map(|ms| widgets::number(ui, "Duration", "How long to run", ms, limits::TIME_MS, " ms"));
        });
        ui.checkbox(&mut run.track_rotation, "Follow spiral waves")
            .on_hover_text("Mark the tips of spirals, and report their frequency in place of a velocity");
    }
}

fn one_stimulus(ui: &mut Ui, stimulus: &mut Stimulus) {
    match &mut stimulus.region {
        Region::Edge { side, width_mm } => {
            widgets::row(ui, "Edge", "The side of the tissue that is stimulated", |ui| {
                widgets::combo(ui, "Stimulated edge", side)
            });
            let tooltip = "How far the stimulus reaches in from the edge";
            widgets::row(ui, "Width", tooltip, |ui| {
                let mut automatic = width_mm.is_none();
                if ui
                    .checkbox(&mut automatic, "Auto")
                    .on_hover_text("Half a millimetre, or a quarter of a narrower tissue")
                    .changed()
                {
                    *width_mm = (!automatic).then_some(EDGE_WIDTH_MM);
                }
                width_mm
                    .as_mut()
                    .map(|mm| widgets::number(ui, "Stimulus width", tooltip, mm, limits::LENGTH_MM, " mm"));
            });
        }
        Region::Disc { radius_mm, .. } | Region::Line { radius_mm, .. } => drop(widgets::number_row(
            ui,
            "Radius",
            "Too small a stimulus does not capture",
            radius_mm,
            limits::LENGTH_MM,
            " mm",
        )),
        Region::Rectangle { to_mm, .. } => widgets::row(ui, "Far corner", "The rectangle's second corner", |ui| {
            for (mm, name) in to_mm.iter_mut().zip(["Corner x", "Corner y"]) {
                widgets::number(ui, name, "From the bottom left", mm, limits::PLACE_MM, " mm");
            }
        }),
    }
    widgets::number_row(ui, "Start", "When the first pulse comes", &mut stimulus.start_ms, limits::TIME_MS, " ms");
    widgets::row(ui, "Pulse", "The current, and how long it flows", |ui| {
        widgets::number(
            ui,
            "Pulse strength",
            "The current",
            &mut stimulus.strength_mv_per_ms,
            limits::STRENGTH_MV_PER_MS,
            " mV/ms",
        );
        widgets::number(ui, "Pulse duration", "How long it flows", &mut stimulus.duration_ms, limits::PULSE_MS, " ms");
    });
    widgets::row(ui, "Beats", "More than one makes a pacing train", |ui| {
        widgets::number(
            ui,
            "Number of beats",
            "More than one makes a pacing train",
            &mut stimulus.beats,
            limits::BEATS,
            "",
        );
        if stimulus.beats > 1 {
            ui.label("every");
            widgets::number(
                ui,
                "Pacing interval",
                "From one beat to the next",
                &mut stimulus.interval_ms,
                limits::TIME_MS,
                " ms",
            );
        }
    });
}
