//! The last button of a dialog that writes files. It asks again if any would be replaced.

use egui::Ui;

use super::modal::{Flow, footer};
use crate::ui::widgets;
use crate::workbench::edit::Edit;

#[derive(Default)]
pub struct Overwrite {
    /// The files that the user has been told would be replaced.
    warned_of: Vec<String>,
}

impl Overwrite {
    /// `edit` is told whether it may replace files.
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
