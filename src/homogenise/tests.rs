//! What must hold of the tensors of any mask.

use std::sync::Arc;

use ndarray::Array2;
use proptest::prelude::*;

use super::blocks::{Averaging, Blocks};
use super::connected::connect;
use crate::experiment::trust::block_doubts;
use crate::tests::{masks, patterned, seeded, with_collagen};
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::grid::Grid;
use crate::tissue::medium::Medium;
use crate::tissue::point::PointPx;
use crate::tissue::tensor::Axes;
use crate::{Conditions, Mask, PatternKind, Pixel, Progress, Scenario, Tensor};

#[derive(Clone, Copy, Debug)]
struct Settings {
    block_px: usize,
    skin_px: usize,
    bc: Conditions,
    angle_deg: f64,
}

fn settings() -> impl Strategy<Value = Settings> {
    (1_usize..12, 0_usize..6, prop::sample::select(&Conditions::ALL[..]), -90.0..90.0)
        .prop_map(|(block_px, skin_px, bc, angle_deg)| Settings { block_px, skin_px, bc, angle_deg })
}

fn blocks(mask: Mask, settings: Settings) -> Blocks {
    let mut scenario = Scenario::from_mask(mask);
    let homogenisation = &mut scenario.homogenisation;
    (homogenisation.block_px, homogenisation.skin_px, homogenisation.bc) =
        (settings.block_px, Some(settings.skin_px), settings.bc);
    scenario.tissue.fibre_angle_deg = settings.angle_deg;
    scenario.homogenise(&Progress::default()).unwrap()
}

fn same(a: Tensor, b: Tensor) -> bool {
    [a.xx - b.xx, a.xy - b.xy, a.yy - b.yy].iter().all(|gap| gap.abs() < 1e-9)
}

proptest! {
    #![proptest_config(seeded(150))]

    // A `Tensor` has one off-diagonal entry, so it is symmetric by construction.
    #[test]
    fn tensors_are_positive_semi_definite(mask in masks(30), settings in settings()) {
        for material in blocks(mask, settings).materials {
            prop_assert!(material.tensor.axes().minor >= -1e-15 && (0.0..=1.0).contains(&material.phi), "{material:?}");
        }
    }

    #[test]
    fn a_clear_mask_returns_the_diffusivity(width in 1_usize..30, height in 1_usize..30, mut settings in settings()) {
        // Sealed sides turn an oblique current, so confined conditions return D only for fibres along an axis.
        settings.angle_deg *= f64::from(settings.bc != Conditions::Confined);
        let blocks = blocks(Mask::filled(width, height, Pixel::Muscle).unwrap(), settings);
        prop_assert!(blocks.materials.iter().all(|material| material.phi == 1.0 && same(material.tensor, blocks.averaging.diffusivity.typical)));
    }

    #[test]
    fn transposing_a_mask_transposes_its_tensors(mask in masks(30), settings in settings()) {
        let transposed = Mask::from_fn(mask.height_px(), mask.width_px(), |col, row| mask.get(row, col)).unwrap();
        let (a, b) = (blocks(mask, settings), blocks(transposed, Settings { angle_deg: 90.0 - settings.angle_deg, ..settings }));
        for (col, row) in a.averaging.grid.elements() {
            let Tensor { xx, xy, yy } = a.get(col, row).tensor;
            let swapped = Tensor { xx: yy, xy, yy: xx };
            prop_assert!(same(b.get(row, col).tensor, swapped));
        }
    }

    #[test]
    fn mirroring_a_mask_mirrors_its_tensors(mask in masks(30), settings in settings()) {
        // Blocks are counted from the left, so they mirror only if the width is a multiple.
        let width = mask.width_px().next_multiple_of(settings.block_px);
        let pixel = |col: usize, row| mask.get(col % mask.width_px(), row);
        let a = blocks(Mask::from_fn(width, mask.height_px(), pixel).unwrap(), settings);
        let b = blocks(Mask::from_fn(width, mask.height_px(), |col, row| pixel(width - 1 - col, row)).unwrap(), Settings { angle_deg: -settings.angle_deg, ..settings });
        for (col, row) in a.averaging.grid.elements() {
            let tensor = a.get(col, row).tensor;
            let mirrored = Tensor { xy: -tensor.xy, ..tensor };
            prop_assert!(same(b.get(a.cols() - 1 - col, row).tensor, mirrored));
        }
    }

    #[test]
    fn patching_gives_the_same_tensors_as_solving_afresh(mask in masks(30), settings in settings(), x in 0.0..30.0, y in 0.0..30.0) {
        let mut painted = mask.clone();
        painted.stroke(PointPx::new(x, y), PointPx::new(x + 3.0, y + 1.0), 2, Pixel::Collagen);
        let before = blocks(mask, settings);
        let patched = Blocks::solve(Arc::new(painted.clone()), before.averaging.clone(), Some(&before), &Progress::default()).unwrap();
        prop_assert_eq!(patched.materials, blocks(painted, settings).materials);
    }
}

