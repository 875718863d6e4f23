//! The clock's controls, and the line of verdict.

use egui::{Align, Color32, Layout, RichText, Ui};

use crate::app::ui::action::Actions;
use crate::app::ui::command::Command;
use crate::app::ui::theme::{ALARM, model_colour};
use crate::app::ui::widgets;
use crate::app::ui::window::App;
use crate::app::workbench::edit::Edit;
use crate::app::workbench::files::FileEdit;
use crate::app::workbench::playback::SPEED_MS_PER_S;
use crate::app::workbench::timeline::MOST_BYTES;
use crate::error::Error;
use crate::scenario::settings::{ModelKind, View};

impl App {
    pub(in crate::app) fn transport(&mut self, ui: &mut Ui) {
        ui.add_space(3.0);
        ui.horizontal(|ui| {
            let running = self.workbench.live.playback.playing
                && (self.workbench.live.playback.repeat || !self.workbench.live.playback.at_end());
            for (text, command) in [
                ("⏮", Command::Reset),
                ("⏪", Command::StepBack),
                (if running { "⏸" } else { "▶" }, Command::PlayPause),
                ("⏩", Command::StepForward),
            ] {
                ui.scope(|ui| {
                    ui.spacing_mut().button_padding.x = if command == Command::PlayPause { 14.0 } else { 7.0 };
                    self.button(ui, text, command);
                });
            }
            let (playback, duration_ms) =
                (&mut self.workbench.live.playback, self.workbench.document.scenario.run.duration_ms);
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if !self.presenting {
                    ui.checkbox(&mut playback.skip_quiet, "Skip lulls")
                        .on_hover_text("Run the clock faster while no front is moving");
                    ui.checkbox(&mut playback.repeat, "Repeat")
                        .on_hover_text("Replay when the measurement ends. Without this, Play goes on past the end");
                }
                widgets::number(
                    ui,
                    "Speed",
                    "Simulated time in a second of playing, if the computer can keep up",
                    &mut playback.speed_ms_per_s,
                    SPEED_MS_PER_S,
                    " ms/s",
                );
                let shown_ms = playback.shown.as_ref().map_or(0.0, |(_, frame)| frame.time_ms);
                ui.add_sized([76.0, 20.0], egui::Label::new(format!("{shown_ms:.2} ms")));
                ui.spacing_mut().slider_width = (ui.available_width() - 6.0).max(40.0);
                let (mut at_ms, end_ms) = (shown_ms, playback.computed_ms.max(duration_ms.unwrap_or(0.0)).max(0.05));
                let tooltip = format!(
                    "Drag to go back through the run. Up to {} MB of frames are kept, and then thinned",
                    MOST_BYTES >> 20
                );
                if widgets::slider(
                    ui,
                    "Time",
                    &tooltip,
                    |slider| slider.show_value(false).smart_aim(false),
                    &mut at_ms,
                    0.0..=end_ms,
                )
                .changed()
                {
                    (playback.clock_ms, playback.playing) = (at_ms.min(playback.computed_ms), false);
                }
            });
        });
    }

    pub(in crate::app) fn verdict(&mut self, ui: &mut Ui) {
        let (building, error) = {
            let state = self.workbench.live.engine.state();
            (state.building.clone(), state.error.clone())
        };
        let doubting = self
            .workbench
            .display
            .doubts
            .job
            .as_ref()
            .filter(|_| self.workbench.display.view == View::Trust)
            .map(|job| job.progress.clone());
        let error = error.or(self
            .workbench
            .display
            .doubts
            .result
            .clone()
            .filter(|_| self.workbench.display.view == View::Trust)
            .and_then(Result::err));
        ui.horizontal_wrapped(|ui| {
            ui.set_min_height(26.0);
            match (building.or(doubting), error, self.workbench.results().map(|results| results.report.clone())) {
                (Some(progress), ..) => widgets::progress(ui, &progress),
                (_, Some(Error::Cancelled), _) => {
                    ui.label("Stopped. The picture is of the settings before.");
                    if ui.button("Start again").clicked() {
                        self.workbench.apply(Edit::Restart);
                    }
                }
                (_, Some(error), _) => widgets::error(ui, error),
                (_, _, None) => {}
                (_, _, Some(report)) => {
                    let large = |text: String| RichText::new(text).size(15.5);
                    if report.models_disagree() {
                        let banner = egui::Frame::new().fill(ALARM).corner_radius(4).inner_margin(egui::Margin::symmetric(8, 2));
                        banner.show(ui, |ui| ui.label(large("The models disagree about block".into()).color(Color32::WHITE)));
                    }
                    for (kind, model) in ModelKind::BOTH.into_iter().filter_map(|kind| Some((kind, report.get(kind)?))) {
                        ui.label(large(format!("{}: {}", kind.title(), model.headline())).color(model_colour(kind)));
                        ui.add_space(6.0);
                    }
                    let tooltip = "Homogenised against fine: the difference in velocity, the number of unknowns, and the measured time of a step";
                    if !report.comparison().is_empty() {
 ui.label(large(report.comparison().join(" · "))).on_hover_text(tooltip);
}
                    if !self.presenting {
                        ui.add_space(6.0);
                        widgets::warning_count(ui, &report.warnings);
                    }
                    if self.workbench.live.playback.clock_ms > self.workbench.live.playback.computed_ms + 1.0 {
                        ui.weak(format!("catching up to {:.1} ms", self.workbench.live.playback.clock_ms));
                    }
                }
            }
        });
        self.reading_doubts(ui);
        ui.add_space(1.0);
    }

    /// A result is no surer than the reading of its image, so the doubts stay beside it.
    fn reading_doubts(&mut self, ui: &mut Ui) {
        let doubts: Vec<_> =
            self.workbench.document.scenario.tissue.doubts().iter().map(|doubt| doubt.text.clone()).collect();
        if doubts.is_empty() {
            return;
        }
        ui.horizontal(|ui| {
            if ui.button("Check the reading…").on_hover_text("See the mask on the image, and correct it").clicked() {
                self.act(ui.ctx(), Actions::of(FileEdit::ReadAgain));
            }
            let text = RichText::new(format!("The reading is a guess. {}", doubts.join(" ")));
            ui.add(egui::Label::new(text.color(ui.visuals().warn_fg_color)).truncate());
        });
    }
}
