//! The wave of one pulse: where it has been, and what became of it.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::beat::Launch;
use super::block::{ConductionBlock, StoppedWave};
use super::front::{Front, FrontLog};
use super::local::Lattice;
use super::origin::Origins;
use super::timing::Timing;
use super::track::Track;
use super::verdict::{Outcome, QUIET_MS, captured};
use crate::numbers::quantile;
use crate::simulate::Simulation;
use crate::simulate::mapped::Mapped;
use crate::simulate::solver::Activation;
use crate::tissue::point::PointPx;

/// What became of one wave: its outcome, its velocities and any block.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct WaveResult {
    pub outcome: Outcome,
    pub timing: Timing,
    /// Where and why the wave stopped, if it was blocked.
    pub block: Option<ConductionBlock>,
}

/// When the wave first came to an unknown.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub unknown: u32,
    pub time_ms: f32,
}

/// The record of a wave that may still be moving, or that belongs to the latest beat.
#[derive(Clone)]
pub struct Wave {
    pub arrivals: Vec<Arrival>,
    front: FrontLog,
    /// The time of the wave's latest activation, first arrival or not.
    pub last_ms: f64,
    /// Whether the wave has come to some place a second time.
    pub has_reentered: bool,
    /// Whether the wave's pulse is so long that it fires the muscle more than once.
    is_driven: bool,
}

/// What the judging of a wave needs to know of its model.
pub struct WaveContext<'a, G> {
    pub model: &'a G,
    /// How far short of the tissue's end the far edge may lie. See [`Timing::of`].
    pub slack_px: usize,
    pub recovery_ms: f32,
    pub lattice: &'a Lattice,
    pub origins: Option<&'a Origins>,
}

impl Wave {
    pub fn new(launch: &Launch, model: &impl Mapped) -> Self {
        Self {
            arrivals: Vec::new(),
            front: FrontLog::new(&launch.track, model),
            last_ms: 0.0,
            has_reentered: false,
            is_driven: false,
        }
    }

    /// Records an activation. `is_new` says that the wave has not been there before. Returns whether the wave has come back
    /// to recovered muscle by itself, and not because a long pulse fired it again.
    pub fn add(
        &mut self,
        activation: &Activation,
        is_new: bool,
        launch: &Launch,
        simulation: &Simulation<impl Mapped>,
    ) -> bool {
        let (Activation { unknown, time_ms, had_recovered, .. }, model) = (*activation, &*simulation.model);
        self.last_ms = self.last_ms.max(time_ms.into());
        self.has_reentered |= !is_new;
        // The list is capped, since two waves that take turns for ever would each find every unknown new.
        if is_new && self.arrivals.len() < model.node_count() {
            self.arrivals.push(Arrival { unknown, time_ms });
            self.front.add(model, unknown as usize, time_ms.into());
        }
        let is_back = !is_new && had_recovered;
        let is_long_pulse = launch.pulse.duration_ms >= simulation.cell.same_beat_ms();
        self.is_driven |= is_back && is_long_pulse && f64::from(time_ms) < launch.end_ms() + QUIET_MS;
        is_back && !self.is_driven
    }

    /// Renumbers the wave's arrivals for another model. `sources` has the old unknown, if any, of each new one.
    pub fn carry_over(&mut self, sources: &[Option<u32>]) {
        let times_ms: HashMap<_, _> = self.arrivals.iter().map(|arrival| (arrival.unknown, arrival.time_ms)).collect();
        let arrival = |(source, unknown): (&Option<u32>, u32)| {
            Some(Arrival { unknown, time_ms: *times_ms.get(source.as_ref()?)? })
        };
        self.arrivals = sources.iter().zip(0..).filter_map(arrival).collect();
        self.arrivals.sort_by(|a, b| a.time_ms.total_cmp(&b.time_ms));
    }

    /// Rebuilds the wave's front from its arrivals, along a track that has changed.
    pub fn retrace(&mut self, launch: &Launch, model: &impl Mapped) {
        self.front = FrontLog::new(&launch.track, model);
        for arrival in &self.arrivals {
            self.front.add(model, arrival.unknown as usize, arrival.time_ms.into());
        }
    }

    pub fn front(&self, launch: &Launch) -> Front {
        self.front.front(launch)
    }

    pub fn is_quiet(&self, launch: &Launch, now_ms: f64) -> bool {
        now_ms - self.last_ms.max(launch.end_ms()) >= QUIET_MS
    }

    /// How near to a point the wave has come since `since_ms`.
    pub fn distance_px(&self, to: PointPx, since_ms: f32, model: &impl Mapped) -> f64 {
        let recent = self.arrivals.iter().rev().take_while(|arrival| arrival.time_ms >= since_ms);
        recent.map(|arrival| model.place_px(arrival.unknown as usize).distance_to(to)).fold(f64::INFINITY, f64::min)
    }

    /// Judges and times the wave so far. `is_settled` says that it will go no farther.
    pub fn result(&self, launch: &Launch, context: &WaveContext<impl Mapped>, is_settled: bool) -> WaveResult {
        if self.arrivals.is_empty() {
            return WaveResult {
                outcome: Outcome::of(false, is_settled, false),
                timing: Timing::default(),
                block: None,
            };
        }
        let WaveContext { model, slack_px, recovery_ms, lattice, origins } = *context;
        let times_ms = first_times_ms([self], model);
        let activation = model.field(times_ms.clone());
        let mut timing = Timing::of(&activation, &launch.track, Some(&launch.area), slack_px);
        if matches!(launch.track, Track::Between(..)) && timing.far_edge_ms.is_some() {
            let speeds = lattice.speeds_along(&activation, &launch.track, launch.area);
            timing.front_cm_per_s = front_on_path(timing.cv_cm_per_s, speeds);
            timing.crossed_path = timing.front_cm_per_s != timing.cv_cm_per_s;
        }
        let outcome = Outcome::of(timing.far_edge_ms.is_some(), is_settled, captured(&launch.pulse.site, &times_ms));
        let stopped = StoppedWave { model, launch, slack_px, recovery_ms, times_ms: &times_ms, origins };
        WaveResult { outcome, timing, block: (outcome == Outcome::Blocked).then(|| stopped.block()).flatten() }
    }
}

/// The front's velocity between two points. A wave that runs along the path gets from end to end no faster than it goes in
/// most places. If it seems to, it crossed the path, and the median of its local speeds is its velocity.
fn front_on_path(end_to_end_cm_per_s: Option<f64>, local_speeds: Vec<f32>) -> Option<f64> {
    let upper_quartile = quantile(local_speeds.clone(), 0.75).map_or(f64::INFINITY, f64::from);
    end_to_end_cm_per_s.filter(|&cm_per_s| cm_per_s <= upper_quartile).or(quantile(local_speeds, 0.5).map(f64::from))
}

/// When any of some waves first came to each unknown, in the model's order; NaN if none has.
pub fn first_times_ms<'a>(waves: impl IntoIterator<Item = &'a Wave>, model: &impl Mapped) -> Vec<f32> {
    let mut times_ms = vec![f32::NAN; model.node_count()];
    for arrival in waves.into_iter().flat_map(|wave| &wave.arrivals) {
        let time_ms = &mut times_ms[arrival.unknown as usize];
        *time_ms = time_ms.min(arrival.time_ms);
    }
    times_ms
}
