//! The [patterns](crate::tissue::pattern) in three dimensions. Along z each is as it is across its strands.
//!
//! Scenario files store the recipe, so a recipe's voxels must never change.

use rayon::prelude::*;

use super::grid::{Voxel, VoxelGrid, is_within, moved, number_of, voxel_numbered, voxels_in};
use super::voxels::Voxels;
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::area::Area;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Pixel, PixelRect};
use crate::tissue::noise::hash;
use crate::tissue::pattern::{Pattern, PatternKind, PatternPlace, make_collagen_of_highest};
use crate::tissue::point::PointPx;

impl Pattern {
    /// Lays the pattern in a volume. Its region is a part of the plan, and runs through all the slices.
    #[doc(hidden)]
    pub fn apply_to_volume(
        &self,
        voxels: &mut Voxels,
        grid: VoxelGrid,
        plan: &Grid,
        progress: &Progress,
    ) -> Result<()> {
        let size_px @ [width, height, depth] = grid.size_px;
        let whole = PixelRect { cols: 0..width, rows: 0..height };
        let area = self.region.map_or(Area::of_rect(&whole), |region| region.area(plan, &whole));
        let is_inside = |[col, row, _]: Voxel| area.contains(PointPx::centre_of(col, row));
        let filled =
            voxels_in(size_px.map(|side| 0..side)).filter(|&voxel| is_inside(voxel) && self.fills(voxels.get(voxel)));
        let places: Vec<_> = filled.map(|voxel| number_of(voxel, size_px) as u32).collect();
        places.iter().for_each(|&at| voxels.as_mut_slice()[at as usize] = Pixel::Muscle);
        let (mut wanted, voxel_of) =
            ((self.density * places.len() as f64).round() as usize, |at: u32| voxel_numbered(at as usize, size_px));
        match self.kind {
            PatternKind::Nozzle => {
                let bounds = area.bounds(width, height);
                for voxel @ [col, row, slice] in places.iter().map(|&at| voxel_of(at)) {
                    let off_middle_px = (slice as f64 + 0.5 - depth as f64 / 2.0) * grid.voxel_mm[2] / plan.pixel_mm;
                    if self.is_nozzle_wall((col, row), off_middle_px, &bounds, plan.pixel_mm) {
                        voxels.set(voxel, Pixel::Collagen);
                    }
                }
            }
            PatternKind::Parallel | PatternKind::Perpendicular => {
                let (bar, mut number) = (self.bar(), 0);
                while wanted > 0 {
                    progress.check()?;
                    let anchor = voxel_of(places[(hash(self.seed.into(), number, 0) % places.len() as u64) as usize]);
                    for voxel in bar.iter().map(|&[x, y]| moved(anchor, [x as isize, y as isize, 0])) {
                        if wanted > 0 && is_within(voxel, size_px) && is_inside(voxel) && voxels.conducts(voxel) {
                            voxels.set(voxel, Pixel::Collagen);
                            wanted -= 1;
                        }
                    }
                    number += 1;
                }
            }
            _ => {
                let score = |&at: &u32| {
                    progress.check()?;
                    let voxel @ [col, row, slice] = voxel_of(at);
                    let [x, y, z] = grid.centre_mm(voxel);
                    let place = PatternPlace { pixel: [col, slice * height + row], at_mm: [x, y], z_mm: Some(z) };
                    Ok((self.score(place) as f32, at))
                };
                make_collagen_of_highest(
                    places.par_iter().map(score).collect::<Result<_>>()?,
                    wanted,
                    voxels.as_mut_slice(),
                );
            }
        }
        Ok(())
    }
}
