//! The parallel projection by which a volume or a mesh is seen.

use std::array::from_fn;

use fibrolens_engine::mesh::shape::{mean_position, offset, shifted};
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::volume::fibres::{Direction, dot};
use fibrolens_engine::volume::grid::VoxelGrid;
use fibrolens_engine::volume::voxels::Voxels;

use super::Look;

/// The width of the canvas, in pixels that only set how far it can be zoomed.
const CANVAS_WIDTH_PX: usize = 240;
/// The canvas is this much larger than the volume as it is first seen.
const MARGIN: f64 = 1.06;
/// A round mesh reaches beyond its outermost nodes along the axes and the diagonals, by up to about this factor.
const BULGE: f64 = 1.08;
/// A cutting plane moves through a mesh in this many steps.
const CUT_STEPS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    /// The volume's voxels, or the box around a mesh, cut into the steps by which a plane moves through it.
    pub volume: VoxelGrid,
    /// The position of the volume's least corner.
    pub origin_mm: PositionMm,
    /// The picture's pixels. Their number stays the same as the volume turns.
    pub canvas: Grid,
    /// The directions in the volume that run right, up and towards the viewer.
    pub axes: [Direction; 3],
    /// The least and the greatest corner of what is left of the volume by any cut.
    pub kept_mm: [PositionMm; 2],
}

fn axes_of([turn_deg, tip_deg]: [f64; 2]) -> [Direction; 3] {
    let [(turn_sin, turn_cos), (tip_sin, tip_cos)] = [turn_deg, tip_deg].map(|deg| deg.to_radians().sin_cos());
    [
        [turn_cos, 0.0, turn_sin],
        [tip_sin * turn_sin, tip_cos, -tip_sin * turn_cos],
        [-tip_cos * turn_sin, tip_sin, tip_cos * turn_cos],
    ]
}

impl Camera {
    pub fn new(volume: VoxelGrid, look: Look) -> Self {
        Self::fitted(volume, [0.0; 3], look, Look::default().turn_deg, |axis| dot(axis.map(f64::abs), volume.size_mm()))
    }

    /// A flat mesh is first seen from straight in front.
    pub fn of_mesh(mesh: &SimplexMesh, mut look: Look) -> Self {
        let (middle_mm, mut usual_deg) = (mean_position(&mesh.bounds_mm), Look::default().turn_deg);
        if mesh.is_flat() {
            (look.turn_deg, usual_deg) = ([0, 1].map(|angle| look.turn_deg[angle] - usual_deg[angle]), [0.0; 2]);
        }
        let volume = VoxelGrid { size_px: [CUT_STEPS; 3], voxel_mm: mesh.size_mm().map(|mm| mm / CUT_STEPS as f64) };
        let reach_mm = |axis: Direction| {
            mesh.extremes_mm.iter().map(|&at_mm| dot(axis, offset(middle_mm, at_mm)).abs()).fold(0.0, f64::max)
        };
        Self::fitted(volume, mesh.bounds_mm[0], look, usual_deg, |axis| 2.0 * BULGE * reach_mm(axis).max(mesh.edge_mm))
    }

    /// The camera whose canvas is a mesh's plan.
    pub fn on_plan(mesh: &SimplexMesh) -> Self {
        let (plan, [_, _, depth_mm]) = (mesh.plan(), mesh.size_mm());
        let volume = VoxelGrid {
            size_px: [plan.width_px, plan.height_px, 1],
            voxel_mm: [plan.pixel_mm, plan.pixel_mm, depth_mm],
        };
        Self { volume, origin_mm: mesh.bounds_mm[0], canvas: plan, axes: axes_of([0.0; 2]), kept_mm: mesh.bounds_mm }
    }

    fn middle_mm(&self) -> PositionMm {
        shifted(self.origin_mm, self.volume.size_mm(), 0.5)
    }

