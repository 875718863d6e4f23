//! A ventricle's wall: the depth of each voxel in it, and helical fibres by the rule of Streeter and others (1969).
//!
//! The chamber is the empty space from which the wall is seen in most directions, and the long axis points out of its opening.

use std::array::from_fn;

use super::distance::distances_mm;
use super::fibres::{Direction, VectorField, cross, dot, unit};
use super::grid::{Voxel, VoxelGrid, block_counts, is_within, moved, number_of, voxel_numbered, voxels_in};
use super::tensor::Tensor3;
use super::voxels::{Voxels, for_each_voxel};
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::mask::Pixel;

/// The chamber is looked for on a lattice with at most so many points along a side.
const LATTICE_SIDE: usize = 64;
/// A point lies in the chamber if the wall is seen in over this share of the directions. On the plane of its opening, that is a half.
const ENCLOSED_SHARE: f64 = 0.6;
/// A point lies outside the heart if the wall is seen in under this share.
const OPEN_SHARE: f64 = 0.5;
/// A chamber has at least this share of the volume of its wall. Anything less is a vessel or a tear.
const LEAST_CHAMBER_SHARE: f64 = 0.02;
/// The wall's normal is found from differences over this many voxels each way.
const NORMAL_REACH_PX: isize = 4;

pub struct Wall {
    grid: VoxelGrid,
    /// Each voxel's distance to the chamber and to the outside.
    to_chamber_mm: Vec<f32>,
    to_outside_mm: Vec<f32>,
    /// The unit vector from the apex to the base.
    pub long_axis: Direction,
}

/// What is seen from a point of the lattice: the share of the directions that meet tissue, and the sum of the others.
fn view_from(point: Voxel, lattice: VoxelGrid, is_tissue: &[bool]) -> (f64, Direction) {
    let (mut blocked, mut open) = (0.0, [0.0; 3]);
    let all = voxels_in([0..3, 0..3, 0..3]).map(|steps| steps.map(|step| step as isize - 1));
    for steps in all.filter(|&steps| steps != [0; 3]) {
        let ray = std::iter::successors(Some(point), |&at| Some(moved(at, steps)));
        if ray.take_while(|&at| is_within(at, lattice.size_px)).any(|at| is_tissue[number_of(at, lattice.size_px)]) {
            blocked += 1.0 / 26.0;
        } else {
            let [x, down, z] = unit(from_fn(|axis| steps[axis] as f64 * lattice.voxel_mm[axis])).unwrap_or_default();
            open = [open[0] + x, open[1] - down, open[2] + z];
        }
    }
    (blocked, open)
}

