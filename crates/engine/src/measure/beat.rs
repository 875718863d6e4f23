//! The pulses that start waves, and the beats that they make.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::track::Track;
use crate::simulate::stimulus::{Pulse, Site};
use crate::tissue::area::Area;

/// One stimulus pulse, and the track that its wave is expected to follow.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Launch {
    pub pulse: Pulse,
    /// The number of its stimulus, from 0.
    pub stimulus: usize,
    /// When its beat starts. Pulses that come close together make one beat.
    pub beat_ms: f64,
    pub area: Area,
    pub track: Track,
    /// If the stimulated area lies on an island, the share of all muscle that is joined to it.
    pub island_share: Option<f64>,
}

impl Launch {
    pub fn end_ms(&self) -> f64 {
        self.pulse.start_ms + self.pulse.duration_ms
    }
}

/// How one model is stimulated.
#[derive(Clone, Default)]
pub struct Pacing {
    /// Every pulse of every stimulus, in order of time.
    pub launches: Vec<Launch>,
    /// When the last pulse ends.
    pub end_ms: f64,
    pub last_event_ms: Option<f64>,
    /// The unknowns that each stimulus reaches.
    pub sites: Vec<Arc<Site>>,
    /// How many unknowns have a path to a stimulus.
    pub reachable: usize,
}

impl Pacing {
    pub fn is_one_beat(&self) -> bool {
        self.launches.first().zip(self.launches.last()).is_none_or(|(first, last)| first.beat_ms == last.beat_ms)
    }
}
