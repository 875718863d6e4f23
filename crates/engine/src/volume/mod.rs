//! Tissue in three dimensions, and its effective tensors.

pub mod blocks;
mod closure;
mod octants;
pub mod pieces;
pub mod tensor;
#[cfg(test)]
mod tests;
pub mod voxels;
