//! The actions that panels and dialogs return, for the window to carry out.

use fibrolens_study::scenario::vary::Vary;

use super::command::MenuCommand;
use super::dialogs::path::PathPurpose;
use super::place::Place;
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;
use crate::workbench::playback::ClockEdit;
use crate::workbench::task::Intent;

/// A request from a panel or a dialog: an edit of the workbench, or something that the window itself must do.
pub enum Action {
    Edit(Edit),
    Command(MenuCommand),
    /// Saves the document and then carries out the intent. It asks for a path first if the document has none.
    SaveAndThen(Intent),
    /// Starts a sweep of the fine model, and shows it.
    SweepFine(Box<Vary>),
    /// Asks the user for a file.
    AskFor(PathPurpose),
    Theme(egui::ThemePreference),
    /// Brings a place of the window into view, and lights the row there that has this label.
    Reveal(Place, &'static str),
}

impl From<MenuCommand> for Action {
    fn from(command: MenuCommand) -> Self {
        Self::Command(command)
    }
}

impl From<Edit> for Action {
    fn from(edit: Edit) -> Self {
        Self::Edit(edit)
    }
}

impl From<FileEdit> for Action {
    fn from(edit: FileEdit) -> Self {
        Self::Edit(Edit::File(edit))
    }
}

impl From<ClockEdit> for Action {
    fn from(edit: ClockEdit) -> Self {
        Self::Edit(Edit::Clock(edit))
    }
}

impl From<Intent> for Action {
    fn from(intent: Intent) -> Self {
        FileEdit::Intend(intent).into()
    }
}

/// A list of actions, in the order in which they were asked for.
#[derive(Default)]
#[must_use]
pub struct Actions(pub Vec<Action>);

impl Actions {
    pub fn of(action: impl Into<Action>) -> Self {
        Self(vec![action.into()])
    }

    pub fn push(&mut self, action: impl Into<Action>) {
        self.0.push(action.into());
    }

    pub fn append(&mut self, others: Self) {
        self.0.extend(others.0);
    }
}
