//! From a scenario to its results: set-up, run, report and sweep.

mod api;
pub mod report;
pub mod run;
pub mod setup;
pub mod sweep;
#[cfg(test)]
mod tests;
