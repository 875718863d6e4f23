//! The dialogs, and the sweep window.

pub mod enlarged;
pub mod export;
pub mod gallery;
pub mod help;
pub mod import;
pub mod modal;
pub mod new_canvas;
pub mod path;
pub mod prompt;
mod report;
pub mod search;
pub mod sweep;
mod sweep_key;
mod sweep_plots;
