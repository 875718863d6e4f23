//! The state of one brick, and the parts of a step that involve no other.

use std::sync::Arc;

use super::stencil::{BrickStencil, BrickValues};
use crate::cell::population::OutputPlaces;
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Kernel, Octet, Vector, flush_denormals};
use crate::simulate::background::Step;
use crate::simulate::membrane::Membrane;
use crate::volume::bricks::BRICK_OCTETS;

/// What does not change in a run.
pub struct BrickLinks {
    pub stencil: Arc<BrickStencil>,
    /// The bricks that are no more than a step away, in the order of `nearby`. The brick itself stands in for one that is absent.
    pub around: [u32; 27],
    /// A bit for each lane that holds muscle.
    pub muscle: [u8; BRICK_OCTETS],
}

#[derive(Clone)]
pub struct Brick {
    /// The cells and the voltage, as they were when the brick's present step began.
    pub membrane: Membrane,
    /// The region that the brick mostly belongs to, and the deviation at which that region sleeps.
    pub region: usize,
    pub rest_mv: f32,
    /// The greatest deviation from that rest after the last step, which is infinite if one has run away.
    pub peak_mv: f32,
    /// Each voxel's change in every usual step of the present one.
    pub rates_mv: BrickValues,
    /// What diffusion brings of that, q.
    pub diffusion_mv: BrickValues,
    /// How much q changed when it was last solved for, in each usual step.
    pub diffusion_trend_mv: BrickValues,
    /// The background's voltage when the present step began.
    pub background_mv: f32,
}

impl Brick {
    pub fn new(membrane: Membrane) -> Self {
        let zeros = [Octet::ZERO; BRICK_OCTETS];
        Self {
            membrane,
            region: 0,
            rest_mv: 0.0,
            peak_mv: 0.0,
            rates_mv: zeros,
            diffusion_mv: zeros,
            diffusion_trend_mv: zeros,
            background_mv: 0.0,
        }
    }
}

/// Brings a brick's voltage and cells to the end of `since`, which is so many usual steps.
pub struct CatchUp<'a> {
    pub brick: &'a mut Brick,
    pub since: &'a Step<'a>,
    pub steps: usize,
}

impl Kernel for CatchUp<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { brick, since, steps } = self;
        brick.membrane.catch_up::<V>(since, 0, steps, &brick.rates_mv);
        brick.peak_mv = brick.membrane.peak_mv::<V>(brick.rest_mv);
    }
}

/// Steps a brick's cells, and sets its rates to what they alone would give in a usual step. Returns by how much the voltage's
/// change differs from one usual step to the next, at most.
pub struct React<'a> {
    pub brick: &'a mut Brick,
    pub step: &'a Step<'a>,
}

impl Kernel for React<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let Self { brick, step } = self;
        brick.background_mv = step.background_mv();
        let mid_step_mv = OutputPlaces { octets: &mut brick.rates_mv, places: DownColumns::in_order() };
        brick.membrane.react(step, 0..BRICK_OCTETS, mid_step_mv);
        let (reaction, mut most_mv) = (brick.membrane.reaction(step, 0, BRICK_OCTETS, 0.0), V::splat(0.0));
        for at in 0..BRICK_OCTETS {
            let half_mv = V::load(&brick.rates_mv[at]) - V::load(&brick.membrane.deviation_mv[at]);
            brick.rates_mv[at] = (half_mv + half_mv).octet();
            most_mv = most_mv.max(reaction.curvature_mv(at)).max(V::load(&brick.diffusion_trend_mv[at]).abs());
        }
        most_mv.largest()
    }
}

/// Makes a first guess of q for a step of so many usual ones, and adds it to the rates.
pub struct Guess<'a> {
    pub brick: &'a mut Brick,
    pub step: &'a Step<'a>,
    pub steps: usize,
    /// Whether q goes on along its trend.
    pub follows_trend: bool,
}

impl Kernel for Guess<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { brick, step, steps, follows_trend } = self;
        let reaction = brick.membrane.reaction(step, 0, BRICK_OCTETS, steps as f32 / 2.0);
        for at in 0..BRICK_OCTETS {
            let lead_mv = if follows_trend { V::load(&brick.diffusion_trend_mv[at]) } else { V::splat(0.0) };
            let of_cells = if steps == 1 { V::load(&brick.rates_mv[at]) } else { reaction.rate_mv(at) };
            let guess_mv = V::load(&brick.diffusion_mv[at]) + lead_mv;
            brick.diffusion_trend_mv[at] = lead_mv.octet();
            brick.diffusion_mv[at] = guess_mv.octet();
            brick.rates_mv[at] = (of_cells + guess_mv).octet();
        }
    }
}

/// Adds a multiple of a correction to a brick's q. `per_step` is one over the usual steps since q was last solved for.
pub struct Correct<'a> {
    pub brick: &'a mut Brick,
    pub correction_mv: &'a BrickValues,
    pub factor: f32,
    pub per_step: f32,
}

impl Kernel for Correct<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { brick, correction_mv, factor, per_step } = self;
        for (at, correction_mv) in correction_mv.iter().enumerate() {
            let change_mv = V::load(correction_mv) * V::splat(factor);
            let trend_mv = (V::load(&brick.diffusion_trend_mv[at]) + change_mv) * V::splat(per_step);
            brick.diffusion_trend_mv[at] = flush_denormals(trend_mv).octet();
            brick.diffusion_mv[at] = flush_denormals(V::load(&brick.diffusion_mv[at]) + change_mv).octet();
            brick.rates_mv[at] = flush_denormals(V::load(&brick.rates_mv[at]) + change_mv).octet();
        }
    }
}
