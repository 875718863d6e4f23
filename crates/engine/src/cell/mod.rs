//! What a cell model must provide, and the models.

#[cfg(any(test, feature = "testing"))]
pub mod bistable;
pub mod catalogue;
pub mod courtemanche;
pub mod gates;
pub mod ionic;
pub mod light;
mod mixture;
#[cfg(any(test, feature = "testing"))]
pub mod plain;
pub mod population;
pub mod prepared;
pub mod ten_tusscher;
#[cfg(test)]
mod tests;
pub mod treatment;
