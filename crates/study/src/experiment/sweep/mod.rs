//! Many runs of one scenario with some of its settings varied.

mod execute;
pub mod ranking;
pub mod results;
pub mod standings;

use fibrolens_engine::error::{Result, refuse};
use serde::{Deserialize, Serialize};

use self::results::RunResult;
use crate::scenario::assign::Assignment;
use crate::scenario::change::Change;
use crate::scenario::homogenisation::{Homogenisation, Method};
use crate::scenario::run::ModelKind;
use crate::scenario::vary::{MAX_RUNS, Vary};
use crate::scenario::{Scenario, settings};

/// The plan of a sweep: every tissue with every setting.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sweep {
    /// A starting scenario for each mask with each variant, with the variants of one mask together.
    pub bases: Vec<Base>,
    /// Each combination of the settings that are varied by their keys. There is one at least.
    pub variants: Vec<Vec<Assignment>>,
    /// Each combination of the named settings that both models share.
    pub tissues: Vec<Change>,
    /// The models that run on each tissue: `None` for the fine model, and the settings of each homogenised one.
    pub homogenisations: Vec<Option<Homogenisation>>,
    /// A sentence for each file in the sweep's folder that is no mask, and for each setting that is varied to no effect.
    pub passed_over: Vec<String>,
}

/// A scenario that runs start from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Base {
    /// The name of its mask, if the sweep has a folder of them.
    pub name: String,
    pub scenario: Scenario,
}

impl From<Scenario> for Base {
    fn from(scenario: Scenario) -> Self {
        Self { name: String::new(), scenario }
    }
}

impl Base {
    fn assigned(&self, variant: &[Assignment], complete: &dyn Fn(&mut Scenario) -> Result<()>) -> Result<Self> {
        let mut scenario =
            variant.iter().try_fold(self.scenario.clone(), |scenario, assignment| scenario.assigned(assignment))?;
        complete(&mut scenario)?;
        Ok(Self { name: self.name.clone(), scenario })
    }
}

impl Sweep {
    /// `complete` reads any file that a varied setting names.
    pub fn new(bases: Vec<Base>, vary: &Vary, complete: &dyn Fn(&mut Scenario) -> Result<()>) -> Result<Self> {
        let Some(Base { scenario: first, .. }) = bases.first() else {
            refuse!("The sweep has no masks. Name a folder that holds images.")
        };
        if vary.has(&settings::BLOCK_PX) && vary.has(&settings::BLOCK_UM) {
            refuse!(
                "The sweep varies both block_px and block_um, which are two ways to give one size. Keep one of them."
            );
        }
        // A mesh without its fibrosis is no model to measure errors against.
        let runs =
            |kind| first.run.models.contains(&kind) && !(kind == ModelKind::Fine && first.tissue.has_clean_twin());
        let homogenised = distinct_settings(vary, first).into_iter().filter(|_| runs(ModelKind::Homogenised)).map(Some);
        let settings: Vec<_> = runs(ModelKind::Fine).then_some(None).into_iter().chain(homogenised).collect();
        let (tissues, variants) = (vary.tissues(), vary.variants()?);
        match [bases.len(), variants.len(), tissues.len(), settings.len()].into_iter().fold(1, usize::saturating_mul) {
            0 => refuse!("The sweep runs no model. Give it models = [\"fine\", \"homogenised\"], or one of them."),
            1..=MAX_RUNS => {}
            _ => refuse!("The sweep has more than the limit of {MAX_RUNS} runs. Vary fewer settings, or split it."),
        }
        let bases = bases
            .iter()
            .flat_map(|base| variants.iter().map(|variant| base.assigned(variant, complete)))
            .collect::<Result<_>>()?;
        let mut sweep = Self { bases, variants, tissues, homogenisations: settings, passed_over: Vec::new() };

        sweep.check_values()?;
        for setting in vary.settings() {
            let scenarios = || (0..sweep.runs()).map(|run| sweep.scenario(run));
            if scenarios().all(|scenario| scenario.require_target_of(setting).is_err()) {
                sweep.scenario(0).require_target_of(setting)?;
            }
            if scenarios().all(|scenario| (setting.why_idle)(&scenario).is_some()) {
                let reason = (setting.why_idle)(&sweep.scenario(sweep.runs() - 1));
                sweep.passed_over.extend(reason.map(|reason| format!("{setting:?} has no effect: {reason}.")));
            }
        }
        Ok(sweep)
    }

