//! Every method on one tissue, ranked against the fine model.

use super::Sweep;
use super::results::{Measured, Tally};
use super::vary::Vary;
use crate::error::Result;
use crate::experiment::model_report::ModelReport;
use crate::homogenise::correction::Correction;
use crate::scenario::Scenario;
use crate::scenario::settings::{Method, ModelKind};

/// A line of the comparison of methods.
pub struct Rank {
    pub run: usize,
    pub label: String,
    /// Whose method it is.
    pub origin: &'static str,
    pub result: String,
    pub error: String,
    pub wrong_verdict: bool,
    pub unknowns: usize,
    /// Set-up and stepping.
    pub seconds: f64,
    /// Its share of the tissue.
    pub collagen: String,
    pub warnings: Vec<String>,
    order: Order,
}

/// What runs are ranked by, the weightiest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Order {
    is_homogenised: bool,
    wrong_verdict: bool,
    is_untimed: bool,
    error_per_mille: u64,
    microseconds: u64,
}

impl Sweep {
    /// Every method against the fine model, on one scenario's tissue.
    pub fn of_all_methods(scenario: &Scenario) -> Result<Self> {
        let mut base = scenario.clone();
        base.run.models = ModelKind::BOTH.into();
        base.homogenisation.skin_px = None;
        let mut sweep = Self::new(vec![base.into()], &Vary::all_methods())?;
        sweep.settings.retain(|settings| {
            settings.is_none_or(|settings| {
                settings.method == Method::Tensor || settings.correction == Some(Correction::Matched)
            })
        });
        Ok(sweep)
    }

    /// The finished runs of one tissue: the fine one, then right verdicts by their error, with ties going to the cheaper.
    pub fn ranking(&self, tally: &Tally) -> Vec<Rank> {
        let Some(fine) = tally.measured(0) else { return Vec::new() };
        let mut ranks: Vec<_> = tally.results().map(|(run, measured)| self.rank(run, measured, &fine.report)).collect();
        ranks.sort_by_key(|rank| rank.order);
        ranks
    }

    fn rank(&self, run: usize, measured: &Measured, fine: &ModelReport) -> Rank {
        let report = &measured.report;
        let settings = self.setting_of(run);
        let percent = report.error_percent(fine);
        let wrong_verdict = report.contradicts(fine);
        let seconds = report.setup_s + report.solve_s;
        let error = match percent {
            _ if settings.is_none() => String::new(),
            _ if wrong_verdict => "wrong verdict".into(),
            Some(percent) => format!("{percent:+.1}%"),
            None => "same verdict".into(),
        };
        let ours = settings.is_some_and(|settings| {
            settings.method == Method::Connected || settings.applied_correction() == Correction::Matched
        });
        Rank {
            run,
            label: settings.map_or("fine".into(), |settings| settings.label()),
            origin: if ours { "ours" } else { "paper" },
            result: report.headline(),
            error,
            wrong_verdict,
            unknowns: report.unknowns,
            seconds,
            collagen: measured.collagen_fraction.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share)),
            warnings: self.warnings(run, measured),
            order: Order {
                is_homogenised: settings.is_some(),
                wrong_verdict,
                is_untimed: percent.is_none() && fine.cv_cm_per_s.is_some(),
                error_per_mille: (10.0 * percent.unwrap_or(0.0).abs()).round() as u64,
                microseconds: (1e6 * seconds) as u64,
            },
        }
    }
}
