//! What the tests of this crate and of those above it share.

use std::collections::HashMap;

use fibrolens_engine::progress::Progress;
pub use fibrolens_engine::testing::*;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::pattern::{Pattern, PatternKind};

use crate::experiment::model_report::ModelReport;
use crate::scenario::change::Change;
use crate::scenario::fibres::Fibres;
use crate::scenario::run::ModelKind;
use crate::scenario::setting::Setting;
use crate::scenario::{Scenario, settings};

/// The scenario with the paper's choices, which the helpers below take too.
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

/// The scenario with command-line options, given as one string, laid over it.
pub fn with_options(scenario: &Scenario, options: &str) -> fibrolens_engine::error::Result<Scenario> {
    let mut words = options.split_whitespace();
    let mut change = Change::default();
    while let Some(word) = words.next() {
        let has_flag =
            |setting: &&&Setting| setting.flag.is_some_and(|flag| word.strip_prefix("--") == Some(flag.long));
        let setting = *settings::ALL.iter().find(has_flag).unwrap();
        let text = if setting.flag.unwrap().value_name.is_empty() { "true" } else { words.next().unwrap() };
        change = change.and(setting, (setting.from_text)(text).unwrap());
    }
    Ok(change.opened_over(scenario, &Progress::default())?.to_scenario())
}

pub fn run_one(scenario: &Scenario, kind: ModelKind) -> ModelReport {
    let mut scenario = scenario.clone();
    scenario.run.models = vec![kind];
    scenario.simulate(&Progress::default()).unwrap().get(kind).unwrap().clone()
}

/// The scenario with a field of fibres. `angle_deg` gives the angle at each column and row.
pub fn with_field(mut scenario: Scenario, angle_deg: impl Fn(usize, usize) -> f64 + Sync) -> Scenario {
    let field = FibreField::from_fn(scenario.tissue.size_px(), &Progress::default(), |col, row| {
        Fibre::at_deg(angle_deg(col, row))
    });
    scenario.tissue.fibres = Some(Fibres::default().with_field(field.unwrap()));
    scenario
}

pub fn table(name: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(data(name)).unwrap().deserialize().map(Result::unwrap).collect()
}
