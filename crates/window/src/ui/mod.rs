//! Draws the workbench, and returns edits.

mod action;
mod batch_status;
mod bridge;
mod command;
pub mod course;
pub mod desktop;
pub mod dialogs;
mod glossary;
#[cfg(not(target_family = "wasm"))]
pub mod launch;
mod layout;
#[cfg(not(target_family = "wasm"))]
mod native;
mod panels;
mod paste;
mod place;
pub mod preferences;
mod rows;
pub mod shell;
mod taps;
mod theme;
mod tool_keys;
pub mod widgets;
pub mod window;
mod wording;
