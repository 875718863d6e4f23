//! Where a mask lies on its image: the crop, the new pixel size and the rotation.

use std::ops::RangeInclusive;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, PixelRect};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::resample::turned_size;
use serde::{Deserialize, Serialize};

use super::picture::Picture;
use crate::options::ReadingOptions;

/// The pixel size that is assumed where neither the file nor the options give one.
pub const USUAL_UM: f64 = 10.0;
pub const PIXEL_UM: RangeInclusive<f64> = 0.001..=10_000.0;
pub const ANGLE_DEG: RangeInclusive<f64> = -360.0..=360.0;

/// Where an image's pixel size came from: the file's metadata, the user's option, or the default.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PixelSource {
    File,
    Option,
    Default,
}

/// The width of one of the image's own pixels.
pub struct PixelSize {
    pub um: f64,
    pub source: PixelSource,
    /// Where the size came from, in words for the user.
    pub origin: String,
}

impl PixelSize {
    pub fn of(picture: &Picture, choices: &ReadingOptions) -> Self {
        let (um, source, origin) = match (choices.pixel_um, picture.scale.width_um.clone()) {
            (Some(um), _) => (um, PixelSource::Option, "as you gave".into()),
            (None, Some((um, origin))) => (um, PixelSource::File, format!("from the {origin}")),
            (None, None) => (USUAL_UM, PixelSource::Default, "assumed, as the file gives no size".into()),
        };
        Self { um, source, origin }
    }
}

/// How a mask is made from its image: by cropping, then resampling, then rotating.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    /// The rectangle of the image that is read, in the image's pixels.
    pub crop: PixelRect,
    /// The width and height after resampling, and before turning.
    pub size_px: [usize; 2],
    pub angle_deg: f64,
    /// The size of one of the mask's pixels.
    pub pixel_um: f64,
}

impl Placement {
    pub fn crop(picture: &Picture, choices: &ReadingOptions) -> Result<PixelRect> {
        choices.crop_within(picture.image_size_px())
    }

    pub fn new(picture: &Picture, choices: &ReadingOptions) -> Result<Self> {
        let crop = Self::crop(picture, choices)?;
        let image_um = PixelSize::of(picture, choices).um;
        let pixel_um = choices.resample_um.unwrap_or(image_um);
        let angle_deg = choices.rotate_deg.unwrap_or(0.0);
        if let Some(um) = [image_um, pixel_um].into_iter().find(|um| !PIXEL_UM.contains(um)) {
            refuse!(
                "A pixel size of {um} µm cannot be used. Give one from {} to {} µm (--pixel-um).",
                PIXEL_UM.start(),
                PIXEL_UM.end()
            );
        }
        if !ANGLE_DEG.contains(&angle_deg) || choices.threshold.is_some_and(|level| !level.is_finite()) {
            refuse!("The rotation must be from −360 to 360 degrees, and the threshold a number.");
        }
        let stretch = picture.scale.oblong().filter(|_| choices.resample_um.is_some()).unwrap_or(1.0);
        let lengths_px = [crop.width() as f64, crop.height() as f64 * stretch];
        let size_px = lengths_px.map(|px| ((px * image_um / pixel_um).round() as usize).clamp(1, u32::MAX as usize));
        Mask::check_size(size_px[0], size_px[1])?;
        Ok(Self { crop, size_px, angle_deg, pixel_um })
    }

    /// The width and height of the mask, after the rotation.
    pub fn mask_size_px(&self) -> [usize; 2] {
        turned_size(self.size_px, self.angle_deg)
    }

    /// The grid of the mask's pixels.
    pub fn grid(&self) -> Grid {
        let [width_px, height_px] = self.mask_size_px();
        Grid::of_pixels([width_px, height_px], self.pixel_um / 1000.0)
    }

    /// How many of the image's pixels go to one of the mask's, across and down the image.
    pub fn steps(&self) -> [f64; 2] {
        [self.crop.width() as f64 / self.size_px[0] as f64, self.crop.height() as f64 / self.size_px[1] as f64]
    }

    fn mask_centre(&self) -> PointPx {
        let [width, height] = self.mask_size_px();
        PointPx::new(width as f64 / 2.0, height as f64 / 2.0)
    }

    /// The map from a point of the image to the mask.
    pub fn image_to_mask(&self) -> impl Fn(PointPx) -> PointPx + use<> {
        let (in_image, in_mask) = (self.crop.centre(), self.mask_centre());
        let [step_x, step_y] = self.steps();
        let (sin, cos) = self.angle_deg.to_radians().sin_cos();
        move |at| {
            let (x, y) = ((at.x - in_image.x) / step_x, (at.y - in_image.y) / step_y);
            PointPx::new(in_mask.x + x * cos + y * sin, in_mask.y - x * sin + y * cos)
        }
    }

    /// The map from a point of the mask to the point of the image that it came from.
    pub fn mask_to_image(&self) -> impl Fn(PointPx) -> PointPx + use<> {
        let (in_image, in_mask) = (self.crop.centre(), self.mask_centre());
        let [step_x, step_y] = self.steps();
        let (sin, cos) = self.angle_deg.to_radians().sin_cos();
        move |at| {
            let (x, y) = (at.x - in_mask.x, at.y - in_mask.y);
            PointPx::new(in_image.x + step_x * (x * cos - y * sin), in_image.y + step_y * (x * sin + y * cos))
        }
    }
}
