//! How far a wave has come along its track, kept up at every step.

use serde::{Deserialize, Serialize};

use super::beat::Launch;
use super::timing::{CM_PER_S_IN_MM_PER_MS, Passage};
use super::track::{Ruler, Track};
use crate::simulate::mapped::Mapped;
use crate::tissue::point::PointPx;
use crate::transfer::raw;

/// Velocity is fitted over this share of the track, and over `LEAST_SPAN_MM` at least: over less, a front advances in jerks.
/// On a short track, the least span is a fifth of its length.
const SPAN_SHARE: f64 = 0.08;
const LEAST_SPAN_MM: f64 = 1.0;
/// Velocities stop this far short of a sealed edge, which a front leaps to. The first velocity, too, needs this distance.
const MARGIN_MM: f64 = 0.15;
const MOST_POINTS: usize = 400;
/// A velocity over this multiple of the fastest wave's means that the muscle fired all at once.
const FIRED_AT_ONCE: f64 = 5.0;
/// A path between two points takes the nodes this near to it, or within one spacing.
const PATH_REACH_PX: usize = 3;

/// Records when a wave first reaches each distance along its track.
#[derive(Clone)]
pub struct FrontLog {
    ruler: Ruler,
    pixel_mm: f64,
    /// How far to either side of the track an activation counts.
    reach_px: f64,
    /// The earliest activation at each pixel of distance along the track.
    earliest: Vec<Option<Passage>>,
}

impl FrontLog {
    pub fn new(track: &Track, model: &impl Mapped) -> Self {
        let is_path = matches!(track, Track::Between(..));
        let grid = model.grid();
        // Two points may lie far outside the sheet, and so may a stimulus.
        let length_px = track.length_px().min(if !track.lies_in_plan() {
            f64::MAX
        } else {
            PointPx::TOP_LEFT.distance_to(grid.far_corner())
        });
        Self {
            ruler: track.ruler(),
            pixel_mm: grid.pixel_mm,
            reach_px: if is_path { model.spacing_px().max(PATH_REACH_PX) as f64 } else { f64::INFINITY },
            // A coarse grid's last line may lie past the tissue's end.
            earliest: vec![None; length_px as usize + model.spacing_px()],
        }
    }

    pub fn add(&mut self, model: &impl Mapped, unknown: usize, time_ms: f64) {
        let along_px = self.ruler.reached_px(model, unknown);
        if along_px < 0.0
            || self.reach_px.is_finite() && self.ruler.across_px(model.place_px(unknown)).abs() > self.reach_px
        {
            return;
        }
        if let Some(earliest) = self.earliest.get_mut(along_px as usize)
            && earliest.is_none_or(|earliest| time_ms < earliest.time_ms)
        {
            *earliest = Some(Passage { distance_mm: along_px * self.pixel_mm, time_ms });
        }
    }

    pub fn front(&self, launch: &Launch) -> Front {
        let mut passages = Vec::<Passage>::new();
        for &passage in self.earliest.iter().flatten().rev() {
            if passages.last().is_none_or(|farther| passage.time_ms <= farther.time_ms) {
                passages.push(passage);
            }
        }
        passages.reverse();
        Front {
            stimulus: launch.stimulus,
            beat_ms: launch.beat_ms,
            stimulated_mm: launch.track.covered_px(&launch.area) * self.pixel_mm,
            length_mm: launch.track.length_px() * self.pixel_mm,
            passages,
        }
    }
}

/// The advance of one wave's front along its track, as distance against time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Front {
    pub stimulus: usize,
    pub beat_ms: f64,
    /// How far along the track the stimulus reaches.
    pub stimulated_mm: f64,
    pub length_mm: f64,
    /// The distance and the time of each activation that took the wave farther than before.
    #[serde(with = "raw")]
    passages: Vec<Passage>,
}

impl Front {
    pub fn passages_until(&self, time_ms: f64) -> &[Passage] {
        &self.passages[..self.passages.partition_point(|passage| passage.time_ms <= time_ms)]
    }

    /// The velocity in cm/s against distance in mm, up to a moment. Each is fitted to the stretch that ends there, so the
    /// last is at the front. Where a ragged front leaps ahead faster than any wave runs, the stretch is made
    /// longer. If it is still too fast, as just beyond a stimulus, it is held to the fastest.
    pub fn velocities(&self, until_ms: f64, fastest_cm_per_s: f64) -> Vec<[f64; 2]> {
        let span_mm = (SPAN_SHARE * self.length_mm).max(LEAST_SPAN_MM.min(self.length_mm / 5.0));
        let margin_mm = MARGIN_MM.min(span_mm / 2.0);
        let passages = self.passages_until(until_ms);
        let free = &passages[passages.partition_point(|passage| passage.distance_mm < self.stimulated_mm - 1e-9)..];
        let up_to = |last: usize| {
            let end_mm = free[last].distance_mm;
            let over = |times: f64| {
                let first =
                    free.partition_point(|start| end_mm - start.distance_mm >= times * span_mm).saturating_sub(1);
                let is_long_enough = end_mm - free[first].distance_mm >= margin_mm;
                fitted_cm_per_s(&free[first..=last]).filter(|_| is_long_enough)
            };
            let possible = [1.0, 2.0, 4.0].into_iter().filter_map(over).find(|&cm_per_s| cm_per_s < fastest_cm_per_s);
            let is_a_front = |cm_per_s: &f64| *cm_per_s < FIRED_AT_ONCE * fastest_cm_per_s;
            Some([end_mm, possible.or_else(|| over(1.0).filter(is_a_front).map(|_| fastest_cm_per_s))?])
        };
        let count = free.partition_point(|passage| passage.distance_mm <= self.length_mm - margin_mm);
        let stride = self.passages.len().div_ceil(MOST_POINTS).max(1);
        (0..count).filter(|&last| last % stride == 0 || last + 1 == count).filter_map(up_to).collect()
    }
}

/// The velocity through some passages, from the least-squares slope of time against distance.
pub fn fitted_cm_per_s(passages: &[Passage]) -> Option<f64> {
    let mean_mm = passages.iter().map(|passage| passage.distance_mm).sum::<f64>() / passages.len() as f64;
    let moment = |value: fn(&Passage) -> f64| {
        passages.iter().map(|passage| (passage.distance_mm - mean_mm) * value(passage)).sum::<f64>()
    };
    let ms_per_mm = moment(|passage| passage.time_ms) / moment(|passage| passage.distance_mm);
    (ms_per_mm > 0.0).then(|| CM_PER_S_IN_MM_PER_MS / ms_per_mm)
}
