//! The clock's controls.

use egui::{Align, Layout, Ui};
use fibrolens_engine::simulate::clock::DT_MS;

use crate::ui::action::Actions;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::{theme, widgets};
use crate::workbench::playback::{ClockEdit, Playback, SPEED_MS_PER_S};
use crate::workbench::timeline::MOST_BYTES;

/// Shows the clock's controls in the rest of a row.
pub fn show(ui: &mut Ui, playback: &Playback, duration_ms: Option<f64>, commands: Commands) -> Actions {
    let mut actions = Actions::default();
    ui.spacing_mut().item_spacing.x = 2.0;
    for command in [MenuCommand::Reset, MenuCommand::StepBack, MenuCommand::PlayPause, MenuCommand::StepForward] {
        commands.icon(ui, command, &mut actions);
    }
    ui.add_space(theme::GAP);
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        commands.icon(ui, MenuCommand::SkipLulls, &mut actions);
        commands.icon(ui, MenuCommand::Repeat, &mut actions);
        let mut speed = playback.speed_ms_per_s;
        let tooltip = "Simulated time in a second of playing, if the computer can keep up";
        if widgets::number(ui, "Speed", tooltip, &mut speed, SPEED_MS_PER_S, " ms/s").changed() {
            actions.push(ClockEdit::SpeedMsPerS(speed));
        }
        timeline(ui, playback, duration_ms, &mut actions);
    });
    actions
}

fn timeline(ui: &mut Ui, playback: &Playback, duration_ms: Option<f64>, actions: &mut Actions) {
    let mut at_ms = playback.shown.as_ref().map_or(0.0, |(_, frame)| frame.time_ms);
    ui.add_sized([theme::NUMBER_WIDTH, theme::BAR_HEIGHT], egui::Label::new(format!("{at_ms:.2} ms")));
    ui.spacing_mut().slider_width = (ui.available_width() - theme::GAP).max(40.0);
    let end_ms = playback.computed_ms.max(duration_ms.unwrap_or(0.0)).max(DT_MS);
    let tooltip = format!(
        "Click or drag to go through the run. Up to {} MB of frames are kept, and then thinned",
        MOST_BYTES >> 20
    );
    let slider = widgets::slider(
        ui,
        "Time",
        &tooltip,
        |slider| slider.show_value(false).smart_aim(false),
        &mut at_ms,
        0.0..=end_ms,
    );
    // A slider follows only a drag, and so misses a press that is released within the same frame.
    let tapped_at = ui.input(|input| input.pointer.interact_pos().filter(|_| input.pointer.primary_clicked()));
    if slider.changed() {
        actions.push(ClockEdit::SeekMs(at_ms));
    } else if let Some(at) = tapped_at.filter(|_| slider.contains_pointer()) {
        let share = egui::remap_clamp(at.x, slider.rect.x_range().shrink(slider.rect.height() / 3.0), 0.0..=1.0);
        actions.push(ClockEdit::SeekMs(f64::from(share) * end_ms));
    }
}
