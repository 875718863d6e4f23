//! The sharing of a pass over a sheet among threads, each of which owns a band of rows.

use super::level::StepLevels;
use super::long_step::ExtrapolateVoltage;
use super::plan::Plan;
use super::strip::{Strip, TILE_ROWS};
use crate::numeric::vector::Octet;
use crate::simulate::background::Step;

/// A thread's last few rows of the residual and of the even and the odd iterate.
#[derive(Clone, Default)]
pub struct Scratch {
    pub residual: Vec<Octet>,
    pub iterates: [Vec<Octet>; 2],
}

/// A band of consecutive strips, with all that its one thread may write to.
pub struct Band<'a> {
    pub first_strip: usize,
    pub strips: &'a mut [Strip],
    /// The strips' padded rows of the array that this pass fills.
    pub out: &'a mut [Octet],
    pub scratch: &'a mut [Scratch],
}

impl Band<'_> {
    /// Cuts the band before each strip in `cuts`, and works on the parts in parallel.
    pub fn share(self, cuts: &[usize], pitch: usize, work: &(dyn Fn(Band) + Sync)) {
        if cuts.is_empty() {
            return work(self);
        }
        let half = cuts.len() / 2;
        let count = cuts[half] - self.first_strip;
        let strips = self.strips.split_at_mut(count);
        let out = self.out.split_at_mut(count * TILE_ROWS * pitch);
        let scratch = self.scratch.split_at_mut(half + 1);
        let upper = Band { first_strip: self.first_strip, strips: strips.0, out: out.0, scratch: scratch.0 };
        let lower = Band { first_strip: cuts[half], strips: strips.1, out: out.1, scratch: scratch.1 };
        rayon::join(|| upper.share(&cuts[..half], pitch, work), || lower.share(&cuts[half + 1..], pitch, work));
    }

    /// Calls `work` on each strip, with its number and its rows of `out`.
    pub fn each_strip(self, pitch: usize, mut work: impl FnMut(usize, &mut Strip, &mut [Octet])) {
        for ((number, strip), out) in (self.first_strip..).zip(self.strips).zip(self.out.chunks_mut(TILE_ROWS * pitch))
        {
            work(number, strip, out);
        }
    }

    /// The first pass: steps the cells, and fills in the mid-step voltage.
    pub fn react(self, step: &Step, levels: &StepLevels, plans: &[Plan], diffusion: &[Octet], pitch: usize) {
        self.each_strip(pitch, |number, strip, out| {
            for span in plans[number].solved() {
                strip.react(step, span, out, pitch);
            }
            if !strip.rim.is_empty() {
                let diffusion = &diffusion[(number * TILE_ROWS + 1) * pitch..];
                step.tick.instructions.run(ExtrapolateVoltage {
                    strip,
                    spans: &strip.rim,
                    step,
                    levels,
                    level: 0,
                    diffusion,
                    out,
                    pitch,
                });
            }
        });
    }
}

/// The least work, in iterations of a tile, that is worth a thread.
const COST_PER_THREAD: usize = 400;

/// The division of a sheet's strips into one band for each thread, with each band's scratch space.
#[derive(Clone, Default)]
pub struct Threads {
    scratch: Vec<Scratch>,
    /// The first strip of each band after the first.
    cuts: Vec<usize>,
}

impl Threads {
    /// Cuts the strips into bands of equal cost.
    pub fn balance(&mut self, costs: impl Iterator<Item = usize> + Clone, most_bands: usize) {
        let total: usize = costs.clone().sum();
        let bands = rayon::current_num_threads().min(total / COST_PER_THREAD).min(most_bands).max(1);
        self.cuts.clear();
        let mut so_far = 0;
        for (strip, cost) in costs.enumerate() {
            if strip > 0 && self.cuts.len() + 1 < bands && (so_far + cost / 2) * bands >= total * (self.cuts.len() + 1)
            {
                self.cuts.push(strip);
            }
            so_far += cost;
        }
        self.scratch.resize_with(self.scratch.len().max(bands), Scratch::default);
    }

    /// Balances a solve. A band with fewer rows than iterations would spend more on its neighbours' rows than on its own.
    pub fn balance_solve(&mut self, plans: &[Plan], node_rows: usize, iterations: usize) {
        self.balance(plans.iter().map(|plan| plan.cost), node_rows / iterations);
    }

    /// Runs `work` on every band in parallel. `out` is the padded array that the pass fills.
    pub fn each_band(&mut self, strips: &mut [Strip], out: &mut [Octet], pitch: usize, work: impl Fn(Band) + Sync) {
        let all = Band { first_strip: 0, strips, out: &mut out[pitch..], scratch: &mut self.scratch };
        all.share(&self.cuts, pitch, &work);
    }

    /// Runs `work` on every strip, with its number and its rows of `out`. The bands run in parallel.
    pub fn each_strip(
        &mut self,
        strips: &mut [Strip],
        out: &mut [Octet],
        pitch: usize,
        work: impl Fn(usize, &mut Strip, &mut [Octet]) + Sync,
    ) {
        self.each_band(strips, out, pitch, |band| band.each_strip(pitch, &work));
    }
}
