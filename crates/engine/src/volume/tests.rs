//! The tensors of volumes, against exact values and the scheme in two dimensions; and the making of volumes and their fibres.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::Arc;

use strum::VariantArray;

use super::blocks::{VolumeAveraging, VolumeMaterial};
use super::diffusivity::VolumeDiffusivity;
use super::extrude::extruded;
use super::fibres::{VolumeFibres, cross, dot, unit};
use super::grid::VoxelGrid;
use super::pieces::MusclePieces;
use super::tensor::Tensor3;
use super::voxels::Voxels;
use super::wall::Wall;
use crate::error::Error;
use crate::homogenise::blocks::{Averaging, Blocks, Parts};
use crate::homogenise::closure::conditions::Conditions;
use crate::progress::Progress;
use crate::testing::assert_near;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::noise::white;
use crate::tissue::pattern::{Pattern, PatternKind};
use crate::tissue::tensor::Tensor;

const ISOTROPIC: Muscle = Muscle { mm2_per_ms: [1.0; 2], angles_deg: [0.0; 2], voxel_mm: [0.01; 3] };
const OBLIQUE: Muscle = Muscle { mm2_per_ms: [0.075, 0.025], angles_deg: [51.0, 40.0], ..ISOTROPIC };

fn with_collagen(size_px @ [width, height, _]: [usize; 3], is_collagen: impl Fn([usize; 3]) -> bool) -> Voxels {
    let class = |at: usize| {
        if is_collagen([at % width, at / width % height, at / (width * height)]) {
            Pixel::Collagen
        } else {
            Pixel::Muscle
        }
    };
    Voxels::new(size_px, (0..size_px.iter().product()).map(class).collect()).unwrap()
}

fn speckled(size_px: [usize; 3], density: f64) -> Voxels {
    with_collagen(size_px, |[col, row, slice]| white(slice as u64 + 1, col, row) < density)
}

/// Healthy muscle: its diffusivities along and across its fibres, their angle and their tilt, and its voxels' sides.
#[derive(Clone, Copy, Debug)]
struct Muscle {
    mm2_per_ms: [f64; 2],
    angles_deg: [f64; 2],
    voxel_mm: [f64; 3],
}

impl Muscle {
    fn diffusivity(self, size_px: [usize; 3]) -> VolumeDiffusivity {
        let fibres = VolumeFibres { tilt_deg: self.angles_deg[1], ..VolumeFibres::at_deg(self.angles_deg[0]) };
        VolumeDiffusivity::new(VoxelGrid { size_px, voxel_mm: self.voxel_mm }, self.mm2_per_ms, fibres, None)
    }

    fn tensor(self) -> Tensor3 {
        self.diffusivity([1; 3]).at([0; 3])
    }
}

fn averaging(
    voxels: &Voxels,
    [block_px, skin_px]: [usize; 2],
    conditions: Conditions,
    muscle: Muscle,
) -> VolumeAveraging {
    let diffusivity = muscle.diffusivity(voxels.size_px());
    VolumeAveraging { block_px: [block_px; 3], skin_px: [skin_px; 3], conditions, parts: Parts::Merged, diffusivity }
}

fn solved(voxels: &Voxels, sizes_px: [usize; 2], conditions: Conditions, muscle: Muscle) -> Vec<VolumeMaterial> {
    let blocks = averaging(voxels, sizes_px, conditions, muscle).solve(Arc::new(voxels.clone()), &Progress::default());
    blocks.unwrap().blocks.iter().map(|block| block.merged).collect()
}

fn whole(voxels: &Voxels, conditions: Conditions, muscle: Muscle) -> VolumeMaterial {
    solved(voxels, [1000, 0], conditions, muscle)[0]
}

#[track_caller]
fn assert_same(found: Tensor3, expected: Tensor3, tolerance: f64) {
    let mut pairs = found.0.as_flattened().iter().zip(expected.0.as_flattened());
    assert!(pairs.all(|(a, b)| (a - b).abs() <= tolerance), "{found:?} is not {expected:?}");
}

#[test]
fn one_layer_has_the_tensors_of_a_sheet() {
    let (voxels, muscle) = (speckled([33, 21, 1], 0.25), Muscle { angles_deg: [34.0, 0.0], ..OBLIQUE });
    let Tensor3([[xx, xy, _], [_, yy, _], _]) = muscle.tensor();
    let mut mask = Mask::filled(33, 21, Pixel::Muscle).unwrap();
    mask.as_mut_slice().copy_from_slice(voxels.as_slice());
    let mask = Arc::new(mask);
    // Linear conditions would fix the layer's two faces, which a sheet does not have.
    for conditions in [Conditions::Periodic, Conditions::Confined] {
        let of_sheet = Averaging {
            grid: Grid::of_pixels([33, 21], 0.01).with_step(11),
            skin_px: 3,
            parts: Parts::Merged,
            conditions,
            corners: Corners::Closed,
            diffusivity: Diffusivity::uniform(Tensor { xx, xy, yy }),
        };
        let sheet = Blocks::solve(mask.clone(), of_sheet, None, &Progress::default()).unwrap();
        let layer = solved(&voxels, [11, 3], conditions, muscle);
        assert_eq!(layer.len(), sheet.materials.len());
        for (VolumeMaterial { phi, tensor: Tensor3(found) }, expected) in layer.iter().zip(&sheet.materials) {
            let Tensor { xx, xy, yy } = expected.tensor;
            for (found, expected) in [(*phi, expected.phi), (found[0][0], xx), (found[0][1], xy), (found[1][1], yy)] {
                assert_near(found, expected, 1e-6, &format!("{conditions:?}"));
            }
        }
    }
}