#[test]
fn a_stroke_solves_only_the_blocks_whose_skin_it_touched() {
    let scenario = Scenario::blank(100, 100);
    let before = scenario.homogenise(&Progress::default()).unwrap();
    let mut mask = Mask::clone(&before.mask);
    mask.set(52, 47, Pixel::Collagen);
    assert_eq!(
        Blocks::solve(Arc::new(mask), before.averaging.clone(), Some(&before), &Progress::default()).unwrap().solved,
        4
    );
}

#[test]
fn the_trust_view_marks_a_barrier_and_nothing_in_clean_tissue() {
    let scenario = with_collagen(100, 30, |col, _| col == 54);
    let doubts =
        block_doubts(&scenario.checked().unwrap(), &scenario.mask(&Progress::default()).unwrap(), &Progress::default())
            .unwrap();
    let of = |col: usize| doubts[10 + col];
    assert!(of(5).false_join && of(5).conditions_disagree);
    assert_eq!([of(1), of(8)], [Default::default(); 2]);
}

#[test]
fn the_trust_view_marks_a_front_too_thin_for_large_blocks() {
    for (block_px, expected) in [(5, false), (50, true)] {
        let mut scenario = patterned(100, 100, PatternKind::Diffuse, 0.2, 1);
        scenario.homogenisation.block_px = block_px;
        let doubts = block_doubts(
            &scenario.checked().unwrap(),
            &scenario.mask(&Progress::default()).unwrap(),
            &Progress::default(),
        )
        .unwrap();
        assert_eq!(
            doubts.iter().filter(|doubt| doubt.thin_front).count() * 2 > doubts.len(),
            expected,
            "block {block_px}"
        );
    }
}

/// Layers of two fibre directions, two pixels wide each, with their normal along x.
fn laminate(width_px: usize, height_px: usize) -> (Diffusivity, [Tensor; 2]) {
    let layers = [0.3, 1.2].map(|angle_rad| Axes { major: 0.075, minor: 0.025, angle_rad }.tensor());
    let tensors = Array2::from_shape_fn((height_px, width_px), |(_, col)| layers[col / 2 % 2]);
    (Diffusivity::by_pixel(layers[0], tensors), layers)
}

#[test]
fn layers_of_differing_tensors_give_the_exact_laminate() {
    let (diffusivity, layers) = laminate(40, 8);
    let mean = |of: fn(Tensor) -> f64| (of(layers[0]) + of(layers[1])) / 2.0;
    let xx = 1.0 / mean(|d| 1.0 / d.xx);
    let xy = xx * mean(|d| d.xy / d.xx);
    let exact = Tensor { xx, xy, yy: mean(|d| d.yy - d.xy * d.xy / d.xx) + xy * xy / xx };

    let grid = Grid { width_px: 40, height_px: 8, step_px: 8, pixel_mm: 0.01 };
    let averaging = Averaging { grid, skin_px: 0, conditions: Conditions::Periodic, diffusivity };
    let mask = Arc::new(Mask::filled(40, 8, Pixel::Muscle).unwrap());
    let blocks = Blocks::solve(mask, averaging, None, &Progress::default()).unwrap();
    assert!(blocks.materials.iter().all(|block| same(block.tensor, exact)), "{:?}", blocks.materials);
}

#[test]
fn the_fine_model_takes_each_pixel_s_tensor_and_the_connected_one_says_that_it_cannot() {
    let (diffusivity, layers) = laminate(8, 2);
    let mask = Arc::new(Mask::filled(8, 2, Pixel::Muscle).unwrap());
    let medium = Medium::fine(mask.clone(), 0.01, diffusivity.clone());
    assert_eq!([medium.material(1, 1).tensor, medium.material(2, 1).tensor], layers);
    let refusal = connect(&mask, medium.grid.with_step(2), &diffusivity, &|same| same, &Progress::default());
    assert!(refusal.unwrap_err().to_string().contains("one fibre direction"));
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_field_of_one_tensor_gives_what_the_tensor_gives(mask in masks(30), settings in settings()) {
        let shape = (mask.height_px(), mask.width_px());
        let uniform = blocks(mask, settings);
        let tensor = uniform.averaging.diffusivity.typical;
        let diffusivity = Diffusivity::by_pixel(tensor, Array2::from_elem(shape, tensor));
        let averaging = Averaging { diffusivity, ..uniform.averaging.clone() };
        let field = Blocks::solve(uniform.mask.clone(), averaging, None, &Progress::default()).unwrap();
        prop_assert!(field.materials.iter().zip(&uniform.materials).all(|(a, b)| a.phi == b.phi && same(a.tensor, b.tensor)));
    }
}
