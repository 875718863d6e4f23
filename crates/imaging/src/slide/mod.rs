//! From decoded pixels to classes, fibres, a pixel size and doubts.

pub mod colour;
mod colour_map;
pub mod fibres;
mod figure;
pub(crate) mod filter;
pub mod labels;
pub mod original;
pub mod picture;
pub mod placement;
pub mod reading;
pub mod region;
pub mod rule;
pub mod scale;
pub mod stain;
pub mod teach;
#[cfg(test)]
pub mod tests;
pub mod threshold;
