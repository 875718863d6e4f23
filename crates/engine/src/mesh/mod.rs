//! A modeller's own mesh of triangles or tetrahedra: its fibrosis, the effective tensor of each element, and its models.

pub mod averaging;
pub mod cells;
pub mod correction;
pub mod element_cells;
pub mod elements;
pub mod field;
pub mod fine;
pub mod model;
pub mod muscle;
pub mod raster;
pub mod route;
pub mod shape;
pub mod shell;
pub mod simplices;
mod spacing;
mod split;
mod strip;
pub mod tensors;
#[cfg(test)]
mod tests;
pub mod texture;
pub mod zone;
