//! What became of a wave.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::beat::Pacing;
use crate::simulate::Simulation;
use crate::simulate::mapped::Mapped;
use crate::simulate::stimulus::Site;

/// A measurement ends when nothing has activated for this long. Near block a wave can pause for 20 ms and go on.
pub const QUIET_MS: f64 = 40.0;

/// What became of the last beat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// The wave reached the far edge.
    Propagated,
    /// The wave started, and stopped short.
    Blocked,
    /// The stimulus started no wave.
    NoCapture,
    /// The run ended before the outcome was known.
    Unfinished,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["propagated", "blocked", "no-capture", "unfinished"][*self as usize])
    }
}

impl Outcome {
    #[doc(hidden)]
    pub fn of(reached_far_edge: bool, is_settled: bool, captured: bool) -> Self {
        if reached_far_edge {
            Self::Propagated
        } else if !is_settled {
            Self::Unfinished
        } else if captured {
            Self::Blocked
        } else {
            Self::NoCapture
        }
    }
}

/// Whether every wave has gone as far as it will.
pub fn is_settled(simulation: &Simulation<impl Mapped>, pacing: &Pacing) -> bool {
    let now_ms = simulation.time_ms();
    if now_ms < pacing.end_ms || pacing.last_event_ms.is_some_and(|event_ms| now_ms <= event_ms) {
        return false;
    }
    let is_one_beat = pacing.is_one_beat();
    let is_everywhere = pacing.last_event_ms.is_none() && simulation.activated >= pacing.reachable;
    if is_one_beat && is_everywhere && !may_come_back(simulation) {
        return true;
    }
    let awaits_last_pulse = !is_one_beat || simulation.activated == 0;
    let quiet_since_ms = simulation.last_activation_ms.max(if awaits_last_pulse { pacing.end_ms } else { 0.0 });
    now_ms - quiet_since_ms >= QUIET_MS
}

/// Whether the wave has taken so long that the muscle behind it may have recovered.
fn may_come_back(simulation: &Simulation<impl Mapped>) -> bool {
    let taken_ms = simulation.first_activation_ms.map_or(0.0, |first_ms| simulation.last_activation_ms - first_ms);
    simulation.cell.beat_ms().is_some_and(|beat_ms| taken_ms > beat_ms / 2.0)
}

/// Whether most of a stimulus's site has activated. The times are in the model's order.
pub fn captured(site: &Site, activations_ms: &[f32]) -> bool {
    let activated = site.shares.iter().filter(|&&(unknown, _)| !activations_ms[unknown as usize].is_nan());
    let activated: f32 = activated.map(|(_, share)| share).sum();
    let all: f32 = site.shares.iter().map(|(_, share)| share).sum();
    activated > all / 2.0
}
