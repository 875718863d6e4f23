//! Fibres on a coarse lattice, filled in where they are not known.

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::fibres::{DoubledAngle, Fibre};
use fibrolens_engine::tissue::grid::bilinear;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::point::PointPx;
use ndarray::Array2;

/// The number of Gauss–Seidel sweeps at each level of the coarse-to-fine filling.
const SWEEPS: usize = 24;

/// Fibre directions on a lattice of square cells, laid over a picture from its top left.
pub struct Directions {
    cell_px: f64,
    /// Each cell's direction as (cos 2θ, sin 2θ). These are not of unit length where they were filled in.
    doubled: Array2<DoubledAngle>,
    is_known: Array2<bool>,
}

impl Directions {
    /// Fills each unknown cell with the mean of its neighbours, which solves Laplace's equation. None if no cell is known.
    pub fn filled(known: &Array2<Option<DoubledAngle>>, cell_px: f64, progress: &Progress) -> Result<Option<Self>> {
        if known.iter().all(Option::is_none) {
            return Ok(None);
        }
        let units =
            known.map(|doubled| doubled.map(|[cos, sin]| [cos, sin].map(|part| part / cos.hypot(sin).max(1e-300))));
        Ok(Some(Self { cell_px, doubled: fill(&units, progress)?, is_known: known.map(Option::is_some) }))
    }

    /// The fibre at a point, interpolated bilinearly between the centres of the cells.
    pub fn at(&self, at: PointPx) -> Fibre {
        let (rows, cols) = self.doubled.dim();
        let between = |px: f64, count: usize| {
            let cells = (px / self.cell_px - 0.5).clamp(0.0, (count - 1) as f64);
            (cells as usize, cells.ceil() as usize, cells.fract() as f32)
        };
        let (left, right, across) = between(at.x, cols);
        let (top, bottom, down) = between(at.y, rows);
        let (mut sum, mut known) = ([0.0; 2], 0.0);
        for (cell, weight) in
            [(bottom, left), (bottom, right), (top, left), (top, right)].into_iter().zip(bilinear(across, down))
        {
            sum = add(sum, self.doubled[cell], weight.into());
            known += weight * f32::from(self.is_known[cell]);
        }
        Fibre::from_doubled(sum).guessed(known < 0.5)
    }
}

pub fn add(sum: DoubledAngle, other: DoubledAngle, weight: f64) -> DoubledAngle {
    [sum[0] + weight * other[0], sum[1] + weight * other[1]]
}

pub fn mean(values: impl Iterator<Item = DoubledAngle>) -> Option<DoubledAngle> {
    let (sum, count) = values.fold(([0.0; 2], 0.0), |(sum, count), value| (add(sum, value, 1.0), count + 1.0));
    (count > 0.0).then(|| sum.map(|part| part / count))
}

/// Fills in the unknown cells. It starts from the solution on a lattice half as fine, so that a few sweeps are enough.
fn fill(known: &Array2<Option<DoubledAngle>>, progress: &Progress) -> Result<Array2<DoubledAngle>> {
    let (rows, cols) = known.dim();
    if known.iter().all(Option::is_some) {
        return Ok(known.map(|doubled| doubled.unwrap_or_default()));
    }
    let halved = Array2::from_shape_fn((rows.div_ceil(2), cols.div_ceil(2)), |(row, col)| {
        let members = PixelRect { cols: 2 * col..2 * col + 2, rows: 2 * row..2 * row + 2 }.pixels();
        mean(members.filter_map(|(col, row)| *known.get((row, col))?))
    });
    let coarse = fill(&halved, progress)?;
    let mut values =
        Array2::from_shape_fn((rows, cols), |(row, col)| known[(row, col)].unwrap_or(coarse[(row / 2, col / 2)]));
    for _ in 0..SWEEPS {
        progress.check()?;
        for ((row, col), _) in known.indexed_iter().filter(|(_, known)| known.is_none()) {
            let around = [(row.wrapping_sub(1), col), (row + 1, col), (row, col.wrapping_sub(1)), (row, col + 1)];
            values[(row, col)] =
                mean(around.into_iter().filter_map(|cell| values.get(cell).copied())).unwrap_or_default();
        }
    }
    Ok(values)
}
