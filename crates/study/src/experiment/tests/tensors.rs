//! What must hold of the tensors of any mask.

use std::sync::Arc;

use fibrolens_engine::homogenise::blocks::{Averaging, Blocks};
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::closure::solutions::Solutions;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::diffusivity::Diffusivity;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::tensor::{Axes, Tensor};
use proptest::prelude::*;

use crate::experiment::trust::block_doubts;
use crate::scenario::fibres::Fibres;
use crate::testing::{assert_near, corners, masks, paper_blank, paper_from_mask, patterned, seeded, with_collagen};

#[derive(Clone, Copy, Debug)]
struct Settings {
    block_px: usize,
    skin_px: usize,
    bc: Conditions,
    angle_deg: f64,
    corners: Corners,
}

fn settings() -> impl Strategy<Value = Settings> {
    (1_usize..12, 0_usize..6, prop::sample::select(&Conditions::ALL[..]), -90.0..90.0, corners())
        .prop_map(|(block_px, skin_px, bc, angle_deg, corners)| Settings { block_px, skin_px, bc, angle_deg, corners })
}

fn blocks(mask: Mask, settings: Settings) -> Blocks {
    let mut scenario = paper_from_mask(mask);
    let homogenisation = &mut scenario.homogenisation;
    (homogenisation.block_px, homogenisation.skin_px, homogenisation.bc) =
        (settings.block_px, Some(settings.skin_px), settings.bc);
    scenario.tissue.fibre_angle_deg = settings.angle_deg;
    scenario.tissue.corners = settings.corners;
    scenario.homogenise(&Progress::default()).unwrap()
}

fn same(a: Tensor, b: Tensor) -> bool {
    [a.xx - b.xx, a.xy - b.xy, a.yy - b.yy].iter().all(|gap| gap.abs() < 1e-9)
}

proptest! {
    #![proptest_config(seeded(300))]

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
    let scenario = paper_blank(100, 100);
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

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_field_of_one_tensor_gives_what_the_tensor_gives(mask in masks(30), settings in settings()) {
        let fibre = Fibre::at_deg(settings.angle_deg);
        let field = FibreField::uniform([mask.width_px(), mask.height_px()], fibre);
        let uniform = blocks(mask, Settings { angle_deg: fibre.angle_deg(), ..settings });
        let diffusivity = Diffusivity::along_fibres(0.075, 0.025, Arc::new(field));
        let averaging = Averaging { diffusivity, ..uniform.averaging.clone() };
        let field = Blocks::solve(uniform.mask.clone(), averaging, None, &Progress::default()).unwrap();
        prop_assert!(field.materials.iter().zip(&uniform.materials).all(|(a, b)| a.phi == b.phi && same(a.tensor, b.tensor)));
    }
}

/// σ of one periodic cell of isotropic muscle round an obstacle, which is given from the cell's middle in shares of its side.
fn cell_conductivity(side_px: usize, corners: Corners, is_obstacle: impl Fn(f64, f64) -> bool) -> f64 {
    let from_middle = |at: usize| (at as f64 + 0.5) / side_px as f64 - 0.5;
    let mut scenario = with_collagen(side_px, side_px, |col, row| is_obstacle(from_middle(col), from_middle(row)));
    scenario.tissue.along_mm2_per_ms = 1.0;
    scenario.tissue.across_mm2_per_ms = 1.0;
    scenario.tissue.corners = corners;
    scenario.homogenisation.block_px = side_px;
    scenario.homogenisation.bc = Conditions::Periodic;
    let block = scenario.homogenise(&Progress::default()).unwrap().get(0, 0);
    block.phi * block.tensor.xx
}

#[test]
fn the_two_schemes_close_in_on_obnosov_s_square_from_either_side() {
    let error = |side_px, corners| {
        cell_conductivity(side_px, corners, |x, y| x.abs().max(y.abs()) < 0.25) - 3_f64.sqrt().recip()
    };
    for (corners, sign) in [(Corners::Open, 1.0), (Corners::Closed, -1.0)] {
        let errors = [20, 100, 400].map(|side_px| sign * error(side_px, corners));
        println!("square, {corners:?}: {errors:.5?}");
        assert!(
            errors[0] > 4.0 * errors[1] && errors[1] > 4.0 * errors[2] && (0.0..3e-4).contains(&errors[2]),
            "{errors:?}"
        );
    }
}

