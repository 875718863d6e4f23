//! What the classifier sees of a pixel: its colour at two scales, and the texture round it.

use std::ops::Range;

use ndarray::{Array2, s};

use crate::slide::filter::{reach_px, smooth};
use crate::slide::picture::Look;
use crate::slide::region::PictureRegion;

pub const MOST_CHANNELS: usize = 8;
/// The number of texture features, which come after those of colour.
pub const TEXTURES: usize = 4;
const MOST_FEATURES: usize = 2 * MOST_CHANNELS + TEXTURES;
/// The standard deviations of the Gaussian smoothing at the three scales.
const FINE_PX: f32 = 0.7;
const MIDDLE_PX: f32 = 2.0;
const WIDE_PX: f32 = 5.0;

/// The feature vector of one pixel. The channels at the fine scale come first, and places past the last feature are zero.
pub type Features = [f32; MOST_FEATURES];

pub fn halo_px() -> usize {
    reach_px(WIDE_PX)
}

/// Whether a region's features come from its displayed colours, and not from its stored values.
fn is_colour(part: &PictureRegion) -> bool {
    let picture = part.picture;
    part.channel.is_none()
        && (picture.look == Look::Rgb || matches!(picture.look, Look::Palette(_)) && !picture.has_display_lut())
}

pub fn channels(part: &PictureRegion) -> usize {
    match part.channel {
        _ if is_colour(part) => 3,
        Some(_) => 1,
        None => part.picture.colour_channels(),
    }
}

/// The features of a tile's pixels, as one plane for each feature.
pub struct FeaturePlanes {
    corner_px: [usize; 2],
    planes: Vec<Array2<f32>>,
}

impl FeaturePlanes {
    pub fn of(tile: &PictureRegion) -> Self {
        let padded = tile.grown(halo_px());
        let picture = tile.picture;
        let mut bases: Vec<_> = if is_colour(tile) {
            let colours = padded.map(|col, row| padded.sample(col, row).map_or([0; 3], |sample| sample.rgb));
            (0..3).map(|i| colours.map(|rgb| f32::from(rgb[i]) / 255.0)).collect()
        } else {
            let value = |channel, col, row| {
                Some((picture.stored(row * picture.width + col, channel) / picture.full_scale) as f32)
            };
            let plane = |channel| {
                padded.map(|col, row| value(channel, col, row).filter(|value| value.is_finite()).unwrap_or(0.0))
            };
            tile.channel.map_or(0..channels(tile), |channel| channel..channel + 1).map(plane).collect()
        };
        let grey = bases.iter().skip(1).fold(bases[0].clone(), |sum, base| sum + base);
        if let [red, green, blue] = &bases[..] {
            // Trees split along one feature at a time, so hue gets features of its own.
            let total = &grey + 0.05;
            bases.extend([(red - green) / &total, (green - blue) / &total]);
        }
        let mut planes: Vec<_> = [FINE_PX, MIDDLE_PX]
            .into_iter()
            .flat_map(|sigma_px| bases.iter().map(move |base| smooth(base, sigma_px)))
            .collect();
        let fine = smooth(&grey, FINE_PX);
        let squares = &grey * &grey;
        for sigma_px in [MIDDLE_PX, WIDE_PX] {
            let mean = smooth(&grey, sigma_px);
            let deviation = (smooth(&squares, sigma_px) - &mean * &mean).mapv_into(|variance| variance.max(0.0).sqrt());
            planes.extend([&fine - &mean, deviation]);
        }
        Self { corner_px: [padded.rect.cols.start, padded.rect.rows.start], planes }
    }

    pub fn count(&self) -> usize {
        self.planes.len()
    }

    /// The features of each pixel in part of a row. Columns and rows count from the picture's top left.
    pub fn along(&self, cols: Range<usize>, row: usize) -> Vec<Features> {
        let mut pixels = vec![[0.0; MOST_FEATURES]; cols.len()];
        let line = s![row - self.corner_px[1], cols.start - self.corner_px[0]..cols.end - self.corner_px[0]];
        for (feature, plane) in self.planes.iter().enumerate() {
            pixels.iter_mut().zip(plane.slice(line)).for_each(|(pixel, &value)| pixel[feature] = value);
        }
        pixels
    }

    pub fn at(&self, col: usize, row: usize) -> Features {
        self.along(col..col + 1, row)[0]
    }
}
