//! From a scenario to its results: set-up, run, report and sweep.

mod api;
pub mod cell_warnings;
pub mod cells;
pub mod comparison;
pub mod conduction;
pub mod inducibility;
pub mod memory;
pub mod mesh;
pub mod model_report;
pub mod model_run;
mod observers;
pub mod placement;
mod protocol;
pub mod protocol_report;
pub mod refine;
pub mod remedy;
pub mod report;
pub mod resolution;
pub mod run;
pub mod setup;
pub mod single_cell;
mod stage;
pub mod sweep;
#[cfg(test)]
mod tests;
pub mod trials;
pub mod trust;
pub mod velocities;
pub mod volume_setup;
pub mod warnings;
pub mod wave_report;
