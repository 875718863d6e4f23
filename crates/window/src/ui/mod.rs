//! Draws the workbench, and returns edits.

mod action;
mod batch_status;
mod bridge;
mod command;
pub mod desktop;
mod dialogs;
mod glossary;
pub mod launch;
mod panels;
pub mod preferences;
mod taps;
mod theme;
mod tool_keys;
pub mod widgets;
pub mod window;