    /// `width_mm` gives the tissue's extent along a direction, and `usual_deg` is the turn with which it is first seen.
    fn fitted(
        volume: VoxelGrid,
        origin_mm: PositionMm,
        look: Look,
        usual_deg: [f64; 2],
        width_mm: impl Fn(Direction) -> f64,
    ) -> Self {
        let (size_mm, axes, across) = (volume.size_mm(), axes_of(look.turn_deg), look.plane.axes()[2]);
        let extent_mm = |axis: Direction| MARGIN * width_mm(axis);
        let [usual_right, usual_up, _] = axes_of(usual_deg);
        let height_px =
            (CANVAS_WIDTH_PX as f64 * (extent_mm(usual_up) / extent_mm(usual_right)).clamp(0.2, 2.0)) as usize;
        let needed_mm = |[right, up]: [Direction; 2]| {
            (extent_mm(right) / CANVAS_WIDTH_PX as f64).max(extent_mm(up) / height_px as f64)
        };
        let pixel_mm = needed_mm([usual_right, usual_up]).max(needed_mm([axes[0], axes[1]]));
        let mut kept_mm = [[0.0; 3], size_mm];
        if look.is_cut {
            kept_mm[usize::from(axes[2][across] > 0.0)][across] =
                look.shares[across].clamp(0.01, 0.99) * size_mm[across];
        }
        Self {
            volume,
            canvas: Grid::of_pixels([CANVAS_WIDTH_PX, height_px], pixel_mm),
            axes,
            origin_mm,
            kept_mm: kept_mm.map(|corner| shifted(origin_mm, corner, 1.0)),
        }
    }

    /// A camera that looks straight at the front.
    pub fn facing(volume: VoxelGrid) -> Self {
        Self::new(volume, Look { turn_deg: [0.0; 2], ..Look::default() })
    }

    /// The middle of the first voxel of muscle on the line of sight through a position.
    pub fn first_muscle(&self, through_mm: PositionMm, voxels: &Voxels) -> Option<PositionMm> {
        let ([entry_mm, exit_mm], _) = self.crossing_mm(through_mm)?;
        let step_mm = self.volume.voxel_mm.into_iter().fold(f64::MAX, f64::min) / 2.0;
        let depths_mm = (0..).map(|step| entry_mm + (f64::from(step) + 0.5) * step_mm).take_while(|&mm| mm < exit_mm);
        let mut passed =
            depths_mm.map(|mm| self.volume.voxel_at(from_fn(|axis| through_mm[axis] - mm * self.axes[2][axis])));
        passed.find(|&voxel| voxels.conducts(voxel)).map(|voxel| self.volume.centre_mm(voxel))
    }

    /// Where a position shows on the canvas, and how far it lies before the volume's middle, in mm.
    pub fn seen(&self, at_mm: PositionMm) -> (PointPx, f64) {
        let [right, up, near] = self.axes.map(|axis| dot(axis, offset(self.middle_mm(), at_mm)));
        let middle = self.canvas.far_corner().map(|px| px / 2.0);
        (PointPx::new(middle.x + right / self.canvas.pixel_mm, middle.y - up / self.canvas.pixel_mm), near)
    }

    /// The position that shows at a point of the canvas, and is as near as the volume's middle.
    pub fn position_at(&self, at_px: PointPx) -> PositionMm {
        let (middle_mm, middle) = (self.middle_mm(), self.canvas.far_corner().map(|px| px / 2.0));
        let [right, up] = [at_px.x - middle.x, middle.y - at_px.y].map(|px| px * self.canvas.pixel_mm);
        from_fn(|part| middle_mm[part] + right * self.axes[0][part] + up * self.axes[1][part])
    }

    /// How far beyond a position the line of sight enters what is kept of the volume and leaves it, and the axis of the face by
    /// which it enters. None if it misses.
    pub fn crossing_mm(&self, through_mm: PositionMm) -> Option<([f64; 2], usize)> {
        let (mut entry_mm, mut exit_mm, mut face) = (f64::MIN, f64::MAX, 0);
        for axis in 0..3 {
            let [a, b] = self.kept_mm.map(|corner| (through_mm[axis] - corner[axis]) / self.axes[2][axis]);
            if a.min(b) > entry_mm {
                (entry_mm, face) = (a.min(b), axis);
            }
            exit_mm = exit_mm.min(a.max(b));
        }
        (entry_mm < exit_mm).then_some(([entry_mm, exit_mm], face))
    }

    /// How brightly a surface with a unit normal is lit, by a lamp above and to the left of the viewer.
    pub fn brightness(&self, normal: Direction) -> f32 {
        let [right, up, near] = self.axes.map(|axis| dot(axis, normal));
        (0.42 + 0.62 * (-0.3 * right + 0.45 * up + 0.84 * near).abs()).min(1.0) as f32
    }
}
