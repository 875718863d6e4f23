//! A patch of consecutive unknowns, which sleeps or is stepped as one, and the sharing of patches among threads.

use std::sync::Arc;

use rayon::prelude::*;

use super::links::SparseRows;
use crate::cell::population::OutputPlaces;
use crate::cell::prepared::Cell;
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Kernel, LANES, Octet, Vector, flush_denormals};
use crate::simulate::background::Step;
use crate::simulate::membrane::Membrane;

pub const PATCH_OCTETS: usize = 16;
pub const PATCH_UNKNOWNS: usize = PATCH_OCTETS * LANES;

/// A patch's rows of the equation (I + C)·q = A·y, where q is what diffusion adds in a step.
pub struct PatchRows {
    /// The number of the patch's first octet in the whole model.
    pub first: usize,
    /// The patch's rows of A, which exchanges charge between unknowns.
    pub exchange: SparseRows,
    /// The patch's rows of C. The connected model has none, since its A·y is already the solution.
    pub coupling: Option<SparseRows>,
    /// The lumped mass of each unknown, by which both matrices are symmetric. Lanes past the last unknown have zero.
    pub masses: Vec<Octet>,
    /// The other patches that these rows read.
    pub neighbours: Vec<usize>,
}

/// The state of up to `PATCH_UNKNOWNS` consecutive unknowns, which sleep or are stepped together.
#[derive(Clone)]
pub struct Patch {
    pub rows: Arc<PatchRows>,
    pub membrane: Membrane,
    /// Whether the patch is stepped. One that sleeps is exactly like the background, and takes no work.
    pub is_awake: bool,
    /// The region that the patch mostly belongs to, and the deviation at which that region sleeps.
    pub region: usize,
    pub rest_mv: f32,
    /// The greatest deviation from that rest after the last step, which is infinite if one has run away.
    pub peak_mv: f32,
    /// What diffusion added to each unknown in the last step, q.
    pub diffusion_mv: Vec<Octet>,
    /// `diffusion_mv` as it was when the length of a step was last chosen.
    earlier_diffusion_mv: Vec<Octet>,
    /// In a long step: each unknown's change in every usual step of it.
    pub rates_mv: Vec<Octet>,
    /// Whether the solve in progress iterates on this patch.
    pub is_solved: bool,
    /// The residual of the solve in progress. `product_mv` holds the matrix times the direction of search.
    pub residual_mv: Vec<Octet>,
    pub product_mv: Vec<Octet>,
}

impl Patch {
    pub fn new(rows: PatchRows, cell: &Cell) -> Self {
        let zeros = || vec![Octet::ZERO; rows.masses.len()];
        Self {
            membrane: Membrane::new(cell, rows.masses.len()),
            is_awake: false,
            region: 0,
            rest_mv: 0.0,
            peak_mv: 0.0,
            diffusion_mv: zeros(),
            earlier_diffusion_mv: zeros(),
            rates_mv: zeros(),
            is_solved: false,
            residual_mv: zeros(),
            product_mv: zeros(),
            rows: Arc::new(rows),
        }
    }

    pub fn octets(&self) -> usize {
        self.rows.masses.len()
    }

    pub fn wake(&mut self, step: &Step) {
        if !std::mem::replace(&mut self.is_awake, true) {
            (0..self.octets()).for_each(|at| self.membrane.wake(step, at));
        }
    }

    /// Steps its cells, and writes the deviation that they alone would reach at mid-step.
    pub fn react(&mut self, step: &Step, mid_step_mv: &mut [Octet]) {
        self.membrane.react(
            step,
            0..mid_step_mv.len(),
            OutputPlaces { octets: mid_step_mv, places: DownColumns::in_order() },
        );
    }

    #[inline(always)]
    fn measure_peak<V: Vector>(&mut self) {
        self.peak_mv = self.membrane.peak_mv::<V>(self.rest_mv);
    }
}

/// Completes a patch's usual step. For a model with no matrix C, it also finds what diffusion adds.
pub struct CommitPatch<'a> {
    pub patch: &'a mut Patch,
    pub step: &'a Step<'a>,
    /// The mid-step voltage y of the whole model.
    pub mid_step_mv: &'a [Octet],
}

