//! Every method on one tissue, ranked against the fine model.

use super::Sweep;
use super::results::Measured;
use super::vary::Vary;
use crate::error::Result;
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
}

impl Sweep {
    /// Every method against the fine model, on one scenario's tissue.
    pub fn of_all_methods(scenario: &Scenario) -> Result<Self> {
        let mut base = scenario.clone();
        (base.run.models, base.homogenisation.skin_px) = (ModelKind::BOTH.into(), None);
        let mut sweep = Self::new(vec![(String::new(), base)], &Vary::all_methods())?;
        sweep.settings.retain(|settings| {
            settings.is_none_or(|settings| {
                settings.method == Method::Tensor || settings.correction == Some(Correction::Matched)
            })
        });
        Ok(sweep)
    }

    /// The finished runs of one tissue: the fine one, then right verdicts by their error, with ties going to the cheaper.
    pub fn ranking(&self, results: &[Option<Measured>]) -> Vec<Rank> {
        let Some(Some(Measured { report: fine, .. })) = results.first() else { return Vec::new() };
        let rank = |(run, result): (usize, &Option<Measured>)| {
            let measured = result.as_ref()?;
            let (report, settings) = (&measured.report, self.setting_of(run));
            let (percent, wrong_verdict) = (report.error_percent(fine), report.contradicts(fine));
            let error = match percent {
                _ if settings.is_none() => String::new(),
                _ if wrong_verdict => "wrong verdict".into(),
                Some(percent) => format!("{percent:+.1}%"),
                None => "same verdict".into(),
            };
            let ours = settings.is_some_and(|settings| {
                settings.method == Method::Connected || settings.applied_correction() == Correction::Matched
            });
            let rank = Rank {
                run,
                label: settings.map_or("fine".into(), |settings| settings.label()),
                origin: if ours { "ours" } else { "paper" },
                result: report.headline(),
                error,
                wrong_verdict,
                unknowns: report.unknowns,
                seconds: report.setup_s + report.solve_s,
                collagen: measured.collagen_fraction.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share)),
                warnings: self.warnings(run, measured),
            };
            let untimed = percent.is_none() && fine.cv_cm_per_s.is_some();
            Some((
                (
                    settings.is_some(),
                    wrong_verdict,
                    untimed,
                    (10.0 * percent.unwrap_or(0.0).abs()).round() as u64,
                    (1e6 * rank.seconds) as u64,
                ),
                rank,
            ))
        };
        let mut ranks: Vec<_> = results.iter().enumerate().filter_map(rank).collect();
        ranks.sort_by_key(|(key, _)| *key);
        ranks.into_iter().map(|(_, rank)| rank).collect()
    }
}
