//! What the modules' tests share, and the test of their order.

mod layout;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::scenario::fibres::Fibres;
use crate::scenario::overrides::Overrides;
use crate::tissue::corners::Corners;
use crate::tissue::fibres::{Fibre, FibreField};
use crate::{Mask, ModelKind, ModelReport, Pattern, PatternKind, Pixel, Progress, Scenario};

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub fn table(name: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(data(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

pub fn choice<T: clap::ValueEnum>(text: &str) -> T {
    T::from_str(text, false).unwrap()
}

/// With the paper's choices, which the helpers below take too.
pub fn as_in_paper(mut scenario: Scenario) -> Scenario {
    scenario.use_paper_choices();
    scenario
}

pub fn paper_blank(width_px: usize, height_px: usize) -> Scenario {
    as_in_paper(Scenario::blank(width_px, height_px))
}

pub fn paper_from_mask(mask: Mask) -> Scenario {
    as_in_paper(Scenario::from_mask(mask))
}

pub fn with_defaults(mut scenario: Scenario) -> Scenario {
    scenario.use_default_choices();
    scenario
}

pub fn on_mask(name: &str) -> Scenario {
    let path = ["masks", "strips"].map(|folder| data(folder).join(name)).into_iter().find(|path| path.exists());
    as_in_paper(Scenario::open(path.unwrap(), &Progress::default()).unwrap())
}

pub fn with_collagen(width_px: usize, height_px: usize, is_collagen: impl Fn(usize, usize) -> bool) -> Scenario {
    let pixel = |col, row| if is_collagen(col, row) { Pixel::Collagen } else { Pixel::Muscle };
    paper_from_mask(Mask::from_fn(width_px, height_px, pixel).unwrap())
}

pub fn patterned(width_px: usize, height_px: usize, kind: PatternKind, density: f64, seed: u32) -> Scenario {
    let mut scenario = paper_blank(width_px, height_px);
    scenario.tissue.patterns.push(Pattern { kind, density, seed, ..Pattern::default() });
    scenario
}

/// With options of the command line laid over it.
pub fn with_options(scenario: &Scenario, options: &str) -> crate::Result<Scenario> {
    use clap::{Args, FromArgMatches};
    let grammar = Overrides::augment_args(clap::Command::new("options").no_binary_name(true));
    let overrides = Overrides::from_arg_matches(&grammar.get_matches_from(options.split_whitespace())).unwrap();
    Ok(overrides.over(scenario)?.to_scenario())
}

pub fn run_one(scenario: &Scenario, kind: ModelKind) -> ModelReport {
    let mut scenario = scenario.clone();
    scenario.run.models = vec![kind];
    scenario.simulate(&Progress::default()).unwrap().get(kind).unwrap().clone()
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

/// With fibres at an angle in degrees for each column and row.
pub fn with_field(mut scenario: Scenario, angle_deg: impl Fn(usize, usize) -> f64 + Sync) -> Scenario {
    let field = FibreField::from_fn(scenario.tissue.size_px(), &Progress::default(), |col, row| {
        Fibre::at_deg(angle_deg(col, row))
    });
    scenario.tissue.fibres = Some(Fibres::default().with_field(field.unwrap()));
    scenario
}

/// From 0 to 90.
pub fn degrees_apart(fibre: Fibre, angle_deg: f64) -> f64 {
    ((fibre.angle_deg() - angle_deg + 90.0).rem_euclid(180.0) - 90.0).abs()
}
