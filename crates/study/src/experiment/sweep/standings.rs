//! A sweep's settings, ranked over all of its tissues.

use fibrolens_engine::measure::agreement::Agreement;
use fibrolens_engine::numbers::percent_or_blank;

use super::Sweep;
use super::results::SweepResults;
use crate::scenario::homogenisation::Homogenisation;

/// How one way to homogenise has done, over the runs that could be compared with a fine one.
pub struct Standing {
    pub settings: Homogenisation,
    runs: usize,
    wrong_verdicts: usize,
    /// The mean of each.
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
    /// By their share of wrong verdicts, and then by their mean mismatch.
    pub fn standings(&self, results: &SweepResults) -> Vec<Standing> {
        let mut standings: Vec<_> =
            (0..self.settings.len()).filter_map(|first| self.standing(first, results)).collect();
        standings.sort_by(|a, b| {
            let by_verdicts = a.share_wrong().total_cmp(&b.share_wrong());
            by_verdicts.then(a.mean.mismatch_percent().total_cmp(&b.mean.mismatch_percent()))
        });
        standings
    }

    /// Of the setting whose first run this is.
    fn standing(&self, first: usize, results: &SweepResults) -> Option<Standing> {
        let compared = |run: usize| {
            let (measured, fine) = (results.measured(run)?, results.measured(self.fine_of(run)?)?);
            Some((measured.agreement?, measured.report.has_other_verdict(&fine.report)))
        };
        let runs: Vec<_> = (first..self.runs()).step_by(self.settings.len()).filter_map(compared).collect();
        let errors_percent: Vec<_> =
            runs.iter().filter_map(|(agreement, _)| agreement.activation_error_percent).collect();
        let by_one_percent: Vec<_> = runs.iter().map(|(agreement, _)| agreement.reached_by_one_percent).collect();
        Some(Standing {
            settings: self.setting_of(first)?,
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
