//! The clock's controls.

use egui::{Align, Layout, Ui};
use fibrolens_engine::simulate::clock::DT_MS;

use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::widgets;
use crate::workbench::playback::{ClockEdit, Playback, SPEED_MS_PER_S};
use crate::workbench::timeline::MOST_BYTES;

pub fn show(
    ui: &mut Ui,
    playback: &Playback,
    duration_ms: Option<f64>,
    presenting: bool,
    commands: Commands,
) -> Actions {
    let mut actions = Actions::default();
    ui.add_space(3.0);
    ui.horizontal(|ui| {
        let running = playback.playing && (playback.repeat || !playback.at_end());
        for (text, command) in [
            ("⏮", MenuCommand::Reset),
            ("⏪", MenuCommand::StepBack),
            (if running { "⏸" } else { "▶" }, MenuCommand::PlayPause),
            ("⏩", MenuCommand::StepForward),
        ] {
            ui.scope(|ui| {
                ui.spacing_mut().button_padding.x = if command == MenuCommand::PlayPause { 14.0 } else { 7.0 };
                commands.button(ui, text, command, &mut actions);
            });
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            if !presenting {
                switches(ui, playback, &mut actions);
            }
            let mut speed = playback.speed_ms_per_s;
            let tooltip = "Simulated time in a second of playing, if the computer can keep up";
            if widgets::number(ui, "Speed", tooltip, &mut speed, SPEED_MS_PER_S, " ms/s").changed() {
                actions.push(ClockEdit::SpeedMsPerS(speed));
            }
            timeline(ui, playback, duration_ms, &mut actions);
        });
    });
    actions
}

fn switches(ui: &mut Ui, playback: &Playback, actions: &mut Actions) {
    let (mut skip_quiet, mut repeat) = (playback.skip_quiet, playback.repeat);
    let tooltip = "Run the clock faster while no front is moving";
    if ui.checkbox(&mut skip_quiet, "Skip lulls").on_hover_text(tooltip).changed() {
        actions.push(ClockEdit::SkipQuiet(skip_quiet));
    }
    let tooltip = "Replay when the measurement ends. Without this, Play goes on past the end";
    if ui.checkbox(&mut repeat, "Repeat").on_hover_text(tooltip).changed() {
        actions.push(ClockEdit::Repeat(repeat));
    }
}

fn timeline(ui: &mut Ui, playback: &Playback, duration_ms: Option<f64>, actions: &mut Actions) {
    let mut at_ms = playback.shown.as_ref().map_or(0.0, |(_, frame)| frame.time_ms);
    ui.add_sized([76.0, 20.0], egui::Label::new(format!("{at_ms:.2} ms")));
    ui.spacing_mut().slider_width = (ui.available_width() - 6.0).max(40.0);
    let range = 0.0..=playback.computed_ms.max(duration_ms.unwrap_or(0.0)).max(DT_MS);
    let tooltip =
        format!("Drag to go back through the run. Up to {} MB of frames are kept, and then thinned", MOST_BYTES >> 20);
    let slider =
        widgets::slider(ui, "Time", &tooltip, |slider| slider.show_value(false).smart_aim(false), &mut at_ms, range);
    if slider.changed() {
        actions.push(ClockEdit::SeekMs(at_ms));
    }
}
