//! Codecs and safe writing. They interpret nothing and run nothing.

pub mod arrays;
pub mod film;
pub mod svg;
pub mod toml_text;
pub mod vtk;
