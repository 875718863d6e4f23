//! When a solver may join several usual steps into one, and how it takes that step.

/// How far the voltage may bend away from a straight line in a long step.
const MOST_BEND_MV: f32 = 0.05;
/// θ: diffusion acts at this share of a long step. At a half, short waves would ring for ever.
pub const IMPLICIT_SHARE: f64 = 0.6;

/// By how much the voltage's change may differ from one usual step to the next, for a long step of `steps` usual ones.
pub fn most_curvature_mv(steps: usize, cell_tolerance_scale: f32) -> f32 {
    2.0 * cell_tolerance_scale * MOST_BEND_MV / steps.pow(2) as f32
}
