//! The observer that follows the wave of each pulse separately.

use std::sync::Arc;

use super::beat::{Launch, Pacing};
use super::block::BlockCause;
use super::front::Front;
use super::local::Lattice;
use super::observer::{Beat, LiveFronts, Observations, Observer};
use super::origin::{LATENCY_MS, Origins, Visit, earliest_cause_ms, has_charged};
use super::reentry::Returns;
use super::timing::Timing;
use super::verdict::{Outcome, QUIET_MS, is_settled};
use super::wave::{Wave, WaveContext, WaveResult, first_times_ms};
use crate::simulate::Simulation;
use crate::simulate::clock::{DT_MS, steps_in};
use crate::simulate::mapped::Mapped;
use crate::simulate::solver::Activation;
use crate::tissue::mask::Mask;

/// A beat that comes after this share of a pacemaker's cycle is the pacemaker's own, and not re-entry.
const OWN_CYCLE_SHARE: f64 = 0.8;

/// All that is kept of a wave of an earlier beat, once it has ended.
#[derive(Clone)]
struct EndedWave {
    result: WaveResult,
    front: Arc<Front>,
}

/// The observer that gives each activation to the wave of one pulse, judges each wave and beat, and detects re-entry.
#[derive(Clone)]
pub struct Waves {
    /// How far short of the tissue's end the far edge may lie. See [`Timing::of`].
    slack_px: usize,
    lattice: Arc<Lattice>,
    /// For each launch that has begun, the summary of its wave; None while the wave is still in `open`.
    ended: Vec<Option<EndedWave>>,
    /// The waves that are still followed, each with the number of its launch, in order.
    open: Vec<(usize, Wave)>,
    /// Which wave last activated each unknown. None until there is a second wave.
    origins: Option<Origins>,
    returns: Returns,
}

impl Waves {
    pub fn new(slack_px: usize, lattice: Arc<Lattice>, returns: Returns) -> Self {
        Self { slack_px, lattice, ended: Vec::new(), open: Vec::new(), origins: None, returns }
    }

    fn context<'a, G>(&'a self, simulation: &'a Simulation<G>) -> WaveContext<'a, G> {
        let recovery_ms = simulation.cell.recovery_ms() as f32;
        WaveContext {
            model: &*simulation.model,
            recovery_ms,
            slack_px: self.slack_px,
            lattice: &self.lattice,
            origins: self.origins.as_ref(),
        }
    }

    fn begin(&mut self, launch: &Launch, simulation: &Simulation<impl Mapped>) {
        if let (None, [(_, first)]) = (&self.origins, &self.open[..]) {
            let origins = self.origins.insert(Origins::new(simulation.model.node_count()));
            for arrival in &first.arrivals {
                origins.visit(arrival.unknown as usize, Visit { time_ms: arrival.time_ms, wave: 0 });
            }
        }
        self.open.push((self.ended.len(), Wave::new(launch, &*simulation.model)));
        self.ended.push(None);
    }

    /// Sums up the waves of earlier beats that have gone quiet.
    fn close(&mut self, simulation: &Simulation<impl Mapped>, launches: &[Launch]) {
        let Some(latest) = launches[..self.ended.len()].last() else { return };
        let has_ended = |(number, wave): &(usize, Wave)| {
            launches[*number].beat_ms < latest.beat_ms && wave.is_quiet(&launches[*number], simulation.time_ms())
        };
        while let Some(place) = self.open.iter().position(has_ended) {
            let (number, wave) = self.open.remove(place);
            let result = wave.result(&launches[number], &self.context(simulation), true);
            self.ended[number] = Some(EndedWave { result, front: Arc::new(wave.front(&launches[number])) });
        }
    }

