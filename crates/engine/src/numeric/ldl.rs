//! Exact solves of sparse symmetric positive semi-definite systems, several at once.
//!
//! Closure problems of one shape share a sparsity structure, so `L` of them are factorised side by side in vector lanes.
//! That, and pivots that may be zero, is why this is not a library's Cholesky.

use super::vector::{Instructions, Kernel, Vector};
use crate::error::Result;
use crate::progress::Progress;

/// A pivot this small against its diagonal is rounding: the unknown is the last of a floating piece, and is pinned.
const ZERO_PIVOT: f64 = 1e-10;
const NONE: u32 = u32::MAX;

/// Lists of varying length in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Lists<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Gathers `(list, item)` pairs into `count` lists, keeping their order.
    pub fn group(count: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(list, _)| starts[list as usize + 1] += 1);
        (0..count).for_each(|list| starts[list + 1] += starts[list]);
        let mut next = starts.clone();
        let mut items = vec![T::default(); starts[count]];
        pairs.for_each(|(list, item)| {
            items[next[list as usize]] = item;
            next[list as usize] += 1;
        });
        Self { starts, items }
    }

    #[inline(always)]
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

/// What the factorisation needs to know of a matrix apart from its values.
#[derive(Debug)]
pub struct Sparsity {
    /// The unknown that is eliminated at each turn.
    order: Vec<u32>,
    /// For each row of the reordered lower triangle: `(column, entry number)`.
    entries: Lists<(u32, u32)>,
    /// The factor's columns in each row, in an order fit for elimination.
    factor_rows: Lists<u32>,
    /// The factor's rows in each column, ascending.
    factor_cols: Lists<u32>,
    /// For each column, how many columns from it on form a supernode: a dense triangle, with the same rows below it.
    supernode_widths: Vec<u32>,
}

impl Sparsity {
    /// `entries` lists `(row, column)` for one triangle, either way round. Entries that repeat are summed.
    pub fn new(positions: &[[i32; 2]], entries: &[(u32, u32)]) -> Self {
        let count = positions.len();
        let order = nested_dissection(positions, entries);
        let mut turn = vec![0; count];
        order.iter().zip(0..).for_each(|(&unknown, at)| turn[unknown as usize] = at);
        let lower = entries.iter().zip(0..).map(|(&(a, b), number)| {
            let (a, b): (u32, u32) = (turn[a as usize], turn[b as usize]);
            (a.max(b), (a.min(b), number))
        });
        let entries = Lists::group(count, lower);

        // Each row's structure is the part of the elimination tree that its entries reach.
        let mut parent = vec![NONE; count];
        let mut seen = vec![NONE; count];
        let mut factor_rows = Lists { starts: vec![0], items: Vec::new() };
        for row in 0..count as u32 {
            seen[row as usize] = row;
            for &(mut col, _) in entries.get(row as usize) {
                while seen[col as usize] != row {
                    seen[col as usize] = row;
                    factor_rows.items.push(col);
                    parent[col as usize] = parent[col as usize].min(row);
                    col = parent[col as usize];
                }
            }
            factor_rows.items[factor_rows.starts[row as usize]..].sort_unstable();
            factor_rows.starts.push(factor_rows.items.len());
        }
        let by_col = (0..count).flat_map(|row| factor_rows.get(row).iter().map(move |&col| (col, row as u32)));
        let factor_cols = Lists::group(count, by_col);
        let mut supernode_widths = vec![1; count];
        for col in (1..count).rev() {
            if parent[col - 1] == col as u32 && factor_cols.get(col - 1).len() == factor_cols.get(col).len() + 1 {
                supernode_widths[col - 1] += supernode_widths[col];
            }
        }
        Self { order, entries, factor_rows, factor_cols, supernode_widths }
    }

    pub fn unknowns(&self) -> usize {
        self.order.len()
    }
}

