//! Lays a scenario's regions out on the elements of its mesh. Distances are measured within the mesh.

use std::array::from_fn;
use std::collections::HashMap;

use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::region_map::{GRADES, RegionMap, RegionTraits};
use fibrolens_engine::volume::grid::voxels_in;
use rayon::prelude::*;

use super::fibrosis::Composition;
use crate::scenario::labels::Label;
use crate::scenario::regions::{TissueRegion, USUAL_WITHIN_MM};
use crate::scenario::tissue::Tissue;

/// An element counts as collagen, for a region that lies near that, if it has this share.
const LEAST_COLLAGEN_SHARE: f32 = 0.1;

impl Tissue {
    /// The regions of a mesh, as a map of one row with a pixel for each element. `traits` has those of each region.
    pub(crate) fn lay_out_on_mesh(&self, traits: Vec<RegionTraits>) -> RegionMap {
        let (mesh, composition) = (self.expect_mesh().1, self.composition().ok());
        let mut map = RegionMap::new([mesh.element_count(), 1]);
        for (region, traits) in self.regions.iter().zip(traits) {
            let inside = composition
                .as_ref()
                .map_or(vec![false; mesh.element_count()], |composition| elements_in(region, mesh, composition));
            map.add(traits, &graded(mesh, &inside, region.edge_mm.unwrap_or(0.0)));
        }
        map
    }
}

/// Each element's distance to the nearest that is marked, as the mean over its corners.
fn distances_mm(mesh: &SimplexMesh, is_marked: impl Fn(usize) -> bool) -> Vec<f64> {
    let of_nodes = mesh.distances_mm(
        (0..mesh.element_count())
            .filter(|&element| is_marked(element))
            .flat_map(|element| mesh.nodes_of(element))
            .copied(),
    );
    mesh.corners
        .chunks(mesh.dimension + 1)
        .map(|nodes| nodes.iter().map(|&node| f64::from(of_nodes[node as usize])).sum::<f64>() / nodes.len() as f64)
        .collect()
}

/// For each element, the share of collagen in the tissue around it. That is summed over small cubes, and then over those in reach.
fn collagen_around(mesh: &SimplexMesh, composition: &Composition, radius_mm: f64) -> Vec<f64> {
    const RADIUS_CUBES: isize = 3;
    let cube_of =
        |element: usize| mesh.centre_mm(element).map(|mm| (mm * RADIUS_CUBES as f64 / radius_mm).floor() as isize);
    let mut sums = HashMap::<[isize; 3], [f64; 2]>::new();
    for (element, shape) in (0..mesh.element_count()).filter_map(|element| Some((element, mesh.shape(element)?))) {
        let [collagen, tissue] = sums.entry(cube_of(element)).or_default();
        *collagen += shape.size * f64::from(composition.collagen[element]);
        *tissue += shape.size * f64::from(composition.collagen[element] + composition.muscle[element]);
    }
    let steps = voxels_in(from_fn(|_| 0..2 * RADIUS_CUBES as usize + 1))
        .map(|steps| steps.map(|step| step as isize - RADIUS_CUBES));
    let steps: Vec<_> =
        steps.filter(|steps| steps.iter().map(|step| step * step).sum::<isize>() <= RADIUS_CUBES.pow(2)).collect();
    let share = |cube: [isize; 3]| {
        let near = steps.iter().filter_map(|steps| sums.get(&from_fn(|axis| cube[axis].saturating_add(steps[axis]))));
        let [collagen, tissue] = near.fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
        (cube, collagen / tissue)
    };
    let shares: HashMap<_, _> = sums.par_iter().map(|(&cube, _)| share(cube)).collect();
    (0..mesh.element_count()).map(|element| shares.get(&cube_of(element)).copied().unwrap_or(0.0)).collect()
}

/// Whether each element meets all of a region's conditions. A label is a tag, and a shape reaches through the mesh along z.
fn elements_in(region: &TissueRegion, mesh: &SimplexMesh, composition: &Composition) -> Vec<bool> {
    let plan = mesh.plan();
    let area =
        region.shape.map(|shape| shape.area(&plan, &PixelRect { cols: 0..plan.width_px, rows: 0..plan.height_px }));
    let near = region
        .near_collagen_mm
        .map(|mm| (mm, distances_mm(mesh, |element| composition.collagen[element] >= LEAST_COLLAGEN_SHARE)));
    let over = region
        .collagen_over
        .map(|share| (share, collagen_around(mesh, composition, region.collagen_within_mm.unwrap_or(USUAL_WITHIN_MM))));
    let is_inside = |element: usize| {
        let [x, y, _] = mesh.centre_mm(element);
        region.label.is_none_or(|label| label == Label::Number(mesh.tags[element].into()))
            && area.is_none_or(|area| area.contains(plan.px_of([x, y].into())))
            && near.as_ref().is_none_or(|(mm, distances_mm)| distances_mm[element] <= *mm)
            && over.as_ref().is_none_or(|(share, shares)| shares[element] > *share)
    };
    (0..mesh.element_count()).map(is_inside).collect()
}

/// How far a region covers each element, where its edge is graded over `edge_mm`.
fn graded(mesh: &SimplexMesh, inside: &[bool], edge_mm: f64) -> Vec<u8> {
    if edge_mm == 0.0 {
        return inside.iter().map(|&is_inside| GRADES * u8::from(is_inside)).collect();
    }
    let [to_inside_mm, to_outside_mm] = [true, false].map(|side| distances_mm(mesh, |element| inside[element] == side));
    let cover = |element: usize| {
        let depth_mm = if inside[element] {
            to_outside_mm[element].max(mesh.edge_mm / 4.0)
        } else {
            -to_inside_mm[element].max(mesh.edge_mm / 4.0)
        };
        (f64::from(GRADES) * (0.5 + depth_mm / edge_mm).clamp(0.0, 1.0)).round() as u8
    };
    (0..inside.len()).map(cover).collect()
}
