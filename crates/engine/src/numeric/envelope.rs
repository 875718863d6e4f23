//! LDLᵀ of a small symmetric matrix whose entries lie near the diagonal.
//!
//! The matrix may be indefinite, and the signs of the pivots are wanted. Each matrix is used once, so it is not reordered.

use super::batch::PerLane;
use super::vector::{Instructions, Kernel, Vector};

/// A symmetric matrix, as its upper triangle by rows, each from its diagonal to the last entry that elimination can fill.
pub struct Envelope {
    starts: Vec<usize>,
    entries: Vec<f64>,
}

impl Envelope {
    /// `above` lists the row, the column and the value of entries above the diagonal.
    pub fn new(diagonal: &[f64], above: impl Iterator<Item = (usize, usize, f64)> + Clone) -> Self {
        let mut last_cols: Vec<usize> = (0..diagonal.len()).collect();
        above.clone().for_each(|(row, col, _)| last_cols[row] = last_cols[row].max(col));
        let mut starts = vec![0];
        let mut last_col = 0;
        for row in 0..diagonal.len() {
            last_col = last_cols[row].max(last_col);
            starts.push(starts[row] + last_col + 1 - row);
        }
        let mut entries = vec![0.0; starts[diagonal.len()]];
        diagonal.iter().zip(&starts).for_each(|(&value, &start)| entries[start] = value);
        above.for_each(|(row, col, value)| entries[starts[row] + col - row] += value);
        Self { starts, entries }
    }

    /// The factors, or None if over `most_negative` eigenvalues are not positive. By Sylvester's law, the pivots count them.
    pub fn factorise(mut self, most_negative: usize) -> Option<EnvelopeFactors> {
        Instructions::chosen().run(Eliminate { matrix: &mut self, most_negative }).then_some(EnvelopeFactors(self))
    }
}

struct Eliminate<'a> {
    matrix: &'a mut Envelope,
    most_negative: usize,
}

impl Kernel for Eliminate<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        let Envelope { starts, entries } = self.matrix;
        let (starts, entries) = (&starts[..], &mut entries[..]);
        let mut negative = 0;
        for row in 0..starts.len() - 1 {
            let (done, rest) = entries.split_at_mut(starts[row + 1]);
            let own = &mut done[starts[row]..];
            negative += usize::from(own[0] <= 0.0);
            if negative > self.most_negative || !own[0].is_normal() {
                return false;
            }
            own[0] = 1.0 / own[0];
            for offset in 1..own.len() {
                let factor = own[offset] * own[0];
                let target = &mut rest[starts[row + offset] - starts[row + 1]..];
                subtract_multiple(target, &own[offset..], factor);
                own[offset] = factor;
            }
        }
        true
    }
}

/// Subtracts `factor`·`values` from `target`, four at a time: rows are too short for the compiler's own wider loop to start.
#[inline(always)]
fn subtract_multiple(target: &mut [f64], values: &[f64], factor: f64) {
    let (fours, rest) = values.as_chunks::<4>();
    let (target_fours, target_rest) = target[..values.len()].as_chunks_mut::<4>();
    for (target, values) in target_fours.iter_mut().zip(fours) {
        *target = (PerLane(*target) - PerLane(*values) * factor).0;
    }
    target_rest.iter_mut().zip(rest).for_each(|(target, value)| *target -= factor * value);
}

/// The LDLᵀ factors of an [`Envelope`]. Each row holds one over its pivot, and then its part of Lᵀ.
pub struct EnvelopeFactors(Envelope);

impl EnvelopeFactors {
    /// Replaces `L` right-hand sides by the solutions.
    pub fn solve<const L: usize>(&self, values: &mut [[f64; L]]) {
        let Envelope { starts, entries } = &self.0;
        for row in 0..values.len() {
            let value = values[row];
            for (later, factor) in values[row + 1..].iter_mut().zip(&entries[starts[row] + 1..starts[row + 1]]) {
                *later = std::array::from_fn(|lane| later[lane] - factor * value[lane]);
            }
        }
        for row in (0..values.len()).rev() {
            let mut value = values[row].map(|value| value * entries[starts[row]]);
            // The nearest value comes last, since it has only just been found.
            let factors = &entries[starts[row] + 1..starts[row + 1]];
            for (later, factor) in values[row + 1..][..factors.len()].iter().zip(factors).rev() {
                value = std::array::from_fn(|lane| value[lane] - factor * later[lane]);
            }
            values[row] = value;
        }
    }
}
