//! The range of each number. The window's controls keep to these too.

use std::ops::RangeInclusive;

pub const PIXEL_UM: RangeInclusive<f64> = 0.001..=10_000.0;
pub const DIFFUSIVITY_MM2_PER_MS: RangeInclusive<f64> = 1e-6..=100.0;
/// Past this ratio of diffusivities, rounding spoils the closure problems.
pub const ANISOTROPY: f64 = 1e4;
pub const ANGLE_DEG: RangeInclusive<f64> = -360.0..=360.0;
pub const SMOOTHING_UM: RangeInclusive<f64> = 0.001..=1e6;
pub const BLOCK_PX: RangeInclusive<f64> = 1.0..=50_000.0;
/// The smallest pieces come no nearer the fine model than the lower end.
pub const ACCURACY_PERCENT: RangeInclusive<f64> = 0.2..=50.0;
pub const SKIN_PX: RangeInclusive<f64> = 0.0..=50_000.0;
pub const BAR_PX: RangeInclusive<f64> = 1.0..=1000.0;
pub const SCALE: RangeInclusive<f64> = 0.01..=100.0;
/// Activation times are `f32`, which past a minute no longer resolves a tenth of a step.
pub const TIME_MS: RangeInclusive<f64> = 0.0..=60_000.0;
/// In a shorter step, the voltage changes by little more than its rounding.
pub const SHORTEST_DT_MS: f64 = 0.001;
pub const PULSE_MS: RangeInclusive<f64> = 0.05..=1000.0;
pub const STRENGTH_MV_PER_MS: RangeInclusive<f64> = -10_000.0..=10_000.0;
pub const BEATS: RangeInclusive<f64> = 1.0..=1000.0;
pub const PLACE_MM: RangeInclusive<f64> = -1e6..=1e6;
pub const LENGTH_MM: RangeInclusive<f64> = 1e-6..=1e6;

pub const CURRENT_SCALE: RangeInclusive<f64> = 0.0..=10.0;
pub const DOSE_TIMES: RangeInclusive<f64> = 0.0..=1000.0;
/// The range that the model of hypoxia was fitted to.
pub const ATP_MMOL_PER_L: RangeInclusive<f64> = 2.0..=6.8;
pub const POTASSIUM_MMOL_PER_L: RangeInclusive<f64> = 2.0..=15.0;

/// Each event keeps a model of its own.
pub const EVENTS: usize = 100;
pub const LESION_POINTS: usize = 2000;

pub const ELECTRODES: usize = 100;
/// Nearer than this, a signal changes faster than it is sampled.
pub const ELECTRODE_HEIGHT_MM: RangeInclusive<f64> = 0.05..=100.0;
pub const ELECTRODE_DIAMETER_MM: RangeInclusive<f64> = 0.0..=10.0;
/// Under half the slowest rate of sampling.
pub const BAND_HZ: RangeInclusive<f64> = 0.01..=900.0;
