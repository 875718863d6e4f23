//! The limits that several settings share, or that are on a count. Other ranges stand with their setting in `settings.rs`.

use std::ops::RangeInclusive;

/// The largest ratio of the diffusivities along and across the fibres. Past it, rounding spoils the closure problems.
pub const ANISOTROPY: f64 = 1e4;
pub const LARGEST_BLOCK_PX: f64 = 50_000.0;
/// The range of any time in a run. Activation times are `f32`, which past a minute no longer resolves a tenth of a step.
pub const TIME_MS: RangeInclusive<f64> = 0.0..=60_000.0;
/// The shortest time step. In a shorter one, the voltage changes by little more than its rounding error.
pub const SHORTEST_DT_MS: f64 = 0.001;
pub const PLACE_MM: RangeInclusive<f64> = -1e6..=1e6;
pub const LENGTH_MM: RangeInclusive<f64> = 1e-6..=1e6;
/// The most events in a scenario. Each keeps a model of its own in memory.
pub const EVENTS: usize = 100;
pub const LESION_POINTS: usize = 2000;
pub const ELECTRODES: usize = 100;
/// The range of a factor on one of the usual currents.
pub const CURRENT_SCALE: RangeInclusive<f64> = 0.0..=10.0;
/// The distance between slices, over the side of a pixel.
pub const SLICE_ASPECT: RangeInclusive<f64> = 0.001..=1000.0;
