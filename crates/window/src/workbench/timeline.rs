//! The frames of a run, kept for scrubbing.

use std::sync::Arc;

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::transfer::{raw, shared};
use fibrolens_study::experiment::report::Report;
use fibrolens_study::experiment::run::Run;
use fibrolens_study::experiment::setup::Setup;
use fibrolens_study::scenario::run::{ModelKind, PerModel};
use serde::{Deserialize, Serialize};

/// The limits on the memory and the number of stored frames. Past either, the frames are thinned.
pub const MOST_BYTES: usize = (if IN_BROWSER { 192 } else { 512 }) << 20;
const MOST_FRAMES: usize = 5000;
/// This many of the newest frames are never thinned, since the clock is a few frames behind the run.
const SPARED_FRAMES: usize = 16;
const STEPS_PER_MV: f32 = 32.0;

/// The voltages of each model at one moment of a run, packed into 16 bits.
#[derive(Serialize, Deserialize)]
pub struct Frame {
    pub time_ms: f64,
    /// Whether the moment is a lull: no front is moving, and no stimulus is about to start one.
    pub quiet: bool,
    /// The run's set-up, as the lesions and doses so far have left it.
    #[serde(with = "shared")]
    pub setup: Arc<Setup>,
    voltages: PerModel<Option<Voltages>>,
}

#[derive(Serialize, Deserialize)]
struct Voltages {
    #[serde(with = "shared")]
    model: Arc<Model>,
    /// The voltages in steps of 1/`STEPS_PER_MV` mV, in the order of the model's unknowns. `i16::MIN` stands for NaN.
    #[serde(with = "raw")]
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
    /// How many frames were pushed before this one. Thinning measures gaps by this and not by time, so that a lull does not
    /// crowd out a wave.
    number: usize,
    frame: Arc<Frame>,
    /// What was known of the run at this frame, so that a replay does not tell its outcome early.
    report: Arc<Report>,
}

/// The stored frames of a run in order of time, thinned evenly to stay within the limits.
#[derive(Default)]
pub struct Timeline(Vec<StoredFrame>);

impl Timeline {
    /// Adds a frame. Returns any frame that had to go to make room, so that the caller can free it outside a lock.
    pub fn push(&mut self, frame: Frame, report: Arc<Report>, most_bytes: usize) -> Option<Arc<Frame>> {
        let room = (most_bytes / frame.bytes().max(1)).clamp(2, MOST_FRAMES);
        let number = self.0.last().map_or(0, |last| last.number + 1);
        self.0.push(StoredFrame { number, frame: Arc::new(frame), report });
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

    /// The last frame at or before a time, or the one that is `offset` frames after or before that.
    pub fn near(&self, time_ms: f64, offset: isize) -> Option<&Arc<Frame>> {
        self.0.get(self.place_of(time_ms).saturating_add_signed(offset)).map(|kept| &kept.frame)
    }

    /// What was known of the run at a time.
    pub fn report_at(&self, time_ms: f64) -> Option<&Arc<Report>> {
        self.0.get(self.place_of(time_ms)).map(|kept| &kept.report)
    }

    /// Gives every frame the report of the first, once theirs are of a measurement that is no longer made.
    pub fn forget_reports(&mut self) {
        if let Some((first, later)) = self.0.split_first_mut() {
            later.iter_mut().for_each(|kept| kept.report = first.report.clone());
        }
    }

    fn place_of(&self, time_ms: f64) -> usize {
        self.0.partition_point(|kept| kept.frame.time_ms <= time_ms + 1e-6).saturating_sub(1)
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|kept| kept.frame.bytes()).sum()
    }
}
