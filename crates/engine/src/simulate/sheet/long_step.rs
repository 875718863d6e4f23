//! The work of a long step in one strip.
//!
//! A long step finds each node's rate: its change in every usual step until the next. The stored voltage and the cells stay as
//! they were, and catch up when the step ends or is cut short. So nothing depends on a stimulus that has yet to come.

use std::ops::Range;

use super::level::StepLevels;
use super::solve::SheetSolve;
use super::strip::{SolvedRows, Strip};
use super::tile_map::spans;
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Kernel, Octet, Vector, flush_denormals};
use crate::simulate::background::Step;

/// Brings the tiles whose long step ends up to the present, and steps the cells of those that start one.
pub struct RestartLongSteps<'a> {
    pub strip: &'a mut Strip,
    pub step: &'a Step<'a>,
    pub levels: &'a StepLevels,
    /// By level: the background's voltage as its step began.
    pub began_at_mv: &'a [f32],
    /// What diffusion last added, in the strip's padded rows. `mid_step` is laid out likewise.
    pub diffusion: &'a [Octet],
    pub mid_step: &'a mut [Octet],
    pub pitch: usize,
}

impl Kernel for RestartLongSteps<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { strip, step, levels, began_at_mv, diffusion, mid_step, pitch } = self;
        for ending in 0..strip.ending.len() {
            let (level, span) = strip.ending[ending].clone();
            let lag = levels.lag(level, step.number);
            let since = step.since(lag, began_at_mv[usize::from(level)]);
            let octets = strip.octets(&span);
            strip.membrane.catch_up::<V>(&since, octets.start, lag, &strip.rates_mv[octets]);
            for tile in span {
                // Store what diffusion last added in place of the rates, in case the tile now takes usual steps.
                let octets = strip.octets_of(tile);
                for (row, rate_mv) in strip.rates_mv[octets].iter_mut().enumerate() {
                    *rate_mv = diffusion[row * pitch + 1 + tile];
                }
                strip.listen::<V>(tile);
            }
        }
        for starting in 0..strip.starting.len() {
            strip.react(step, &strip.starting[starting].clone(), mid_step, pitch);
        }
    }
}

/// Writes y for a solve: the voltage extrapolated at its present rates, less half of what diffusion adds in a usual step.
pub struct ExtrapolateVoltage<'a> {
    pub strip: &'a Strip,
    pub spans: &'a [Range<usize>],
    pub step: &'a Step<'a>,
    pub levels: &'a StepLevels,
    /// The level that is about to be solved.
    pub level: u8,
    /// What diffusion last added, in the strip's padded rows. `out` is laid out likewise.
    pub diffusion: &'a [Octet],
    pub out: &'a mut [Octet],
    pub pitch: usize,
}

impl Kernel for ExtrapolateVoltage<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { strip, spans, step, levels, level, diffusion, out, pitch } = self;
        let (stride, ahead) =
            if level == 0 { (1, 0.5) } else { (levels.get(level).stride, levels.get(level).implicit_steps) };
        let (rows, diffusion) = (strip.rows, &diffusion[..out.len()]);
        for span in spans {
            let mut start = span.start;
            for alike in strip.levels[span.clone()].chunk_by(|a, b| a == b) {
                let (own, tiles) = (alike[0], start..start + alike.len());
                let octets = strip.octets(&tiles);
                let deviation_mv = &strip.membrane.deviation_mv[octets.clone()];
                let mut places = DownColumns::new(1 + tiles.start, rows, pitch);
                if own > level {
                    let steps = V::splat((step.number % levels.get(own).stride) as f32 + ahead);
                    for (deviation_mv, rate_mv) in deviation_mv.iter().zip(&strip.rates_mv[octets]) {
                        let at = places.next_place();
                        let now = V::load(&diffusion[at]).mul_add(V::splat(-0.5), V::load(deviation_mv));
                        out[at] = V::load(rate_mv).mul_add(steps, now).octet();
                    }
                } else {
                    // Cells that take usual steps have yet to take this one.
                    let steps_on = stride as f32 / 2.0 + f32::from(own == 0);
                    let reaction = strip.membrane.reaction(step, octets.start, deviation_mv.len(), steps_on);
                    for (octet, deviation_mv) in deviation_mv.iter().enumerate() {
                        let at = places.next_place();
                        let diffused = V::load(&diffusion[at]).mul_add(V::splat(ahead - 0.5), V::load(deviation_mv));
                        out[at] = reaction.rate_mv::<V>(octet).mul_add(V::splat(ahead), diffused).octet();
                    }
                }
                start = tiles.end;
            }
        }
    }
}

/// Sets the rates of the tiles of the level that was solved, and writes their next guess.
pub struct SetRates<'a> {
    pub strip: &'a mut Strip,
    pub solve: &'a SheetSolve<'a>,
    pub solved: SolvedRows<'a>,
    /// The strip's padded rows of the guess for the next solve.
    pub next_guess: &'a mut [Octet],
}

impl Kernel for SetRates<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { strip, solve, solved, next_guess } = self;
        let SheetSolve { step, levels, level, chebyshev, .. } = *solve;
        let [iterate, guess, _] = solved.arrays(solve.iterations, next_guess.len());
        let (rows, stride) = (strip.rows, levels.get(level).stride as f32);
        let scale = V::splat(chebyshev.result_scales[solve.iterations]);
        for tile in strip.striding.iter().cloned().flatten() {
            let first = strip.octets_of(tile).start;
            let reaction = strip.membrane.reaction(step, first, rows, stride / 2.0);
            let [mut most_correction, mut most_curvature] = [V::splat(0.0); 2];
            for (row, rate_mv) in strip.rates_mv[first..][..rows].iter_mut().enumerate() {
                let at = row * solved.pitch + 1 + tile;
                let correction = V::load(&iterate[at]) * scale;
                let total = flush_denormals(V::load(&guess[at]) + correction);
                next_guess[at] = total.octet();
                *rate_mv = (reaction.rate_mv::<V>(row) + total).octet();
                most_correction = most_correction.max(correction.abs());
                most_curvature = most_curvature.max(reaction.curvature_mv(row));
            }
            strip.corrections_mv[tile] = most_correction.largest() / stride;
            strip.limits[tile] = levels.allowed_by(most_curvature.largest().max(strip.corrections_mv[tile]));
            strip.is_overdue |= strip.limits[tile] < level;
        }
    }
}

impl Strip {
    /// Lists the tiles that are at a level in `striding`.
    pub fn find_striding(&mut self, level: u8) {
        self.striding.clear();
        self.striding.extend(spans(0..self.levels.len(), |tile| self.levels[tile] == level));
    }
}