/// Orders unknowns so that the factor stays sparse: halve the set by position, and put the cut last.
fn nested_dissection(positions: &[[i32; 2]], entries: &[(u32, u32)]) -> Vec<u32> {
    let neighbours = Lists::group(positions.len(), entries.iter().flat_map(|&(a, b)| [(a, b), (b, a)]));
    let mut low_side_of = vec![0_usize; positions.len()];
    let mut reversed = Vec::with_capacity(positions.len());
    let mut pending = vec![(0..positions.len() as u32).collect::<Vec<_>>()];
    let mut cut_number = 0;
    while let Some(set) = pending.pop() {
        let span = |axis: usize| {
            let along = set.iter().map(|&unknown| positions[unknown as usize][axis]);
            along.fold((i32::MAX, i32::MIN), |(low, high), at| (low.min(at), high.max(at)))
        };
        let [x, y] = [span(0), span(1)];
        if set.len() <= 2 || (x.0 == x.1 && y.0 == y.1) {
            reversed.extend(set);
            continue;
        }
        let (axis, (first, last)) = if x.1 - x.0 >= y.1 - y.0 { (0, x) } else { (1, y) };
        let middle = first + (last - first + 1) / 2;
        let (low, high): (Vec<u32>, Vec<u32>) = set.iter().partition(|&&at| positions[at as usize][axis] < middle);
        cut_number += 1;
        low.iter().for_each(|&unknown| low_side_of[unknown as usize] = cut_number);
        let touches_low =
            |at: &u32| neighbours.get(*at as usize).iter().any(|&n| low_side_of[n as usize] == cut_number);
        let (cut, high): (Vec<u32>, Vec<u32>) = high.into_iter().partition(touches_low);
        reversed.extend(cut);
        pending.extend([low, high]);
    }
    reversed.reverse();
    reversed
}

/// The factors of `L` matrices with one [`Sparsity`]. Reusing one saves its allocations.
#[derive(Debug, Default)]
pub struct Factors<const L: usize> {
    below: Vec<[f64; L]>,
    /// One over each pivot, or zero for a pinned unknown.
    inverse_pivots: Vec<[f64; L]>,
    work: Vec<[f64; L]>,
    filled: Vec<u32>,
}

#[inline(always)]
fn subtract_product<const L: usize>(target: &mut [f64; L], a: [f64; L], b: [f64; L]) {
    let mut result = *target;
    for lane in 0..L {
        result[lane] -= a[lane] * b[lane];
    }
    *target = result;
}

#[inline(always)]
fn product<const L: usize>(mut a: [f64; L], b: [f64; L]) -> [f64; L] {
    for lane in 0..L {
        a[lane] *= b[lane];
    }
    a
}

impl<const L: usize> Factors<L> {
    /// Factorises the matrices whose entry number `n` has the values `entry(n)`.
    pub fn factorise(
        &mut self,
        sparsity: &Sparsity,
        entry: impl Fn(usize) -> [f64; L],
        progress: &Progress,
    ) -> Result<()> {
        let count = sparsity.unknowns();
        self.below.resize(sparsity.factor_cols.items.len(), [0.0; L]);
        self.inverse_pivots.resize(count, [0.0; L]);
        self.work.clear();
        self.work.resize(count, [0.0; L]);
        self.filled.clear();
        self.filled.resize(count, 0);
        Instructions::chosen().run(Factorise { factors: self, sparsity, entry, progress })
    }

    /// Replaces `R` right-hand sides by their solutions, in one pass over the factors. Pinned unknowns are zero.
    pub fn solve<const R: usize>(&self, sparsity: &Sparsity, sides: [&mut [[f64; L]]; R]) {
        Instructions::chosen().run(Substitute { factors: self, sparsity, sides });
    }

