//! From a picture, a mask or an array of angles to a fibre for each pixel.

pub mod angles;
pub mod carry;
pub mod directions;
#[cfg(test)]
mod tests;
pub mod texture;
pub mod wall;
