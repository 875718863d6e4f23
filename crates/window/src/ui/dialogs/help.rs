//! The Shortcuts dialog and the About dialog.

use egui::Ui;
use strum::VariantArray;

use super::modal::{Flow, only_close};
use crate::ui::command::MenuCommand;
use crate::ui::tool_keys;

pub fn shortcuts(ui: &mut Ui) -> Flow {
    ui.heading("Shortcuts");
    let commands = MenuCommand::VARIANTS
        .iter()
        .copied()
        .map(MenuCommand::describe)
        .filter_map(|(label, _, keys)| Some((label.trim_end_matches('…'), ui.ctx().format_shortcut(&keys?))));
    let tools = tool_keys::BAR.into_iter().map(tool_keys::describe).map(|tool| (tool.name, tool.key.name().into()));
    let pointer = [
        ("Brush size", "[ and ]"),
        ("Zoom", "Scroll"),
        ("Move the picture", "Right drag"),
        ("Use a tool in a pane", "Tab, arrows, Enter"),
    ]
    .map(|(what, how)| (what, how.into()));
    let entries: Vec<(&str, String)> = commands.chain(tools).chain(pointer).collect();
    ui.horizontal_top(|ui| {
        for (number, column) in entries.chunks(entries.len().div_ceil(3)).enumerate() {
            egui::Grid::new(("shortcuts", number)).striped(true).spacing([18.0, 2.0]).show(ui, |ui| {
                for (what, keys) in column {
                    ui.label(*what);
                    ui.weak(keys);
                    ui.end_row();
                }
            });
            ui.add_space(12.0);
        }
    });
    only_close(ui)
}

pub fn about(ui: &mut Ui) -> Flow {
    ui.set_width(420.0);
    ui.heading(format!("Fibrolens {}", env!("CARGO_PKG_VERSION")));
    ui.label("Homogenise patterns of cardiac fibrosis and watch the fine and the homogenised wave side by side. Free software under the MIT licence.");
    ui.add_space(4.0);
    ui.label(
        "The tensor method, its three conditions and the uniform correction are from Lawson, Weber dos Santos, Turner, \
         Bueno-Orovio, Burrage and Burrage, “Homogenisation for the monodomain model in the presence of microscopic fibrotic \
         structures”. The matched correction, the connected method and the trust view are ours.",
    );
    only_close(ui)
}
