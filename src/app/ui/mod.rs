//! Draws the workbench, and returns edits.

pub mod command;
pub mod dialogs;
pub mod launch;
pub mod panels;
pub mod theme;
pub mod widgets;
