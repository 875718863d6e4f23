//! A volume's tensors or fibres as ellipsoids, whose axes go as the square roots of the eigenvalues, as the wave's speed does.

use std::array::from_fn;

use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::volume::fibres::{dot, unit};
use fibrolens_engine::volume::grid::{Voxel, VoxelBox, block_box, block_counts, voxel_count, voxels_in};
use fibrolens_engine::volume::tensor::Tensor3;
use fibrolens_engine::volume::voxels::Voxels;
use tiny_skia::Pixmap;

use super::camera::Camera;
use super::solid::AXIS_COLOURS;
use crate::render::colour::mix;
use crate::render::scene::Scene;
use crate::render::viewport::Viewport;
use crate::scenario::view::View;

/// Averaging volumes are taken together until their ellipsoids lie about this many dots apart.
const LEAST_SPACING_DOTS: f64 = 24.0;
/// A fibre is drawn as an ellipsoid with this share of its length across it.
const FIBRE_WIDTH_SHARE: f64 = 0.2;

/// The mean tensor of the muscle in some averaging volumes, as a share of healthy muscle's greatest diffusivity.
fn mean_tensor(scene: &Scene, group: &VoxelBox) -> Option<Tensor3> {
    let (blocks, tissue) = (scene.volume_blocks.as_ref()?, &scene.scenario.tissue);
    let block_px = blocks.averaging.block_px;
    let members =
        voxels_in(from_fn(|axis| group[axis].start / block_px[axis]..group[axis].end.div_ceil(block_px[axis])));
    let materials = members.map(|block| blocks.holding(from_fn(|axis| block[axis] * block_px[axis])).merged);
    let (sum, phi) = materials
        .fold((Tensor3::default(), 0.0), |(sum, phi), own| (sum.plus(own.tensor.times(own.phi)), phi + own.phi));
    (phi > 0.0).then(|| sum.times(1.0 / (phi * tissue.along_mm2_per_ms.max(tissue.across_mm2_per_ms))))
}

pub fn draw(pixmap: &mut Pixmap, scene: &Scene, voxels: &Voxels, view: View, camera: &Camera, viewport: &Viewport) {
    let (grid, mm_per_dot) = (camera.volume, viewport.px_per_dot * camera.canvas.pixel_mm);
    let unit_px = if view == View::Tensors { scene.scenario.volume_block_px(grid) } else { [1; 3] };
    let group_px: Voxel = from_fn(|axis| {
        unit_px[axis]
            * (LEAST_SPACING_DOTS * mm_per_dot / (unit_px[axis] as f64 * grid.voxel_mm[axis])).ceil().max(1.0) as usize
    });
    let radius_mm = 0.52 * (0..3).map(|axis| group_px[axis] as f64 * grid.voxel_mm[axis]).fold(f64::MAX, f64::min);
    let (diffusivity, mut nearest_mm) =
        (scene.volume_diffusivity(), vec![f64::MIN; viewport.dots[0] * viewport.dots[1]]);
    for group in voxels_in(block_counts(group_px, grid.size_px).map(|count| 0..count))
        .map(|group| block_box(group, group_px, grid.size_px))
    {
        let middle: Voxel = from_fn(|axis| group[axis].start.midpoint(group[axis].end));
        let centre_mm = grid.centre_mm(middle);
        let is_kept = (0..3).all(|axis| (camera.kept_mm[0][axis]..=camera.kept_mm[1][axis]).contains(&centre_mm[axis]));
        if !is_kept || 5 * voxels.muscle_in(&group) < voxel_count(&group) {
            continue;
        }
        let of_fibre = || {
            Some(Tensor3::of_fibres(
                1.0,
                FIBRE_WIDTH_SHARE.powi(2),
                diffusivity.as_ref()?.fibres.at(middle, grid.size_px[2]),
            ))
        };
        if let Some(tensor) = if view == View::Tensors { mean_tensor(scene, &group) } else { of_fibre() } {
            Ellipsoid { centre_mm, radius_mm, tensor }.draw(pixmap, &mut nearest_mm, camera, viewport);
        }
    }
}

struct Ellipsoid {
    centre_mm: [f64; 3],
    /// The radius along an eigenvalue of 1.
    radius_mm: f64,
    tensor: Tensor3,
}

impl Ellipsoid {
    /// `nearest_mm` has, for each dot, how near what is drawn there is.
    fn draw(&self, pixmap: &mut Pixmap, nearest_mm: &mut [f64], camera: &Camera, viewport: &Viewport) {
        // The surface is where an offset's product with itself, through this tensor, is 1.
        let Tensor3(form) =
            self.tensor.map_eigenvalues(|value| 1.0 / (self.radius_mm.powi(2) * value.clamp(0.01, 1.0)));
        let (through, longest) = (|vector: [f64; 3]| form.map(|row| dot(row, vector)), self.tensor.eigenpairs()[0].1);
        let colour = from_fn(|part| {
            (0..3).map(|axis| longest[axis].powi(2) * f64::from(AXIS_COLOURS[axis][part])).sum::<f64>() as u8
        });
        let ((centre_px, _), towards) = (camera.seen(self.centre_mm), camera.axes[2]);
        let (centre, reach) = (
            viewport.dot_at(centre_px),
            (self.radius_mm / (viewport.px_per_dot * camera.canvas.pixel_mm)) as f32 + 1.0,
        );
        let [cols, rows] =
            from_fn(|axis| (centre[axis] - reach) as usize..((centre[axis] + reach) as usize).min(viewport.dots[axis]));
        for (col, row) in (PixelRect { cols, rows }).pixels() {
            let on_ray = camera.position_at(viewport.point_at(col as f64 + 0.5, row as f64 + 0.5));
            let offset: [f64; 3] = from_fn(|axis| on_ray[axis] - self.centre_mm[axis]);
            let [a, b, c] =
                [dot(towards, through(towards)), dot(offset, through(towards)), dot(offset, through(offset)) - 1.0];
            let (near_mm, dot_number) = (((b * b - a * c).sqrt() - b) / a, row * viewport.dots[0] + col);
            if near_mm > nearest_mm[dot_number] {
                let normal = unit(through(from_fn(|axis| offset[axis] + near_mm * towards[axis]))).unwrap_or(towards);
                nearest_mm[dot_number] = near_mm;
                pixmap.data_mut()[4 * dot_number..][..3].copy_from_slice(&mix(
                    [0; 3],
                    colour,
                    camera.brightness(normal),
                ));
            }
        }
    }
}
