//! The work of a long step in one strip.
//!
//! A long step finds each node's rate: its change in every usual step until the next. The stored voltage and the cells stay as
//! they were, and catch up when the step ends or is cut short. So nothing depends on a stimulus that has yet to come.

use std::ops::Range;

use super::level::Levels;
use super::strip::{SolvedRow, Strip};
use super::tile_map::spans;
use crate::numeric::vector::{Kernel, Octet, Vector, flush_denormals};
use crate::simulate::membrane::Step;

/// Brings the tiles whose long step ends up to the present, and steps the cells of those that start one.
pub struct TurnOver<'a> {
    pub strip: &'a mut Strip,
    pub step: &'a Step<'a>,
    pub levels: &'a Levels,
    /// By level: the background's voltage as its step began.
    pub began_at_mv: &'a [f32],
    /// These two are the strip's padded rows.
    pub diffusion: &'a [Octet],
    pub mid_step: &'a mut [Octet],
    pub pitch: usize,
}

impl Kernel for TurnOver<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { strip, step, levels, began_at_mv, diffusion, mid_step, pitch } = self;
        let tiles = strip.tiles();
        for ending in 0..strip.ending.len() {
            let (level, span) = strip.ending[ending].clone();
            let lag = levels.lag(level, step.number);
            let since = step.since(lag, began_at_mv[usize::from(level)]);
            for row in 0..strip.rows {
                let first = row * tiles + span.start;
                strip.membrane.catch_up::<V>(&since, first, lag, &strip.rates_mv[first..][..span.len()]);
                // What diffusion last added, should the tile now take usual steps.
                strip.rates_mv[first..][..span.len()]
                    .copy_from_slice(&diffusion[row * pitch + 1 + span.start..][..span.len()]);
            }
            for tile in span {
                strip.listen::<V>(tile);
            }
        }
        for (row, out) in mid_step.chunks_mut(pitch).take(strip.rows).enumerate() {
            for span in &strip.starting {
                strip.membrane.react(step, row * tiles + span.start, &mut out[span.start + 1..span.end + 1]);
            }
        }
    }
}

/// Writes y for a solve: the voltage as present rates foretell it, less half of what diffusion adds in a usual step.
pub struct Foretell<'a> {
    pub strip: &'a Strip,
    pub spans: &'a [Range<usize>],
    pub step: &'a Step<'a>,
    pub levels: &'a Levels,
    /// Of the solve.
    pub level: u8,
    /// These two are the strip's padded rows.
    pub diffusion: &'a [Octet],
    pub out: &'a mut [Octet],
    pub pitch: usize,
}

impl Kernel for Foretell<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { strip, step, levels, level, .. } = self;
        let (stride, ahead) =
            if level == 0 { (1, 0.5) } else { (levels.get(level).stride, levels.get(level).implicit_steps) };
        let tiles = strip.tiles();
        for span in self.spans {
            let mut start = span.start;
            for alike in strip.levels[span.clone()].chunk_by(|a, b| a == b) {
                let (own, count) = (alike[0], alike.len());
                for row in 0..strip.rows {
                    let (first, padded) = (row * tiles + start, row * self.pitch + 1 + start);
                    let deviation_mv = &strip.membrane.deviation_mv[first..][..count];
                    let (diffusion, out) = (&self.diffusion[padded..][..count], &mut self.out[padded..][..count]);
                    if own > level {
                        let rates_mv = &strip.rates_mv[first..][..count];
                        let steps = V::splat((step.number % levels.get(own).stride) as f32 + ahead);
                        for at in 0..count {
                            let now = V::load(&diffusion[at]).mul_add(V::splat(-0.5), V::load(&deviation_mv[at]));
                            out[at] = V::load(&rates_mv[at]).mul_add(steps, now).octet();
                        }
                    } else {
                        // Cells that take usual steps have yet to take this one.
                        let reaction =
                            strip.membrane.reaction(step, first, count, stride as f32 / 2.0 + f32::from(own == 0));
                        for at in 0..count {
                            let diffused =
                                V::load(&diffusion[at]).mul_add(V::splat(ahead - 0.5), V::load(&deviation_mv[at]));
                            out[at] = reaction.rate_mv::<V>(at).mul_add(V::splat(ahead), diffused).octet();
                        }
                    }
                }
                start += count;
            }
        }
    }
}

impl Strip {
    /// Sets the rates in a row of the tiles of a level. `diffusion` is a padded row.
    #[inline(always)]
    pub fn set_rates<V: Vector>(
        &mut self,
        step: &Step,
        levels: &Levels,
        level: u8,
        row: usize,
        solved: SolvedRow,
        diffusion: &mut [Octet],
    ) {
        let (stride, chebyshev) = (levels.get(level).stride as f32, &levels.get(level).chebyshev);
        let scale = V::splat(chebyshev.result_scales[solved.most_iterations]);

        for span in &self.striding {
            let (first, count) = (row * self.levels.len() + span.start, span.len());
            let reaction = self.membrane.reaction(step, first, count, stride / 2.0);
            let iterate = &solved.iterates[solved.most_iterations % 2][span.start + 1..][..count];
            let guess = &solved.guess[span.start + 1..][..count];
            let diffusion = &mut diffusion[span.start + 1..][..count];
            let rates_mv = &mut self.rates_mv[first..][..count];
            let peaks = &mut self.peaks[span.start..][..count];
            for at in 0..count {
                let correction = V::load(&iterate[at]) * scale;
                let total = flush_denormals(V::load(&guess[at]) + correction);
                diffusion[at] = total.octet();
                rates_mv[at] = (reaction.rate_mv::<V>(at) + total).octet();
                let peaks = &mut peaks[at];
                *peaks = [
                    V::load(&peaks[0]).max(correction.abs()).octet(),
                    V::load(&peaks[1]).max(reaction.curvature_mv(at)).octet(),
                ];
            }
        }
        if row + 1 == self.rows {
            for tile in self.striding.iter().cloned().flatten() {
                let [correction, curvature] = std::mem::take(&mut self.peaks[tile]);
                self.corrections_mv[tile] = V::load(&correction).largest() / stride;
                self.limits[tile] = levels.allowed_by(V::load(&curvature).largest().max(self.corrections_mv[tile]));
                self.is_overdue |= self.limits[tile] < level;
            }
        }
    }

    /// Finds the tiles of a level.
    pub fn find_striding(&mut self, level: u8) {
        self.striding.clear();
        self.striding.extend(spans(0..self.levels.len(), |tile| self.levels[tile] == level));
    }
}
