//! Sends one model's plane waves along the four paths of a conduction study.

use std::sync::Arc;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::measure::electrogram::map::VoltageMap;
use fibrolens_engine::measure::electrogram::signal::Signal;
use fibrolens_engine::measure::local::LocalMap;
use fibrolens_engine::measure::observer::{Beat, Observations};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;

use super::course::{CrossingOutcome, PlaneWavePath};
use crate::experiment::model_report::{ElectrodeReport, ModelReport};
use crate::experiment::model_run::Findings;
use crate::experiment::refine::set_up;
use crate::experiment::run::Run;
use crate::experiment::setup::Groundwork;
use crate::experiment::velocities::{HURRIED, Velocities};
use crate::scenario::Scenario;

/// What is kept from the run of one plane wave.
pub struct PlaneWave {
    pub finish: CrossingOutcome,
    pub beat: Beat,
    pub local: LocalMap,
    pub voltage: VoltageMap,
    pub signals: Vec<Signal>,
    /// When the electrograms in `signals` have died away.
    pub signals_end_ms: f64,
    pub report: ModelReport,
}

impl PlaneWave {
    fn new(findings: Findings, course: &PlaneWavePath, mask: &Mask, velocities: &Velocities) -> Option<Self> {
        let Findings { seen: Observations { beat, local, electrograms, .. }, report, .. } = findings;
        let (beat, electrograms) = beat.zip(electrograms)?;
        let mut finish = course.time(&beat.activation, mask);
        if let CrossingOutcome::Crossed { cm_per_s } = &mut finish {
            cm_per_s.take_if(|cm_per_s| velocities.is_too_fast(*cm_per_s, course.heading()));
        }
        let signals_end_ms = *electrograms.measured_ms.end();
        Some(Self {
            finish,
            beat,
            signals_end_ms,
            local: local?,
            voltage: electrograms.map?,
            signals: electrograms.signals,
            report,
        })
    }

    /// Drops the velocity if it is well above that in clean muscle. Collagen cannot speed a wave up: if it seems to, it only
    /// held the wave back before the first timing mark.
    pub fn hold_to(&mut self, clean: &Self) {
        if let (CrossingOutcome::Crossed { cm_per_s }, Some(clean_cm_per_s)) =
            (&mut self.finish, clean.finish.cm_per_s())
        {
            cm_per_s.take_if(|cm_per_s| *cm_per_s > HURRIED * clean_cm_per_s);
        }
    }

    pub fn electrode(&self, number: usize) -> &ElectrodeReport {
        &self.report.electrodes[number]
    }
}

/// Runs a wave along each path. The scenario must have one model, which is set up once for all the waves.
pub fn send_waves(
    scenario: &Scenario,
    mask: &Arc<Mask>,
    courses: &[PlaneWavePath],
    progress: &Progress,
) -> Result<Vec<PlaneWave>> {
    let on = |course: &PlaneWavePath| Scenario { stimuli: vec![course.stimulus], ..scenario.clone() }.checked();
    let parts = courses.len() + 1;
    let (first, setting_up) = (on(&courses[0])?, progress.share(0, parts));
    let setup = Arc::new(set_up(&first, Groundwork::new(&first, mask.clone(), None, &setting_up)?, &setting_up)?);
    let send = |(course, part)| {
        let progress = progress.share(part, parts);
        let mut run = Run::new(setup.clone(), &on(course)?, &progress.part())?;
        run.finish(&progress)?;
        let findings = run.findings()[setup.models[0].kind].take().map(Arc::unwrap_or_clone);
        let velocities = Velocities { scenario: &first, kind: setup.models[0].kind };
        let wave = findings.and_then(|findings| PlaneWave::new(findings, course, mask, &velocities));
        wave.ok_or_else(|| Error::Failed("A wave of the report was not recorded. Please report this fault.".into()))
    };
    courses.iter().zip(1..).map(send).collect()
}
