//! A stimulus as the stepper sees it.

use std::sync::Arc;

use super::clock::{DT_MS, steps_in};
use super::site::Site;

/// The share of a step that a pulse covers is rounded to one over this, so that rounding errors start no current.
const SHARE_STEPS: f64 = 1e6;

/// A current into a site for a time.
#[derive(Clone, Debug)]
pub struct Pulse {
    pub site: Arc<Site>,
    pub start_ms: f64,
    pub duration_ms: f64,
    pub mv_per_ms: f64,
}

impl Pulse {
    /// The mean current in a step.
    pub fn current(&self, step: i64, dt_ms: f64) -> f64 {
        // A pulse starts and ends on a usual step, and any other step gets the share that it covers.
        let first_tick = steps_in(self.start_ms);
        let end_tick = first_tick + steps_in(self.duration_ms).max(1);
        let [first, end] = [first_tick, end_tick].map(|tick| tick as f64 * DT_MS / dt_ms - step as f64);
        let share = (end.min(1.0) - first.max(0.0)).max(0.0);
        self.mv_per_ms * (share * SHARE_STEPS).round() / SHARE_STEPS
    }
}
