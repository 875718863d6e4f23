//! The homogenised sheet for openCARP.

mod bins;
pub mod cells;
pub mod mesh;
pub mod parameters;
mod tetrahedra;