impl Kernel for CommitPatch<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { patch, step, mid_step_mv } = self;
        let rows = &*patch.rows;
        let mut span = patch.membrane.span(step, 0, rows.masses.len());
        for (at, diffusion_mv) in patch.diffusion_mv.iter_mut().enumerate() {
            let own = V::load(&mid_step_mv[rows.first + at]);
            if rows.coupling.is_none() {
                *diffusion_mv = rows.exchange.product(at, own, mid_step_mv).octet();
            }
            span.commit(at, own, V::load(diffusion_mv));
        }
        patch.measure_peak::<V>();
    }
}

/// Finds by how much the voltage's change differs from one usual step to the next, at most.
pub struct Curvature<'a> {
    pub patch: &'a mut Patch,
    pub step: &'a Step<'a>,
    /// How many usual steps ago the curvature was last found.
    pub steps_since: usize,
}

impl Kernel for Curvature<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let Self { patch, step, steps_since } = self;
        let reaction = patch.membrane.reaction(step, 0, patch.rows.masses.len(), 0.0);
        let per_step = V::splat(1.0 / steps_since as f32);
        let mut most_mv = V::splat(0.0);
        for (at, (now, earlier)) in patch.diffusion_mv.iter().zip(&mut patch.earlier_diffusion_mv).enumerate() {
            let of_diffusion = (V::load(now) - V::load(earlier)).abs() * per_step;
            most_mv = most_mv.max(of_diffusion).max(reaction.curvature_mv(at));
            *earlier = *now;
        }
        most_mv.largest()
    }
}

/// Starts a long step: sets the rates to those of the ionic currents, and writes the voltage y + c·q that its solve starts
/// from, with the last q.
pub struct Extrapolate<'a> {
    pub patch: &'a mut Patch,
    pub step: &'a Step<'a>,
    pub steps: usize,
    /// The time into the long step at which diffusion acts, in usual steps.
    pub implicit_steps: f32,
    pub out_mv: &'a mut [Octet],
}

impl Kernel for Extrapolate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { patch, step, steps, implicit_steps, out_mv } = self;
        let reaction = patch.membrane.reaction(step, 0, out_mv.len(), steps as f32 / 2.0);
        for (at, (rate_mv, out_mv)) in patch.rates_mv.iter_mut().zip(out_mv).enumerate() {
            let of_cells = reaction.rate_mv::<V>(at);
            *rate_mv = of_cells.octet();
            let reacted_mv = of_cells.mul_add(V::splat(implicit_steps), V::load(&patch.membrane.deviation_mv[at]));
            *out_mv = V::load(&patch.diffusion_mv[at]).mul_add(V::splat(implicit_steps - 0.5), reacted_mv).octet();
        }
    }
}

/// Adds what diffusion brings in a step to a patch's rates for a long step.
pub struct AddDiffusion<'a>(pub &'a mut Patch);

impl Kernel for AddDiffusion<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (rate_mv, diffusion_mv) in self.0.rates_mv.iter_mut().zip(&self.0.diffusion_mv) {
            *rate_mv = flush_denormals(V::load(rate_mv) + V::load(diffusion_mv)).octet();
        }
    }
}

/// Brings the voltage and the cells to the end of what has been done of a long step.
pub struct CatchUp<'a> {
    pub patch: &'a mut Patch,
    pub since: &'a Step<'a>,
    pub steps: usize,
}

impl Kernel for CatchUp<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        self.patch.membrane.catch_up::<V>(self.since, 0, self.steps, &self.patch.rates_mv);
        self.patch.measure_peak::<V>();
    }
}

/// The fewest patches that are worth a thread.
pub const PATCHES_PER_THREAD: usize = 8;

/// Does some work on the chosen patches, each with its part of `out`, which may be empty. The results are in order.
pub fn each_patch<T: Send>(
    patches: &mut [Patch],
    out: &mut [Octet],
    is_chosen: impl Fn(&Patch) -> bool,
    work: impl Fn(&mut Patch, &mut [Octet]) -> T + Sync,
) -> Vec<T> {
    let parts = out.chunks_mut(PATCH_OCTETS).chain(std::iter::repeat_with(Default::default));
    let chosen: Vec<_> = patches.iter_mut().zip(parts).filter(|(patch, _)| is_chosen(patch)).collect();
    if chosen.len() < 2 * PATCHES_PER_THREAD {
        return chosen.into_iter().map(|(patch, out)| work(patch, out)).collect();
    }
    chosen.into_par_iter().with_min_len(PATCHES_PER_THREAD).map(|(patch, out)| work(patch, out)).collect()
}
