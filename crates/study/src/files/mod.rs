//! The file formats that are read and written. These modules interpret nothing and run nothing.

pub mod arrays;
pub mod film;
pub mod mesh;
pub mod svg;
pub mod toml_text;
pub mod volume;
pub mod vtk;