    /// Gives each of a step's activations to its wave, and returns those by which a wave came back.
    fn share_out(&mut self, simulation: &Simulation<impl Mapped>, launches: &[Launch]) -> Vec<Activation> {
        let mut returns = Vec::new();
        let Self { open, origins: Some(origins), .. } = self else {
            for (number, wave) in &mut self.open {
                for activation in &simulation.events.activations {
                    if wave.add(activation, activation.is_first(), &launches[*number], simulation) {
                        returns.push(*activation);
                    }
                }
            }
            return returns;
        };
        let mut in_order = simulation.events.activations.clone();
        in_order.sort_by(|a, b| a.time_ms.total_cmp(&b.time_ms));
        for activation in &in_order {
            let number = fired_by(activation, open, launches, LATENCY_MS)
                .or_else(|| origins.upstream_wave(activation, &*simulation.model))
                .or_else(|| fired_by(activation, open, launches, QUIET_MS))
                .unwrap_or_else(|| nearest_wave(activation, open, &*simulation.model));
            let visit = Visit { time_ms: activation.time_ms, wave: number as u32 };
            let before = origins.visit(activation.unknown as usize, visit);
            let is_new = before.is_none_or(|before| before.wave != visit.wave);
            if let Some((_, wave)) = open.iter_mut().find(|(open, _)| *open == number)
                && wave.add(activation, is_new, &launches[number], simulation)
            {
                returns.push(*activation);
            }
        }
        returns
    }

    /// What became of each launch that has begun.
    fn wave_results(&self, simulation: &Simulation<impl Mapped>, pacing: &Pacing) -> Vec<WaveResult> {
        let all_are_settled = is_settled(simulation, pacing);
        let mut wave_results: Vec<_> =
            self.ended.iter().map(|ended| ended.as_ref().map(|ended| ended.result)).collect();
        for (number, wave) in &self.open {
            let launch = &pacing.launches[*number];
            let is_settled = all_are_settled || wave.is_quiet(launch, simulation.time_ms());
            wave_results[*number] = Some(wave.result(launch, &self.context(simulation), is_settled));
        }
        wave_results.into_iter().flatten().collect()
    }

    /// The latest beat, judged by the first of its pulses to start a wave.
    fn beat(&self, model: &impl Mapped, launches: &[Launch], wave_results: &[WaveResult]) -> Option<Beat> {
        let beat_ms = launches[..wave_results.len()].last()?.beat_ms;
        let members: Vec<_> = self.open.iter().filter(|(number, _)| launches[*number].beat_ms == beat_ms).collect();
        let has_captured = |number: usize, wave: &Wave| {
            !wave.arrivals.is_empty() && wave_results[number].outcome != Outcome::NoCapture
        };
        let started: Vec<_> =
            members.iter().filter(|(number, wave)| has_captured(*number, wave)).map(|(number, _)| *number).collect();
        let first = started.first().copied().unwrap_or(members.first()?.0);
        let mut beat = Beat {
            lead: launches[first].clone(),
            result: wave_results[first],
            activation: model.field(first_times_ms(members.iter().map(|(_, wave)| wave), model)),
            stimulated: started.iter().map(|&number| launches[number].area).collect(),
            is_mixed: false,
            has_reentered: members.iter().any(|(_, wave)| wave.has_reentered),
        };
        if started.len() < 2 {
            return Some(beat);
        }
        let joint = Timing::of(&beat.activation, &beat.lead.track, Some(&beat.lead.area), self.slack_px);
        if beat.result.outcome == Outcome::Propagated {
            beat.is_mixed = joint.cv_cm_per_s != beat.result.timing.cv_cm_per_s;
        } else if beat.result.block.is_some_and(|block| block.cause == BlockCause::Collision)
            && joint.far_edge_ms.is_some()
        {
            // The wave that it met has carried the beat on, and only that one can have a velocity.
            let carrier = started.into_iter().find(|&number| wave_results[number].timing.front_cm_per_s.is_some());
            let front_cm_per_s = carrier.and_then(|number| wave_results[number].timing.front_cm_per_s);
            beat.lead = launches[carrier.unwrap_or(first)].clone();
            beat.result =
                WaveResult { outcome: Outcome::Propagated, timing: Timing { front_cm_per_s, ..joint }, block: None };
            beat.is_mixed = true;
        }
        Some(beat)
    }
}

