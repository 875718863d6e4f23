//! What an S2 protocol found in one model.

use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::numbers::figures;
use serde::{Deserialize, Serialize};

use super::inducibility::report::InducibilityReport;
use crate::scenario::s2::S2Protocol;

/// The results of an S2 protocol.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProtocolReport {
    /// Which protocol was run.
    pub name: S2Protocol,
    /// The shortest coupling interval at which the wave of S2 reached the far edge.
    pub refractory_ms: Option<f64>,
    /// The steepest rise of APD with the diastolic interval, from one trial to the next.
    pub restitution_slope: Option<f64>,
    /// The shortest and the longest coupling interval that started re-entry.
    pub vulnerable_ms: Option<[f64; 2]>,
    /// The shortest and the longest coupling interval whose re-entry was still going a second later.
    #[serde(default)]
    pub sustained_ms: Option<[f64; 2]>,
    /// For vulnerability: what the same protocol finds with muscle in place of the collagen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub without_collagen: Option<ControlReport>,
    /// For inducibility: what each site came to. That protocol has no `trials`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inducibility: Option<InducibilityReport>,
    /// Why the protocol could not be done, if it could not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub obstacle: Option<String>,
    /// Each S2 that was tried, in order of coupling interval.
    pub trials: Vec<TrialReport>,
}

/// The vulnerability of a tissue without its collagen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ControlReport {
    /// False if the tissue has no collagen, and so is its own control.
    pub differs: bool,
    /// The shortest and the longest coupling interval that started re-entry.
    pub vulnerable_ms: Option<[f64; 2]>,
    /// The shortest and the longest coupling interval whose re-entry was still going a second later.
    pub sustained_ms: Option<[f64; 2]>,
    /// Why the protocol could not be done without the collagen, if it could not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub obstacle: Option<String>,
    /// Each S2 that was tried, in order of coupling interval.
    pub trials: Vec<TrialReport>,
}

impl ControlReport {
    fn headline(&self) -> String {
        if !self.differs {
            return "the tissue has no collagen, so this says nothing of fibrosis".into();
        }
        let window = || window_in_words(self.vulnerable_ms, self.sustained_ms, self.trials.len());
        format!("without the collagen, {}", self.obstacle.clone().unwrap_or_else(window))
    }
}

fn window_in_words(vulnerable_ms: Option<[f64; 2]>, sustained_ms: Option<[f64; 2]>, trials: usize) -> String {
    let span = |[from, to]: [f64; 2]| format!("from {} to {} ms", figures(from, 4), figures(to, 4));
    match (vulnerable_ms, sustained_ms) {
        (None, _) => format!("no re-entry in {trials} trials"),
        (Some(all), None) => format!("re-entry {}, which never lasts", span(all)),
        (Some(all), Some(lasting)) if all == lasting => format!("lasting re-entry {}", span(all)),
        (Some(all), Some(lasting)) => format!("re-entry {}, which lasts {}", span(all), span(lasting)),
    }
}

/// The result of an S2 at one coupling interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrialReport {
    /// The coupling interval, from the start of the last pulse of S1 to the start of S2.
    pub coupling_ms: f64,
    /// What became of the wave of S2.
    pub outcome: Outcome,
    /// Whether re-entry followed.
    pub reentered: bool,
    /// Whether the re-entry was still going a second later. Only a vulnerability trial that re-entered has this.
    #[serde(default)]
    pub sustained: Option<bool>,
    /// The front velocity of the wave of S2.
    pub front_cm_per_s: Option<f64>,
    /// The diastolic interval, from recovery to the arrival of the wave of S2, as the median over the tissue.
    pub diastolic_ms: Option<f64>,
    /// For restitution: the duration of S2's action potential to 80% repolarisation, as the median over the tissue.
    pub apd80_ms: Option<f64>,
}

impl TrialReport {
    pub(crate) fn got_through(&self) -> bool {
        self.outcome == Outcome::Propagated
    }
}

impl ProtocolReport {
    #[doc(hidden)]
    pub fn new(name: S2Protocol, mut trials: Vec<TrialReport>, obstacle: Option<String>) -> Self {
        trials.sort_by(|a, b| a.coupling_ms.total_cmp(&b.coupling_ms));
        let window_ms = |holds: fn(&&TrialReport) -> bool| {
            let couplings_ms = || trials.iter().filter(holds).map(|trial| trial.coupling_ms);
            couplings_ms().next().zip(couplings_ms().next_back()).map(<[f64; 2]>::from)
        };
        let curve: Vec<_> = trials.iter().filter_map(|trial| trial.diastolic_ms.zip(trial.apd80_ms)).collect();
        // Conduction slows as a beat comes earlier, which can leave two trials with almost the same diastolic interval.
        let apart = curve.windows(2).filter(|pair| pair[1].0 - pair[0].0 >= 1.0);
        let earliest = trials.iter().find(|trial| trial.got_through() && name != S2Protocol::Vulnerability);
        Self {
            name,
            refractory_ms: earliest.map(|trial| trial.coupling_ms),
            restitution_slope: apart.map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0)).reduce(f64::max),
            vulnerable_ms: window_ms(|trial| trial.reentered),
            sustained_ms: window_ms(|trial| trial.sustained == Some(true)),
            without_collagen: None,
            inducibility: None,
            obstacle,
            trials,
        }
    }

    pub(crate) fn into_control(self, differs: bool) -> ControlReport {
        let Self { vulnerable_ms, sustained_ms, obstacle, trials, .. } = self;
        ControlReport { differs, vulnerable_ms, sustained_ms, obstacle, trials }
    }

    /// The protocol's findings, or why it has none, in a few words.
    #[doc(hidden)]
    pub fn headline(&self) -> String {
        if let Some(obstacle) = &self.obstacle {
            return obstacle.clone();
        }
        if let Some(inducibility) = &self.inducibility {
            return inducibility.headline();
        }
        if let Some(control) = &self.without_collagen {
            let own = window_in_words(self.vulnerable_ms, self.sustained_ms, self.trials.len());
            return format!("{own}; {}", control.headline());
        }
        let refractory = self.refractory_ms.map(|ms| format!("refractory period {} ms", figures(ms, 4)));
        let slope = self.restitution_slope.map(|slope| format!("steepest slope of APD {slope:.2}"));
        let window = match self.vulnerable_ms {
            Some([from, to]) => Some(format!("re-entry from {} to {} ms", figures(from, 4), figures(to, 4))),
            None => {
                (self.name == S2Protocol::Vulnerability).then(|| format!("no re-entry in {} trials", self.trials.len()))
            }
        };
        [refractory, slope, window].into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}