    /// Refuses at once a value that is out of range for every mask. One that only some masks reject fails just their runs.
    fn check_values(&self) -> Result<()> {
        let runs_of_base = self.runs() / self.bases.len();
        let check_base = |base: usize| {
            (base * runs_of_base..(base + 1) * runs_of_base).try_for_each(|run| self.scenario(run).checked().map(drop))
        };
        (0..self.variants.len()).try_for_each(|variant| {
            let mut of_other_masks = (variant..self.bases.len()).step_by(self.variants.len()).skip(1);
            if of_other_masks.any(|base| check_base(base).is_ok()) { Ok(()) } else { check_base(variant) }
        })
    }

    pub fn runs(&self) -> usize {
        self.bases.len() * self.tissues.len() * self.homogenisations.len()
    }

    /// The number of a run's tissue. The runs on one tissue have consecutive numbers, the fine one first.
    pub fn tissue_of(&self, run: usize) -> usize {
        run / self.homogenisations.len()
    }

    pub fn homogenisation_of(&self, run: usize) -> Option<Homogenisation> {
        self.homogenisations[run % self.homogenisations.len()]
    }

    /// The fine run on the same tissue, which this run is compared with. None if the sweep has no fine model.
    pub fn fine_of(&self, run: usize) -> Option<usize> {
        self.homogenisations[0].is_none().then_some(self.tissue_of(run) * self.homogenisations.len())
    }

    /// The number of the base that a run starts from.
    pub fn base_of(&self, run: usize) -> usize {
        self.tissue_of(run) / self.tissues.len()
    }

    /// The number of a run's mask.
    pub fn mask_of(&self, run: usize) -> usize {
        self.base_of(run) / self.variants.len()
    }

    pub fn variant_of(&self, run: usize) -> &[Assignment] {
        &self.variants[self.base_of(run) % self.variants.len()]
    }

    /// What a run changes in its base's tissue.
    pub fn change_of(&self, run: usize) -> &Change {
        &self.tissues[self.tissue_of(run) % self.tissues.len()]
    }

    pub fn mask_name(&self, run: usize) -> &str {
        &self.bases[self.base_of(run)].name
    }

    /// The scenario of a run, with its one model.
    pub fn scenario(&self, run: usize) -> Scenario {
        let mut scenario = self.bases[self.base_of(run)].scenario.with(self.change_of(run));
        scenario.homogenisation = self.homogenisation_of(run).unwrap_or(scenario.homogenisation);
        scenario.run.models =
            vec![if self.homogenisation_of(run).is_some() { ModelKind::Homogenised } else { ModelKind::Fine }];
        scenario
    }

    /// All the warnings for one run: those about how its image was read, and then its own.
    pub fn warnings(&self, run: usize, measured: &RunResult) -> Vec<String> {
        let base = &self.bases[self.base_of(run)].scenario;
        [base.tissue.reading_warnings(), measured.warnings.clone()].concat()
    }

    /// A sentence on the images whose reading has a doubt, if any has.
    pub fn guessed_readings(&self) -> Option<String> {
        let masks = self.bases.iter().step_by(self.variants.len());
        let guessed = masks.clone().filter(|base| !base.scenario.tissue.doubts().is_empty()).count();
        let which = match masks.len() {
            1 => "the image".into(),
            all => format!("{guessed} of the {all} images"),
        };
        (guessed > 0).then(|| format!("The reading of {which} is a guess: see the table's warnings."))
    }
}

/// The ways to homogenise, less those that differ only in a setting that has no effect.
fn distinct_settings(vary: &Vary, base: &Scenario) -> Vec<Homogenisation> {
    let mut labels = std::collections::HashSet::new();
    let settings = vary.homogenisations().into_iter().map(|change| base.with(&change).homogenisation);
    let fitted = |settings| match base.tissue.mesh {
        Some(_) => {
            Homogenisation { method: Method::Tensor, block_px: 0, block_um: None, accuracy_percent: None, ..settings }
        }
        None => settings,
    };
    settings.map(fitted).filter(|settings| labels.insert(settings.label())).collect()
}
