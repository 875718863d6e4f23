//! Stimuli, and the beats that they make.

use serde::{Deserialize, Serialize};

use super::Scenario;
use crate::measure::track::Track;
use crate::simulate::membrane::SAME_BEAT_MS;
use crate::tissue::grid::Grid;
use crate::tissue::mask::PixelRect;
use crate::tissue::region::{EDGE_WIDTH_MM, Region};

/// On tissue too short for the usual edge strip, the strength is raised to keep the charge, but by no more than this:
/// a speck of tissue would be driven out of the cell model's range.
const MOST_RAISE: f64 = 10.0;

/// A current into a region, once or as a pacing train.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Stimulus {
    /// When the first pulse starts.
    pub start_ms: f64,
    /// How long each pulse lasts.
    pub duration_ms: f64,
    /// The current, in pA/pF.
    pub strength_mv_per_ms: f64,
    /// The number of pulses.
    pub beats: usize,
    /// From the start of one pulse to that of the next.
    pub interval_ms: f64,
    /// Where the current goes.
    pub region: Region,
}

impl Default for Stimulus {
    fn default() -> Self {
        Self::new(Region::default(), 0.0)
    }
}

impl Stimulus {
    /// One pulse of 52 mV/ms for 1 ms.
    pub fn new(region: Region, start_ms: f64) -> Self {
        Self { start_ms, duration_ms: 1.0, strength_mv_per_ms: 52.0, beats: 1, interval_ms: 500.0, region }
    }

    pub(crate) fn starts_ms(&self) -> impl Iterator<Item = f64> + use<> {
        let Self { start_ms, interval_ms, .. } = *self;
        (0..self.beats).map(move |beat| start_ms + beat as f64 * interval_ms)
    }

    pub(crate) fn applied_mv_per_ms(&self, grid: &Grid, extent: &PixelRect) -> f64 {
        let raise = match self.region {
            Region::Edge { side, width_mm: None } => {
                (EDGE_WIDTH_MM / (side.depth_px(extent) * grid.pixel_mm / 4.0)).clamp(1.0, MOST_RAISE)
            }
            _ => 1.0,
        };
        self.strength_mv_per_ms * raise
    }
}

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

impl Scenario {
    /// In order of time.
    pub(crate) fn beats(&self, extent: &PixelRect) -> Vec<Beat> {
        let grid = self.tissue.grid();
        let mut pulses: Vec<_> = self
            .stimuli
            .iter()
            .enumerate()
            .flat_map(|(number, stimulus)| stimulus.starts_ms().map(move |ms| (ms, number)))
            .collect();
        pulses.sort_by(|a, b| a.0.total_cmp(&b.0));
        pulses.dedup_by(|later, first| later.0 - first.0 < SAME_BEAT_MS);
        let track = |region: Region| match (self.run.between_mm, region) {
            (Some([from, to]), _) => Track::Between(grid.px_of(from.into()), grid.px_of(to.into())),
            (None, Region::Edge { side, .. }) => Track::Across { from: side, extent: extent.clone() },
            (None, _) => Track::from_area(&region.area(&grid, extent), extent.clone()),
        };
        let beat = |(start_ms, stimulus): (f64, usize)| {
            let region = self.stimuli[stimulus].region;
            let (track, area) = (track(region), region.area(&grid, extent));
            let [from, to] = track.ends_px();
            let inside = |px: &f64| area.contains(from.towards(to, px / track.length_px()));
            let stimulated_px =
                (0..track.length_px() as usize).map(|px| px as f64 + 0.5).take_while(inside).count() as f64;
            Beat { start_ms, stimulus, track, stimulated_px }
        };
        pulses.into_iter().map(beat).collect()
    }

    /// When the last pulse ends.
    pub(crate) fn protocol_end_ms(&self) -> f64 {
        self.stimuli
            .iter()
            .filter_map(|stimulus| Some(stimulus.starts_ms().last()? + stimulus.duration_ms))
            .fold(0.0, f64::max)
    }
}
