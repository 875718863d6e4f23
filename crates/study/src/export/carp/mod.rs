//! The homogenised sheet for openCARP.

mod bins;
pub mod mesh;
pub mod parameters;
