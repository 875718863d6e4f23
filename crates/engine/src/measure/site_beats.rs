//! What the beats at a site say of it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use crate::numbers::quantile;
use crate::tissue::grid::Grid;
use crate::tissue::point::PointPx;

/// The frequency is that of the beats in this last stretch.
const WINDOW_MS: f32 = 2000.0;
/// After this many cycles with no beat, a site has stopped beating.
const SILENT_CYCLES: f32 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct SiteBeat {
    pub activation_ms: f32,
    /// Infinite until it has come.
    pub recovery_ms: f32,
}

#[derive(Clone, Debug, Default)]
pub struct BeatLog {
    /// Sites on one unknown share a list. Sites where the model has no tissue have none.
    pub list_of_site: Vec<Option<u32>>,
    /// Each in order of time.
    pub lists: Vec<VecDeque<SiteBeat>>,
}

impl BeatLog {
    pub fn at(&self, site: usize) -> Option<&VecDeque<SiteBeat>> {
        self.list_of_site.get(site)?.map(|list| &self.lists[list as usize])
    }
}

/// A window on a run's log, which grows as the run goes on.
#[derive(Clone, Debug)]
pub struct SiteBeats {
    /// An element for each site.
    pub grid: Grid,
    /// For the phase of a site that has beaten only once.
    pub usual_cycle_ms: f32,
    pub log: Arc<Mutex<BeatLog>>,
}

/// What can be measured at a site, from its beats up to a moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SiteMeasure {
    /// The time since its activation, as a share of its last cycle.
    PhaseDeg,
    /// Of its last beat that has ended.
    Apd80Ms,
    /// From the median of its recent cycles.
    FrequencyHz,
}

impl SiteBeats {
    /// For each site; NaN where there is no value.
    pub fn map(&self, measure: SiteMeasure, now_ms: f64) -> Vec<f32> {
        self.each(now_ms, |beats| self.value(measure, beats, now_ms as f32))
            .into_iter()
            .map(|value| value.unwrap_or(f32::NAN))
            .collect()
    }

    pub fn at(&self, point: PointPx, measure: SiteMeasure, now_ms: f64) -> Option<f32> {
        let (col, row) = self.grid.element_at(point);
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        let list = (*log.list_of_site.get(row * self.grid.cols() + col)?)?;
        self.value(measure, begun(&mut log.lists[list as usize], now_ms), now_ms as f32)
    }

    /// For each site, something of the beats that had begun by a moment.
    pub fn each<T: Copy>(&self, now_ms: f64, of_beats: impl Fn(&[SiteBeat]) -> Option<T>) -> Vec<Option<T>> {
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        let values: Vec<_> = log.lists.iter_mut().map(|beats| of_beats(begun(beats, now_ms))).collect();
        log.list_of_site.iter().map(|list| values[(*list)? as usize]).collect()
    }

    fn value(&self, measure: SiteMeasure, beats: &[SiteBeat], now_ms: f32) -> Option<f32> {
        let since_ms = now_ms - beats.last()?.activation_ms;
        let cycle_ms = |pair: &[SiteBeat]| pair[1].activation_ms - pair[0].activation_ms;
        let still_beats = |cycle_ms: &f32| since_ms < SILENT_CYCLES * cycle_ms;
        match measure {
            SiteMeasure::PhaseDeg => {
                let cycle_ms = beats.windows(2).next_back().map_or(self.usual_cycle_ms, cycle_ms);
                Some(cycle_ms).filter(still_beats).map(|cycle_ms| 360.0 * (since_ms / cycle_ms).min(1.0))
            }
            SiteMeasure::Apd80Ms => {
                beats.iter().rfind(|beat| beat.recovery_ms <= now_ms).map(|beat| beat.recovery_ms - beat.activation_ms)
            }
            SiteMeasure::FrequencyHz => {
                let recent = beats.windows(2).filter(|pair| pair[1].activation_ms > now_ms - WINDOW_MS);
                quantile(recent.map(cycle_ms).collect(), 0.5).filter(still_beats).map(|cycle_ms| 1000.0 / cycle_ms)
            }
        }
    }
}

fn begun(beats: &mut VecDeque<SiteBeat>, now_ms: f64) -> &[SiteBeat] {
    let beats = beats.make_contiguous();
    &beats[..beats.partition_point(|beat| f64::from(beat.activation_ms) <= now_ms)]
}