impl Wall {
    /// None if the tissue encloses no chamber.
    pub fn of(voxels: &Voxels, grid: VoxelGrid, progress: &Progress) -> Result<Option<Self>> {
        let spacing_mm = grid.size_mm().into_iter().fold(0.0, f64::max) / LATTICE_SIDE as f64;
        let strides = grid.voxel_mm.map(|side_mm| ((spacing_mm / side_mm).ceil() as usize).max(1));
        let lattice = VoxelGrid {
            size_px: block_counts(strides, grid.size_px),
            voxel_mm: from_fn(|axis| grid.voxel_mm[axis] * strides[axis] as f64),
        };
        let voxel_of = |point: Voxel| {
            from_fn(|axis| (point[axis] * strides[axis] + strides[axis] / 2).min(grid.size_px[axis] - 1))
        };
        let is_tissue = for_each_voxel(lattice.size_px, |point| voxels.get(voxel_of(point)) != Pixel::Empty);
        let views = for_each_voxel(lattice.size_px, |point| {
            (!is_tissue[number_of(point, lattice.size_px)]).then(|| view_from(point, lattice, &is_tissue))
        });
        let in_chamber = || {
            views
                .iter()
                .enumerate()
                .filter_map(|(point, view)| Some((point, view.filter(|&(share, _)| share > ENCLOSED_SHARE)?.1)))
        };
        if (in_chamber().count() as f64)
            <= LEAST_CHAMBER_SHARE * is_tissue.iter().filter(|&&is_tissue| is_tissue).count() as f64
        {
            return Ok(None);
        }
        // A ring that is cut from a heart is open both ways, so the directions are summed without their signs.
        let spread =
            in_chamber().fold(Tensor3::default(), |sum, (_, open)| sum.plus(Tensor3::of_fibres(1.0, 0.0, open)));
        let (openness, mut long_axis) = spread.eigenpairs()[0];
        let outwards: f64 = in_chamber().map(|(_, open)| dot(open, long_axis)).sum();
        long_axis = if openness > 0.0 { long_axis.map(|part| part * outwards.signum()) } else { [0.0, 0.0, 1.0] };
        progress.check()?;

        // Empty space is chamber or outside by which of those is nearer. What lies beyond the base is neither.
        let height_mm = |voxel: Voxel| dot(grid.centre_mm(voxel), long_axis);
        let base_mm = in_chamber()
            .map(|(point, _)| height_mm(voxel_of(voxel_numbered(point, lattice.size_px))))
            .fold(f64::MIN, f64::max);
        let [to_enclosed_mm, to_open_mm] = [true, false].map(|is_inner| {
            distances_mm(lattice, |point| {
                views[point]
                    .is_some_and(|(share, _)| if is_inner { share > ENCLOSED_SHARE } else { share < OPEN_SHARE })
            })
        });
        let [to_chamber_mm, to_outside_mm] = [true, false].map(|is_inner| {
            distances_mm(grid, |number| {
                voxels.as_slice()[number] == Pixel::Empty && {
                    let voxel = voxel_numbered(number, grid.size_px);
                    let point = number_of(from_fn(|axis| voxel[axis] / strides[axis]), lattice.size_px);
                    (to_enclosed_mm[point] < to_open_mm[point]) == is_inner && height_mm(voxel) <= base_mm
                }
            })
        });
        Ok(to_outside_mm[0].is_finite().then_some(Self { grid, to_chamber_mm, to_outside_mm, long_axis }))
    }

    /// The depth of a voxel, by its number: from 0 at the endocardium to 1 at the epicardium.
    pub fn depth(&self, number: usize) -> f64 {
        let half_voxel_mm = self.grid.voxel_mm.into_iter().fold(f64::MAX, f64::min) / 2.0;
        let [inner_mm, outer_mm] =
            [&self.to_chamber_mm, &self.to_outside_mm].map(|mm| (f64::from(mm[number]) - half_voxel_mm).max(1e-9));
        inner_mm / (inner_mm + outer_mm)
    }

    /// The unit vector out through the wall.
    fn normal(&self, voxel: Voxel) -> Option<Direction> {
        let lead_mm = |voxel: Voxel| {
            let number = number_of(voxel, self.grid.size_px);
            f64::from(self.to_chamber_mm[number] - self.to_outside_mm[number])
        };
        let [x, down, z] = from_fn(|axis| {
            let [back, on] = [-NORMAL_REACH_PX, NORMAL_REACH_PX].map(|steps| {
                let mut end = voxel;
                end[axis] = voxel[axis].saturating_add_signed(steps).min(self.grid.size_px[axis] - 1);
                end
            });
            (lead_mm(on) - lead_mm(back)) / ((on[axis] - back[axis]).max(1) as f64 * self.grid.voxel_mm[axis])
        });
        unit([x, -down, z])
    }

    /// Fibres that lie in the wall. Their helix angle falls evenly by `turn_deg`, from right-handed at the endocardium to
    /// left-handed at the epicardium.
    pub fn fibres(&self, voxels: &Voxels, turn_deg: f64) -> VectorField {
        VectorField::from_fn(self.grid.size_px, |voxel| {
            let normal = self.normal(Some(voxel).filter(|&voxel| voxels.get(voxel) != Pixel::Empty)?)?;
            let round = unit(cross(self.long_axis, normal))?;
            let (up, helix_deg) =
                (cross(normal, round), turn_deg * (0.5 - self.depth(number_of(voxel, self.grid.size_px))));
            let (sin, cos) = helix_deg.to_radians().sin_cos();
            Some(from_fn(|axis| cos * round[axis] + sin * up[axis]))
        })
    }
}
