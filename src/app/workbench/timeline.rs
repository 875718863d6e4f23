//! The frames of a run, kept for scrubbing.

use std::sync::Arc;

use crate::experiment::run::Run;
use crate::scenario::per_model::PerModel;
use crate::scenario::settings::ModelKind;

/// Past either limit, every other frame is dropped.
pub const MOST_BYTES: usize = 512 << 20;
const MOST_FRAMES: usize = 5000;
const STEPS_PER_MV: f32 = 32.0;

pub struct Frame {
    pub time_ms: f64,
    /// No front is moving, and no stimulus is about to start one.
    pub quiet: bool,
    /// In each model's order. The least value stands for NaN.
    voltages: PerModel<Option<Vec<i16>>>,
}

impl Frame {
    pub fn of(run: &Run) -> Self {
        let pack = |mv: f32| if mv.is_nan() { i16::MIN } else { (mv * STEPS_PER_MV) as i16 };
        let voltages = PerModel::from_fn(|kind| Some(run.voltages(kind)?.iter().map(|&mv| pack(mv)).collect()));
        Self { time_ms: run.time_ms(), quiet: run.is_quiet(), voltages }
    }

    pub fn voltages_mv(&self, kind: ModelKind) -> Option<Vec<f32>> {
        let unpack = |&steps: &i16| if steps == i16::MIN { f32::NAN } else { f32::from(steps) / STEPS_PER_MV };
        Some(self.voltages[kind].as_ref()?.iter().map(unpack).collect())
    }

    fn bytes(&self) -> usize {
        self.voltages.values().map(|values| size_of_val(&values[..])).sum()
    }
}

#[derive(Clone, Default)]
pub struct Timeline(Vec<Arc<Frame>>);

impl Timeline {
    /// Returns the frames that had to go, so that the caller can free them outside a lock.
    pub fn push(&mut self, frame: Frame, most_bytes: usize) -> Vec<Arc<Frame>> {
        let full = self.0.len() >= MOST_FRAMES || (self.0.len() + 1) * frame.bytes() > most_bytes;
        let mut odd = true;
        let alternate = |_: &mut Arc<Frame>| {
            odd = !odd;
            full && odd
        };
        let dropped = self.0.extract_if(.., alternate).collect();
        self.0.push(Arc::new(frame));
        dropped
    }

    pub fn end_ms(&self) -> f64 {
        self.0.last().map_or(0.0, |frame| frame.time_ms)
    }

    /// The last frame at or before a time, or one some places from it.
    pub fn near(&self, time_ms: f64, offset: isize) -> Option<&Arc<Frame>> {
        let at = self.0.partition_point(|frame| frame.time_ms <= time_ms + 1e-6).saturating_sub(1);
        self.0.get(at.saturating_add_signed(offset))
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|frame| frame.bytes()).sum()
    }
}
