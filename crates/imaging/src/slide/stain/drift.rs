//! How the hue of muscle drifts across a section.

use fibrolens_engine::numbers::quantile;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::transfer::raw;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::options::Rgb;
use crate::slide::filter::smooth;
use crate::slide::region::PictureRegion;

const TILES_ACROSS: usize = 32;
const LEAST_TILE_PX: usize = 16;
const SAMPLES_PER_TILE: usize = 400;
/// The turn of hue from the yellowest tenth of pure muscle to its median.
const PURE_SPREAD_DEG: f32 = 1.75;
/// How many times the muscle's hue is estimated. Each round follows it `reach_deg` further, so with no limit it would creep
/// into a scar.
const ROUNDS: usize = 3;

/// Which statistic of the hues of a tile's muscle is taken as the muscle's hue there.
#[derive(Clone, Copy)]
pub enum Baseline {
    Typical,
    /// The hue of the purest muscle, since among fine strands of faint collagen most of what passes for muscle is a blend.
    Purest,
}

impl Baseline {
    fn of(self, turns_deg: Vec<f32>) -> Option<f32> {
        // This is a little under the median, since the pixels include the blurred edges of collagen.
        let typical = quantile(turns_deg.clone(), 0.45)?;
        match self {
            Self::Typical => Some(typical),
            Self::Purest => Some(typical.min(quantile(turns_deg, 0.1)? + PURE_SPREAD_DEG)),
        }
    }
}

/// For each tile, how far its muscle's hue has turned towards collagen's, in degrees.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drift {
    corner_px: [usize; 2],
    tile_px: usize,
    #[serde(with = "raw::array")]
    turns_deg: Array2<f32>,
}

impl Drift {
    /// Estimates the drift over a region. `turn_deg` gives a colour's turn of hue towards collagen's, or None if it is too
    /// pale to have a hue. A pixel counts as muscle if it has turned less than `reach_deg` past the muscle around it.
    pub fn of(part: &PictureRegion, reach_deg: f32, baseline: Baseline, turn_deg: impl Fn(Rgb) -> Option<f32>) -> Self {
        let rect = &part.rect;
        let tile_px = rect.width().max(rect.height()).div_ceil(TILES_ACROSS).max(LEAST_TILE_PX);
        let shape = (rect.height().div_ceil(tile_px), rect.width().div_ceil(tile_px));
        let tiles = Array2::from_shape_fn(shape, |(row, col)| {
            let (left, top) = (rect.cols.start + col * tile_px, rect.rows.start + row * tile_px);
            let tile = PixelRect {
                cols: left..(left + tile_px).min(rect.cols.end),
                rows: top..(top + tile_px).min(rect.rows.end),
            };
            let turns =
                part.within(tile).places(SAMPLES_PER_TILE).map(|(col, row)| turn_deg(part.sample(col, row)?.rgb));
            turns.collect::<Vec<_>>()
        });
        let mut turns_deg = Array2::zeros(shape);
        for _ in 0..ROUNDS {
            let mut weights = Array2::zeros(shape);
            let mut weighted = Array2::zeros(shape);
            for (at, tile) in tiles.indexed_iter() {
                let muscle_deg = -30.0..turns_deg[at] + reach_deg;
                let muscle: Vec<_> = tile.iter().flatten().copied().filter(|turn| muscle_deg.contains(turn)).collect();
                weights[at] = (muscle.len() as f32 / tile.len() as f32).powi(2);
                weighted[at] = weights[at] * baseline.of(muscle).unwrap_or(0.0);
            }
            // A tile with no muscle takes its hue from further off, and failing that from the whole section.
            let far = smooth(&weighted, 3.0) / (smooth(&weights, 3.0) + 1e-3);
            turns_deg = (smooth(&weighted, 0.8) + far * 0.03) / (smooth(&weights, 0.8) + 0.03);
        }
        Self { corner_px: [rect.cols.start, rect.rows.start], tile_px, turns_deg }
    }

    /// The drift in degrees at each pixel of a rectangle, interpolated between the tiles' centres.
    pub fn over(&self, rect: &PixelRect) -> Array2<f32> {
        let across: Vec<_> = rect.cols.clone().map(|col| self.between(0, col)).collect();
        let mut turns_deg = Array2::zeros((rect.height(), rect.width()));
        for (row, mut turns_deg) in rect.rows.clone().zip(turns_deg.rows_mut()) {
            let down = self.between(1, row);
            let of_tiles: Vec<_> = self.turns_deg.columns().into_iter().map(|col| down.blend(|row| col[row])).collect();
            turns_deg
                .iter_mut()
                .zip(&across)
                .for_each(|(turn_deg, across)| *turn_deg = across.blend(|col| of_tiles[col]));
        }
        turns_deg
    }

    pub fn at(&self, col: usize, row: usize) -> f32 {
        self.between(0, col).blend(|col| self.between(1, row).blend(|row| self.turns_deg[(row, col)]))
    }

    fn between(&self, axis: usize, at_px: usize) -> TileInterpolation {
        let last = [self.turns_deg.ncols(), self.turns_deg.nrows()][axis] - 1;
        let place = (at_px as f32 + 0.5 - self.corner_px[axis] as f32) / self.tile_px as f32 - 0.5;
        let place = place.clamp(0.0, last as f32);
        TileInterpolation { before: place as usize, after: (place as usize + 1).min(last), share: place.fract() }
    }
}

/// A place between two tiles' centres, along one axis.
struct TileInterpolation {
    before: usize,
    after: usize,
    share: f32,
}

impl TileInterpolation {
    #[inline]
    fn blend(&self, value: impl Fn(usize) -> f32) -> f32 {
        (1.0 - self.share) * value(self.before) + self.share * value(self.after)
    }
}
