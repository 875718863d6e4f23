//! Carries out an S2 protocol. S1 is run once, and each trial goes on from a copy of it.
//!
//! A scan starts at 60% of a single cell's beat, and steps by 10% of it. For vulnerability it spans that beat and S1's
//! crossing, in at most about 24 steps. Wherever two trials differ, the interval between them is halved. So a window narrower
//! than a step is found if it lies between an S2 that fails and one that gets through, and may be missed elsewhere.

use std::sync::Arc;

use fibrolens_engine::cell::prepared::WATCHED_MS;
use fibrolens_engine::error::Result;
use fibrolens_engine::measure::reentry::Reentry;
use fibrolens_engine::measure::site_beats::{SiteBeat, SiteBeats};
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::memo::Memo;
use fibrolens_engine::numbers::quantile;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::clock::steps_in;

use super::inducibility::{TrialRecords, run_inducibility};
use super::model_run::{Findings, ModelRun};
use super::protocol::PlacedStimuli;
use super::protocol_report::{ProtocolReport, TrialReport};
use super::refine::set_up;
use super::setup::{BuiltModel, Groundwork, Setup};
use super::stage::{Stage, stages};
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::mask_text::MaskText;
use crate::scenario::mesh::MeshTissue;
use crate::scenario::run::{ModelKind, RunSettings};
use crate::scenario::s2::{Pairing, S2Protocol};

/// Coupling intervals are whole multiples of this, which is a whole number of time steps for every cell model.
const GRAIN_MS: f64 = 0.5;
/// Where two trials differ in outcome, the gap between their coupling intervals is bisected down to this.
const RESOLUTION_MS: f64 = 1.0;
/// A scan of coupling intervals starts at this share of a single cell's beat.
const FIRST_SHARE: f64 = 0.6;
/// A scan advances in steps of this share of a single cell's beat.
const STEP_SHARE: f64 = 0.1;
/// A scan of slow tissue takes longer steps, to keep to about this many.
const MOST_STEPS: f64 = 24.0;
/// The coupling intervals of restitution's further trials, as multiples of the refractory period.
const RESTITUTION: [f64; 9] = [1.03, 1.07, 1.12, 1.2, 1.3, 1.5, 1.8, 2.3, 3.0];
/// How often, in simulated time, a trial is checked for whether it has its answer.
const LOOK_MS: f64 = 10.0;

struct Trials<'a> {
    name: S2Protocol,
    scenario: &'a Checked,
    setup: &'a Setup,
    pairing: Pairing,
    /// The stages of the events that come no later than the last pulse of S1.
    stages: Arc<[Stage]>,
    progress: &'a Progress,
    done: Vec<TrialReport>,
}

/// Does the scenario's protocol, if it has one, in one of a set-up's models.
pub fn run_protocol(
    scenario: &Checked,
    setup: &Arc<Setup>,
    built: &BuiltModel,
    records: &dyn TrialRecords,
    progress: &Progress,
) -> Result<Option<ProtocolReport>> {
    let Some(name) = scenario.run.protocol else { return Ok(None) };
    // These protocols have their own control without the collagen.
    let has_control = matches!(name, S2Protocol::Inducibility | S2Protocol::Vulnerability) && setup.models.len() > 1;
    if has_control && built.kind == ModelKind::Fine && scenario.tissue.has_clean_twin() {
        return Ok(None);
    }
    if name == S2Protocol::Inducibility {
        return run_inducibility(scenario, setup, built, records, progress).map(Some);
    }
    let mut report = run_trials(name, scenario, setup, built, progress)?;
    if name == S2Protocol::Vulnerability && report.obstacle.is_none() {
        let has_collagen = setup.survey.collagen_fraction > 0.0;
        let control =
            if has_collagen { vulnerability_control(scenario, setup, built.kind, progress)? } else { report.clone() };
        report.without_collagen = Some(control.into_control(has_collagen));
    }
    Ok(Some(report))
}