    /// Eliminates `W` columns of one supernode from the row in `work`, so that the rows below them are visited once.
    #[inline(always)]
    fn eliminate<const W: usize>(&mut self, cols: &Lists<u32>, first: usize, pivot: &mut [f64; L]) -> usize {
        let (below, work) = (&mut self.below[..], &mut self.work[..]);
        let shared = self.filled[first + W - 1] as usize;
        let mut values = [[0.0; L]; W];
        let mut shared_starts = [0; W];
        for col in 0..W {
            let mut value = std::mem::replace(&mut work[first + col], [0.0; L]);
            for earlier in 0..col {
                subtract_product(&mut value, below[shared_starts[earlier] + col - W], values[earlier]);
            }
            values[col] = value;
            shared_starts[col] = cols.starts[first + col] + W - 1 - col;
        }
        let mut weights = [&below[..0]; W];
        for col in 0..W {
            weights[col] = &below[shared_starts[col]..][..shared];
        }
        let rows = &cols.items[shared_starts[W - 1]..][..shared];
        for at in 0..shared {
            let target = &mut work[rows[at] as usize];
            let mut sum = *target;
            for col in 0..W {
                subtract_product(&mut sum, weights[col][at], values[col]);
            }
            *target = sum;
        }
        for col in 0..W {
            let weight = product(values[col], self.inverse_pivots[first + col]);
            below[shared_starts[col] + shared] = weight;
            subtract_product(pivot, weight, values[col]);
            self.filled[first + col] += 1;
        }
        W
    }
}

struct Factorise<'a, const L: usize, F> {
    factors: &'a mut Factors<L>,
    sparsity: &'a Sparsity,
    entry: F,
    progress: &'a Progress,
}

impl<const L: usize, F: Fn(usize) -> [f64; L]> Kernel for Factorise<'_, L, F> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Result<()> {
        let Self { factors, sparsity, entry, progress } = self;
        let cols = &sparsity.factor_cols;
        for row in 0..sparsity.unknowns() {
            progress.check()?;
            for &(col, number) in sparsity.entries.get(row) {
                subtract_product(&mut factors.work[col as usize], entry(number as usize), [-1.0; L]);
            }
            let diagonal = std::mem::replace(&mut factors.work[row], [0.0; L]);
            let mut pivot = diagonal;
            let mut pending = sparsity.factor_rows.get(row);
            while let Some(&col) = pending.first() {
                let col = col as usize;
                let done = match (row - col).min(sparsity.supernode_widths[col] as usize) {
                    1 => factors.eliminate::<1>(cols, col, &mut pivot),
                    2 | 3 => factors.eliminate::<2>(cols, col, &mut pivot),
                    _ => factors.eliminate::<4>(cols, col, &mut pivot),
                };
                pending = &pending[done..];
            }
            factors.inverse_pivots[row] =
                std::array::from_fn(
                    |lane| if pivot[lane] > ZERO_PIVOT * diagonal[lane] { 1.0 / pivot[lane] } else { 0.0 },
                );
        }
        Ok(())
    }
}

struct Substitute<'a, const L: usize, const R: usize> {
    factors: &'a Factors<L>,
    sparsity: &'a Sparsity,
    sides: [&'a mut [[f64; L]]; R],
}

impl<const L: usize, const R: usize> Kernel for Substitute<'_, L, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        let Factors { below, inverse_pivots, .. } = self.factors;
        let order = &self.sparsity.order;
        let cols = &self.sparsity.factor_cols;
        let of_unknown = |&unknown: &u32| self.sides.each_ref().map(|values| values[unknown as usize]);
        let mut work: Vec<_> = order.iter().map(of_unknown).collect();
        for col in 0..order.len() {
            let values = work[col];
            for (&row, &weight) in cols.get(col).iter().zip(&below[cols.starts[col]..]) {
                for (target, value) in work[row as usize].iter_mut().zip(values) {
                    subtract_product(target, weight, value);
                }
            }
        }
        for col in (0..order.len()).rev() {
            let mut values = work[col];
            for value in &mut values {
                *value = product(*value, inverse_pivots[col]);
            }
            for (&row, &weight) in cols.get(col).iter().zip(&below[cols.starts[col]..]) {
                for (value, known) in values.iter_mut().zip(work[row as usize]) {
                    subtract_product(value, weight, known);
                }
            }
            work[col] = values;
            for (side, value) in self.sides.iter_mut().zip(values) {
                side[order[col] as usize] = value;
            }
        }
    }
}
