//! Tissue in three dimensions: its voxels and fibres, its effective tensors, and its models.

pub mod blocks;
pub mod bricks;
pub(crate) mod closure;
pub mod connected;
pub mod diffusivity;
pub mod distance;
pub mod elements;
pub mod extrude;
pub mod fibres;
pub mod field;
pub mod grid;
pub(crate) mod links;
pub mod model;
pub(crate) mod octants;
mod pattern;
pub mod pieces;
pub mod tensor;
#[cfg(test)]
mod tests;
pub mod voxels;
pub mod wall;
