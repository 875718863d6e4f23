//! Draws the workbench, and returns edits.

mod action;
mod batch_status;
mod bridge;
mod command;
mod course;
pub mod desktop;
pub mod dialogs;
mod glossary;
pub mod launch;
mod layout;
mod panels;
mod paste;
mod place;
pub mod preferences;
mod rows;
mod taps;
mod theme;
mod tool_keys;
pub mod widgets;
pub mod window;
mod wording;
