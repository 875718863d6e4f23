//! What a cell model must provide, and the models.

#[cfg(any(test, feature = "testing"))]
pub mod bistable;
pub mod choice;
pub mod courtemanche;
pub mod drug;
mod gates;
pub mod ionic;
pub mod kinetics;
pub mod light;
mod mixture;
#[cfg(any(test, feature = "testing"))]
pub mod plain;
pub mod population;
pub mod prepared;
mod tables;
pub mod ten_tusscher;
#[cfg(test)]
mod tests;
pub mod treatment;
