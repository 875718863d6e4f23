//! From decoded pixels to classes and a pixel size.

mod labels;
pub mod picture;
pub mod reading;
pub mod rule;
pub mod scale;
pub mod stain;
mod threshold;
