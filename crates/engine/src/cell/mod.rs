//! What a cell model must provide, and the models.

#[cfg(any(test, feature = "testing"))]
pub mod bistable;
pub mod catalogue;
pub mod coasting;
mod compiled;
pub mod courtemanche;
mod fibroblasts;
pub mod file;
pub mod gates;
pub mod ionic;
pub mod light;
pub mod mixture;
#[cfg(any(test, feature = "testing"))]
pub mod plain;
pub mod population;
pub mod prepared;
pub mod readout;
pub mod single;
pub mod spec;
pub mod ten_tusscher;
#[cfg(test)]
mod tests;
pub mod treatment;
