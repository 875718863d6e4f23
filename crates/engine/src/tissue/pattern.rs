//! Seeded patterns of fibrosis. Each delivers its density to the nearest pixel.
//!
//! Scenario files store the recipe, so a recipe's pixels must never change.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::area::Area;
use super::draw::line_pixels;
use super::grid::Grid;
use super::mask::{Mask, Pixel, PixelRect};
use super::noise::{NoisePoint, hash, layered, smooth, white};
use super::point::PointPx;
use super::region::Region;
use crate::error::Result;
use crate::progress::Progress;
use crate::spelled_by_name;

/// A way of laying out collagen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum PatternKind {
    /// Independent pixels, as in the paper.
    #[default]
    Diffuse,
    /// Bars along the pattern's angle, as in the paper.
    Parallel,
    /// Bars across the pattern's angle, as in the paper.
    Perpendicular,
    /// A wall across the middle half, with one tapering channel.
    Nozzle,
    /// Long thin strands between the fibres.
    Interstitial,
    /// Dense scars.
    Compact,
    /// Short flecks, spread evenly.
    DiffuseTexture,
    /// Patches of interwoven strands.
    Patchy,
}
spelled_by_name!(PatternKind);

/// A recipe that fills the canvas, or a region of it, with muscle and collagen. Empty pixels stay empty.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Pattern {
    /// Which pattern.
    pub kind: PatternKind,
    /// The share of the region that becomes collagen, from 0 to 1.
    pub density: f64,
    /// The same seed gives the same pixels.
    pub seed: u32,
    /// The direction of bars and strands, anticlockwise from +x.
    pub angle_deg: f64,
    /// The length of a bar.
    pub bar_px: usize,
    /// Enlarges the features of a texture.
    pub scale: f64,
    /// The width of the nozzle's left end.
    pub entrance_um: f64,
    /// The width of the nozzle's right end.
    pub exit_um: f64,
    /// Leave the collagen that is there, and add to it. The density is then a share of the region's muscle.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub keep_collagen: bool,
    /// Where it applies: everywhere, if absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<Region>,
}

impl Default for Pattern {
    fn default() -> Self {
        Self {
            kind: PatternKind::Diffuse,
            density: 0.25,
            seed: 1,
            angle_deg: 0.0,
            bar_px: 9,
            scale: 1.0,
            entrance_um: 200.0,
            exit_um: 140.0,
            keep_collagen: false,
            region: None,
        }
    }
}

/// Where a pattern is scored.
pub(crate) struct PatternPlace {
    /// The column and the row. In a volume, the rows of each slice follow those of the one before.
    pub pixel: [usize; 2],
    pub at_mm: [f64; 2],
    pub z_mm: Option<f64>,
}