#[test]
fn both_schemes_approach_rayleigh_s_discs() {
    for (share, exact) in [(0.1, 0.81818), (0.3, 0.53758), (0.5, 0.32465), (0.7, 0.13454)] {
        for corners in [Corners::Open, Corners::Closed] {
            let in_disc = |x: f64, y: f64| std::f64::consts::PI * (x * x + y * y) < share;
            let errors = [20, 100, 400].map(|side_px| cell_conductivity(side_px, corners, in_disc) - exact);
            println!("disc of {share}, {corners:?}: {errors:.5?}");
            assert!(
                errors[2].abs() < 0.004 && errors[2].abs() < errors[0].abs() / 3.0,
                "{share}, {corners:?}: {errors:?}"
            );
        }
    }
}

#[test]
fn a_chequerboard_conducts_only_with_open_corners() {
    let chequered = |x: f64, y: f64| x * y > 0.0;
    assert!(cell_conductivity(8, Corners::Open, chequered) > 0.1);
    assert_near(cell_conductivity(8, Corners::Closed, chequered), 0.0, 1e-12, "closed");
}

proptest! {
    #![proptest_config(seeded(100))]

    /// Under periodic conditions, the current across the window is the same on every line, and is that of its tensor.
    #[test]
    fn with_closed_corners_the_flux_lines_carry_the_tensor_s_current(mask in masks(12), angle_deg in -90.0..90.0) {
        let settings = Settings { block_px: 12, skin_px: 0, bc: Conditions::Periodic, angle_deg, corners: Corners::Closed };
        let blocks = blocks(mask, settings);
        let volume = blocks.averaging.volume(0, 0);
        let closure = blocks.averaging.closure(&volume.window);
        let mut solved = Solutions::<1>::default();
        closure.solve(&blocks.mask, std::slice::from_ref(&volume), &mut solved, &Progress::default()).unwrap();
        let stream = closure.stream_function(&solved, 0, &volume.window);
        let (width, height) = (volume.window.width(), volume.window.height());
        let block = blocks.get(0, 0);
        for col in 0..=width {
            let current = stream[height * (width + 1) + col] - stream[col];
            prop_assert!((current - height as f64 * block.phi * block.tensor.xx).abs() < 1e-9);
        }
    }
}

/// How far one periodic cell of two layers of fibres, with their normal along x, is from the exact laminate.
fn laminate_error(layer_px: usize, corners: Corners) -> f64 {
    let fibres = [17.0, 69.0].map(Fibre::at_deg);
    let field = FibreField::from_fn([2 * layer_px, 4], &Progress::default(), |col, _| fibres[col / layer_px]).unwrap();
    let layers =
        fibres.map(|fibre| Axes { major: 0.075, minor: 0.025, angle_rad: fibre.angle_deg().to_radians() }.tensor());
    let mean = |of: fn(Tensor) -> f64| (of(layers[0]) + of(layers[1])) / 2.0;
    let xx = 1.0 / mean(|d| 1.0 / d.xx);
    let xy = xx * mean(|d| d.xy / d.xx);
    let exact = Tensor { xx, xy, yy: mean(|d| d.yy - d.xy * d.xy / d.xx) + xy * xy / xx };

    let mut scenario = paper_blank(2 * layer_px, 4);
    scenario.tissue.fibres = Some(Fibres::default().with_field(field));
    scenario.tissue.corners = corners;
    scenario.homogenisation.block_px = 2 * layer_px;
    scenario.homogenisation.bc = Conditions::Periodic;
    let gap = scenario.homogenise(&Progress::default()).unwrap().get(0, 0).tensor.plus(exact.scaled(-1.0));
    gap.xx.abs().max(gap.xy.abs()).max(gap.yy.abs()) / exact.xx
}

#[test]
fn layers_of_differing_fibres_give_the_exact_laminate() {
    assert!(laminate_error(2, Corners::Open) < 1e-12);
    // A face between two layers takes the mean of their tensors, which is an error of the first order.
    let closed = [5, 50, 500].map(|layer_px| laminate_error(layer_px, Corners::Closed));
    println!("laminate, closed: {closed:?}");
    assert!(closed[0] > 9.0 * closed[1] && closed[1] > 9.0 * closed[2] && closed[2] < 3e-4, "{closed:?}");
}
