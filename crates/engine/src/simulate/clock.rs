//! The usual time step, and when a solver may join several steps into a long one.

/// The usual time step, which is the paper's and the unit of every clock. Twice this is too coarse for the upstroke.
pub const DT_MS: f64 = 0.05;

pub fn steps_in(time_ms: f64) -> usize {
    (time_ms / DT_MS).round() as usize
}

/// The number of usual steps that have ended by a time. Unlike [`steps_in`], it rounds down.
pub fn whole_steps_in(time_ms: f64) -> usize {
    (time_ms / DT_MS + 1e-6) as usize
}

/// How far the voltage may bend away from a straight line in a long step.
const MOST_BEND_MV: f32 = 0.05;
/// θ: the implicitness of a long step, as the share of it at which diffusion acts. At a half, short waves would ring for ever.
pub const IMPLICIT_SHARE: f64 = 0.6;

/// By how much the voltage's change may differ from one usual step to the next, for a long step of `steps` usual ones.
pub fn most_curvature_mv(steps: usize, cell_tolerance_scale: f32) -> f32 {
    2.0 * cell_tolerance_scale * MOST_BEND_MV / steps.pow(2) as f32
}
