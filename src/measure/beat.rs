//! The waves that stimuli start.

use super::track::Track;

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
