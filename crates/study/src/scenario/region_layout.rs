//! Lays a scenario's regions out on its mask.

use std::sync::Arc;

use fibrolens_engine::memo::Memo;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::distance::{counts_within, distances_px};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region::Side;
use fibrolens_engine::tissue::region_map::{GRADES, RegionMap, RegionTraits};
use fibrolens_engine::tissue::survey::Survey;
use fibrolens_engine::tissue::wall::depths;
use fibrolens_engine::volume::distance::{counts_around, distances_mm};
use fibrolens_engine::volume::grid::{VoxelGrid, number_of};
use fibrolens_engine::volume::voxels::for_each_voxel;
use fibrolens_engine::volume::wall::Wall;

use super::checked::Checked;
use super::regions::{TissueRegion, USUAL_WITHIN_MM};
use super::tissue::Tissue;

impl Checked {
    /// The regions on a mask, if the tissue has any. Of a volume, the map has the slices one below another,
    /// and of a mesh it has a pixel for each element.
    pub fn region_map(&self, mask: &Arc<Mask>) -> Option<Arc<RegionMap>> {
        static LATEST: Memo<(Arc<Mask>, Tissue), RegionMap> = Memo::keeping(2);
        if self.tissue.regions.is_empty() {
            return None;
        }
        let key = (mask.clone(), self.tissue.clone());
        Some(LATEST.get(&key).unwrap_or_else(|| LATEST.insert(key, Arc::new(lay_out(&self.tissue, mask)))))
    }
}

fn lay_out(tissue: &Tissue, mask: &Mask) -> RegionMap {
    if tissue.mesh.is_some() {
        return tissue.lay_out_on_mesh(traits(tissue));
    }

    // Each pixel's uppermost region, counted from 1.
    let mut uppermost = vec![0_u8; mask.classes().len()];
    let mut insides = Vec::new();
    for (region, number) in tissue.regions.iter().zip(1..) {
        let inside = pixels_in(region, tissue, mask);
        uppermost.iter_mut().zip(&inside).filter(|(_, is_inside)| **is_inside).for_each(|(upper, _)| *upper = number);
        insides.push(inside);
    }
    let mut map = RegionMap::new([tissue.width_px, mask.classes().len() / tissue.width_px]);
    for ((index, inside), traits) in insides.iter().enumerate().zip(traits(tissue)) {
        let edge_px = |region: &TissueRegion| region.edge_mm.unwrap_or(0.0) / tissue.grid().pixel_mm;
        let cover: Vec<_> = if tissue.regions[index..].iter().all(|region| edge_px(region) == 0.0) {
            inside.iter().map(|&is_inside| GRADES * u8::from(is_inside)).collect()
        } else {
            graded(
                tissue,
                mask,
                inside,
                |pixel| usize::from(uppermost[pixel]) > index + 1,
                edge_px(&tissue.regions[index]),
            )
        };
        map.add(traits, &cover);
    }
    map
}

/// The traits of each region. Those whose cells are alike get one number for them.
fn traits(tissue: &Tissue) -> Vec<RegionTraits> {
    let (mut kinds, usual) = (Vec::new(), [tissue.along_mm2_per_ms, tissue.across_mm2_per_ms]);
    let of_region = |(cell, own): (_, [f64; 2])| {
        let kind = kinds.iter().position(|known| *known == cell).unwrap_or(kinds.len());
        kinds.resize(kinds.len().max(kind + 1), cell);
        RegionTraits { cell: kind, factors: [0, 1].map(|axis| own[axis] / usual[axis]) }
    };
    tissue.cell_specs().into_iter().zip(tissue.diffusivities_mm2_per_ms()).map(of_region).skip(1).collect()
}

