//! The sharing of a pass over a sheet among threads.

use super::band::{Band, Scratch};
use super::plan::Plan;
use super::strip::Strip;
use crate::numeric::vector::Octet;

/// The least work, in iterations of a tile, that is worth a thread.
const COST_PER_THREAD: usize = 400;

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

    /// A band lower than its iterations would spend more on its neighbours' rows than on its own.
    pub fn balance_solve(&mut self, plans: &[Plan], node_rows: usize, iterations: usize) {
        self.balance(plans.iter().map(|plan| plan.cost), node_rows / iterations);
    }

    /// `out` is the padded array that the pass fills.
    pub fn each_band(&mut self, strips: &mut [Strip], out: &mut [Octet], pitch: usize, work: impl Fn(Band) + Sync) {
        let all = Band { first_strip: 0, strips, out: &mut out[pitch..], scratch: &mut self.scratch };
        all.share(&self.cuts, pitch, &work);
    }

    /// `work` gets each strip with its number and its rows of `out`.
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
