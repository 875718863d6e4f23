//! The two passes of a step over a band of strips, and the sharing of bands among threads.

use std::ops::Range;

use super::chebyshev::Chebyshev;
use super::kernels::{Iteration, Residual};
use super::stencil::Stencil;
use super::strip::{Plan, SolvedRow, Strip, TILE_ROWS};
use crate::numeric::ring::Rows;
use crate::numeric::vector::{Kernel, Octet, Vector};
use crate::simulate::membrane::Step;

/// A thread's last few rows of the residual and of the even and the odd iterate.
#[derive(Clone, Default)]
pub struct Scratch {
    residual: Vec<Octet>,
    iterates: [Vec<Octet>; 2],
}

/// What one thread may write to.
pub struct Band<'a> {
    pub first_strip: usize,
    pub strips: &'a mut [Strip],
    /// The strips' padded rows of the array that this pass fills.
    pub out: &'a mut [Octet],
    pub scratch: &'a mut [Scratch],
}

impl Band<'_> {
    /// Cuts the band before each strip in `cuts`, and works on the parts in parallel.
    pub fn share(self, cuts: &[usize], stride: usize, work: &(impl Fn(Band) + Sync)) {
        if cuts.is_empty() {
            return work(self);
        }
        let half = cuts.len() / 2;
        let count = cuts[half] - self.first_strip;
        let strips = self.strips.split_at_mut(count);
        let out = self.out.split_at_mut(count * TILE_ROWS * stride);
        let scratch = self.scratch.split_at_mut(half + 1);
        let upper = Band { first_strip: self.first_strip, strips: strips.0, out: out.0, scratch: scratch.0 };
        let lower = Band { first_strip: cuts[half], strips: strips.1, out: out.1, scratch: scratch.1 };
        rayon::join(|| upper.share(&cuts[..half], stride, work), || lower.share(&cuts[half + 1..], stride, work));
    }

    /// The first pass: steps the cells, and fills in the mid-step voltage.
    pub fn react(self, step: &Step, plans: &[Plan], stride: usize) {
        let planned = self.strips.iter_mut().zip(&plans[self.first_strip..]);
        for ((strip, plan), out) in planned.zip(self.out.chunks_mut(TILE_ROWS * stride)) {
            for (row, out) in out.chunks_mut(stride).take(strip.rows).enumerate() {
                for span in plan.awake() {
                    let first = row * strip.tiles() + span.start;
                    strip.membrane.react(step, first, &mut out[span.start + 1..span.end + 1]);
                }
            }
        }
    }
}

/// The second pass: solves for what diffusion adds, and completes the step.
///
/// All iterations travel down the band together, each one row behind the last, so their rows stay in cache. A band works
/// out for itself the rows beyond its ends that it depends on, exactly as their owner does. Threads therefore never
/// wait for each other, and their number does not change the result.
pub struct Diffuse<'a> {
    pub band: Band<'a>,
    pub step: &'a Step<'a>,
    pub plans: &'a [Plan],
    pub stencil: &'a Stencil,
    pub chebyshev: &'a Chebyshev,
    pub mid_step: &'a [Octet],
    /// What diffusion added in the step before.
    pub guess: &'a [Octet],
    pub node_rows: usize,
    /// The most that any tile needs.
    pub iterations: usize,
}

impl Diffuse<'_> {
    /// The padded columns that the iterations of a strip and of its neighbours read.
    fn columns_in_use(&self, strip: usize) -> Range<usize> {
        let near = &self.plans[strip.saturating_sub(1)..(strip + 2).min(self.plans.len())];
        let start = near.iter().filter_map(|plan| plan.awake().first()).map(|span| span.start).min();
        let end = near.iter().filter_map(|plan| plan.awake().last()).map(|span| span.end + 2).max();
        start.unwrap_or(0)..end.unwrap_or(0)
    }
}

#[inline(always)]
fn rows_at(array: &[Octet], starts: [usize; 3], stride: usize) -> Rows<'_> {
    [&array[starts[0]..][..stride], &array[starts[1]..][..stride], &array[starts[2]..][..stride]]
}