/// Makes collagen of the `wanted` pixels with the highest scores. Each score comes with its pixel's number.
pub(crate) fn make_collagen_of_highest(mut scores: Vec<(f32, u32)>, wanted: usize, pixels: &mut [Pixel]) {
    if wanted > 0 {
        scores.select_nth_unstable_by(wanted - 1, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        scores[..wanted].iter().for_each(|&(_, at)| pixels[at as usize] = Pixel::Collagen);
    }
}

impl Pattern {
    #[doc(hidden)]
    pub fn apply(&self, mask: &mut Mask, grid: &Grid, progress: &Progress) -> Result<()> {
        let (width, height) = (mask.width_px(), mask.height_px());
        let whole = Area::of_rect(&mask.bounds());
        let area = self.region.map_or(whole, |region| region.area(grid, &mask.bounds()));
        let places = area.pixels(width, height).filter(|&(col, row)| self.fills(mask.get(col, row)));
        let places: Vec<u32> = places.map(|(col, row)| (row * width + col) as u32).collect();
        let bounds = area.bounds(width, height);
        let pixels = mask.as_mut_slice();
        places.iter().for_each(|&at| pixels[at as usize] = Pixel::Muscle);
        let wanted = (self.density * places.len() as f64).round() as usize;
        let col_row = |at: u32| (at as usize % width, at as usize / width);
        match self.kind {
            PatternKind::Nozzle => {
                let walls = places.iter().filter(|&&at| self.is_nozzle_wall(col_row(at), 0.0, &bounds, grid.pixel_mm));
                walls.for_each(|&at| pixels[at as usize] = Pixel::Collagen);
            }
            PatternKind::Parallel | PatternKind::Perpendicular => {
                self.scatter_bars(mask, &area, &places, wanted, progress)?
            }
            _ => {
                let score = |&at: &u32| {
                    progress.check()?;
                    let (col, row) = col_row(at);
                    let at_mm = grid.mm_of(PointPx::centre_of(col, row)).into();
                    Ok((self.score(PatternPlace { pixel: [col, row], at_mm, z_mm: None }) as f32, at))
                };
                make_collagen_of_highest(places.par_iter().map(score).collect::<Result<_>>()?, wanted, pixels);
            }
        }
        Ok(())
    }

    pub(crate) fn fills(&self, pixel: Pixel) -> bool {
        if self.keep_collagen { pixel == Pixel::Muscle } else { pixel != Pixel::Empty }
    }

    /// Pixels become collagen in the order of this score.
    pub(crate) fn score(&self, PatternPlace { pixel: [col, row], at_mm, z_mm }: PatternPlace) -> f64 {
        if self.kind == PatternKind::Diffuse {
            return white(self.seed.into(), col, row);
        }
        let ((sin, cos), [x, y]) = (self.angle_deg.to_radians().sin_cos(), at_mm.map(|mm| mm / self.scale));
        let (along, across) = (x * cos + y * sin, y * cos - x * sin);
        // The place, in features that are so long along the strands and so wide across them.
        let in_features = |long_mm: f64, wide_mm: f64| {
            NoisePoint(along / long_mm, across / wide_mm, z_mm.map(|mm| mm / self.scale / wide_mm))
        };
        let seed = |layer: i64| hash(self.seed.into(), layer, -1);
        // 1 on wavy lines `spacing_mm` apart, and 0 halfway between them.
        let strands = |spacing_mm: f64| {
            let bend = layered(seed(1), in_features(0.7, 2.5 * spacing_mm), 3, 0.35);
            (2.0 * (across / spacing_mm + 0.8 * bend).rem_euclid(1.0) - 1.0).abs()
        };
        let grain = || smooth(seed(2), in_features(0.05, 0.025));
        match self.kind {
            PatternKind::Interstitial => {
                strands(0.11) + 0.42 * layered(seed(3), in_features(0.45, 0.09), 2, 0.5) + 0.06 * grain()
            }
            PatternKind::Compact => layered(seed(3), in_features(1.3, 0.95), 5, 0.5) + 0.05 * grain(),
            PatternKind::DiffuseTexture => {
                layered(seed(3), in_features(0.09, 0.04), 2, 0.6) + 0.25 * smooth(seed(4), in_features(1.0, 1.0))
            }
            _ => 0.75 * strands(0.09) + layered(seed(3), in_features(1.3, 0.5), 4, 0.5) + 0.2 * grain(),
        }
    }

    /// The pixels of a bar, as steps from its middle one.
    pub(crate) fn bar(&self) -> Vec<[i64; 2]> {
        let quarter_turns = f64::from(self.kind == PatternKind::Perpendicular);
        let (sin, cos) = (self.angle_deg + 90.0 * quarter_turns).to_radians().sin_cos();
        let end = [cos, -sin].map(|part| (part * (self.bar_px - 1) as f64).round() as i64);
        let bar: Vec<_> = line_pixels([0, 0], end).collect();
        let middle = bar[bar.len() / 2];
        bar.into_iter().map(|[x, y]| [x - middle[0], y - middle[1]]).collect()
    }

    /// `off_middle_px` is the distance from the middle slice of a volume, in which the channel is round.
    pub(crate) fn is_nozzle_wall(
        &self,
        (col, row): (usize, usize),
        off_middle_px: f64,
        bounds: &PixelRect,
        pixel_mm: f64,
    ) -> bool {
        let length = bounds.width() as f64 / 2.0;
        let x = (col - bounds.cols.start) as f64 + 0.5 - length / 2.0;
        let y = (row - bounds.rows.start) as f64 + 0.5 - bounds.height() as f64 / 2.0;
        let width_um = self.entrance_um + (self.exit_um - self.entrance_um) * x / (length - 1.0).max(1.0);
        (0.0..length).contains(&x) && y.hypot(off_middle_px) >= width_um / (2000.0 * pixel_mm)
    }

    fn scatter_bars(
        &self,
        mask: &mut Mask,
        area: &Area,
        places: &[u32],
        mut wanted: usize,
        progress: &Progress,
    ) -> Result<()> {
        let bar = self.bar();
        let (width, height) = (mask.width_px(), mask.height_px());
        for number in 0.. {
            if wanted == 0 {
                break;
            }
            progress.check()?;
            let anchor = places[(hash(self.seed.into(), number, 0) % places.len() as u64) as usize] as usize;
            for [x, y] in &bar {
                let col = ((anchor % width) as i64 + x) as usize;
                let row = ((anchor / width) as i64 + y) as usize;
                let inside = col < width && row < height && area.contains(PointPx::centre_of(col, row));
                if wanted > 0 && inside && mask.conducts(col, row) {
                    mask.set(col, row, Pixel::Collagen);
                    wanted -= 1;
                }
            }
        }
        Ok(())
    }
}
