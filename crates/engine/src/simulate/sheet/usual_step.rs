//! The end of a usual step in one strip.

use super::plan::Plan;
use super::solve::SheetSolve;
use super::strip::{SolvedRows, Strip, TILE_ROWS};
use crate::numeric::vector::{Kernel, Octet, Vector, flush_denormals};
use crate::simulate::background::Step;
use crate::simulate::membrane::Extremes;

/// Completes the step, writes the next guess, and plans the next step from what this one found.
pub struct CommitStrip<'a> {
    pub strip: &'a mut Strip,
    pub plan: &'a Plan,
    pub solve: &'a SheetSolve<'a>,
    pub solved: SolvedRows<'a>,
    /// The strip's padded rows of the guess for the next step.
    pub next_guess: &'a mut [Octet],
}

impl Kernel for CommitStrip<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { strip, plan, solve, solved, next_guess } = self;
        let SheetSolve { step, chebyshev, levels, .. } = *solve;
        let strictness = 1.0 / solve.slack;
        let may_change_level = levels.starting_at(step.number + 1) > 0;
        let mut old = [Octet::ZERO; TILE_ROWS];
        for span in plan.solved() {
            for tile in span.clone() {
                let correction_mv = strip.commit::<V>(solve, tile, solved, next_guess, &mut old);
                strip.iterations[tile] =
                    chebyshev.iterations_for(correction_mv * strictness, strip.iterations[tile].into()) as u16;
                strip.corrections_mv[tile] = correction_mv;
                strip.most_correction_mv = strip.most_correction_mv.max(correction_mv);
                if may_change_level {
                    strip.limits[tile] = levels.allowed_by(correction_mv);
                    if strip.limits[tile] > 0 {
                        strip.limits[tile] = levels.allowed_by(correction_mv.max(strip.curvature_mv::<V>(step, tile)));
                    }
                }
            }
        }
        strip.next_plan.set(&strip.quick, &strip.iterations);
    }
}

impl Strip {
    /// Completes a usual step in one tile, and returns the tile's greatest correction in mV. `old` is scratch.
    #[inline(always)]
    fn commit<V: Vector>(
        &mut self,
        solve: &SheetSolve,
        tile: usize,
        solved: SolvedRows,
        next_guess: &mut [Octet],
        old: &mut [Octet],
    ) -> f32 {
        let (rows, first) = (self.rows, self.octets_of(tile).start);
        let iterations = usize::from(self.iterations[tile]);
        let scale = V::splat(solve.chebyshev.result_scales[iterations]);
        let lead_share = V::splat(solve.chebyshev.lead_shares[iterations]);
        let [iterate, guess, mid_step] = solved.arrays(iterations, next_guess.len());
        let mut span = self.membrane.span(solve.step, first, rows);
        let (added_mv, old) = (&mut self.rates_mv[first..][..rows], &mut old[..rows]);
        let (mut most_correction, mut extremes) = (V::splat(0.0), Extremes::none());
        for row in 0..rows {
            let at = row * solved.pitch + 1 + tile;
            let correction = V::load(&iterate[at]) * scale;
            let total = flush_denormals(V::load(&guess[at]) + correction);
            let before = V::load(&std::mem::replace(&mut added_mv[row], total.octet()));
            next_guess[at] = (total - before).mul_add(lead_share, total).octet();
            let [was, is] = span.advance(row, V::load(&mid_step[at]), total);
            old[row] = was.octet();
            extremes.include(was, is);
            most_correction = most_correction.max(correction.abs());
        }
        span.log_all_crossings(old, extremes);
        self.hear(tile, extremes.peak_mv(self.rest_mv(tile)));
        most_correction.largest()
    }

    /// The most by which a tile's ionic currents make the voltage's change differ from one usual step to the next.
    #[inline(always)]
    fn curvature_mv<V: Vector>(&self, step: &Step, tile: usize) -> f32 {
        let reaction = self.membrane.reaction(step, self.octets_of(tile).start, self.rows, 0.0);
        let mut most_mv = V::splat(0.0);
        for row in 0..self.rows {
            most_mv = most_mv.max(reaction.curvature_mv(row));
        }
        most_mv.largest()
    }
}
