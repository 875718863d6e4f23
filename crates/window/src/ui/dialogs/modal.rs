//! The frame that every dialog shares, and the last button of one that writes files.

use egui::Ui;

use crate::ui::action::{Action, Actions};
use crate::ui::widgets;
use crate::ui::widgets::is_entered;
use crate::workbench::edit::Edit;

/// What becomes of a dialog after this frame.
pub enum Flow {
    Stay,
    Close,
    /// The dialog closes, and these actions are carried out.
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

/// The state of a dialog's confirming button, which warns once before it lets files be replaced.
#[derive(Default)]
pub struct Overwrite {
    /// The files that the user has been told would be replaced.
    warned_of: Vec<String>,
}

impl Overwrite {
    /// Shows the last line of a dialog that writes files. `clashes` lists the files that would be replaced, and `edit` makes
    /// the edit, given whether it may replace them.
    pub fn footer(
        &mut self,
        ui: &mut Ui,
        label: &str,
        is_ready: bool,
        clashes: impl Fn() -> Vec<String>,
        edit: impl FnOnce(bool) -> Edit,
    ) -> Flow {
        let warned = !self.warned_of.is_empty() && self.warned_of == clashes();
        if warned {
            let count = self.warned_of.len();
            let first = &self.warned_of[0];
            widgets::warning(
                ui,
                &format!("This would replace or remove up to {count} files in that folder, such as {first}."),
            );
        }
        footer(ui, "Cancel", |ui| {
            if !widgets::primary(ui, is_ready, if warned { "Replace them" } else { label }) {
                return Flow::Stay;
            }
            self.warned_of = clashes();
            if !warned && !self.warned_of.is_empty() {
                return Flow::Stay;
            }
            Flow::confirm(edit(warned))
        })
    }
}
