//! From a picture, a mask or an array of angles to a fibre for each pixel.
//!
//! **From a texture,** of the image or of the mask, each pixel votes for the direction across its gradient. Strong gradients
//! count alike, so that a tear does not outvote the fibres, and votes beside a fold count little. The votes are smoothed by a
//! Gaussian whose σ is the smoothing length. Where too few agree, the direction is filled in and marked as guessed. If under
//! half of the muscle is known, every result says so. Under 15%, the field is dropped for the tissue's one angle, with a
//! warning.
//!
//! **Along the wall,** the tissue's outline is blurred over three smoothing lengths. The fibres follow its contours where it is
//! steep, and are filled in between.

pub mod angles;
pub mod carry;
pub mod directions;
#[cfg(test)]
mod tests;
pub mod texture;
pub mod wall;
