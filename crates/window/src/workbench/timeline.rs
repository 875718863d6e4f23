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
/// Voltages are packed on this one scale, in steps of 1/32 mV.
const VOLTAGE_SCALE: PackingScale = PackingScale { middle: 0.0, step: 1.0 / 32.0 };

/// The voltages of each model at one moment of a run, and the run's variable if it has one, packed into 16 bits.
#[derive(Serialize, Deserialize)]
pub struct Frame {
    pub time_ms: f64,
    /// Whether the moment is a lull: no front is moving, and no stimulus is about to start one.
    pub quiet: bool,
    /// The run's set-up, as the lesions and doses so far have left it.
    #[serde(with = "shared")]
    pub setup: Arc<Setup>,
    voltages: PerModel<Option<PackedField>>,
    variables: PerModel<Option<PackedField>>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct PackingScale {
    middle: f32,
    step: f32,
}

impl PackingScale {
    /// The finest scale that holds some values.
    fn holding(values: &[f32]) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let (low, high) = (finite().fold(f32::MAX, f32::min), finite().fold(f32::MIN, f32::max));
        Self { middle: low / 2.0 + high / 2.0, step: ((high - low) / 65_000.0).max(f32::MIN_POSITIVE) }
    }
}

#[derive(Serialize, Deserialize)]
struct PackedField {
    #[serde(with = "shared")]
    model: Arc<Model>,
    scale: PackingScale,
    /// The steps from the scale's middle, in the order of the model's unknowns. `i16::MIN` stands for NaN.
    #[serde(with = "raw")]
    steps: Vec<i16>,
}

impl PackedField {
    fn new(model: &Arc<Model>, values: &[f32], scale: PackingScale) -> Self {
        let steps_per_unit = scale.step.recip();
        let pack =
            |&value: &f32| if value.is_nan() { i16::MIN } else { ((value - scale.middle) * steps_per_unit) as i16 };
        Self { model: model.clone(), scale, steps: values.iter().map(pack).collect() }
    }

    fn unpacked(&self) -> Field {
        let unpack = |&steps: &i16| {
            if steps == i16::MIN { f32::NAN } else { self.scale.middle + f32::from(steps) * self.scale.step }
        };
        self.model.field(self.steps.iter().map(unpack).collect())
    }
}

impl Frame {
    pub fn of(run: &Run) -> Self {
        let voltages = PerModel::from_fn(|kind| {
            let simulation = run.simulation(kind)?;
            Some(PackedField::new(&simulation.model, &simulation.voltages_mv(), VOLTAGE_SCALE))
        });
        let variables = PerModel::from_fn(|kind| {
            let (simulation, name) = run.simulation(kind).zip(run.scenario.run.variable.as_ref())?;
            let values = simulation.values_of(&simulation.variable(name));
            Some(PackedField::new(&simulation.model, &values, PackingScale::holding(&values)))
        });
        Self { time_ms: run.time_ms(), quiet: run.is_quiet(), setup: run.setup_now().clone(), voltages, variables }
    }

    pub fn voltages_mv(&self, kind: ModelKind) -> Option<Field> {
        self.voltages[kind].as_ref().map(PackedField::unpacked)
    }

    pub fn variable(&self, kind: ModelKind) -> Option<Field> {
        self.variables[kind].as_ref().map(PackedField::unpacked)
    }

    fn bytes(&self) -> usize {
        self.voltages.values().chain(self.variables.values()).map(|field| size_of_val(&field.steps[..])).sum()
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
