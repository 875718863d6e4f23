//! From what a user names, be it an image, a scenario, a preset or a sweep, to what it describes.

pub mod fibres;
pub mod folder;
pub mod link;
pub mod mesh;
pub mod named_files;
pub mod opening;
pub mod provenance;
pub mod reading_settings;
pub mod scenario;
pub mod sweep;
#[cfg(test)]
mod teaching_tests;
#[cfg(test)]
mod tests;
