//! Which wave an activation belongs to.

use super::beat::Launch;
use super::verdict::QUIET_MS;
use crate::simulate::geometry::Geometry;
use crate::simulate::solver::Activation;

/// A pulse has fired a node if it has raised its voltage by this much, and ended at most `LATENCY_MS` before.
const FIRING_MV: f64 = 10.0;
pub const LATENCY_MS: f64 = 2.0;
/// Neighbours that activated within this time of each other are one front.
const ONE_FRONT_MS: f32 = 5.0;

/// An unknown's latest activation.
#[derive(Clone, Copy)]
pub struct Visit {
    pub time_ms: f32,
    /// The number of the launch whose wave caused the activation.
    pub wave: u32,
}

/// Which wave last activated each unknown, and when.
#[derive(Clone)]
pub struct Origins {
    /// The latest visit to each unknown. Its time is NaN where there has been none.
    latest: Vec<Visit>,
}

impl Origins {
    pub fn new(node_count: usize) -> Self {
        Self { latest: vec![Visit { time_ms: f32::NAN, wave: 0 }; node_count] }
    }

    /// The same visits in another model. `sources` has the old unknown, if any, of each new one.
    pub fn carried_over(&self, sources: &[Option<u32>]) -> Self {
        let mut origins = Self::new(sources.len());
        for (visit, source) in origins.latest.iter_mut().zip(sources) {
            *visit = source.map_or(*visit, |source| self.latest[source as usize]);
        }
        origins
    }

    pub fn latest(&self, unknown: usize) -> Option<Visit> {
        Some(self.latest[unknown]).filter(|visit| !visit.time_ms.is_nan())
    }

    /// Records a visit to an unknown, and returns the visit before it.
    pub fn visit(&mut self, unknown: usize, visit: Visit) -> Option<Visit> {
        let before = self.latest(unknown);
        self.latest[unknown] = visit;
        before
    }

    /// The wave that an activation came from: that of the earliest of the neighbours that have just activated.
    pub fn upstream_wave(&self, activation: &Activation, geometry: &impl Geometry) -> Option<usize> {
        let unknown = activation.unknown as usize;
        let mut last_ms = f32::MIN;
        geometry.visit_neighbours(unknown, |other| last_ms = last_ms.max(self.latest[other].time_ms));
        let since_ms = (last_ms - ONE_FRONT_MS).max(earliest_cause_ms(activation));
        let mut earliest: Option<Visit> = None;
        geometry.visit_neighbours(unknown, |other| {
            let recent = self.latest(other).filter(|visit| visit.time_ms >= since_ms);
            earliest = earliest.into_iter().chain(recent).min_by(|a, b| a.time_ms.total_cmp(&b.time_ms));
        });
        earliest.map(|visit| visit.wave as usize)
    }
}

/// The earliest time at which the cause of an activation can lie. At fast rates, it leaves out the passage of the beat before.
pub fn earliest_cause_ms(activation: &Activation) -> f32 {
    let quiet_ms = activation.time_ms - QUIET_MS as f32;
    if activation.had_recovered && !activation.is_first() {
        quiet_ms.max(activation.previous_ms.midpoint(activation.time_ms))
    } else {
        quiet_ms
    }
}

/// Whether a pulse had given an unknown enough charge, by the time that it activated, to be the cause.
pub fn has_charged(launch: &Launch, activation: &Activation) -> bool {
    let pulse = &launch.pulse;
    let elapsed_ms = (f64::from(activation.time_ms) - pulse.start_ms).clamp(0.0, pulse.duration_ms);
    f64::from(pulse.site.share_of(activation.unknown)) * pulse.mv_per_ms * elapsed_ms >= FIRING_MV
}
