//! The latest beat: how fast its wave went, and what became of it.

use super::beat::Pacing;
use super::observer::{Observations, Observer};
use super::verdict::{Outcome, captured, is_settled};
use crate::simulate::Simulation;

pub struct Wave {
    /// How far short of the tissue's end the far edge may lie. See [`Track::time`](super::track::Track::time).
    pub slack_px: usize,
}

impl Observer for Wave {
    fn needs_more_time(&self, simulation: &Simulation, pacing: &Pacing) -> bool {
        !is_settled(simulation, pacing)
    }

    fn record(&self, simulation: &Simulation, pacing: &Pacing, seen: &mut Observations) {
        let is_settled = is_settled(simulation, pacing);
        let Some(beat) = pacing.beat_at(simulation.time_ms()) else {
            seen.outcome = Outcome::of(false, is_settled, false);
            return;
        };
        let mut times_ms = simulation.activations_ms();
        for time_ms in times_ms.iter_mut().filter(|time_ms| **time_ms < beat.start_ms as f32) {
            *time_ms = f32::NAN;
        }
        let captured = captured(&pacing.sites[beat.stimulus], &times_ms);
        seen.timing = beat.track.time(&simulation.model.field(times_ms), self.slack_px);
        if !is_settled {
            seen.timing.drop_unfinished(simulation.time_ms());
        }
        seen.outcome = Outcome::of(seen.timing.far_edge_ms.is_some(), is_settled, captured);
        seen.beat = Some(beat.clone());
    }
}
