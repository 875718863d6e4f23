//! The waves that stimuli start.

use super::track::Track;
use crate::simulate::site::Site;

use std::sync::Arc;

/// Pulses that come close together, and so make one wave.
#[derive(Clone, Debug, PartialEq)]
pub struct Beat {
    pub start_ms: f64,
    /// The number of the stimulus that starts it.
    pub stimulus: usize,
    pub track: Track,
    /// How far along the track the stimulus reaches.
    pub stimulated_px: f64,
}

/// How one model is stimulated.
#[derive(Default)]
pub struct Pacing {
    /// In order of time.
    pub beats: Vec<Beat>,
    /// When the last pulse ends.
    pub end_ms: f64,
    /// One for each stimulus.
    pub sites: Vec<Arc<Site>>,
    /// How many unknowns have a path to a stimulus.
    pub reachable: usize,
}

impl Pacing {
    /// The last beat to have started, or else the first to come.
    pub fn beat_at(&self, time_ms: f64) -> Option<&Beat> {
        self.beats.iter().rfind(|beat| beat.start_ms < time_ms).or(self.beats.first())
    }
}