/// Whether each pixel meets all of a region's conditions.
fn pixels_in(region: &TissueRegion, tissue: &Tissue, mask: &Mask) -> Vec<bool> {
    let (grid, pixels, plan_px) = (tissue.grid(), mask.classes(), mask.as_slice().len());
    let mut inside = vec![true; pixels.len()];
    let mut keep = |holds: &dyn Fn(usize) -> bool| {
        inside.iter_mut().enumerate().for_each(|(pixel, own)| *own = *own && holds(pixel))
    };
    let is_collagen = |pixel: usize| pixels[pixel] == Pixel::Collagen;
    if let Some(label) = region.label {
        keep(&|pixel| tissue.label_image().is_some_and(|image| image.at(pixel % plan_px) == label));
    }
    if let Some(shape) = region.shape {
        let area = shape.area(&grid, &Survey::of(mask, tissue.corners).extent);
        keep(&|pixel| area.contains(PointPx::centre_of(pixel % grid.width_px, pixel % plan_px / grid.width_px)));
    }
    if let Some(mm) = region.near_collagen_mm {
        // Distances run between the centres of pixels, and the collagen's edge is half a pixel nearer.
        let distances_px = distances_in(tissue, is_collagen);
        keep(&|pixel| f64::from(distances_px[pixel]) - 0.5 <= mm / grid.pixel_mm);
    }
    if let Some(share) = region.collagen_over {
        let radius_mm = region.collagen_within_mm.unwrap_or(USUAL_WITHIN_MM);
        let collagen = counts_in(tissue, radius_mm, is_collagen);
        let all = counts_in(tissue, radius_mm, |pixel| pixels[pixel] != Pixel::Empty);
        keep(&|pixel| f64::from(collagen[pixel]) > share * f64::from(all[pixel]));
    }
    if let Some([from, to]) = region.depth {
        let depths = depths_in(tissue, mask, region.endocardium);
        keep(&|pixel| (from..=to).contains(&depths[pixel].into()));
    }
    inside
}

/// Each pixel's or voxel's distance to the nearest that is marked, in the sides of a pixel.
fn distances_in(tissue: &Tissue, is_marked: impl Fn(usize) -> bool + Sync) -> Vec<f32> {
    match tissue.voxel_grid() {
        Some(grid) => {
            distances_mm(VoxelGrid { voxel_mm: grid.voxel_mm.map(|mm| mm / grid.voxel_mm[0]), ..grid }, is_marked)
        }
        None => distances_px(tissue.size_px(), is_marked),
    }
}

fn counts_in(tissue: &Tissue, radius_mm: f64, is_marked: impl Fn(usize) -> bool + Sync) -> Vec<f32> {
    match tissue.voxel_grid() {
        Some(grid) => counts_around(grid, radius_mm, is_marked),
        None => counts_within(tissue.size_px(), radius_mm / tissue.grid().pixel_mm, is_marked)
            .into_iter()
            .map(|count| count as f32)
            .collect(),
    }
}

/// Each pixel's or voxel's depth in the wall. A volume's endocardium is on the side that is given, or else lines its chamber, or
/// else is its back face.
fn depths_in(tissue: &Tissue, mask: &Mask, endocardium: Option<Side>) -> Vec<f32> {
    let Some((voxels, grid)) = mask.voxels().zip(tissue.voxel_grid()) else { return depths(mask, endocardium) };
    let of_plan = endocardium.map(|side| depths(mask, Some(side)));
    let wall = endocardium.is_none().then(|| Wall::of(voxels, grid, &Progress::default()).ok().flatten()).flatten();
    for_each_voxel(grid.size_px, |voxel @ [col, row, slice]| match (&of_plan, &wall) {
        (Some(depths), _) => depths[row * tissue.width_px + col],
        (_, Some(wall)) => wall.depth(number_of(voxel, grid.size_px)) as f32,
        _ => (slice as f32 + 0.5) / grid.size_px[2] as f32,
    })
}

/// How far a region covers each pixel, where its edge is graded over `edge_px`.
///
/// Only an edge against other muscle is graded. The region runs on under collagen, and under the later regions, so that their
/// own graded edges lead into this one and not into the muscle beneath it.
fn graded(
    tissue: &Tissue,
    mask: &Mask,
    inside: &[bool],
    is_overlaid: impl Fn(usize) -> bool + Sync,
    edge_px: f64,
) -> Vec<u8> {
    let shows = |pixel: usize| mask.classes()[pixel] == Pixel::Muscle && !is_overlaid(pixel);
    let [to_inside, to_outside] =
        [true, false].map(|side| distances_in(tissue, |pixel| shows(pixel) && inside[pixel] == side));
    let cover = |(&to_inside, to_outside): (&f32, f32)| {
        let lead_px = f64::from(to_outside - to_inside);
        // Between two pixels of muscle the edge lies half way.
        let depth_px = if to_inside.min(to_outside) == 0.0 { lead_px - 0.5 * lead_px.signum() } else { lead_px / 2.0 };
        (f64::from(GRADES) * (0.5 + depth_px / edge_px.max(1e-9)).clamp(0.0, 1.0)).round() as u8
    };
    to_inside.iter().zip(to_outside).map(cover).collect()
}