/// The vulnerability protocol's control, with muscle in place of the collagen. An S2 across the tail of a wave starts
/// re-entry in healthy muscle too, so only the difference tells of the fibrosis.
fn vulnerability_control(
    scenario: &Checked,
    setup: &Setup,
    kind: ModelKind,
    progress: &Progress,
) -> Result<ProtocolReport> {
    // Controls are cached, since the tissues of a sweep mostly have the same one.
    static CONTROLS: Memo<Scenario, ProtocolReport> = Memo::new();
    let clean = clean_scenario(scenario, setup, kind);
    if let Some(known) = CONTROLS.get(&clean) {
        return Ok(ProtocolReport::clone(&known));
    }
    let (checked, setup) = without_collagen(scenario, setup, kind, progress)?;
    let report = run_trials(S2Protocol::Vulnerability, &checked, &setup, &setup.models[0], progress)?;
    CONTROLS.insert(clean, Arc::new(report.clone()));
    Ok(report)
}

fn clean_scenario(scenario: &Checked, setup: &Setup, kind: ModelKind) -> Scenario {
    let mut clean = scenario.to_scenario();
    match &mut clean.tissue.mesh {
        // The fine model needs its image, even if that shows only muscle.
        Some(MeshTissue { image: Some(image), .. }) if kind == ModelKind::Fine => {
            image.mask = MaskText(Arc::new(image.mask.0.without_collagen()))
        }
        Some(mesh) => *mesh = mesh.without_fibrosis(),
        None => clean.tissue.set_mask(Arc::new(setup.mask.without_collagen())),
    }
    (clean.tissue.source, clean.underlay, clean.run.models) = (None, None, vec![kind]);
    clean
}

/// The scenario with muscle in place of its collagen, and one model of that at the same resolution.
pub(super) fn without_collagen(
    scenario: &Checked,
    setup: &Setup,
    kind: ModelKind,
    progress: &Progress,
) -> Result<(Checked, Arc<Setup>)> {
    let clean = clean_scenario(scenario, setup, kind).checked()?;
    let mask = clean.build_mask(progress)?;
    let groundwork = Groundwork::at(setup.resolution.clone().on(&clean, &mask), &clean, mask, None, progress)?;
    let setup = Arc::new(set_up(&clean, groundwork, progress)?);
    Ok((clean, setup))
}

fn run_trials(
    name: S2Protocol,
    scenario: &Checked,
    setup: &Arc<Setup>,
    built: &BuiltModel,
    progress: &Progress,
) -> Result<ProtocolReport> {
    let Some(pairing) = Pairing::of(scenario, name) else {
        return Ok(ProtocolReport::new(name, Vec::new(), Some("there is no S1; add a stimulus".into())));
    };
    let mut s1 = scenario.to_scenario();
    s1.stimuli = pairing.stimuli(None);
    s1.events.retain(|event| event.at_ms <= pairing.s1_ms);
    s1.run = RunSettings { models: s1.run.models, between_mm: s1.run.between_mm, ..RunSettings::default() };
    let s1 = &s1.checked()?;
    let stages = stages(s1, setup, &[], progress)?.into();
    let tissue = if setup.survey.collagen_fraction > 0.0 { "" } else { ", without collagen" };
    progress.begin(format!("Trying S2 in the {} model{tissue}", scenario.tissue.title_of(built.kind).to_lowercase()));
    let run = ModelRun::new(built, setup, &Arc::new(PlacedStimuli::new(s1, setup)), &stages)?;
    let mut trials = Trials { name, scenario: s1, setup, pairing, stages, progress, done: Vec::new() };
    let obstacle = trials.carry_out(run)?;
    Ok(ProtocolReport::new(name, trials.done, obstacle.map(String::from)))
}

fn on_the_grain(ms: f64) -> f64 {
    (ms / GRAIN_MS).ceil() * GRAIN_MS
}

