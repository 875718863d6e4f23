//! From a scenario to its results: set-up, run, report and sweep.

mod api;
pub mod memory;
pub mod model_run;
mod observers;
mod protocol;
pub mod report;
pub mod run;
pub mod setup;
pub mod sweep;
#[cfg(test)]
mod tests;
pub mod trust;
pub mod warnings;
