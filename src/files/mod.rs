//! Images, scenarios and sweeps in; tables, meshes, pictures and films out.

pub mod arrays;
pub mod disk;
pub mod film;
pub mod image;
pub mod presets;
pub mod scenario;
pub mod svg;
pub mod sweep;
#[cfg(test)]
mod tests;
pub mod text;
pub mod vtk;
