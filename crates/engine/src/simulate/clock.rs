//! The usual time step, and when a solver may join several steps into a long one.

/// The usual time step, which is the paper's and the unit of every clock. Twice this is too coarse for the upstroke.
pub const DT_MS: f64 = 0.05;

pub fn steps_in(time_ms: f64) -> usize {
    (time_ms / DT_MS).round() as usize
}

/// As [`steps_in`], but it counts only those that have ended.
pub fn whole_steps_in(time_ms: f64) -> usize {
    (time_ms / DT_MS + 1e-6) as usize
}

/// How far the voltage may bend away from a straight line in a long step.
const MOST_BEND_MV: f32 = 0.05;
/// θ: diffusion acts at this share of a long step. At a half, short waves would ring for ever.
pub const IMPLICIT_SHARE: f64 = 0.6;

/// By how much the voltage's change may differ from one usual step to the next, for a long step of `steps` usual ones.
pub fn most_curvature_mv(steps: usize, cell_tolerance_scale: f32) -> f32 {
    2.0 * cell_tolerance_scale * MOST_BEND_MV / steps.pow(2) as f32
}
