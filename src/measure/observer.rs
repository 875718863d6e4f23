//! What an observer is, and what observers find.

use super::beat::{Beat, Pacing};
use super::trace::Trace;
use super::track::Timing;
use super::verdict::Outcome;
use crate::simulate::Simulation;
use crate::tissue::grid::Field;
use crate::tissue::point::PointPx;

/// Watches one model's run. The run calls these, and knows no observer by name.
pub trait Observer: Send + Sync {
    /// Called after every step.
    fn observe(&mut self, _simulation: &Simulation) {}

    /// A run with no fixed duration goes on while any observer needs it to.
    fn needs_more_time(&self, _simulation: &Simulation, _pacing: &Pacing) -> bool {
        false
    }

    /// Adds what it has seen so far.
    fn record(&self, simulation: &Simulation, pacing: &Pacing, seen: &mut Observations);
}

/// All that has been seen of one model.
#[derive(Clone, Debug)]
pub struct Observations {
    /// When each node last activated.
    pub activation: Field,
    /// The beat that `timing` and `outcome` are of.
    pub beat: Option<Beat>,
    pub timing: Timing,
    pub outcome: Outcome,
    /// One for each probe.
    pub traces: Vec<Trace>,
    pub spirals: Option<Spirals>,
}

impl Observations {
    /// What the simulation itself keeps, for observers to add to.
    pub fn of(simulation: &Simulation) -> Self {
        Self {
            activation: simulation.model.field(simulation.activations_ms()),
            beat: None,
            timing: Timing::default(),
            outcome: Outcome::Unfinished,
            traces: Vec::new(),
            spirals: None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Spirals {
    /// Every sighting, in order of time.
    pub tips: Vec<Tip>,
    /// How many there are now.
    pub tip_count: usize,
    /// None if the tissue has stopped beating.
    pub frequency_hz: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tip {
    pub time_ms: f64,
    pub at_px: PointPx,
}
