//! Every method on one tissue, ranked against the fine model.

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::correction::Correction;
use fibrolens_engine::numbers::percent_or_blank;

use super::Sweep;
use super::results::{RunResult, SweepResults};
use crate::experiment::model_report::ModelReport;
use crate::scenario::Scenario;
use crate::scenario::homogenisation::Homogenisation;
use crate::scenario::run::ModelKind;
use crate::scenario::vary::Vary;

/// A line of the comparison of methods.
pub struct Rank {
    /// The homogenised model's settings, or None for the fine model.
    pub settings: Option<Homogenisation>,
    pub result: String,
    pub activation_error: String,
    pub reached_by_one: String,
    /// The error in the front's velocity or else in the verdict, as text for the table.
    pub error: String,
    pub wrong_verdict: bool,
    pub unknowns: usize,
    /// The wall-clock time of set-up and stepping.
    pub seconds: f64,
    /// The collagen's share of the tissue, as text for the table.
    pub collagen: String,
    pub warnings: Vec<String>,
    order: RankKey,
}

/// What runs are ranked by, with the fields in order of importance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RankKey {
    is_homogenised: bool,
    wrong_verdict: bool,
    mismatch_per_mille: u64,
    microseconds: u64,
}

impl Sweep {
    /// The sweep that runs every method, and the fine model, on one scenario's tissue.
    pub fn of_all_methods(scenario: &Scenario) -> Result<Self> {
        let mut base = scenario.clone();
        base.run.models = ModelKind::BOTH.into();
        base.homogenisation.skin_px = None;
        base.run.protocol = None;
        let in_pixels = base.homogenisation.given_block_px().is_some();
        let mut sweep = Self::new(vec![base.into()], &Vary::all_methods(in_pixels), &|_| Ok(()))?;
        let is_listed =
            |settings: Homogenisation| settings.is_merged() || settings.correction == Some(Correction::Matched);
        sweep.homogenisations.retain(|settings| settings.is_none_or(is_listed));
        sweep.homogenisations.push(Some(Homogenisation::default()));
        Ok(sweep)
    }

    /// The finished runs of one tissue, ranked: the fine one, then right verdicts by their mismatch, with ties to the faster.
    pub fn ranking(&self, results: &SweepResults) -> Vec<Rank> {
        let Some(fine) = results.measured(0) else { return Vec::new() };
        let mut ranks: Vec<_> =
            results.results().map(|(run, measured)| self.rank(run, measured, &fine.report)).collect();
        ranks.sort_by_key(|rank| rank.order);
        ranks
    }

    fn rank(&self, run: usize, measured: &RunResult, fine: &ModelReport) -> Rank {
        let report = &measured.report;
        let settings = self.homogenisation_of(run);
        let percent = report.front_error_percent(fine);
        let wrong_verdict = report.has_other_verdict(fine);
        let seconds = report.setup_s + report.solve_s;
        let error = match percent {
            _ if settings.is_none() => String::new(),
            _ if wrong_verdict => "wrong verdict".into(),
            Some(percent) => format!("{percent:+.1}%"),
            None => "same verdict".into(),
        };
        let agreement = measured.agreement;
        Rank {
            settings,
            result: if report.block.is_some() { report.outcome.to_string() } else { report.headline() },
            activation_error: percent_or_blank(agreement.and_then(|agreement| agreement.activation_error_percent)),
            reached_by_one: percent_or_blank(agreement.map(|agreement| agreement.reached_by_one_percent)),
            error,
            wrong_verdict,
            unknowns: report.unknowns,
            seconds,
            collagen: measured.collagen_fraction.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share)),
            warnings: self.warnings(run, measured),
            order: RankKey {
                is_homogenised: settings.is_some(),
                wrong_verdict,
                mismatch_per_mille: agreement
                    .map_or(u64::MAX, |agreement| (10.0 * agreement.mismatch_percent()).round() as u64),
                microseconds: (1e6 * seconds) as u64,
            },
        }
    }
}

impl Rank {
    /// Whether the method is the paper's or this program's own, as a word for the table.
    pub fn origin(&self) -> &'static str {
        if self.settings.is_none_or(|settings| settings.is_in_the_paper()) { "paper" } else { "ours" }
    }
}
