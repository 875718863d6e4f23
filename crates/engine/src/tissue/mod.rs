//! Plain data and geometry: masks, tensors, grids, element matrices and the patterns that fill a mask.

pub mod area;
pub mod components;
pub mod corners;
pub mod diffusivity;
pub mod distance;
pub mod draw;
pub mod element;
pub mod fibres;
pub mod field;
pub mod grid;
pub mod mask;
pub mod matrices;
pub mod medium;
pub mod network;
pub mod nodes;
pub mod noise;
pub mod pattern;
pub mod pixel_sheet;
pub mod point;
pub mod quarter;
pub mod region;
pub mod region_map;
pub mod resample;
pub mod runs;
pub mod split;
pub mod survey;
pub mod tensor;
#[cfg(test)]
mod tests;
pub mod wall;