#[test]
fn a_laminate_is_exact_for_any_fibres_and_any_shape_of_voxel() {
    let muscle = Muscle { voxel_mm: [0.01, 0.02, 0.05], ..OBLIQUE };
    for axis in 0..3 {
        let voxels = with_collagen([7, 6, 9], |place| place[axis] == 2);
        assert_same(whole(&voxels, Conditions::Periodic, muscle).tensor, muscle.tensor().sealed_along(axis), 1e-6);
    }
}

#[test]
fn a_lattice_of_spheres_converges_to_its_known_conductivity() {
    let conductivity = |side: usize| {
        let radius = side as f64 * (0.3 * 3.0 / (4.0 * PI)).cbrt();
        let is_inside = |place: [usize; 3]| {
            place.map(|at| (at as f64 + 0.5 - side as f64 / 2.0).powi(2)).iter().sum::<f64>() < radius * radius
        };
        let block = whole(&with_collagen([side; 3], is_inside), Conditions::Periodic, ISOTROPIC);
        block.phi * block.tensor.0[2][2]
    };
    let [coarse, finer, finest] = [24, 48, 96].map(conductivity);
    assert_near(coarse, 0.579, 0.001, "24 voxels a period");
    assert_near(finer, 0.595, 0.001, "48 voxels a period");
    // The error of a stepped surface halves with the voxel.
    assert_near(2.0 * finest - finer, 0.60566, 0.002, "the limit");
}

#[test]
fn stretching_the_voxels_is_the_same_as_weakening_the_diffusivity() {
    let cubes = speckled([20, 17, 12], 0.4);
    let weak = Muscle { mm2_per_ms: [1.0 / 64.0, 1.0], angles_deg: [0.0, 90.0], ..ISOTROPIC };
    let stretched = Muscle { voxel_mm: [0.01, 0.01, 0.08], ..ISOTROPIC };
    for conditions in Conditions::ALL {
        let (of_cubes, sides) = (whole(&cubes, conditions, weak).tensor, [1.0, 1.0, 8.0]);
        let expected = Tensor3(from_fn(|i| from_fn(|j| of_cubes.0[i][j] * sides[i] * sides[j])));
        assert_same(whole(&cubes, conditions, stretched).tensor, expected, 1e-4);
    }
}

#[test]
fn a_wall_conducts_where_its_section_is_blocked_and_nothing_crosses_a_closed_one() {
    let along_x = |voxels: &Voxels| whole(voxels, Conditions::Confined, ISOTROPIC).tensor.0[0][0];
    assert!(along_x(&speckled([60, 60, 1], 0.55)) < 1e-6);
    assert!(along_x(&speckled([60, 60, 24], 0.55)) > 0.05);
    assert!(along_x(&speckled([60, 60, 24], 0.8)) < 1e-6);
}

#[test]
fn the_number_of_threads_does_not_change_a_bit_and_the_work_can_be_cancelled() {
    let voxels = speckled([45, 40, 35], 0.3);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| whole(&voxels, Conditions::Periodic, OBLIQUE))
    });
    assert_eq!(one, three);
    let cancelled = Progress::default();
    cancelled.cancel();
    let averaging = averaging(&voxels, [50, 0], Conditions::Linear, OBLIQUE);
    assert_eq!(averaging.solve(Arc::new(voxels), &cancelled).err(), Some(Error::Cancelled));
}

#[test]
fn a_negative_eigenvalue_is_set_to_zero() {
    let [direction, other] = [[0.48, 0.6, 0.64], [0.8, 0.0, -0.6]];
    let sum = |first: f64| from_fn(|i| from_fn(|j| first * direction[i] * direction[j] + 2.0 * other[i] * other[j]));
    assert_same(Tensor3::nearest_to(sum(-0.3)), Tensor3(sum(0.0)), 1e-12);
}

#[test]
fn pieces_are_joined_through_faces_alone() {
    // A hook that passes through two slices, and a voxel that touches it along an edge.
    let muscle = [[0, 0, 0], [0, 0, 1], [1, 0, 1], [2, 0, 1], [2, 0, 0], [2, 1, 0], [1, 2, 0]];
    let voxels = with_collagen([3, 3, 2], |place| !muscle.contains(&place));
    let pieces = MusclePieces::of(&voxels);
    assert_eq!(pieces.largest(), 6);
    let size_of_each_runs_piece: Vec<_> = pieces.runs().map(|(_, _, piece_voxels)| piece_voxels).collect();
    assert_eq!(size_of_each_runs_piece, [6, 6, 6, 1, 6]);
}

