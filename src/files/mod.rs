//! Images, scenarios and sweeps in; tables, meshes, pictures and films out.

pub mod disk;
pub mod export;
pub mod image;
pub mod picture;
pub mod presets;
pub mod scenario;
pub mod sweep;
#[cfg(test)]
mod tests;
mod text;
