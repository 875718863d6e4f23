//! The trial at one site: paced beats, and then premature ones, each as early as it captures.

use std::sync::Arc;

use fibrolens_engine::cell::prepared::ACTIVATION_MV;
use fibrolens_engine::error::Result;
use fibrolens_engine::measure::anchor::{Anchor, LEAST_COLLAGEN_SHARE, anchors};
use fibrolens_engine::measure::reentry::Reentry;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::Simulation;
use fibrolens_engine::simulate::clock::steps_in;
use fibrolens_engine::simulate::geometry::{Geometry, distance_mm};
use fibrolens_engine::simulate::stimulus::Pulse;

use super::report::{AnchorReport, Induction, PacingReport, SiteReport};
use crate::experiment::model_run::{Findings, ModelRun};
use crate::experiment::protocol::PlacedStimuli;
use crate::experiment::setup::{BuiltModel, Setup};
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;

/// Coupling intervals are whole multiples of this.
const GRAIN_MS: f64 = 2.0;
/// The search for the shortest interval that captures starts at this share of a beat, and goes up in steps of `STEP_SHARE`.
const FIRST_SHARE: f64 = 0.3;
const STEP_SHARE: f64 = 0.1;
const LAST_SHARE: f64 = 2.0;
/// A pulse has captured once its wave is this many of its radii from the site's centre. In muscle that has only partly
/// recovered, a wave can get past two radii and still fade.
const CAPTURED_RADII: f64 = 3.5;
/// The muscle there must then stay activated for this share of a beat. A strong pulse can lift muscle that is still refractory
/// past the threshold for a moment.
const HELD_SHARE: f64 = 0.15;
/// An activation belongs to the pulse's wave if it is no more than this many radii beyond that wave's reach so far.
const LONGEST_LEAP_RADII: f64 = 0.5;
/// A pulse has failed if nothing near the site has activated for this long.
const STILL_MS: f64 = 10.0;

pub struct SiteTrial<'a> {
    /// The scenario, with no stimuli and nothing to measure.
    pub scenario: &'a Checked,
    pub setup: &'a Setup,
    pub built: &'a BuiltModel,
    pub pacing: PacingReport,
    pub at_mm: [f64; 2],
    pub z_mm: Option<f64>,
    pub progress: &'a Progress,
}

