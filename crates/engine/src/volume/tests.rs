//! The tensors of volumes, against exact values and the scheme in two dimensions.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::Arc;

use super::blocks::{VolumeAveraging, VolumeBlock};
use super::pieces::muscle_pieces;
use super::tensor::Tensor3;
use super::voxels::Voxels;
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
use crate::tissue::tensor::Tensor;

const ISOTROPIC: Tensor3 = Tensor3([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

fn with_collagen(size_px @ [width, height, _]: [usize; 3], is_collagen: impl Fn([usize; 3]) -> bool) -> Voxels {
    let class = |at: usize| {
        if is_collagen([at % width, at / width % height, at / (width * height)]) {
            Pixel::Collagen
        } else {
            Pixel::Muscle
        }
    };
    Voxels::new(size_px, [0.01; 3], (0..size_px.iter().product()).map(class).collect()).unwrap()
}

fn speckled(size_px: [usize; 3], density: f64) -> Voxels {
    with_collagen(size_px, |[col, row, slice]| white(slice as u64 + 1, col, row) < density)
}

fn whole(voxels: &Voxels, conditions: Conditions, tensor: Tensor3) -> VolumeBlock {
    let averaging = VolumeAveraging { block_px: voxels.size_px(), skin_px: [0; 3], conditions, tensor };
    averaging.solve(voxels, &Progress::default()).unwrap().remove(0)
}

#[track_caller]
fn assert_same(found: Tensor3, expected: Tensor3, tolerance: f64) {
    let mut pairs = found.0.as_flattened().iter().zip(expected.0.as_flattened());
    assert!(pairs.all(|(a, b)| (a - b).abs() <= tolerance), "{found:?} is not {expected:?}");
}

#[test]
fn one_layer_has_the_tensors_of_a_sheet() {
    let (voxels, (sin, cos)) = (speckled([33, 21, 1], 0.25), 0.6_f64.sin_cos());
    let tensor @ Tensor3([[xx, xy, _], [_, yy, _], _]) = Tensor3::of_fibres(0.075, 0.025, [cos, sin, 0.0]);
    let mut mask = Mask::filled(33, 21, Pixel::Muscle).unwrap();
    mask.as_mut_slice().copy_from_slice(voxels.as_slice());
    let mask = Arc::new(mask);
    // Linear conditions would fix the layer's two faces, which a sheet does not have.
    for conditions in [Conditions::Periodic, Conditions::Confined] {
        let of_sheet = Averaging {
            grid: Grid { width_px: 33, height_px: 21, step_px: 11, pixel_mm: 0.01 },
            skin_px: 3,
            parts: Parts::Merged,
            conditions,
            corners: Corners::Closed,
            diffusivity: Diffusivity::uniform(Tensor { xx, xy, yy }),
        };
        let sheet = Blocks::solve(mask.clone(), of_sheet, None, &Progress::default()).unwrap();
        let layer = VolumeAveraging { block_px: [11; 3], skin_px: [3; 3], conditions, tensor }
            .solve(&voxels, &Progress::default())
            .unwrap();
        assert_eq!(layer.len(), sheet.materials.len());
        for (VolumeBlock { phi, tensor: Tensor3(found), .. }, expected) in layer.iter().zip(&sheet.materials) {
            let Tensor { xx, xy, yy } = expected.tensor;
            for (found, expected) in [(*phi, expected.phi), (found[0][0], xx), (found[0][1], xy), (found[1][1], yy)] {
                assert_near(found, expected, 1e-6, &format!("{conditions:?}"));
            }
        }
    }
}

#[test]
fn a_laminate_is_exact_for_any_fibres_and_any_shape_of_voxel() {
    let tensor = Tensor3::of_fibres(0.075, 0.025, [0.48, 0.6, 0.64]);
    for axis in 0..3 {
        let mut voxels = with_collagen([7, 6, 9], |place| place[axis] == 2);
        voxels.voxel_mm = [0.01, 0.02, 0.05];
        assert_same(whole(&voxels, Conditions::Periodic, tensor).tensor, tensor.sealed_along(axis), 1e-6);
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
    let (cubes, weak) =
        (speckled([20, 17, 12], 0.4), Tensor3([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0 / 64.0]]));
    let mut stretched = cubes.clone();
    stretched.voxel_mm[2] *= 8.0;
    for conditions in Conditions::ALL {
        let (of_cubes, sides) = (whole(&cubes, conditions, weak).tensor, [1.0, 1.0, 8.0]);
        let expected = Tensor3(from_fn(|i| from_fn(|j| of_cubes.0[i][j] * sides[i] * sides[j])));
        assert_same(whole(&stretched, conditions, ISOTROPIC).tensor, expected, 1e-4);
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
    let (voxels, tensor) = (speckled([45, 40, 35], 0.3), Tensor3::of_fibres(0.075, 0.025, [0.6, 0.0, 0.8]));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| whole(&voxels, Conditions::Periodic, tensor))
    });
    assert_eq!(one, three);
    let cancelled = Progress::default();
    cancelled.cancel();
    let averaging = VolumeAveraging { block_px: [50; 3], skin_px: [0; 3], conditions: Conditions::Linear, tensor };
    assert_eq!(averaging.solve(&voxels, &cancelled), Err(Error::Cancelled));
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
    assert_eq!(muscle_pieces(&voxels, &Progress::default()).unwrap(), [6, 1]);
}

#[test]
fn every_small_domain_converges_to_a_tensor_that_clean_muscle_bounds() {
    let oblique = Tensor3::of_fibres(0.075, 0.0075, [0.48, 0.6, 0.64]);
    for (size_px, density) in [[9, 8, 7], [5, 1, 12], [2, 3, 2]]
        .into_iter()
        .flat_map(|size_px| [0.1, 0.5, 0.7, 0.9].map(|density| (size_px, density)))
    {
        for (conditions, tensor) in
            Conditions::ALL.into_iter().flat_map(|conditions| [(conditions, oblique), (conditions, ISOTROPIC)])
        {
            let voxels = speckled(size_px, density);
            let greatest =
                |tensor: Tensor3| tensor.eigenpairs().map(|(value, _)| value).into_iter().fold(0.0, f64::max);
            assert!(
                greatest(whole(&voxels, conditions, tensor).tensor) < 1.2 * greatest(tensor),
                "{size_px:?}, {density}, {conditions:?}"
            );
            VolumeAveraging { block_px: [2; 3], skin_px: [1; 3], conditions, tensor }
                .solve(&voxels, &Progress::default())
                .unwrap();
        }
    }
}
