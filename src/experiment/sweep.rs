//! Many runs of one scenario with some of its settings varied.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::report::{ModelReport, Report};
use super::run::Run;
use super::setup::{Groundwork, Setup};
use crate::error::{Error, Result, refuse};
use crate::homogenise::blocks::Blocks;
use crate::homogenise::closure::Conditions;
use crate::homogenise::correction::Correction;
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::scenario::change::Change;
use crate::scenario::checked::Checked;
use crate::scenario::settings::{GridKind, Homogenisation, Method, ModelKind};
use crate::tissue::mask::Mask;
use crate::tissue::pattern::PatternKind;
use crate::tissue::survey::Survey;

pub const MAX_RUNS: usize = 100_000;

/// The values of each setting. An empty list keeps the scenario's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Vary {
    pub pattern: Vec<PatternKind>,
    pub density: Vec<f64>,
    pub seed: Vec<u32>,
    pub entrance_um: Vec<f64>,
    pub exit_um: Vec<f64>,
    pub method: Vec<Method>,
    pub block_px: Vec<usize>,
    pub skin_px: Vec<usize>,
    pub bc: Vec<Conditions>,
    pub correction: Vec<Correction>,
    pub grid: Vec<GridKind>,
}

/// Each change with each value of one more setting.
fn cross<T: Copy>(changes: Vec<Change>, values: &[T], field: fn(&mut Change) -> &mut Option<T>) -> Vec<Change> {
    let with = |mut change: Change, value: T| {
        *field(&mut change) = Some(value);
        change
    };
    // Past the limit the sweep is refused anyway, so the rest need not be listed.
    if values.is_empty() {
        changes
    } else {
        changes
            .iter()
            .flat_map(|&change| values.iter().map(move |&value| with(change, value)))
            .take(MAX_RUNS + 1)
            .collect()
    }
}

impl Vary {
    /// Every method at three sizes of block.
    pub fn all_methods() -> Self {
        Self {
            method: vec![Method::Tensor, Method::Connected],
            block_px: vec![10, 25, 50],
            bc: Conditions::ALL.into(),
            correction: vec![Correction::Uniform, Correction::Matched],
            grid: vec![GridKind::Coarse],
            ..Self::default()
        }
    }

    pub fn tissues(&self) -> Vec<Change> {
        let changes = cross(vec![Change::default()], &self.pattern, |change| &mut change.pattern);
        let changes = cross(changes, &self.density, |change| &mut change.density);
        let changes = cross(changes, &self.seed, |change| &mut change.seed);
        let changes = cross(changes, &self.entrance_um, |change| &mut change.entrance_um);
        cross(changes, &self.exit_um, |change| &mut change.exit_um)
    }

    /// The distinct ways to homogenise. Those that share their tensors come together.
    pub fn settings(&self, base: &Scenario) -> Vec<Homogenisation> {
        let changes = cross(vec![Change::default()], &self.method, |change| &mut change.method);
        let changes = cross(changes, &self.block_px, |change| &mut change.block_px);
        let changes = cross(changes, &self.skin_px, |change| &mut change.skin_px);
        let changes = cross(changes, &self.bc, |change| &mut change.bc);
        let changes = cross(changes, &self.grid, |change| &mut change.grid);
        let changes = cross(changes, &self.correction, |change| &mut change.correction);
        let mut labels = std::collections::HashSet::new();
        changes
            .iter()
            .map(|change| base.with(change).homogenisation)
            .filter(|settings| labels.insert(settings.label()))
            .collect()
    }
}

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

/// The result of one run of a sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    pub report: ModelReport,
    /// For a nozzle: how much later the wave reaches the far edge than in the same model without it.
    pub delay_ms: Option<f64>,
    /// Of the tissue. Journals of format 1 lack it, and the warnings.
    #[serde(default)]
    pub collagen_fraction: Option<f64>,
    /// The run's own. Those of the reading are left out, since the same mask may later be read with no doubt.
    #[serde(default)]
    pub warnings: Vec<String>,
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

    /// Gives results from an older journal what can be known from their masks.
    pub fn survey_older(&self, results: &mut [Option<Measured>], progress: &Progress) -> Result<()> {
        for (tissue, results) in results.chunks_mut(self.settings.len().max(1)).enumerate() {
            let older: Vec<_> =
                results.iter_mut().flatten().filter(|result| result.collagen_fraction.is_none()).collect();
            if older.is_empty() {
                continue;
            }
            let mask = self.scenario(tissue * self.settings.len()).checked()?.build_mask(progress)?;
            let survey = Survey::of(&mask);
            for measured in older {
                measured.collagen_fraction = Some(survey.fibrosis());
                measured.warnings = survey.warnings();
            }
        }
        Ok(())
    }

    /// Says which run an error came from.
    fn place(&self, run: usize, error: Error) -> Error {
        let setting = self.setting_of(run).map_or("fine".into(), |settings| settings.label());
        let density =
            self.tissues[self.tissue_of(run) % self.tissues.len()].density.map(|density| format!("density {density}"));
        let words = [Some(self.mask_name(run).to_owned()).filter(|name| !name.is_empty()), density, Some(setting)];
        let place = format!("Run {} ({})", run + 1, words.into_iter().flatten().collect::<Vec<_>>().join(", "));
        match error {
            Error::Input(cause) => Error::Input(format!("{place}: {cause}")),
            Error::Failed(cause) => Error::Failed(format!("{place}: {cause}")),
            Error::Cancelled => error,
        }
    }

    /// Does some of the runs, in order, and hands over each result as it comes.
    pub fn execute(
        &self,
        runs: &[usize],
        progress: &Progress,
        mut finished: impl FnMut(usize, Measured) -> Result<()>,
    ) -> Result<()> {
        progress.begin("Sweeping");
        let (mut done, part) = (0, progress.part());
        for group in runs.chunk_by(|&a, &b| self.tissue_of(a) == self.tissue_of(b)) {
            let (mask, mut blocks) = (self.scenario(group[0]).checked()?.build_mask(&part)?, None);
            for &run in group {
                finished(
                    run,
                    measure(&self.scenario(run).checked()?, &mask, &mut blocks, &part)
                        .map_err(|error| self.place(run, error))?,
                )?;
                done += 1;
                progress.report(f64::from(done) / runs.len() as f64)?;
            }
        }
        Ok(())
    }
}

fn measure(
    scenario: &Checked,
    mask: &Arc<Mask>,
    blocks: &mut Option<Arc<Blocks>>,
    progress: &Progress,
) -> Result<Measured> {
    let only = |report: Report| report.fine.or(report.homogenised).expect("a sweep's run has one model");
    let groundwork = Groundwork::new(scenario, mask.clone(), blocks.as_deref(), progress)?;
    blocks.clone_from(&groundwork.blocks);
    let mut run = Run::new(Arc::new(Setup::new(scenario, groundwork, progress)?), scenario, progress)?;
    run.finish(progress)?;
    let report = run.report();
    let warnings = report.warnings_of_run(&scenario.tissue).to_vec();
    let report = only(report);
    let mut clear = scenario.to_scenario();
    clear.tissue.patterns.retain(|pattern| pattern.kind != PatternKind::Nozzle);
    let delay_ms = match report.far_edge_ms {
        Some(far_edge_ms) if clear != **scenario => {
            only(Run::start(&clear.checked()?, progress)?.into_report(progress)?)
                .far_edge_ms
                .map(|clear_ms| far_edge_ms - clear_ms)
        }
        _ => None,
    };
    Ok(Measured { report, delay_ms, collagen_fraction: Some(run.setup.survey.fibrosis()), warnings })
}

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
