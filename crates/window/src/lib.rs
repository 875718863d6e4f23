//! The window. `workbench/` holds its state and its background jobs, and `ui/` draws that and returns edits.

pub mod priority;
#[cfg(test)]
mod tests;
mod ui;
mod workbench;

pub use self::ui::launch::launch;
