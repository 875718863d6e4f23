//! Tests of whole experiments.

mod accuracy;
mod cells;
mod connected;
mod defaults;
mod edge_cases;
mod electrograms;
mod events;
mod fibres;
mod lessons;
mod measures;
mod methods;
mod protocols;
mod reentry;
mod reference;
mod right_numbers;
mod solver;
mod split;
mod study;
mod waves;

use std::collections::HashMap;

use proptest::prelude::*;

use crate::tests::*;
use crate::{Mask, ModelKind, PatternKind, Pixel, Progress, Run, Scenario};

fn finished(scenario: &Scenario) -> Run {
    let mut run = scenario.start(&Progress::default()).unwrap();
    run.finish(&Progress::default()).unwrap();
    run
}
