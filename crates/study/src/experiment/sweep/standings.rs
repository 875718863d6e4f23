//! Summaries over a sweep's tissues: each method's errors, and the share of the seeds that re-enter.

use std::collections::HashMap;

use fibrolens_engine::measure::agreement::Agreement;
use fibrolens_engine::measure::reentry::Reentry;
use fibrolens_engine::numbers::percent_or_blank;

use super::Sweep;
use super::results::SweepResults;
use crate::scenario::homogenisation::Homogenisation;
use crate::scenario::settings::SEED;

/// How one way to homogenise has done, over the runs that could be compared with a fine one.
pub struct Standing {
    pub settings: Homogenisation,
    runs: usize,
    wrong_verdicts: usize,
    /// The mean over the runs of each measure of agreement with the fine model.
    mean: Agreement,
    worst_error_percent: Option<f64>,
}

impl Standing {
    pub const HEADINGS: [&str; 5] = ["runs", "wrong verdicts", "activation error", "at worst", "reached by one"];

    pub fn cells(&self) -> [String; Self::HEADINGS.len()] {
        [
            self.runs.to_string(),
            self.wrong_verdicts.to_string(),
            percent_or_blank(self.mean.activation_error_percent),
            percent_or_blank(self.worst_error_percent),
            percent_or_blank(Some(self.mean.reached_by_one_percent)),
        ]
    }

    fn share_wrong(&self) -> f64 {
        self.wrong_verdicts as f64 / self.runs as f64
    }
}

impl Sweep {
    /// The standing of each way to homogenise, best first: by share of wrong verdicts, and then by mean mismatch.
    pub fn standings(&self, results: &SweepResults) -> Vec<Standing> {
        let mut standings: Vec<_> =
            (0..self.homogenisations.len()).filter_map(|first| self.standing(first, results)).collect();
        standings.sort_by(|a, b| {
            let by_verdicts = a.share_wrong().total_cmp(&b.share_wrong());
            by_verdicts.then(a.mean.mismatch_percent().total_cmp(&b.mean.mismatch_percent()))
        });
        standings
    }

    /// The standing of the settings that run number `first` is the first to use. None for the fine model, or with no results.
    fn standing(&self, first: usize, results: &SweepResults) -> Option<Standing> {
        let compared = |run: usize| {
            let (measured, fine) = (results.measured(run)?, results.measured(self.fine_of(run)?)?);
            Some((measured.agreement?, measured.report.has_other_verdict(&fine.report)))
        };
        let runs: Vec<_> = (first..self.runs()).step_by(self.homogenisations.len()).filter_map(compared).collect();
        let errors_percent: Vec<_> =
            runs.iter().filter_map(|(agreement, _)| agreement.activation_error_percent).collect();
        let by_one_percent: Vec<_> = runs.iter().map(|(agreement, _)| agreement.reached_by_one_percent).collect();
        Some(Standing {
            settings: self.homogenisation_of(first)?,
            runs: runs.len(),
            wrong_verdicts: runs.iter().filter(|(_, is_wrong)| *is_wrong).count(),
            mean: Agreement {
                activation_error_percent: mean(&errors_percent),
                reached_by_one_percent: mean(&by_one_percent)?,
            },
            worst_error_percent: errors_percent.into_iter().reduce(f64::max),
        })
    }
}

fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// The normal quantile of a 95% interval.
const Z: f64 = 1.959_964;

/// How often re-entry occurred in a group of runs that differ only in their seed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Risk {
    /// A run that stands for the group: the first that re-entered, if any did.
    pub run: usize,
    /// How many of the group's runs have a result.
    pub seeds: usize,
    pub reentered: usize,
    pub sustained: usize,
}

impl Risk {
    pub fn percent(&self) -> f64 {
        100.0 * self.reentered as f64 / self.seeds as f64
    }

    /// Wilson's 95% confidence interval for the risk, which holds for few seeds and near 0% or 100%.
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

    /// The risk of re-entry in each group of runs that differ only in their seed, in the order of the groups' first results.
    pub fn risks(&self, results: &SweepResults) -> Vec<Risk> {
        let (mut risks, mut places) = (Vec::new(), HashMap::new());
        for (run, measured) in results.results() {
            let Some(reentry) = measured.report.reentry else { continue };
            let tissue = format!("{:?}", self.change_of(run).clone().without(&SEED));
            let place =
                *places.entry((self.base_of(run), tissue, run % self.homogenisations.len())).or_insert(risks.len());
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
