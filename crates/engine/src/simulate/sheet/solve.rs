//! One solve for what diffusion adds, and the memory that its rows need.

use super::chebyshev::Chebyshev;
use super::level::StepLevels;
use super::plan::Plan;
use super::stencil::Stencil;
use super::strip::{Strip, TILE_ROWS};
use super::tile_span::TileSpan;
use crate::numeric::prefetch::PrefetchQueue;
use crate::numeric::vector::Octet;
use crate::simulate::background::Step;

/// The inputs of one solve, which all bands share.
#[derive(Clone, Copy)]
pub struct SheetSolve<'a> {
    pub step: &'a Step<'a>,
    pub stencil: &'a Stencil,
    pub levels: &'a StepLevels,
    pub level: u8,
    pub chebyshev: &'a Chebyshev,
    pub plans: &'a [Plan],
    /// The most iterations that any tile needs.
    pub iterations: usize,
    /// The factor on the tolerance.
    pub slack: f32,
    pub mid_step: &'a [Octet],
    pub guess: &'a [Octet],
}

impl SheetSolve<'_> {
    /// Queues for prefetching what the residual of two rows from `top` reads, and that of the two rows above did not.
    pub fn queue_residual(&self, top: usize, queue: &mut PrefetchQueue) {
        if top >= self.stencil.nodes.rows() {
            return;
        }
        let planes = self.stencil.planes(top);
        let spans = self.plans[top / TILE_ROWS].solved();
        // Uniform tissue reads no coefficients.
        for (window, _) in planes.parts(spans).filter(|(_, uniform)| uniform.is_none()) {
            for row in &planes.rows[1..=2] {
                queue.push(&planes.entries[window.in_row(*row)]);
                queue.push(&planes.element_masses[window.in_row(*row)]);
            }
        }
        for window in spans.iter().map(TileSpan::of) {
            for row in &planes.rows[2..=3] {
                queue.push(&self.mid_step[window.in_row(*row)]);
                queue.push(&self.guess[window.in_row(*row)]);
            }
        }
    }

    /// Queues for prefetching a row's share of the memory that its strip's results go to. `out` starts with its padded row.
    pub fn queue_finish(&self, row: usize, strip: &Strip, out: &[Octet], queue: &mut PrefetchQueue) {
        for span in self.plans[row / TILE_ROWS].solved() {
            let share = strip.octets(span).start + row % TILE_ROWS * span.len();
            if self.level == 0 {
                queue.push(&strip.membrane.deviation_mv[share..][..span.len()]);
            }
            queue.push(&strip.rates_mv[share..][..span.len()]);
            queue.push(&out[1..][span.clone()]);
        }
    }
}