impl SiteTrial<'_> {
    pub fn carry_out(&self) -> Result<SiteReport> {
        let mut report = SiteReport {
            at_mm: self.at_mm,
            z_mm: self.z_mm,
            outcome: Induction::NoCapture,
            couplings_ms: Vec::new(),
            cycle_length_ms: None,
            anchors: Vec::new(),
        };
        let mut run = ModelRun::new(self.built, self.setup, &self.stimuli(&[])?, &Arc::default())?;
        let mut last_ms = self.pacing.last_ms();
        self.advance(&mut run, last_ms)?;
        if !self.captures(run.simulation.clone(), last_ms)? {
            return Ok(report);
        }
        report.outcome = Induction::None;
        let mut couplings_ms = Vec::new();
        for _ in 0..self.scenario.run.inducibility.premature_beats {
            let Some(coupling_ms) = self.shortest_coupling_ms(&mut run, last_ms)? else { break };
            couplings_ms.push(coupling_ms);
            last_ms += coupling_ms;
            let stimuli = self.stimuli(&couplings_ms)?;
            run.set_stimuli(&stimuli, &Arc::default());
            let mut left_alone = run.clone();
            left_alone.finish(None, self.progress)?;
            let Findings { seen, report: of_model, .. } = left_alone.findings(&stimuli.scenario);
            let outcome = match of_model.reentry {
                Some(Reentry::Sustained) => Induction::Lasting,
                Some(Reentry::Transient) => Induction::Brief,
                _ => Induction::None,
            };
            if outcome > report.outcome || report.outcome == Induction::None {
                (report.outcome, report.couplings_ms) = (outcome, couplings_ms.clone());
            }
            if let Some(episode) = seen.episode.filter(|_| outcome == Induction::Lasting) {
                let mut found = anchors(
                    &seen.activation,
                    &self.setup.mask,
                    left_alone.simulation.time_ms(),
                    episode.cycle_length_ms,
                );
                // The plan of a mesh that is not flat shows only its front.
                found.retain(|_| self.scenario.tissue.simplices().is_none_or(|mesh| mesh.is_flat()));
                let in_mm = |at_px| self.scenario.tissue.grid().mm_of(at_px);
                report.anchors = found
                    .iter()
                    .map(|anchor| AnchorReport {
                        at_mm: [in_mm(anchor.at_px).x, in_mm(anchor.at_px).y],
                        at_collagen: self.is_at_collagen(anchor),
                    })
                    .collect();
                report.cycle_length_ms = Some(episode.cycle_length_ms);
                break;
            }
        }
        Ok(report)
    }

    fn is_at_collagen(&self, anchor: &Anchor) -> bool {
        let tissue = &self.scenario.tissue;
        let Some(mesh) = tissue.simplices() else { return anchor.is_at_collagen };
        let (element, _) = mesh.near(tissue.grid().mm_of(anchor.at_px).into(), None);
        let around = mesh.elements_around(element);
        tissue.composition().is_ok_and(|own| {
            around.iter().map(|&other| f64::from(own.collagen[other])).sum::<f64>()
                >= LEAST_COLLAGEN_SHARE * around.len() as f64
        })
    }

    fn stimuli(&self, couplings_ms: &[f64]) -> Result<Arc<PlacedStimuli>> {
        let scenario = Scenario {
            stimuli: self.pacing.stimuli(self.at_mm, self.z_mm, couplings_ms),
            ..self.scenario.to_scenario()
        };
        Ok(Arc::new(PlacedStimuli::new(&scenario.checked()?, self.setup)))
    }

    /// Runs on to just before a moment, so that a pulse can still be added there.
    fn advance(&self, run: &mut ModelRun, time_ms: f64) -> Result<()> {
        let is_there =
            |run: &ModelRun| run.simulation.ticks() + steps_in(run.simulation.cell.dt_ms).max(1) > steps_in(time_ms);
        while !is_there(run) {
            self.progress.check()?;
            run.step_until(None, is_there)?;
        }
        Ok(())
    }

    /// The shortest interval after the beat at `last_ms` at which a pulse captures. It leaves `run` a little short of that.
    fn shortest_coupling_ms(&self, run: &mut ModelRun, last_ms: f64) -> Result<Option<f64>> {
        let beats_ms = run.simulation.cells.iter().filter_map(|cell| cell.beat_ms());
        let [shortest_ms, longest_ms] = [beats_ms.clone().fold(f64::MAX, f64::min), beats_ms.fold(0.0, f64::max)];
        let on_the_grain = |ms: f64| (ms / GRAIN_MS).ceil() * GRAIN_MS;
        // Two pulses that come within one beat's time would be taken for one wave.
        let mut failing_ms = on_the_grain((FIRST_SHARE * shortest_ms).max(run.simulation.cell.same_beat_ms()));
        let mut capturing_ms = None;
        self.advance(run, last_ms + failing_ms)?;
        while capturing_ms.map_or(failing_ms < LAST_SHARE * longest_ms, |ms| ms - failing_ms > GRAIN_MS) {
            let tried_ms =
                on_the_grain(capturing_ms.map_or(failing_ms + STEP_SHARE * shortest_ms, |ms| (ms + failing_ms) / 2.0));
            let mut later = run.clone();
            self.advance(&mut later, last_ms + tried_ms)?;
            let mut with_pulse = later.simulation.clone();
            with_pulse.pulses.push(Pulse { start_ms: last_ms + tried_ms, ..with_pulse.pulses[0].clone() });
            if self.captures(with_pulse, last_ms + tried_ms)? {
                capturing_ms = Some(tried_ms);
            } else {
                (*run, failing_ms) = (later, tried_ms);
            }
        }
        Ok(capturing_ms)
    }

    /// Whether the pulse that is about to start sends a wave away from the site.
    fn captures(&self, mut simulation: Simulation, start_ms: f64) -> Result<bool> {
        let ([x_mm, y_mm], radius_mm) = (self.at_mm, self.pacing.radius_mm);
        // How far the pulse's own wave has come, in radii. An older wave that is still on its way out lies beyond that.
        let (mut last_news_ms, mut reach) = (start_ms, 1.0_f64);
        while simulation.time_ms() < last_news_ms + STILL_MS {
            self.progress.check()?;
            simulation.step()?;
            let radii_of = |unknown: usize| {
                (
                    distance_mm(simulation.model.position_mm(unknown), [x_mm, y_mm, self.z_mm.unwrap_or(0.0)])
                        / radius_mm,
                    unknown,
                )
            };
            let activated =
                simulation.events.activations.iter().map(|activation| radii_of(activation.unknown as usize));
            let of_own_wave = activated.filter(|&(radii, _)| radii < reach + LONGEST_LEAP_RADII);
            if let Some((radii, unknown)) = of_own_wave.max_by(|a, b| a.0.total_cmp(&b.0)) {
                (last_news_ms, reach) = (simulation.time_ms(), reach.max(radii));
                if reach >= CAPTURED_RADII {
                    return self.stays_activated(simulation, unknown);
                }
            }
        }
        Ok(false)
    }

    fn stays_activated(&self, mut simulation: Simulation, unknown: usize) -> Result<bool> {
        let shortest_beat_ms =
            simulation.cells.iter().filter_map(|cell| cell.beat_ms()).reduce(f64::min).unwrap_or(0.0);
        let until_ms = simulation.time_ms() + HELD_SHARE * shortest_beat_ms;
        while simulation.time_ms() < until_ms {
            self.progress.check()?;
            simulation.step()?;
        }
        Ok(simulation.voltage_of(unknown) > ACTIVATION_MV)
    }
}
