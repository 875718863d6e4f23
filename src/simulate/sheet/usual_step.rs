//! The end of a usual step in one strip.

use std::ops::Range;

use super::chebyshev::Chebyshev;
use super::level::Levels;
use super::plan::Plan;
use super::strip::{SolvedRow, Strip};
use crate::numeric::vector::{Octet, Vector, flush_denormals};
use crate::simulate::membrane::Step;

impl Strip {
    /// Completes the step in a span of a row, and writes the next guess in the padded row `diffusion`.
    #[inline(always)]
    pub fn commit<V: Vector>(
        &mut self,
        step: &Step,
        chebyshev: &Chebyshev,
        row: usize,
        tiles: Range<usize>,
        solved: SolvedRow,
        diffusion: &mut [Octet],
    ) {
        let count = tiles.len();
        let first = row * self.tiles() + tiles.start;
        let mut span = self.membrane.span(step, first, count);
        let [even, odd] = solved.iterates;
        let (even, odd) = (&even[tiles.start + 1..][..count], &odd[tiles.start + 1..][..count]);
        let mid_step = &solved.mid_step[tiles.start + 1..][..count];
        let guess = &solved.guess[tiles.start + 1..][..count];
        let diffusion = &mut diffusion[tiles.start + 1..][..count];
        let counts = &self.iterations[tiles.start..][..count];
        let peaks = &mut self.peaks[tiles.start..][..count];
        let scales = &chebyshev.result_scales[..];
        let lead_shares = &chebyshev.lead_shares[..scales.len()];
        let added_mv = &mut self.rates_mv[first..][..count];
        for tile in 0..count {
            let iterations = usize::from(counts[tile]);
            let iterate = if iterations % 2 == 0 { even } else { odd };
            let correction = V::load(&iterate[tile]) * V::splat(scales[iterations]);
            let total = flush_denormals(V::load(&guess[tile]) + correction);
            let before = V::load(&std::mem::replace(&mut added_mv[tile], total.octet()));
            diffusion[tile] = (total - before).mul_add(V::splat(lead_shares[iterations]), total).octet();
            let deviation = span.commit(tile, V::load(&mid_step[tile]), total);
            let peaks = &mut peaks[tile];
            *peaks =
                [V::load(&peaks[0]).max(correction.abs()).octet(), V::load(&peaks[1]).max(deviation.abs()).octet()];
        }
    }

    /// Plans the next step from what this one found.
    #[inline(always)]
    pub fn review<V: Vector>(&mut self, step: &Step, plan: &Plan, chebyshev: &Chebyshev, levels: &Levels, slack: f32) {
        let strictness = 1.0 / slack;
        let may_change_level = levels.starting_at(step.number + 1) > 0;
        for tile in plan.solved().iter().cloned().flatten() {
            let [correction, deviation] = std::mem::take(&mut self.peaks[tile]);
            self.hear(tile, V::load(&deviation).largest());
            let correction_mv = V::load(&correction).largest();
            self.iterations[tile] =
                chebyshev.iterations_for(correction_mv * strictness, self.iterations[tile].into()) as u16;
            self.corrections_mv[tile] = correction_mv;
            self.most_correction_mv = self.most_correction_mv.max(correction_mv);
            if may_change_level {
                self.limits[tile] = levels.allowed_by(correction_mv);
                if self.limits[tile] > 0 {
                    self.limits[tile] = levels.allowed_by(correction_mv.max(self.curvature_mv::<V>(step, tile)));
                }
            }
        }
        self.next_plan.set(&self.quick, &self.iterations);
    }

    /// The most that a tile's cells cause.
    #[inline(always)]
    fn curvature_mv<V: Vector>(&self, step: &Step, tile: usize) -> f32 {
        let mut most_mv = V::splat(0.0);
        for row in 0..self.rows {
            most_mv = most_mv.max(self.membrane.reaction(step, row * self.tiles() + tile, 1, 0.0).curvature_mv(0));
        }
        most_mv.largest()
    }
}