impl Kernel for Diffuse<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (stride, iterations) = (self.stencil.stride, self.iterations);
        let first_row = self.band.first_strip * TILE_ROWS;
        let own_rows = first_row..(first_row + self.band.strips.len() * TILE_ROWS).min(self.node_rows);
        let ring = (iterations.min(self.node_rows) + 2).next_power_of_two();
        let slot = |padded_row: usize| (padded_row & (ring - 1)) * stride;
        let mut scratch = std::mem::take(&mut self.band.scratch[0]);
        let Scratch { residual, iterates: [even, odd] } = &mut scratch;
        for rows in [&mut *residual, even, odd] {
            rows.resize(rows.len().max(ring * stride), Octet::ZERO);
        }

        let mut columns = self.columns_in_use(own_rows.start.saturating_sub(iterations - 1) / TILE_ROWS);
        for lead in own_rows.start.saturating_sub(iterations - 1)..own_rows.end + iterations - 1 {
            if lead < self.node_rows {
                let at = slot(lead + 1);
                if lead % TILE_ROWS == 0 {
                    columns = self.columns_in_use(lead / TILE_ROWS);
                }
                let spans = self.plans[lead / TILE_ROWS].awake();
                even[at..][columns.clone()].fill(Octet::ZERO);
                // The odd iterate is read beside the spans too, where an earlier row may have left its values.
                let mut gap = columns.start;
                for span in spans.iter().chain([&(columns.end.saturating_sub(1)..0)]) {
                    odd[at + gap..at + (span.start + 1).min(columns.end)]
                        .iter_mut()
                        .for_each(|octet| *octet = Octet::ZERO);
                    gap = span.end + 1;
                }
                let starts = [lead * stride, (lead + 1) * stride, (lead + 2) * stride];
                let y = rows_at(self.mid_step, starts, stride);
                let q = rows_at(self.guess, starts, stride);
                let out = [&mut residual[at..][..stride], &mut odd[at..][..stride]];
                V::apart(Residual {
                    planes: self.stencil.around(lead),
                    spans,
                    y,
                    q,
                    scale: self.chebyshev.first_scale,
                    out,
                });
            }

            // Iteration n is on row `lead + 1 − n`, and is needed up to `iterations − n` rows above the band.
            let last = iterations.min(lead + 1).min((lead + 1 + iterations - own_rows.start) / 2);
            for number in (lead + 2).saturating_sub(self.node_rows).max(2)..=last {
                let row = lead + 1 - number;
                let (to_iterate, to_carry) = self.plans[row / TILE_ROWS].iteration(number);
                if to_iterate.is_empty() && to_carry.is_empty() {
                    continue;
                }
                let (source, target) = if number % 2 == 0 { (&*odd, &mut *even) } else { (&*even, &mut *odd) };
                let at = slot(row + 1);
                let x = rows_at(source, [slot(row), at, slot(row + 2)], stride);
                let target = &mut target[at..][..stride];
                for tile in to_carry.iter().cloned().flatten() {
                    target[tile + 1] = x[1][tile + 1];
                }
                let planes = self.stencil.around(row);
                let weights = self.chebyshev.weights[number];
                V::apart(Iteration {
                    planes,
                    spans: to_iterate,
                    weights,
                    residual: &residual[at..][..stride],
                    x,
                    older: target,
                });
            }

            if let Some(row) = (lead + 1).checked_sub(iterations).filter(|row| own_rows.contains(row)) {
                let strip = &mut self.band.strips[(row - first_row) / TILE_ROWS];
                let plan = &self.plans[row / TILE_ROWS];
                let solved = SolvedRow {
                    iterates: [&even[slot(row + 1)..][..stride], &odd[slot(row + 1)..][..stride]],
                    mid_step: &self.mid_step[(row + 1) * stride..][..stride],
                    guess: &self.guess[(row + 1) * stride..][..stride],
                };
                let out = &mut self.band.out[(row - first_row) * stride..][..stride];
                for span in plan.awake() {
                    strip.commit::<V>(self.step, self.chebyshev, row % TILE_ROWS, span.clone(), solved, out);
                }
                if row % TILE_ROWS + 1 == strip.rows {
                    strip.review::<V>(plan, self.chebyshev);
                }
            }
        }
        self.band.scratch[0] = scratch;
    }
}
