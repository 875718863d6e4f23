//! The strips that one thread works on.

use super::level::StepLevels;
use super::long_step::ExtrapolateVoltage;
use super::plan::Plan;
use super::strip::{Strip, TILE_ROWS};
use crate::numeric::vector::Octet;
use crate::simulate::membrane::Step;

/// A thread's last few rows of the residual and of the even and the odd iterate.
#[derive(Clone, Default)]
pub struct Scratch {
    pub residual: Vec<Octet>,
    pub iterates: [Vec<Octet>; 2],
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

    /// Each strip, with its number and its rows of `out`.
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
