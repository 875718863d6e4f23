//! What the tests of every crate share.

use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::progress::Progress;
use crate::spelling::Choice;
use crate::tissue::corners::Corners;
use crate::tissue::fibres::Fibre;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::pattern::{Pattern, PatternKind};

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/data").join(name)
}

pub fn choice<T: Choice>(text: &str) -> T {
    crate::spelling::choice_named(text).unwrap()
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((value - expected).abs() <= tolerance, "{what}: {value} is not within {tolerance} of {expected}");
}

/// Property tests draw the same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..ProptestConfig::default() }
}

/// Masks of up to `most_px` a side, from clear to almost solid, with all three classes.
pub fn masks(most_px: usize) -> impl Strategy<Value = Mask> {
    (1..=most_px, 1..=most_px, 0.0..0.8).prop_flat_map(|(width, height, density)| {
        let pixel = move |draw: f64| {
            if draw >= density {
                Pixel::Muscle
            } else if draw < 0.1 * density {
                Pixel::Empty
            } else {
                Pixel::Collagen
            }
        };
        let pixels = prop::collection::vec((0.0..1.0).prop_map(pixel), width * height);
        pixels.prop_map(move |pixels| Mask::from_fn(width, height, |col, row| pixels[row * width + col]).unwrap())
    })
}

pub fn corners() -> impl Strategy<Value = Corners> {
    prop::sample::select(&[Corners::Open, Corners::Closed][..])
}

/// The angle between a fibre and a direction, from 0° to 90°.
pub fn degrees_apart(fibre: Fibre, angle_deg: f64) -> f64 {
    ((fibre.angle_deg() - angle_deg + 90.0).rem_euclid(180.0) - 90.0).abs()
}

pub fn pattern(kind: PatternKind, density: f64, seed: u32) -> Pattern {
    Pattern { kind, density, seed, ..Pattern::default() }
}

/// A pattern laid over clean muscle.
pub fn pattern_mask([width_px, height_px]: [usize; 2], pixel_um: f64, pattern: &Pattern) -> Mask {
    let mut mask = Mask::filled(width_px, height_px, Pixel::Muscle).unwrap();
    let grid = Grid::of_pixels([width_px, height_px], pixel_um / 1000.0);
    pattern.apply(&mut mask, &grid, &Progress::default()).unwrap();
    mask
}