impl Trials<'_> {
    /// Runs the protocol's trials. Returns why the protocol could not be done, if it could not.
    fn carry_out(&mut self, mut s1: ModelRun) -> Result<Option<&'static str>> {
        let earliest_ms = on_the_grain(self.pairing.s1_end_ms - self.pairing.s1_ms);
        self.advance(&mut s1, earliest_ms)?;
        let Some(beat_ms) = s1.simulation.cell.beat_ms() else {
            return Ok(Some("the cell has no ordinary beat; scale its currents less"));
        };
        let mut alone = s1.clone();
        self.settle(&mut alone)?;
        let seen = alone.findings(self.scenario).seen;
        match seen.outcome {
            _ if seen.episode.is_some() => return Ok(Some("S1 re-enters by itself")),
            Outcome::NoCapture => return Ok(Some("S1 does not capture; make it wider or stronger")),
            Outcome::Blocked if self.name != S2Protocol::Vulnerability => return Ok(Some("S1 itself is blocked")),
            _ => {}
        }
        let crossing_ms = alone.simulation.last_activation_ms - self.pairing.s1_ms;
        drop(alone);
        let first_ms = earliest_ms.max(FIRST_SHARE * beat_ms);
        if self.name == S2Protocol::Vulnerability {
            let span_ms = crossing_ms + beat_ms;
            let step_ms = (STEP_SHARE * beat_ms).max(span_ms / MOST_STEPS);
            self.scan(&mut s1, earliest_ms, [first_ms, first_ms + span_ms], step_ms)?;
            return Ok(None);
        }
        self.scan(&mut s1, earliest_ms, [first_ms, first_ms + WATCHED_MS], STEP_SHARE * beat_ms)?;
        let through = self.done.iter().filter(|trial| trial.got_through()).map(|trial| trial.coupling_ms);
        let Some(refractory_ms) = through.reduce(f64::min) else { return Ok(Some("no S2 gets through")) };
        if self.name == S2Protocol::Restitution {
            // The trials that closed in on the refractory period are too near each other for a slope.
            self.done.retain(|trial| trial.coupling_ms <= refractory_ms);
            let mut couplings_ms: Vec<_> = RESTITUTION.map(|multiple| on_the_grain(multiple * refractory_ms)).into();
            couplings_ms.dedup();
            for coupling_ms in couplings_ms {
                self.advance(&mut s1, coupling_ms)?;
                self.try_s2(&s1, coupling_ms)?;
            }
        }
        Ok(None)
    }

    /// A trial's class: whether it re-entered, and whether it only got through. A scan bisects wherever the class changes.
    fn kind_of(&self, trial: Option<TrialReport>) -> (bool, bool) {
        let Some(trial) = trial else { return (false, false) };
        match self.name {
            // A vulnerable window may be narrower than a step, and lies between an S2 that fails and one that gets through.
            S2Protocol::Vulnerability => (trial.reentered, !trial.reentered && trial.got_through()),
            _ => (false, trial.got_through()),
        }
    }

    /// Steps through a range of intervals. Unless it looks for re-entry, it stops at the first wave that gets through, and
    /// leaves `s1` at the interval before. `s1` starts at `earliest_ms`, where an S2 is taken to fail.
    fn scan(&mut self, s1: &mut ModelRun, earliest_ms: f64, [first_ms, last_ms]: [f64; 2], step_ms: f64) -> Result<()> {
        let (mut low_ms, mut low) = (earliest_ms, None);
        while low_ms < last_ms {
            let high_ms = on_the_grain(first_ms.max(low_ms + step_ms));
            let mut later = s1.clone();
            self.advance(&mut later, high_ms)?;
            let high = self.try_s2(&later, high_ms)?;
            self.bisect(s1, (low_ms, low), high)?;
            if self.name != S2Protocol::Vulnerability && high.got_through() {
                break;
            }
            (*s1, low_ms, low) = (later, high_ms, Some(high));
        }
        Ok(())
    }

    /// Bisects between two trials of different classes. `s1` must have been run up to the lower coupling interval.
    fn bisect(&mut self, s1: &ModelRun, (low_ms, low): (f64, Option<TrialReport>), high: TrialReport) -> Result<()> {
        if self.kind_of(low) == self.kind_of(Some(high)) || high.coupling_ms - low_ms <= RESOLUTION_MS {
            return Ok(());
        }
        let middle_ms = on_the_grain((low_ms + high.coupling_ms) / 2.0);
        let mut later = s1.clone();
        self.advance(&mut later, middle_ms)?;
        let middle = self.try_s2(&later, middle_ms)?;
        self.bisect(&later, (middle_ms, Some(middle)), high)?;
        drop(later);
        self.bisect(s1, (low_ms, low), middle)
    }

    /// Runs on to the last time step that does not pass a coupling interval.
    fn advance(&self, run: &mut ModelRun, coupling_ms: f64) -> Result<()> {
        let goal = steps_in(self.pairing.s1_ms + coupling_ms);
        let is_there = |run: &ModelRun| run.simulation.ticks() + steps_in(run.simulation.cell.dt_ms).max(1) > goal;
        while !is_there(run) {
            self.progress.check()?;
            run.step_until(None, is_there)?;
        }
        Ok(())
    }

    /// Runs on until the waves have ended, or have re-entered.
    fn settle(&self, run: &mut ModelRun) -> Result<()> {
        while !run.is_over(None) && !run.live_fronts().has_reentry {
            self.advance(run, run.simulation.time_ms() - self.pairing.s1_ms + LOOK_MS)?;
        }
        Ok(())
    }

    fn try_s2(&mut self, s1: &ModelRun, coupling_ms: f64) -> Result<TrialReport> {
        let scenario = Scenario { stimuli: self.pairing.stimuli(Some(coupling_ms)), ..self.scenario.to_scenario() };
        let scenario = scenario.checked()?;
        let mut run = s1.clone();
        run.set_stimuli(&Arc::new(PlacedStimuli::new(&scenario, self.setup)), &self.stages);
        self.settle(&mut run)?;
        let Findings { seen, report, .. } = run.findings(&scenario);
        let s2 = report.waves.last();
        let mut trial = TrialReport {
            coupling_ms,
            outcome: s2.map_or(Outcome::NoCapture, |wave| wave.outcome),
            reentered: seen.episode.is_some(),
            sustained: None,
            front_cm_per_s: s2.and_then(|wave| wave.front_cm_per_s),
            diastolic_ms: None,
            apd80_ms: None,
        };
        if let Some(beats) = seen.site_beats.filter(|_| trial.got_through() && !trial.reentered) {
            self.time_the_beat(&mut run, &beats, &mut trial)?;
        }
        if trial.reentered && self.name == S2Protocol::Vulnerability {
            run.finish(None, &self.progress.part())?;
            trial.sustained = Some(run.findings(&scenario).report.reentry == Some(Reentry::Sustained));
        }
        self.done.push(trial);
        // The number of trials is not known before they are done.
        self.progress.report(self.done.len() as f64 / (self.done.len() as f64 + 8.0))?;
        Ok(trial)
    }

    /// Measures a trial's diastolic interval. For restitution it runs on until the muscle recovers, to measure the APD.
    fn time_the_beat(&self, run: &mut ModelRun, beats: &SiteBeats, trial: &mut TrialReport) -> Result<()> {
        let s2_ms = (self.pairing.s1_ms + trial.coupling_ms) as f32;
        // The wave of S2 is the last to have come to a site that both waves have reached.
        let s1_ms = self.pairing.s1_ms as f32;
        let median = |of_pair: fn(&SiteBeat, &SiteBeat) -> f32| {
            let values = beats.each(f64::INFINITY, |beats| match beats {
                [.., before, last] if before.activation_ms >= s1_ms && last.activation_ms >= s2_ms => {
                    Some(of_pair(before, last))
                }
                _ => None,
            });
            quantile(values.into_iter().flatten().collect(), 0.5).map(f64::from)
        };
        trial.diastolic_ms = median(|before, last| last.activation_ms - before.recovery_ms).filter(|ms| ms.is_finite());
        if self.name != S2Protocol::Restitution {
            return Ok(());
        }
        let apd_ms = || median(|_, last| last.recovery_ms - last.activation_ms);
        // A site that is still excited counts as having the longest APD. That is true only once the site that activated last
        // has been excited for the median APD.
        let is_known = |run: &ModelRun| {
            let since_ms = run.simulation.time_ms() - run.simulation.last_activation_ms;
            since_ms > WATCHED_MS || apd_ms().is_none_or(|ms| ms <= since_ms)
        };
        while !is_known(run) && run.simulation.time_ms() < f64::from(s2_ms) + 4.0 * WATCHED_MS {
            self.advance(run, run.simulation.time_ms() - self.pairing.s1_ms + LOOK_MS)?;
        }
        trial.apd80_ms = apd_ms().filter(|ms| ms.is_finite());
        Ok(())
    }
}
