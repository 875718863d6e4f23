//! The window. `workbench/` holds its state and its background jobs, and `ui/` draws that and returns edits.

#[cfg(target_family = "wasm")]
mod browser;
#[cfg(not(target_family = "wasm"))]
pub mod priority;
#[cfg(test)]
mod tests;
mod ui;
mod workbench;

#[cfg(not(target_family = "wasm"))]
pub use self::ui::launch::launch;
