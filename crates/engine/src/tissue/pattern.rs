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
use super::noise::{hash, layered, smooth, white};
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

impl Pattern {
    #[doc(hidden)]
    pub fn apply(&self, mask: &mut Mask, grid: &Grid, progress: &Progress) -> Result<()> {
        let (width, height) = (mask.width_px(), mask.height_px());
        let whole = Area::of_rect(&mask.bounds());
        let area = self.region.map_or(whole, |region| region.area(grid, &mask.bounds()));
        let is_filled = |pixel| if self.keep_collagen { pixel == Pixel::Muscle } else { pixel != Pixel::Empty };
        let places = area.pixels(width, height).filter(|&(col, row)| is_filled(mask.get(col, row)));
        let places: Vec<u32> = places.map(|(col, row)| (row * width + col) as u32).collect();
        let bounds = area.bounds(width, height);
        let pixels = mask.as_mut_slice();
        places.iter().for_each(|&at| pixels[at as usize] = Pixel::Muscle);
        let wanted = (self.density * places.len() as f64).round() as usize;
        let col_row = |at: u32| (at as usize % width, at as usize / width);
        match self.kind {
            PatternKind::Nozzle => {
                let walls = places.iter().filter(|&&at| self.is_nozzle_wall(col_row(at), &bounds, grid.pixel_mm));
                walls.for_each(|&at| pixels[at as usize] = Pixel::Collagen);
            }
            PatternKind::Parallel | PatternKind::Perpendicular => {
                self.scatter_bars(mask, &area, &places, wanted, progress)?
            }
            _ if wanted == 0 => {}
            _ => {
                let (sin, cos) = self.angle_deg.to_radians().sin_cos();
                let score = |&at: &u32| {
                    progress.check()?;
                    let (col, row) = col_row(at);
                    let centre = grid.mm_of(PointPx::centre_of(col, row));
                    let (x, y) = (centre.x / self.scale, centre.y / self.scale);
                    Ok((self.score(col, row, x * cos + y * sin, y * cos - x * sin) as f32, at))
                };
                let mut ranked = places.par_iter().map(score).collect::<Result<Vec<_>>>()?;
                ranked.select_nth_unstable_by(wanted - 1, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
                ranked[..wanted].iter().for_each(|&(_, at)| pixels[at as usize] = Pixel::Collagen);
            }
        }
        Ok(())
    }

    /// Pixels become collagen in the order of this score. `along` and `across` the strands are in mm.
    fn score(&self, col: usize, row: usize, along: f64, across: f64) -> f64 {
        let seed = |layer: i64| hash(self.seed.into(), layer, -1);
        // 1 on wavy lines `spacing_mm` apart, and 0 halfway between them.
        let strands = |spacing_mm: f64| {
            let bend = layered(seed(1), along / 0.7, across / (2.5 * spacing_mm), 3, 0.35);
            (2.0 * (across / spacing_mm + 0.8 * bend).rem_euclid(1.0) - 1.0).abs()
        };
        let grain = || smooth(seed(2), along / 0.05, across / 0.025);
        match self.kind {
            PatternKind::Interstitial => {
                strands(0.11) + 0.42 * layered(seed(3), along / 0.45, across / 0.09, 2, 0.5) + 0.06 * grain()
            }
            PatternKind::Compact => layered(seed(3), along / 1.3, across / 0.95, 5, 0.5) + 0.05 * grain(),
            PatternKind::DiffuseTexture => {
                layered(seed(3), along / 0.09, across / 0.04, 2, 0.6) + 0.25 * smooth(seed(4), along, across)
            }
            PatternKind::Patchy => {
                0.75 * strands(0.09) + layered(seed(3), along / 1.3, across / 0.5, 4, 0.5) + 0.2 * grain()
            }
            _ => white(self.seed.into(), col, row),
        }
    }

    fn is_nozzle_wall(&self, (col, row): (usize, usize), bounds: &PixelRect, pixel_mm: f64) -> bool {
        let length = bounds.width() as f64 / 2.0;
        let x = (col - bounds.cols.start) as f64 + 0.5 - length / 2.0;
        let y = (row - bounds.rows.start) as f64 + 0.5 - bounds.height() as f64 / 2.0;
        let width_um = self.entrance_um + (self.exit_um - self.entrance_um) * x / (length - 1.0).max(1.0);
        (0.0..length).contains(&x) && y.abs() >= width_um / (2000.0 * pixel_mm)
    }

    fn scatter_bars(
        &self,
        mask: &mut Mask,
        area: &Area,
        places: &[u32],
        mut wanted: usize,
        progress: &Progress,
    ) -> Result<()> {
        let quarter_turns = f64::from(self.kind == PatternKind::Perpendicular);
        let (sin, cos) = (self.angle_deg + 90.0 * quarter_turns).to_radians().sin_cos();
        let end = [cos, -sin].map(|part| (part * (self.bar_px - 1) as f64).round() as i64);
        let bar: Vec<_> = line_pixels([0, 0], end).collect();
        let (width, height) = (mask.width_px(), mask.height_px());
        for number in 0.. {
            if wanted == 0 {
                break;
            }
            progress.check()?;
            let anchor = places[(hash(self.seed.into(), number, 0) % places.len() as u64) as usize] as usize;
            let middle = bar[bar.len() / 2];
            for [x, y] in &bar {
                let col = ((anchor % width) as i64 + x - middle[0]) as usize;
                let row = ((anchor / width) as i64 + y - middle[1]) as usize;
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
