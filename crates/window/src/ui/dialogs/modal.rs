//! The frame that every dialog shares.

use egui::Ui;

use crate::ui::action::{Action, Actions};
use crate::ui::widgets::is_entered;

/// Whether a dialog is done with.
pub enum Flow {
    Stay,
    Close,
    /// Close, and do this.
    Confirm(Actions),
}

impl Flow {
    pub fn confirm(action: impl Into<Action>) -> Self {
        Self::Confirm(Actions::of(action))
    }
}

/// What closes a dialog, besides its own buttons.
#[derive(Clone, Copy, PartialEq)]
pub enum Dismissal {
    EscapeOrClickBeside,
    Escape,
    Nothing,
}

pub fn modal(ctx: &egui::Context, name: &str, dismissal: Dismissal, contents: impl FnOnce(&mut Ui) -> Flow) -> Flow {
    let frame = egui::Frame::popup(&ctx.global_style()).inner_margin(14);
    let shown = egui::Modal::new(egui::Id::unique(("dialog", name))).frame(frame).show(ctx, contents);
    let is_dismissed = match dismissal {
        Dismissal::EscapeOrClickBeside => shown.should_close(),
        Dismissal::Escape => !shown.backdrop_response.clicked() && shown.should_close(),
        Dismissal::Nothing => false,
    };
    match shown.inner {
        Flow::Stay if is_dismissed => Flow::Close,
        flow => flow,
    }
}

/// A dialog's last line: its own buttons, and then one that closes it.
pub fn footer(ui: &mut Ui, close_label: &str, buttons: impl FnOnce(&mut Ui) -> Flow) -> Flow {
    ui.add_space(8.0);
    let line = ui.horizontal(|ui| {
        let flow = buttons(ui);
        if ui.button(close_label).clicked() { Flow::Close } else { flow }
    });
    line.inner
}

/// The last line of a dialog that asks nothing.
pub fn only_close(ui: &mut Ui) -> Flow {
    footer(ui, "Close", |ui| if is_entered(ui) { Flow::Close } else { Flow::Stay })
}
