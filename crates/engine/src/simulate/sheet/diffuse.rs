//! The pass over a band that solves for what diffusion adds.
//!
//! All iterations travel down the band together, two rows at a time and each one row behind the last, so their rows stay in cache.
//! A band works out for itself the rows beyond its ends that it depends on, exactly as their owner does. Threads therefore never
//! wait for each other, and their number does not change the result.

use std::ops::Range;

use super::band::{Band, Scratch};
use super::chebyshev::Coupling;
use super::kernels::{Iteration, SheetResidual};
use super::long_step::SetRates;
use super::solve::SheetSolve;
use super::strip::{SolvedRows, Strip, TILE_ROWS};
use super::tile_span::KernelPass;
use super::usual_step::CommitStrip;
use crate::browser::IN_BROWSER;
use crate::numeric::prefetch::PrefetchQueue;
use crate::numeric::vector::{Kernel, Octet, Vector};

/// The fewest iterations that make prefetching pay. Fewer are over before the memory has come.
const LEAST_ITERATIONS_TO_PREFETCH: usize = 8;

/// The kernel that runs a whole solve over one band of strips.
pub struct Diffuse<'a> {
    pub solve: SheetSolve<'a>,
    pub band: Band<'a>,
}

impl Kernel for Diffuse<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { solve, band } = self;
        let (pitch, iterations, node_rows) = (solve.stencil.pitch, solve.iterations, solve.stencil.nodes.rows());
        let first_row = band.first_strip * TILE_ROWS;
        let own_rows = first_row..(first_row + band.strips.len() * TILE_ROWS).min(node_rows);
        let mut pass = Pass::new(solve, &mut band.scratch[0]);
        let finished_at = |lead: usize| {
            (lead + 1).saturating_sub(iterations).max(first_row)
                ..(lead + 3).saturating_sub(iterations).min(own_rows.end)
        };
        let mut queue = PrefetchQueue::default();
        // A pair that starts on an even row lies in one strip.
        let first_lead = first_row.saturating_sub(iterations - 1) & !1;
        let mut columns = pass.columns_in_use(first_lead / TILE_ROWS);
        for lead in (first_lead..own_rows.end + iterations - 1).step_by(2) {
            if lead % TILE_ROWS == 0 && lead < node_rows {
                columns = pass.columns_in_use(lead / TILE_ROWS);
            }
            if lead < node_rows {
                pass.begin::<V>(lead, &columns);
            }
            // The iterations need nothing from memory, so the next rows are fetched meanwhile.
            if solve.stencil.outgrows_cache() && iterations >= LEAST_ITERATIONS_TO_PREFETCH {
                solve.queue_residual(lead + 2, &mut queue);
                for row in finished_at(lead + 2) {
                    let strip = &band.strips[(row - first_row) / TILE_ROWS];
                    solve.queue_finish(row, strip, &band.out[(row - first_row) * pitch..], &mut queue);
                }
            }
            // Iteration n is on row `lead + 2 − n` and the one above, and is needed up to `iterations − n` rows above the band.
            let last = iterations.min(lead + 2).min((lead + 2 + iterations - first_row) / 2);
            for number in (lead + 2).saturating_sub(node_rows).max(2)..=last {
                queue.ask::<V>(last + 1 - number);
                let lower = lead + 2 - number;
                // Two rows at a time save loads, but need more registers than 128-bit vectors leave.
                if lower % TILE_ROWS != 0 && !IN_BROWSER {
                    pass.iterate::<V, 2>(number, lower - 1);
                } else {
                    for row in lower.saturating_sub(1)..(lower + 1).min(node_rows) {
                        pass.iterate::<V, 1>(number, row);
                    }
                }
            }
            for row in finished_at(lead).filter(|row| (row + 1) % TILE_ROWS == 0 || row + 1 == node_rows) {
                let own = (row - first_row) / TILE_ROWS;
                let strip = &mut band.strips[own];
                let out = &mut band.out[own * TILE_ROWS * pitch..][..strip.rows * pitch];
                pass.finish::<V>(row / TILE_ROWS, strip, out);
            }
        }
    }
}

struct Pass<'a> {
    solve: SheetSolve<'a>,
    scratch: &'a mut Scratch,
    /// How many rows the scratch holds as a ring buffer: a power of two.
    ring: usize,
}

impl<'a> Pass<'a> {
    #[inline(always)]
    fn new(solve: SheetSolve<'a>, scratch: &'a mut Scratch) -> Self {
        let ring = ((solve.iterations + TILE_ROWS).min(solve.stencil.nodes.rows()) + 4).next_power_of_two();
        let Scratch { residual, iterates: [even, odd] } = scratch;
        for rows in [residual, even, odd] {
            rows.resize(rows.len().max(ring * solve.stencil.pitch), Octet::ZERO);
        }
        Self { solve, scratch, ring }
    }

