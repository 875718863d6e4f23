//! Many runs of one scenario with some of its settings varied.

mod execute;
pub mod ranking;
pub mod results;
pub mod vary;

use self::results::Measured;
use self::vary::{MAX_RUNS, Vary};
use crate::error::{Result, refuse};
use crate::scenario::Scenario;
use crate::scenario::change::Change;
use crate::scenario::settings::{Homogenisation, ModelKind};

/// The plan of a sweep: every tissue with every setting.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// Each starting scenario, with the name of its mask if there are several.
    pub bases: Vec<(String, Scenario)>,
    pub tissues: Vec<Change>,
    /// `None` is the fine model.
    pub settings: Vec<Option<Homogenisation>>,
    /// A sentence for each file of its folder that is no mask.
    pub passed_over: Vec<String>,
}

impl Sweep {
    pub fn new(bases: Vec<(String, Scenario)>, vary: &Vary) -> Result<Self> {
        let Some((_, first)) = bases.first() else {
            refuse!("The sweep has no masks. Name a folder that holds images.")
        };
        let runs = |kind| first.run.models.contains(&kind);
        let homogenised = vary.settings(first).into_iter().filter(|_| runs(ModelKind::Homogenised)).map(Some);
        let settings = runs(ModelKind::Fine).then_some(None).into_iter().chain(homogenised).collect();
        let sweep = Self { bases, tissues: vary.tissues(), settings, passed_over: Vec::new() };
        if sweep.runs() > MAX_RUNS {
            refuse!("The sweep has more than the limit of {MAX_RUNS} runs. Vary fewer settings, or split it.");
        }
        (0..sweep.runs()).try_for_each(|run| sweep.scenario(run).checked().map(drop))?;
        Ok(sweep)
    }

    pub fn runs(&self) -> usize {
        self.bases.len() * self.tissues.len() * self.settings.len()
    }

    /// Runs on one tissue are numbered together, the fine one first.
    pub fn tissue_of(&self, run: usize) -> usize {
        run / self.settings.len()
    }

    pub fn setting_of(&self, run: usize) -> Option<Homogenisation> {
        self.settings[run % self.settings.len()]
    }

    /// The run that this one is compared with.
    pub fn fine_of(&self, run: usize) -> Option<usize> {
        self.settings[0].is_none().then_some(self.tissue_of(run) * self.settings.len())
    }

    /// The number of the base that a run starts from.
    pub fn base_of(&self, run: usize) -> usize {
        self.tissue_of(run) / self.tissues.len()
    }

    /// What a run changes in its base's tissue.
    pub fn change_of(&self, run: usize) -> Change {
        self.tissues[self.tissue_of(run) % self.tissues.len()]
    }

    pub fn mask_name(&self, run: usize) -> &str {
        &self.bases[self.base_of(run)].0
    }

    /// The scenario of a run, with its one model.
    pub fn scenario(&self, run: usize) -> Scenario {
        let tissue = self.tissue_of(run);
        let mut scenario = self.bases[tissue / self.tissues.len()].1.with(&self.tissues[tissue % self.tissues.len()]);
        scenario.homogenisation = self.setting_of(run).unwrap_or(scenario.homogenisation);
        scenario.run.models =
            vec![if self.setting_of(run).is_some() { ModelKind::Homogenised } else { ModelKind::Fine }];
        scenario
    }

    /// All that a reader of one run's result should know.
    pub fn warnings(&self, run: usize, measured: &Measured) -> Vec<String> {
        let (_, base) = &self.bases[self.tissue_of(run) / self.tissues.len()];
        [base.tissue.reading_warnings(), measured.warnings.clone()].concat()
    }

    /// A sentence on the images whose reading has a doubt, if any has.
    pub fn guessed_readings(&self) -> Option<String> {
        let guessed = self.bases.iter().filter(|(_, base)| !base.tissue.doubts().is_empty()).count();
        let which = match self.bases.len() {
            1 => "the image".into(),
            all => format!("{guessed} of the {all} images"),
        };
        (guessed > 0).then(|| format!("The reading of {which} is a guess: see the table's warnings."))
    }
}
