//! The observer that maps the latest beat's local velocity.

use std::sync::Arc;

use super::beat::Pacing;
use super::local::Lattice;
use super::observer::{Observations, Observer};
use super::verdict::Outcome;
use crate::simulate::Simulation;

#[derive(Clone)]
pub struct Mapping(pub Arc<Lattice>);

impl Observer for Mapping {
    fn record(&self, _: &Simulation, _: &Pacing, seen: &mut Observations) {
        let Some((beat, activation)) = seen.beat.as_ref().zip(seen.beat_map()) else { return };
        let stimulated = if beat.has_reentered { &[] } else { &beat.stimulated[..] };
        // What a pulse excited without starting a wave has no velocity.
        let since_ms =
            if seen.outcome == Outcome::NoCapture && !beat.has_reentered { f64::INFINITY } else { beat.lead.beat_ms };
        seen.local = Some(self.0.map(activation, since_ms, stimulated));
    }
}
