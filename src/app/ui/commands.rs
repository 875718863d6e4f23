//! Which commands can be given.

use super::command::Command;
use crate::app::workbench::Workbench;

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

    pub fn allow(self, command: Command) -> bool {
        match command {
            Command::Undo => self.can_undo,
            Command::Redo => self.can_redo,
            Command::Invert | Command::Clear => self.can_edit_mask,
            Command::Pin | Command::Export => self.has_results,
            _ => true,
        }
    }
}
