//! Solves (I − c·A)·δ = A·w − q for the correction δ of q, on the bricks that start a step of one length.
//!
//! Here c is the time into the step at which diffusion acts, and w is every brick's voltage then, at its present rate. Chebyshev's
//! iteration needs no sums over the bricks. Its result is scaled as [the sheet's](crate::simulate::sheet) is, which keeps it stable.

use rayon::prelude::*;

use super::brick::{Brick, BrickLinks};
use super::stencil::{BrickValues, Halo, Surroundings};
use super::{BRICKS_PER_JOB, Clock};
use crate::numeric::chebyshev::Polynomials;
use crate::numeric::vector::{Instructions, Kernel, Octet, Vector, flush_denormals};
use crate::volume::bricks::BRICK_OCTETS;

pub const NOT_SOLVED: u32 = u32::MAX;
/// About so many bricks stay in the cache, which sets how many iterations are taken in one pass through the memory.
const CACHED_BRICKS: usize = 1400;
/// Shorter bands would leave the threads waiting for each other.
const LEAST_BAND_BRICKS: usize = 192;
const ZEROS: BrickValues = [Octet::ZERO; BRICK_OCTETS];

/// The memory of a solve, which has a place for each brick that is solved for.
#[derive(Default)]
pub struct Workspace {
    residuals_mv: Vec<BrickValues>,
    /// The latest iterate with an even number, and the latest with an odd one.
    iterates_mv: [Vec<BrickValues>; 2],
}

impl Clone for Workspace {
    /// A solve needs nothing of the one before.
    fn clone(&self) -> Self {
        Self::default()
    }
}

pub struct Solve<'a> {
    pub instructions: Instructions,
    pub bricks: &'a [Brick],
    pub links: &'a [BrickLinks],
    pub clocks: &'a [Clock],
    /// The bricks that are solved for, and each brick's place among them or [`NOT_SOLVED`].
    pub solved: &'a [u32],
    pub places: &'a [u32],
    pub step_number: usize,
    /// c, in usual steps.
    pub implicit_steps: f32,
    pub polynomials: &'a Polynomials,
}

impl Solve<'_> {
    /// Returns a correction for each brick that is solved for, and the factor on it. `enough` gives the value that a polynomial
    /// must reach, from the greatest residual.
    pub fn run<'w>(&self, work: &'w mut Workspace, enough: impl Fn(f32) -> f64) -> (&'w [BrickValues], f32) {
        let (Workspace { residuals_mv, iterates_mv: [even, odd] }, count) = (work, self.solved.len());
        for values in [&mut *residuals_mv, even, odd] {
            values.resize(values.len().max(count), ZEROS);
        }
        let jobs = residuals_mv[..count].par_chunks_mut(BRICKS_PER_JOB).zip(self.solved.par_chunks(BRICKS_PER_JOB));
        let most_mv = jobs
            .map(|(out, solved)| self.instructions.run(Residuals { solve: self, solved, out }))
            .reduce(|| 0.0, f32::max);
        let (Polynomials { middle, values, .. }, least_value) = (self.polynomials, enough(most_mv));
        let iterations = values.iter().position(|&value| value >= least_value).unwrap_or(values.len() - 1).max(1);
        // The iterates are held times the middle of the spectrum, so that the first is the residual itself.
        let band = if count > CACHED_BRICKS { self.band_length() } else { CACHED_BRICKS };
        let (bands, per_pass) = (count.div_ceil(band), (CACHED_BRICKS / band).max(2));
        for first_iteration in (2..=iterations).step_by(per_pass) {
            // Each iteration follows the one before at a distance of one band, which is still in the cache then.
            for (lead, behind) in (0..bands + per_pass).flat_map(|lead| (0..per_pass).map(move |behind| (lead, behind)))
            {
                let iteration = first_iteration + behind;
                if iteration > iterations || !(behind..behind + bands).contains(&lead) {
                    continue;
                }
                let (before, out) = if iteration.is_multiple_of(2) { (&*odd, &mut *even) } else { (&*even, &mut *odd) };
                let (source, start) = (if iteration == 2 { &*residuals_mv } else { before }, (lead - behind) * band);
                out[start..count.min(start + band)].par_chunks_mut(BRICKS_PER_JOB).enumerate().for_each(
                    |(job, out)| {
                        let first = start + job * BRICKS_PER_JOB;
                        self.instructions.run(Iterate { solve: self, iteration, first, residuals_mv, source, out });
                    },
                );
            }
        }
        let result = match iterations {
            1 => residuals_mv,
            _ if iterations.is_multiple_of(2) => even,
            _ => odd,
        };
        (&result[..count], (values[iterations] / (values[iterations] + 1.0) / middle) as f32)
    }

    /// How many of the solved bricks make a band. A brick's neighbours lie in its own band, or in the one before or after.
    fn band_length(&self) -> usize {
        let reach = |(place, &number): (usize, &u32)| {
            let others = self.links[number as usize].around.iter().map(|&other| self.places[other as usize]);
            others.filter(|&other| other != NOT_SOLVED).map(|other| place.abs_diff(other as usize)).max().unwrap_or(0)
        };
        self.solved.iter().enumerate().map(reach).fold(LEAST_BAND_BRICKS, usize::max)
    }
}

