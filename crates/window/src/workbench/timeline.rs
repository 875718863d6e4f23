//! The frames of a run, kept for scrubbing.

use std::sync::Arc;

use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::field::Field;
use fibrolens_study::experiment::run::Run;
use fibrolens_study::experiment::setup::Setup;
use fibrolens_study::scenario::run::{ModelKind, PerModel};

/// Past either limit, the frames are thinned.
pub const MOST_BYTES: usize = 512 << 20;
const MOST_FRAMES: usize = 5000;
/// The clock is a few frames behind the run, so the newest are spared.
const SPARED_FRAMES: usize = 16;
const STEPS_PER_MV: f32 = 32.0;

pub struct Frame {
    pub time_ms: f64,
    /// No front is moving, and no stimulus is about to start one.
    pub quiet: bool,
    /// As the events so far have left it.
    pub setup: Arc<Setup>,
    voltages: PerModel<Option<Voltages>>,
}

struct Voltages {
    model: Arc<Model>,
    /// In the model's order. The least value stands for NaN.
    packed: Vec<i16>,
}

impl Frame {
    pub fn of(run: &Run) -> Self {
        let pack = |mv: f32| if mv.is_nan() { i16::MIN } else { (mv * STEPS_PER_MV) as i16 };
        let voltages = PerModel::from_fn(|kind| {
            let simulation = run.simulation(kind)?;
            Some(Voltages {
                model: simulation.model.clone(),
                packed: simulation.voltages_mv().iter().map(|&mv| pack(mv)).collect(),
            })
        });
        Self { time_ms: run.time_ms(), quiet: run.is_quiet(), setup: run.setup_now().clone(), voltages }
    }

    pub fn voltages_mv(&self, kind: ModelKind) -> Option<Field> {
        let unpack = |&steps: &i16| if steps == i16::MIN { f32::NAN } else { f32::from(steps) / STEPS_PER_MV };
        let Voltages { model, packed } = self.voltages[kind].as_ref()?;
        Some(model.field(packed.iter().map(unpack).collect()))
    }

    fn bytes(&self) -> usize {
        self.voltages.values().map(|voltages| size_of_val(&voltages.packed[..])).sum()
    }
}

struct StoredFrame {
    /// How many frames came before it. Gaps are counted in these, so that a lull does not crowd out a wave.
    number: usize,
    frame: Arc<Frame>,
}

#[derive(Default)]
pub struct Timeline(Vec<StoredFrame>);

impl Timeline {
    /// Returns the frame that had to go, so that the caller can free it outside a lock.
    pub fn push(&mut self, frame: Frame, most_bytes: usize) -> Option<Arc<Frame>> {
        let room = (most_bytes / frame.bytes().max(1)).clamp(2, MOST_FRAMES);
        let number = self.0.last().map_or(0, |last| last.number + 1);
        self.0.push(StoredFrame { number, frame: Arc::new(frame) });
        if self.0.len() <= room {
            return None;
        }
        let candidates = 1..self.0.len() - 1 - SPARED_FRAMES.min(room / 4);
        let least_missed = candidates.min_by_key(|&at| self.0[at + 1].number - self.0[at - 1].number)?;
        Some(self.0.remove(least_missed).frame)
    }

    pub fn end_ms(&self) -> f64 {
        self.0.last().map_or(0.0, |kept| kept.frame.time_ms)
    }

    /// The last frame at or before a time, or one some places from it.
    pub fn near(&self, time_ms: f64, offset: isize) -> Option<&Arc<Frame>> {
        let at = self.0.partition_point(|kept| kept.frame.time_ms <= time_ms + 1e-6).saturating_sub(1);
        self.0.get(at.saturating_add_signed(offset)).map(|kept| &kept.frame)
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|kept| kept.frame.bytes()).sum()
    }
}