    /// Where the scratch holds a padded row. The rows of one strip follow each other.
    #[inline(always)]
    fn slot(&self, padded_row: usize) -> Range<usize> {
        let start = (padded_row.wrapping_sub(1) & (self.ring - 1)) * self.solve.stencil.pitch;
        start..start + self.solve.stencil.pitch
    }

    /// Where the scratch holds each of the four rows around a row, from the one above.
    #[inline(always)]
    fn slots(&self, row: usize) -> [u32; 4] {
        [
            self.slot(row).start as u32,
            self.slot(row + 1).start as u32,
            self.slot(row + 2).start as u32,
            self.slot(row + 3).start as u32,
        ]
    }

    /// The padded columns that the iterations of a strip and of its neighbours read.
    fn columns_in_use(&self, strip: usize) -> Range<usize> {
        let plans = self.solve.plans;
        let near = &plans[strip.saturating_sub(1)..(strip + 2).min(plans.len())];
        let start = near.iter().filter_map(|plan| plan.solved().first()).map(|span| span.start).min();
        let end = near.iter().filter_map(|plan| plan.solved().last()).map(|span| span.end + 2).max();
        start.unwrap_or(0)..end.unwrap_or(0)
    }

    /// Writes the residual of two rows and their first iterate. That is the even iterate too, for the tiles that stop at it.
    #[inline(always)]
    fn begin<V: Vector>(&mut self, top: usize, columns: &Range<usize>) {
        let SheetSolve { stencil, chebyshev, plans, mid_step, guess, .. } = self.solve;
        let (spans, out_rows) = (plans[top / TILE_ROWS].solved(), self.slots(top));
        let Scratch { residual, iterates: [even, odd] } = self.scratch;
        for start in [out_rows[1] as usize, out_rows[2] as usize] {
            // The iterates are read beside the spans too, where an earlier row may have left its values.
            let mut gap = columns.start;
            for span in spans.iter().chain([&(columns.end.saturating_sub(1)..0)]) {
                let beside = start + gap..start + (span.start + 1).min(columns.end);
                even[beside.clone()].fill(Octet::ZERO);
                odd[beside].fill(Octet::ZERO);
                gap = span.end + 1;
            }
        }
        if !spans.is_empty() {
            let planes = stencil.planes(top);
            let scale = chebyshev.first_scale;
            let kernel =
                SheetResidual { y: mid_step, q: guess, rows: planes.rows, scale, out: [residual, even, odd], out_rows };
            V::apart(KernelPass { planes, spans, kernel });
        }
    }

    /// Does iteration `number` in `ROWS` rows of one strip, from row `top`.
    #[inline(always)]
    fn iterate<V: Vector, const ROWS: usize>(&mut self, number: usize, top: usize) {
        let SheetSolve { stencil, chebyshev, plans, .. } = self.solve;
        let (spans, to_carry) = plans[top / TILE_ROWS].iteration(number);
        if spans.is_empty() && to_carry.is_empty() {
            return;
        }
        let (rows, weights, planes) = (self.slots(top), chebyshev.weights[number], stencil.planes(top));
        let Scratch { residual, iterates: [even, odd] } = self.scratch;
        let (x, older) = if number.is_multiple_of(2) { (&odd[..], &mut even[..]) } else { (&even[..], &mut odd[..]) };
        for span in to_carry {
            for &start in &rows[1..=ROWS] {
                let octets = start as usize + span.start + 1..start as usize + span.end + 1;
                for at in octets {
                    older[at] = x[at];
                }
            }
        }
        match chebyshev.coupling {
            Coupling::Links => V::apart(KernelPass {
                planes,
                spans,
                kernel: Iteration::<ROWS, true> { weights, residual, x, older, rows },
            }),
            Coupling::Outflow => V::apart(KernelPass {
                planes,
                spans,
                kernel: Iteration::<ROWS, false> { weights, residual, x, older, rows },
            }),
        }
    }

    /// Completes a strip's step from its solved rows. `next_guess` is the strip's padded rows of the next guess.
    #[inline(always)]
    fn finish<V: Vector>(&self, number: usize, strip: &mut Strip, next_guess: &mut [Octet]) {
        let solve = &self.solve;
        let (plan, pitch, first_row) = (&solve.plans[number], solve.stencil.pitch, number * TILE_ROWS + 1);
        if plan.solved().is_empty() {
            return;
        }
        let solved = SolvedRows {
            pitch,
            iterates: self.scratch.iterates.each_ref().map(|rows| &rows[self.slot(first_row).start..]),
            mid_step: &solve.mid_step[first_row * pitch..],
            guess: &solve.guess[first_row * pitch..],
        };
        if solve.level == 0 {
            V::apart(CommitStrip { strip, plan, solve, solved, next_guess });
        } else {
            V::apart(SetRates { strip, solve, solved, next_guess });
        }
    }
}
