//! Draws the workbench, and returns edits.

pub mod action;
pub mod batch_status;
pub mod bridge;
pub mod command;
pub mod commands;
pub mod dialogs;
pub mod launch;
pub mod panels;
pub mod preferences;
pub mod theme;
pub mod tool_keys;
pub mod widgets;
pub mod window;
