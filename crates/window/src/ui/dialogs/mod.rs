//! The dialogs, and the sweep window.

pub mod export;
pub mod gallery;
pub mod help;
pub mod import;
pub mod modal;
pub mod new_canvas;
pub mod path;
pub mod prompt;
pub mod report;
pub mod sweep;
mod sweep_key;
mod sweep_plots;
