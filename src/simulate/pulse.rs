//! A stimulus as the stepper sees it.

use std::sync::Arc;

use super::site::Site;

/// A current into a site for a time.
#[derive(Clone, Debug)]
pub struct Pulse {
    pub site: Arc<Site>,
    pub start_ms: f64,
    pub duration_ms: f64,
    pub mv_per_ms: f64,
}

impl Pulse {
    /// The current in a step. Before the first step it is taken to be the same as in the first.
    pub fn current(&self, step: i64, dt_ms: f64) -> f64 {
        let first = (self.start_ms / dt_ms).round() as i64;
        let steps = ((self.duration_ms / dt_ms).round() as i64).max(1);
        if (first..first + steps).contains(&step.max(0)) { self.mv_per_ms } else { 0.0 }
    }
}
