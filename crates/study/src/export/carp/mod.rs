//! The homogenised sheet for openCARP.

mod bins;
pub mod cells;
pub mod mesh;
mod own_mesh;
pub mod parameters;
mod tetrahedra;
