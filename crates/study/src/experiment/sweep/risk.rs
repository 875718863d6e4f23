//! The share of a sweep's seeds that re-enter.

use std::collections::HashMap;

use fibrolens_engine::measure::reentry::Reentry;

use super::Sweep;
use super::results::SweepResults;
use crate::scenario::settings::SEED;

/// The normal quantile of a 95% interval.
const Z: f64 = 1.959_964;

/// Of the runs that differ only in their seed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Risk {
    /// One of them: the first that re-entered, if any did.
    pub run: usize,
    /// Those that have a result.
    pub seeds: usize,
    pub reentered: usize,
    pub sustained: usize,
}

impl Risk {
    pub fn percent(&self) -> f64 {
        100.0 * self.reentered as f64 / self.seeds as f64
    }

    /// Wilson's 95% interval, which holds for few seeds and at either end.
    pub fn interval_percent(&self) -> [f64; 2] {
        let (seeds, hits) = (self.seeds as f64, self.reentered as f64);
        let centre = hits + Z * Z / 2.0;
        let half_width = Z * (hits * (seeds - hits) / seeds + Z * Z / 4.0).sqrt();
        [centre - half_width, centre + half_width].map(|end| (100.0 * end / (seeds + Z * Z)).clamp(0.0, 100.0))
    }
}

impl Sweep {
    pub fn varies_seeds(&self) -> bool {
        self.tissues.iter().any(|tissue| tissue.value(&SEED) != self.tissues[0].value(&SEED))
    }

    /// In the order of their first results.
    pub fn risks(&self, results: &SweepResults) -> Vec<Risk> {
        let (mut risks, mut places) = (Vec::new(), HashMap::new());
        for (run, measured) in results.results() {
            let Some(reentry) = measured.report.reentry else { continue };
            let tissue = format!("{:?}", self.change_of(run).clone().without(&SEED));
            let place = *places.entry((self.base_of(run), tissue, run % self.settings.len())).or_insert(risks.len());
            if place == risks.len() {
                risks.push(Risk { run, seeds: 0, reentered: 0, sustained: 0 });
            }
            let risk = &mut risks[place];
            if risk.reentered == 0 && reentry != Reentry::None {
                risk.run = run;
            }
            risk.seeds += 1;
            risk.reentered += usize::from(reentry != Reentry::None);
            risk.sustained += usize::from(reentry == Reentry::Sustained);
        }
        risks
    }
}
