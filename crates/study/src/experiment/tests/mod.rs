//! Tests of whole experiments.

mod accuracy;
mod cell_files;
mod cells;
mod connected;
mod defaults;
mod edge_cases;
mod electrograms;
mod events;
mod fibres;
mod inducibility;
mod lessons;
mod measures;
mod methods;
mod protocols;
mod reentry;
mod reference;
mod regions;
mod right_numbers;
mod solver;
mod split;
mod study;
mod tensors;
mod waves;

use std::collections::HashMap;

use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::pattern::PatternKind;
use proptest::prelude::*;

use crate::experiment::run::Run;
use crate::scenario::Scenario;
use crate::scenario::run::ModelKind;
use crate::testing::*;

fn finished(scenario: &Scenario) -> Run {
    let mut run = scenario.start(&Progress::default()).unwrap();
    run.finish(&Progress::default()).unwrap();
    run
}
