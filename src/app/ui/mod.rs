//! Draws the workbench, and returns edits.

pub mod batch_status;
pub mod bridge;
pub mod command;
pub mod dialogs;
pub mod launch;
pub mod panels;
pub mod theme;
pub mod widgets;
