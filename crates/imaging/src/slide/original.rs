//! The image that a mask came from, cropped, resampled and turned to lie under it.

use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::transfer::raw;
use ndarray::{Array2, Zip};
use serde::{Deserialize, Serialize};

use super::placement::Placement;
use super::region::PictureRegion;
use crate::options::Rgb;

/// The longest side that is kept, in dots. No screen shows more than this at once.
const MOST_SIDE_DOTS: f64 = 3000.0;

/// The colours of a mask's source image, sampled on a lattice of dots that is aligned with the mask and may be finer.
#[derive(Serialize, Deserialize)]
pub struct Original {
    /// The colour of each dot. None where the image is transparent, or the dot lies outside the crop.
    #[serde(with = "raw::array_with_gaps")]
    dots: Array2<Option<Rgb>>,
    dots_per_px: f64,
    pub mask_size_px: [usize; 2],
}

/// How many dots span a pixel of the mask. Dots are as fine as the image, so that zooming in shows what resampling lost.
fn dots_per_px(placement: &Placement) -> f64 {
    let [width, height] = placement.mask_size_px();
    placement.steps()[0].max(1.0).min(MOST_SIDE_DOTS / width.max(height) as f64)
}

impl Original {
    /// How many of the image's pixels go to a dot.
    pub fn step(placement: &Placement) -> f64 {
        (placement.steps()[0] / dots_per_px(placement)).max(1.0)
    }

    /// Samples the image under a mask. The region's picture must hold the crop.
    pub fn new(part: &PictureRegion, placement: &Placement) -> Self {
        let dots_per_px = dots_per_px(placement);
        let to_image = placement.mask_to_image();
        let mask_size_px = placement.mask_size_px();
        let [width, height] = mask_size_px.map(|px| (px as f64 * dots_per_px).ceil() as usize);
        let mut dots = Array2::from_elem((height, width), None);
        Zip::indexed(&mut dots).for_each(|(row, col), dot| {
            let at_px = to_image(PointPx::centre_of(col, row).map(|dots| dots / dots_per_px));
            if at_px.x >= 0.0 && at_px.y >= 0.0 && placement.crop.contains(at_px.x as usize, at_px.y as usize) {
                let (col, row) = part.picture.pixel_at(at_px);
                *dot = part.sample(col, row).map(|sample| sample.rgb);
            }
        });
        Self { dots, dots_per_px, mask_size_px }
    }

    /// The colour at a point of the mask.
    #[inline]
    pub fn at(&self, at_px: PointPx) -> Option<Rgb> {
        *self.dots.get(((at_px.y * self.dots_per_px) as usize, (at_px.x * self.dots_per_px) as usize))?
    }
}