/// The first launch that has charged the unknown, of those that ended no longer ago than `within_ms`.
fn fired_by(activation: &Activation, open: &[(usize, Wave)], launches: &[Launch], within_ms: f64) -> Option<usize> {
    let is_recent = |launch: &Launch| f64::from(activation.time_ms) <= launch.end_ms() + within_ms;
    open.iter()
        .map(|(number, _)| *number)
        .find(|&number| is_recent(&launches[number]) && has_charged(&launches[number], activation))
}

/// The wave that has lately come nearest an activation. Past a narrow neck, muscle can fire before any of its neighbours has.
fn nearest_wave(activation: &Activation, open: &[(usize, Wave)], model: &impl Mapped) -> usize {
    let at_px = model.place_px(activation.unknown as usize);
    let since_ms = earliest_cause_ms(activation);
    // A wave that has come round again logs no arrivals, so the one that moved last breaks a tie.
    let remoteness =
        open.iter().map(|(number, wave)| ((wave.distance_px(at_px, since_ms, model), -wave.last_ms), *number));
    remoteness
        .reduce(|nearest, other| if other.0 < nearest.0 { other } else { nearest })
        .map_or(0, |(_, number)| number)
}

impl<G: Mapped> Observer<G> for Waves {
    fn follow(&mut self, simulation: &Simulation<G>, pacing: &Pacing) {
        for (number, wave) in &mut self.open {
            wave.retrace(&pacing.launches[*number], &*simulation.model);
        }
    }

    fn carry_over(&mut self, _: &Simulation<G>, _: &Mask, sources: &[Option<u32>]) {
        self.origins = self.origins.as_ref().map(|origins| origins.carried_over(sources));
        self.open.iter_mut().for_each(|(_, wave)| wave.carry_over(sources));
    }

    fn observe(&mut self, simulation: &Simulation<G>, pacing: &Pacing) {
        let has_begun =
            |launch: &&Launch| (steps_in(launch.pulse.start_ms) as f64 + 1e-6) * DT_MS < simulation.time_ms();
        while let Some(launch) = pacing.launches.get(self.ended.len()).filter(has_begun) {
            self.begin(launch, simulation);
        }
        let mut returns = self.share_out(simulation, &pacing.launches);
        if let Some(own_cycle_ms) = simulation.cell.own_cycle_ms {
            returns.retain(|again| f64::from(again.time_ms - again.previous_ms) < OWN_CYCLE_SHARE * own_cycle_ms);
        }
        self.returns.add(&returns, &*simulation.model);
        self.close(simulation, &pacing.launches);
    }

    fn needs_more_time(&self, simulation: &Simulation<G>, pacing: &Pacing) -> bool {
        !is_settled(simulation, pacing)
    }

    fn add_live_fronts(&self, pacing: &Pacing, live_fronts: &mut LiveFronts) {
        let mut fronts: Vec<_> = self.ended.iter().map(|ended| Some(ended.as_ref()?.front.clone())).collect();
        for (number, wave) in &self.open {
            fronts[*number] = Some(Arc::new(wave.front(&pacing.launches[*number])));
        }
        live_fronts.fronts = fronts.into_iter().flatten().collect();
        live_fronts.fastest_cm_per_s = self.lattice.fastest_cm_per_s;
        live_fronts.has_reentry = self.returns.is_reentry();
    }

    fn record(&self, simulation: &Simulation<G>, pacing: &Pacing, seen: &mut Observations) {
        let wave_results = self.wave_results(simulation, pacing);
        seen.episode = self.returns.episode(simulation.time_ms());
        seen.beat = self.beat(&*simulation.model, &pacing.launches, &wave_results);
        seen.outcome = match &seen.beat {
            Some(beat) => beat.result.outcome,
            None => Outcome::of(false, is_settled(simulation, pacing), false),
        };
        seen.waves = pacing.launches.iter().cloned().zip(wave_results).collect();
    }
}
