//! The vector kernels that apply a stencil. In each, `rows` has the offsets of four rows in its arrays, from the row above.

use super::chebyshev::IterationWeights;
use super::coefficients::{Coefficients, NeighbourRows, Sides};
use super::tile_span::{SpanKernel, TileSpan};
use crate::numeric::vector::{Octet, Vector};

/// Writes dt/2·K·V to two rows of `out`.
pub struct Outflow<'a> {
    pub voltages_mv: &'a [Octet],
    pub rows: [u32; 4],
    pub out: &'a mut [Octet],
    pub out_rows: [u32; 4],
}

impl SpanKernel for Outflow<'_> {
    #[inline(always)]
    fn apply<V: Vector>(&mut self, window: TileSpan, coefficients: impl Coefficients) {
        let voltages_mv = window.around(self.voltages_mv, self.rows);
        let [upper, lower] = window.pair_mut(self.out, self.out_rows);
        let mut before = product::<V, 2, false>(&coefficients, voltages_mv, 0).1;
        for at in 1..window.length - 1 {
            let sums = product::<V, 2, false>(&coefficients, voltages_mv, at).1;
            upper[at] = sums.total(&before, 0).octet();
            lower[at] = sums.total(&before, 1).octet();
            before = sums;
        }
    }
}

/// Reads a field at octet `at`, and returns it with its product: by A's links if `BY_LINKS`, or else by dt/2·K.
#[inline(always)]
fn product<V: Vector, const ROWS: usize, const BY_LINKS: bool>(
    coefficients: &impl Coefficients,
    field: NeighbourRows,
    at: usize,
) -> (Sides<V>, Sides<V>) {
    let (x, mut sums) = (Sides::read::<ROWS>(field, at), Sides::zero());
    if BY_LINKS {
        coefficients.add_linked::<V, ROWS>(&x, at, &mut sums);
    } else {
        coefficients.add_outflow::<V, ROWS>(&x, at, &mut sums);
    }
    (x, sums)
}

/// Writes `scale` times the residual of A·q = −dt·K·y over the lumped mass, for the guess `q`, to two rows of each of `out`.
pub struct SheetResidual<'a> {
    pub y: &'a [Octet],
    pub q: &'a [Octet],
    pub rows: [u32; 4],
    pub scale: f32,
    pub out: [&'a mut [Octet]; 3],
    pub out_rows: [u32; 4],
}

/// Returns the guess q at octet `at`, and dt·K·y plus the links' part of A·q.
#[inline(always)]
fn excess<V: Vector>(
    coefficients: &impl Coefficients,
    y: NeighbourRows,
    q: NeighbourRows,
    at: usize,
) -> (Sides<V>, Sides<V>) {
    let (guess, mut sums) = (Sides::read::<2>(q, at), product::<V, 2, false>(coefficients, y, at).1.doubled());
    coefficients.add_linked::<V, 2>(&guess, at, &mut sums);
    (guess, sums)
}

impl SpanKernel for SheetResidual<'_> {
    #[inline(always)]
    fn apply<V: Vector>(&mut self, window: TileSpan, coefficients: impl Coefficients) {
        let (y, q) = (window.around(self.y, self.rows), window.around(self.q, self.rows));
        let [first, second, third] = &mut self.out;
        let mut outs = [
            window.pair_mut(first, self.out_rows),
            window.pair_mut(second, self.out_rows),
            window.pair_mut(third, self.out_rows),
        ];
        let scale = V::splat(-self.scale);
        let mut before = excess::<V>(&coefficients, y, q, 0).1;
        for at in 1..window.length - 1 {
            let (guess, sums) = excess::<V>(&coefficients, y, q, at);
            for row in 0..2 {
                let excess = sums.total(&before, row).mul_add(coefficients.inverse_mass(row, at), guess.left[row + 1]);
                for out in &mut outs {
                    out[row][at] = (excess * scale).octet();
                }
            }
            before = sums;
        }
    }
}

/// One Chebyshev iteration, which replaces the iterate before `x` by the one after it. Loads limit its speed, and two rows
/// together need two thirds as many each as one alone.
pub struct Iteration<'a, const ROWS: usize, const BY_LINKS: bool> {
    pub weights: IterationWeights,
    pub residual: &'a [Octet],
    pub x: &'a [Octet],
    pub older: &'a mut [Octet],
    pub rows: [u32; 4],
}

impl<const ROWS: usize, const BY_LINKS: bool> SpanKernel for Iteration<'_, ROWS, BY_LINKS> {
    #[inline(always)]
    fn apply<V: Vector>(&mut self, window: TileSpan, coefficients: impl Coefficients) {
        let (x, weights) = (window.around(self.x, self.rows), self.weights);
        let residual = [&self.residual[window.in_row(self.rows[1])], &self.residual[window.in_row(self.rows[2])]];
        let older = window.pair_mut(self.older, self.rows);
        let mut before = product::<V, ROWS, BY_LINKS>(&coefficients, x, 0).1;
        for at in 1..window.length - 1 {
            let (x, sums) = product::<V, ROWS, BY_LINKS>(&coefficients, x, at);
            for row in 0..ROWS {
                let coupled = sums.total(&before, row) * coefficients.inverse_mass(row, at);
                let known = V::load(&residual[row][at])
                    .mul_add(V::splat(weights.residual), V::load(&older[row][at]) * V::splat(weights.older));
                older[row][at] = coupled
                    .mul_add(V::splat(weights.links), x.left[row + 1].mul_add(V::splat(weights.centre), known))
                    .octet();
            }
            before = sums;
        }
    }
}