/// The voltage around a brick at the moment at which diffusion acts.
struct Extrapolated<'a> {
    bricks: [(&'a BrickValues, &'a BrickValues, f32); 27],
}

impl Surroundings for Extrapolated<'_> {
    #[inline(always)]
    fn octet<V: Vector>(&self, brick: usize, at: usize) -> V {
        let (deviation_mv, rates_mv, steps) = self.bricks[brick];
        V::load(&rates_mv[at]).mul_add(V::splat(steps), V::load(&deviation_mv[at]))
    }
}

struct Stored<'a>([&'a BrickValues; 27]);

impl Surroundings for Stored<'_> {
    #[inline(always)]
    fn octet<V: Vector>(&self, brick: usize, at: usize) -> V {
        V::load(&self.0[brick][at])
    }
}

/// Writes A·w − q for some bricks, and returns its greatest size.
struct Residuals<'a> {
    solve: &'a Solve<'a>,
    solved: &'a [u32],
    out: &'a mut [BrickValues],
}

impl Kernel for Residuals<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let Self { solve, solved, out } = self;
        let (mut halo, mut most_mv) = (Halo::new(), V::splat(0.0));
        for (&number, out) in solved.iter().zip(out) {
            let (links, mut around) =
                (&solve.links[number as usize], Extrapolated { bricks: [(&ZEROS, &ZEROS, 0.0); 27] });
            for (values, &other) in around.bricks.iter_mut().zip(&links.around) {
                let (brick, clock) = (&solve.bricks[other as usize], solve.clocks[other as usize]);
                let deviation_mv = brick.membrane.deviation_mv[..].try_into().expect("a membrane has a brick's octets");
                *values =
                    (deviation_mv, &brick.rates_mv, clock.steps_done(solve.step_number) as f32 + solve.implicit_steps);
            }
            links.stencil.multiply::<V>(&around, &mut halo, out);
            for (out, diffusion_mv) in out.iter_mut().zip(&solve.bricks[number as usize].diffusion_mv) {
                let residual_mv = flush_denormals(V::load(out) - V::load(diffusion_mv));
                (*out, most_mv) = (residual_mv.octet(), most_mv.max(residual_mv.abs()));
            }
        }
        most_mv.largest()
    }
}

/// Takes an iteration on the bricks from place `first` on. From the fourth, `out` holds the iterate before the last.
struct Iterate<'a> {
    solve: &'a Solve<'a>,
    iteration: usize,
    first: usize,
    residuals_mv: &'a [BrickValues],
    source: &'a [BrickValues],
    out: &'a mut [BrickValues],
}

impl Kernel for Iterate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { solve, iteration, first, residuals_mv, source, out } = self;
        let (weight, per_middle) = (solve.polynomials.weight(iteration) as f32, 1.0 / solve.polynomials.middle as f32);
        let (mut halo, mut product) = (Halo::new(), ZEROS);
        for (place, out) in (first..).zip(out) {
            let (links, mut around) = (&solve.links[solve.solved[place] as usize], Stored([&ZEROS; 27]));
            for (values, &other) in around.0.iter_mut().zip(&links.around) {
                *values = source.get(solve.places[other as usize] as usize).unwrap_or(&ZEROS);
            }
            links.stencil.multiply::<V>(&around, &mut halo, &mut product);
            for at in 0..BRICK_OCTETS {
                let (residual, latest) = (V::load(&residuals_mv[place][at]), V::load(&source[place][at]));
                let older = match iteration {
                    2 => V::splat(0.0),
                    3 => residual,
                    _ => V::load(&out[at]),
                };
                let taken = V::load(&product[at]).mul_subtract(V::splat(solve.implicit_steps), latest);
                let stepped = taken.mul_subtract(V::splat(per_middle), latest + residual);
                out[at] = flush_denormals((stepped - older).mul_add(V::splat(weight), older)).octet();
            }
        }
    }
}
