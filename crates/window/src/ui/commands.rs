//! Which commands can be given, and their buttons.

use egui::{Button, Ui};

use super::action::{Action, Actions};
use super::command::MenuCommand;
use super::widgets;
use crate::workbench::Workbench;

#[derive(Clone, Copy)]
pub struct Commands {
    can_undo: bool,
    can_redo: bool,
    can_edit_mask: bool,
    has_results: bool,
}

impl Commands {
    pub fn of(workbench: &Workbench) -> Self {
        Self {
            can_undo: workbench.document.can_undo(),
            can_redo: workbench.document.can_redo(),
            can_edit_mask: workbench.files.task.is_none() && workbench.mask().is_some(),
            has_results: workbench.results().is_some() && workbench.display.painted().is_some(),
        }
    }

    pub fn allow(self, command: MenuCommand) -> bool {
        match command {
            MenuCommand::Undo => self.can_undo,
            MenuCommand::Redo => self.can_redo,
            MenuCommand::Invert | MenuCommand::Clear => self.can_edit_mask,
            MenuCommand::Pin | MenuCommand::Export => self.has_results,
            _ => true,
        }
    }

    pub fn menu_items(self, ui: &mut Ui, commands: &[MenuCommand], actions: &mut Actions) {
        for &command in commands {
            let (label, tooltip, shortcut) = command.describe();
            let keys = shortcut.map(|keys| ui.ctx().format_shortcut(&keys)).unwrap_or_default();
            let item = ui.add_enabled(self.allow(command), Button::new(label).shortcut_text(keys));
            if widgets::named(item, label, tooltip).clicked() {
                actions.push(Action::Command(command));
            }
        }
    }

    /// A button outside the menus.
    pub fn button(self, ui: &mut Ui, text: &str, command: MenuCommand, actions: &mut Actions) {
        let (label, tooltip, shortcut) = command.describe();
        let keys = shortcut.map(|keys| format!(" ({})", ui.ctx().format_shortcut(&keys))).unwrap_or_default();
        let button = ui.add_enabled(self.allow(command), Button::new(text));
        if widgets::named(button, label, &format!("{tooltip}{keys}")).clicked() {
            actions.push(Action::Command(command));
        }
    }
}