#[test]
fn every_small_domain_converges_to_a_tensor_that_clean_muscle_bounds() {
    let oblique = Muscle { mm2_per_ms: [0.075, 0.0075], ..OBLIQUE };
    for (size_px, density) in [[9, 8, 7], [5, 1, 12], [2, 3, 2]]
        .into_iter()
        .flat_map(|size_px| [0.1, 0.5, 0.7, 0.9].map(|density| (size_px, density)))
    {
        for (conditions, muscle) in
            Conditions::ALL.into_iter().flat_map(|conditions| [(conditions, oblique), (conditions, ISOTROPIC)])
        {
            let voxels = speckled(size_px, density);
            let greatest =
                |tensor: Tensor3| tensor.eigenpairs().map(|(value, _)| value).into_iter().fold(0.0, f64::max);
            assert!(
                greatest(whole(&voxels, conditions, muscle).tensor) < 1.2 * greatest(muscle.tensor()),
                "{size_px:?}, {density}, {conditions:?}"
            );
            solved(&voxels, [2, 1], conditions, muscle);
        }
    }
}

fn patterned(size_px: [usize; 3], kind: PatternKind) -> Voxels {
    let (mut voxels, grid) = (with_collagen(size_px, |_| false), VoxelGrid { size_px, voxel_mm: [0.01; 3] });
    let plan = Grid::of_pixels([size_px[0], size_px[1]], 0.01);
    Pattern { kind, density: 0.3, ..Pattern::default() }
        .apply_to_volume(&mut voxels, grid, &plan, &Progress::default())
        .unwrap();
    voxels
}

#[test]
fn a_seed_keeps_its_voxels_since_scenarios_store_only_the_seed() {
    let checksum = |voxels: &Voxels| {
        voxels.as_slice().iter().fold(0_u32, |sum, &class| sum.wrapping_mul(31).wrapping_add(class as u32))
    };
    let mut sums: Vec<_> = PatternKind::VARIANTS.iter().map(|&kind| checksum(&patterned([60, 40, 20], kind))).collect();
    let section = Mask::from_fn(40, 30, |col, row| speckled([10, 10, 1], 0.3).get([col / 4, row / 4, 0])).unwrap();
    sums.push(checksum(&extruded(&section, 12, 1.0, 1, &Progress::default()).unwrap()));
    assert_eq!(
        sums,
        [4093264908, 2686876942, 2950634088, 123136308, 2161840948, 1276745284, 2296662942, 2040324472, 3358904962]
    );
}

#[test]
fn a_wall_behind_a_section_has_its_density_and_its_size_of_feature_along_every_axis() {
    let (side, slices) = (160, 80);
    // The share of the pixels that differ from the one that lies `stride` places on.
    let edge_share = |classes: &[Pixel], stride: usize| {
        let pairs = classes.iter().zip(&classes[stride..]);
        pairs.filter(|(a, b)| a != b).count() as f64 / (classes.len() - stride) as f64
    };
    for kind in [PatternKind::Diffuse, PatternKind::Interstitial, PatternKind::Compact, PatternKind::Patchy] {
        let layer = patterned([side, side, 1], kind);
        let section = Mask::from_fn(side, side, |col, row| layer.get([col, row, 0])).unwrap();
        let wall = extruded(&section, slices, 1.0, 1, &Progress::default()).unwrap();
        assert_eq!(&wall.as_slice()[(slices - 1) * side * side..], section.as_slice());
        assert_eq!(wall.count(Pixel::Collagen), slices * section.count(Pixel::Collagen));
        for (stride, in_section) in [(1, 1), (side, side), (side * side, side)] {
            let ratio = edge_share(wall.as_slice(), stride) / edge_share(section.as_slice(), in_section);
            assert_near(ratio, 1.0, 0.35, &format!("{kind:?}, with the stride {stride}"));
        }
    }
}

#[test]
fn helical_fibres_turn_from_60_degrees_within_a_tube_to_minus_60_outside_it() {
    let size_px = [64, 64, 100];
    let radius = |[col, row, _]: [usize; 3]| (col as f64 - 31.5).hypot(row as f64 - 31.5);
    let tube =
        Voxels::from_fn(
            size_px,
            |voxel| if (14.0..30.0).contains(&radius(voxel)) { Pixel::Muscle } else { Pixel::Empty },
        )
        .unwrap();
    let wall = Wall::of(&tube, VoxelGrid { size_px, voxel_mm: [0.5; 3] }, &Progress::default()).unwrap().unwrap();
    let fibres = wall.fibres(&tube, 120.0);
    for (col, expected_deg) in [(46, 56.0), (53, 4.0), (61, -56.0)] {
        let (fibre, outwards) = (unit(fibres.at([col, 32, 50]).unwrap()).unwrap(), [1.0, 0.0, 0.0]);
        let round = dot(fibre, cross([0.0, 0.0, 1.0], outwards));
        assert_near((fibre[2] / round).atan().to_degrees(), expected_deg, 10.0, &format!("column {col}"));
        assert!(dot(fibre, outwards).abs() < 0.15);
    }
}
