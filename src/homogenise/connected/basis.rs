//! The shape of the basis functions.
//!
//! Coarse nodes are coloured by the parity of their column and row. The functions of one colour never overlap, so they
//! fit in one fine field, and the four fields can be shaped before they are cut into pieces.

use super::muscle::Muscle;
use super::relax::{Constraint, Planes, Stiffness};
use crate::error::Result;
use crate::numeric::vector::{LANES, Octet, Vector};
use crate::progress::Progress;
use crate::tissue::point::Axis;

/// Iterations for each pixel of a block's side: enough to cross a block several times by a winding path.
const ITERATIONS_PER_PX: usize = 2;
const FEWEST_ITERATIONS: usize = 40;

/// The hats of the even and of the odd coarse nodes, at each fine node along an axis.
pub fn hats(muscle: &Muscle, axis: Axis) -> Vec<[f32; 2]> {
    let hats = |at_px: usize| {
        let (block, across) = muscle.blocks.locate(axis, at_px as f64);
        if block % 2 == 0 { [1.0 - across, across] } else { [across, 1.0 - across] }
    };
    (0..muscle.nodes().lines(axis)).map(hats).collect()
}

/// Keeps each function within its hat, and their sum at 1. The fourth colour is 1 less the other three.
struct PartitionOfUnity {
    /// 1 where a parity's hat is above zero: by octet, and by row.
    cols: Vec<[Octet; 2]>,
    rows: Vec<[f32; 2]>,
}

impl Constraint<3> for PartitionOfUnity {
    #[inline(always)]
    fn restrict<V: Vector>(&self, row: usize, at: usize, inverse_diagonal: V, [a, b, c]: [V; 3]) -> [V; 3] {
        let [even, odd] = &self.cols[at - 1];
        let [upper, lower] = self.rows[row];
        let even = V::load(even);
        let odd = V::load(odd);
        let upper = V::splat(upper);
        let lower = V::splat(lower);
        let alive = [even * upper, odd * upper, even * lower, odd * lower];
        let sum = a * (alive[0] - alive[3]) + b * (alive[1] - alive[3]) + c * (alive[2] - alive[3]);
        let mean = sum / ((even + odd) * (upper + lower)).max(V::splat(1.0));
        [
            (a - mean) * alive[0] * inverse_diagonal,
            (b - mean) * alive[1] * inverse_diagonal,
            (c - mean) * alive[2] * inverse_diagonal,
        ]
    }
}

/// The four colours' weights at each fine node, row by row: none negative, and summing to 1.
pub fn shape(
    muscle: &Muscle,
    stiffness: &Stiffness,
    progress: &Progress,
) -> Result<impl Fn(usize, usize) -> [f32; 4] + Sync + use<>> {
    let blocks = muscle.blocks;
    let (x, y) = (hats(muscle, Axis::X), hats(muscle, Axis::Y));
    let alive = |hats: [f32; 2]| hats.map(|hat| f32::from(hat > 0.0));
    let octets = |chunk: &[[f32; 2]]| {
        [0, 1].map(|parity| Octet(std::array::from_fn(|lane| chunk.get(lane).map_or(0.0, |&hats| alive(hats)[parity]))))
    };
    let constraint =
        PartitionOfUnity { cols: x.chunks(LANES).map(octets).collect(), rows: y.iter().copied().map(alive).collect() };
    let start = Planes::from_fn(muscle.nodes(), |col, row| {
        [x[col][0] * y[row][0], x[col][1] * y[row][0], x[col][0] * y[row][1]]
    });
    let side_px = blocks.step_px.min(blocks.width_px.max(blocks.height_px));
    let fields = stiffness.relax(start, (ITERATIONS_PER_PX * side_px).max(FEWEST_ITERATIONS), &constraint, progress)?;
    Ok(move |col: usize, row: usize| {
        let [a, b, c] = fields.get(col, row);
        let fourth = if x[col][1] * y[row][1] > 0.0 { 1.0 - a - b - c } else { 0.0 };
        // A negative weight could make a mass negative.
        let weights = [a, b, c, fourth].map(|weight| weight.max(0.0));
        let scale = 1.0 / weights.iter().sum::<f32>();
        weights.map(|weight| weight * scale)
    })
}
