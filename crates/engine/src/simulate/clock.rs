//! The time step.

/// The usual time step, which is the paper's and the unit of every clock. Twice this is too coarse for the upstroke.
pub const DT_MS: f64 = 0.05;

pub fn steps_in(time_ms: f64) -> usize {
    (time_ms / DT_MS).round() as usize
}

/// As [`steps_in`], but it counts only those that have ended.
pub fn whole_steps_in(time_ms: f64) -> usize {
    (time_ms / DT_MS + 1e-6) as usize
}
