//! The solver for models whose unknowns lie on no regular grid: connected pieces, and any mesh with a mass and a stiffness.
//!
//! It knows nothing of where the unknowns lie, or in how many dimensions. It is fastest if those that are numbered together
//! lie together. With y = V − dt/2·J, a step is V ← 2y − V + q, where (I + C)·q = A·y. For a mesh with lumped masses m,
//! A = −dt·K/m and I + C = (M + dt/2·K)/m. While the voltage is nearly a straight line in time everywhere, the whole model
//! takes long steps.

mod links;
mod patch;
mod solve;

use std::sync::Arc;

use rayon::prelude::*;

use self::links::SparseRows;
use self::patch::PATCH_OCTETS;
use self::patch::{
    AddDiffusion, CatchUp, CommitPatch, Curvature, Extrapolate, PATCH_UNKNOWNS, PATCHES_PER_THREAD, Patch, PatchRows,
    each_patch,
};
use self::solve::SparseSolve;
use super::background::Rest;
use super::background::{Background, Step};
use super::clock::{IMPLICIT_SHARE, most_curvature_mv};
use super::membrane::{Makeup, Membrane};
use super::solver::{Drive, Events, Place, SharesOf, Solver, StateSources};
use crate::cell::prepared::Cell;
use crate::numeric::vector::{Baseline, Instructions, Kernel, LANES, Octet, Vector};
use crate::tissue::matrices::{Matrices, MatrixEntry};
use crate::tissue::network::{Link, Network};

/// The lengths of a long step, in usual ones. It starts on a multiple of its length.
const STRIDES: [usize; 5] = [64, 32, 16, 8, 4];
/// A patch whose deviation exceeds this wakes its neighbours.
const LOUD_MV: f32 = 1e-3;
/// In a usual step, the error of q, what diffusion adds, is kept under this rate.
const TOLERANCE_MV_PER_MS: f64 = 0.04;
/// The most that an inexact solve may move the connected model's voltage in a long step. The next solve takes it back.
const CONNECTED_LONG_STEP_ERROR_MV: f32 = 0.1;
/// The same for a mesh. Small elements have a large diagonal, which hides more of a smooth error. The connected model's
/// diagonal is bounded whatever the size of its pieces.
const MESH_LONG_STEP_ERROR_MV: f32 = 0.02;

/// The solver for any sparse model, which steps its unknowns patch by patch.
#[derive(Clone)]
pub struct SparseSolver {
    count: usize,
    dt_ms: f64,
    /// The cell model's factor on the tolerances of long steps. None if it takes no long steps.
    tolerance_scale: Option<f32>,
    patches: Vec<Patch>,
    /// The mid-step voltage y. Where a patch sleeps it is at that patch's rest, and `work`, the work space of a solve, is zero.
    mid_step_mv: Vec<Octet>,
    work: Vec<Octet>,
    /// How many usual steps are done.
    steps: usize,
    /// The step at which the length of a step was last chosen.
    chosen_at: Option<usize>,
    /// Whether anything activated in the last step, which rules out a long one.
    has_front: bool,
    long_step: Option<LongStep>,
}

/// A long step in progress. The stored voltages and the cells are as at its start, and catch up when it ends or is cut short.
#[derive(Clone, Copy)]
struct LongStep {
    first: usize,
    steps: usize,
    background_mv: f32,
}

fn is_awake(patch: &Patch) -> bool {
    patch.is_awake
}

impl SparseSolver {
    pub fn of_network(network: &Network, cell: &Cell) -> Self {
        let masses: Vec<_> = network.pieces.iter().map(|piece| piece.area_px as f32).collect();
        Self::of_links(&masses, &network.links, network.exchange_ms, cell)
    }

    /// The solver of a connected model, from each piece's mass and links.
    pub fn of_links(masses: &[f32], links: &[Vec<Link>], exchange_ms: f64, cell: &Cell) -> Self {
        let per_step = (cell.dt_ms / exchange_ms) as f32;
        Self::new(masses, cell, |unknowns| (SparseRows::new(&links[unknowns], per_step), None))
    }

    pub fn of_matrices(matrices: &Matrices, cell: &Cell) -> Self {
        let dt_ms = cell.dt_ms as f32;
        Self::new(&matrices.masses, cell, |unknowns| {
            let links = |weight: &dyn Fn(&MatrixEntry) -> f32| {
                let row = |node: usize| {
                    let link =
                        |entry: &MatrixEntry| Link { other: entry.other, share: weight(entry) / matrices.masses[node] };
                    matrices.row(node).iter().map(link).collect()
                };
                SparseRows::new(&unknowns.clone().map(row).collect::<Vec<_>>(), 1.0)
            };
            (links(&|entry| -dt_ms * entry.stiffness), Some(links(&|entry| entry.mass + dt_ms / 2.0 * entry.stiffness)))
        })
    }

    /// `matrices` gives the rows of A and C for some unknowns.
    fn new(
        masses: &[f32],
        cell: &Cell,
        matrices: impl Fn(std::ops::Range<usize>) -> (SparseRows, Option<SparseRows>) + Sync,
    ) -> Self {
        let patch = |(number, masses): (usize, &[f32])| {
            let first = number * PATCH_UNKNOWNS;
            let (exchange, coupling) = matrices(first..first + masses.len());
            let mut neighbours: Vec<_> = exchange.others().map(|other| other / PATCH_UNKNOWNS).collect();
            neighbours.dedup();
            neighbours.sort_unstable();
            neighbours.dedup();
            neighbours.retain(|&other| other != number);
            let octet = |masses: &[f32]| Octet(std::array::from_fn(|lane| masses.get(lane).copied().unwrap_or(0.0)));
            let masses = masses.chunks(LANES).map(octet).collect();
            Patch::new(PatchRows { first: first / LANES, exchange, coupling, masses, neighbours }, cell)
        };
        let zeros = vec![Octet::ZERO; masses.len().div_ceil(LANES)];
        Self {
            count: masses.len(),
            dt_ms: cell.dt_ms,
            tolerance_scale: cell.tolerances.coasts.then_some(cell.tolerances.scale),
            patches: masses.par_chunks(PATCH_UNKNOWNS).enumerate().map(patch).collect(),
            mid_step_mv: zeros.clone(),
            work: zeros,
            steps: 0,
            chosen_at: None,
            has_front: false,
            long_step: None,
        }
    }

    /// Wakes the patches that a disturbance or a stimulus is about to reach.
    fn wake(&mut self, step: &Step, drives: &[Drive]) {
        let loud = (0..self.patches.len()).filter(|&number| step.is_restless || self.patches[number].peak_mv > LOUD_MV);
        let sites = drives.iter().flat_map(|drive| &drive.site.shares);
        let mut disturbed: Vec<_> = loud.chain(sites.map(|&(unknown, _)| unknown as usize / PATCH_UNKNOWNS)).collect();
        disturbed.dedup();
        let around = |&number: &usize| self.patches[number].rows.neighbours.iter().copied().chain([number]);
        let asleep: Vec<_> = disturbed.iter().flat_map(around).filter(|&other| !self.patches[other].is_awake).collect();
        asleep.into_iter().for_each(|number| self.patches[number].wake(step));
    }

    /// Moves the patches that sleep to their regions' rests.
    fn follow_rests(&mut self, rests: &[Rest]) {
        for (patch, mid_step_mv) in self.patches.iter_mut().zip(self.mid_step_mv.chunks_mut(PATCH_OCTETS)) {
            patch.rest_mv = rests[patch.region].offset_mv;
            if !patch.is_awake && patch.region > 0 {
                patch.membrane.deviation_mv.fill(Octet::splat(patch.rest_mv));
                mid_step_mv.fill(Octet::splat(patch.rest_mv));
            }
        }
    }

    /// The longest long step that the voltage now allows, in usual steps, if any. The cells have already been stepped.
    fn choose_stride(&mut self, step: &Step) -> Option<usize> {
        let is_due = !self.has_front && STRIDES.iter().any(|&steps| step.number.is_multiple_of(steps));
        let scale = self.tolerance_scale.filter(|_| is_due)?;
        let steps_since =
            self.chosen_at.replace(step.number).map_or(1, |chosen_at| (step.number - chosen_at).min(STRIDES[0]));
        let curvatures_mv = each_patch(&mut self.patches, &mut [], is_awake, |patch, _| {
            step.tick.instructions.run(Curvature { patch, step, steps_since })
        });
        let curvature_mv = curvatures_mv.into_iter().reduce(f32::max)?;
        let is_allowed =
            |&steps: &usize| step.number.is_multiple_of(steps) && curvature_mv <= most_curvature_mv(steps, scale);
        STRIDES.into_iter().find(is_allowed)
    }

    fn usual_step(&mut self, step: &Step, drives: &[Drive]) {
        let Self { patches, mid_step_mv, work, .. } = self;
        for drive in drives {
            for &(unknown, share) in &drive.site.shares {
                mid_step_mv[unknown as usize / LANES].0[unknown as usize % LANES] += share * drive.half_step_mv;
            }
        }
        let instructions = step.tick.instructions;
        if patches[0].rows.coupling.is_some() {
            let tolerance_mv = (TOLERANCE_MV_PER_MS * self.dt_ms) as f32 * self.tolerance_scale.unwrap_or(1.0);
            let solve = SparseSolve { instructions, extra_steps: 0.0, tolerance_mv, is_global: !drives.is_empty() };
            solve.run(patches, mid_step_mv, work);
        }
        each_patch(patches, &mut [], is_awake, |patch, _| instructions.run(CommitPatch { patch, step, mid_step_mv }));
    }

    fn start_long_step(&mut self, step: &Step, steps: usize) {
        let Self { patches, mid_step_mv, work, .. } = self;
        let (instructions, implicit_steps) = (step.tick.instructions, (IMPLICIT_SHARE * steps as f64) as f32);
        each_patch(patches, mid_step_mv, is_awake, |patch, out_mv| {
            instructions.run(Extrapolate { patch, step, steps, implicit_steps, out_mv });
        });
        // The equation of a usual step already holds half a step of diffusion.
        let extra_steps = implicit_steps - 0.5;
        let is_mesh = patches[0].rows.coupling.is_some();
        let error_mv = if is_mesh { MESH_LONG_STEP_ERROR_MV } else { CONNECTED_LONG_STEP_ERROR_MV };
        // The diagonal understates a smooth error about `extra_steps` times.
        let tolerance_mv = self.tolerance_scale.unwrap_or(1.0) * error_mv / (steps as f32 * extra_steps);
        SparseSolve { instructions, extra_steps, tolerance_mv, is_global: true }.run(patches, mid_step_mv, work);
        each_patch(patches, &mut [], is_awake, |patch, _| instructions.run(AddDiffusion(patch)));
        self.long_step = Some(LongStep { first: step.number, steps, background_mv: step.background_mv() });
    }

    /// Ends any long step as `step` begins.
    fn end_long_step(&mut self, step: &Step) {
        let Some(LongStep { first, background_mv, .. }) = self.long_step.take() else { return };
        let steps = step.number - first;
        let since = &step.since(steps, background_mv);
        each_patch(&mut self.patches, &mut [], is_awake, |patch, _| {
            step.tick.instructions.run(CatchUp { patch, since, steps });
        });
    }

    /// Takes the patches' events, or fails with the number of an unknown whose voltage has run away.
    fn collect(&mut self, events: &mut Events) -> Result<(), usize> {
        for patch in self.patches.iter_mut().filter(|patch| patch.is_awake) {
            let first = patch.rows.first * LANES;
            if patch.peak_mv.is_infinite() {
                return Err((first + patch.membrane.runaway().unwrap_or(0)).min(self.count - 1));
            }
            // The lanes past the last unknown have cells too, which may fire by themselves.
            patch.membrane.events.retain(|at| first + at < self.count);
            events.take(&mut patch.membrane.events, |at| first + at);
        }
        self.has_front = !events.activations.is_empty();
        Ok(())
    }

    /// The present deviation of eight unknowns of a patch.
    fn deviations_mv(&self, patch: &Patch, at: usize) -> Octet {
        let lag = self.long_step.map_or(0, |long_step| self.steps - long_step.first);
        let caught_up_mv = Baseline::load(&patch.rates_mv[at]) * Baseline::splat(lag as f32);
        (Baseline::load(&patch.membrane.deviation_mv[at]) + caught_up_mv).octet()
    }

    fn all_deviations_mv(&self) -> impl Iterator<Item = Octet> {
        self.patches.iter().flat_map(move |patch| (0..patch.octets()).map(move |at| self.deviations_mv(patch, at)))
    }
}

impl Solver for SparseSolver {
    fn step(&mut self, step: &Step, drives: &[Drive], events: &mut Events) -> Result<(), usize> {
        self.steps = step.number + 1;
        if step.have_rests_moved {
            self.follow_rests(step.rests);
        }
        let must_wake = step.is_restless && !self.patches.iter().all(is_awake);
        if drives.is_empty() && !must_wake && self.long_step.is_some_and(|long| step.number < long.first + long.steps) {
            return Ok(());
        }
        self.end_long_step(step);
        self.wake(step, drives);
        each_patch(&mut self.patches, &mut self.mid_step_mv, is_awake, |patch, out| patch.react(step, out));
        match self.choose_stride(step).filter(|_| drives.is_empty()) {
            Some(steps) => self.start_long_step(step, steps),
            None => self.usual_step(step, drives),
        }
        self.collect(events)
    }

    fn catch_up(&mut self, step: &Step, events: &mut Events) -> Result<(), usize> {
        self.end_long_step(step);
        self.collect(events)
    }

    fn deviation_mv(&self, unknown: usize) -> f32 {
        self.deviations_mv(&self.patches[unknown / PATCH_UNKNOWNS], unknown % PATCH_UNKNOWNS / LANES).0[unknown % LANES]
    }

    /// For the connected model, the inflow is that at the middle of the last step.
    fn inflow(&self, instructions: Instructions, out: &mut [f32]) {
        let deviations_mv = &self.all_deviations_mv().collect::<Vec<_>>();
        let per_ms = (1.0 / self.dt_ms) as f32;
        let parts = out.par_chunks_mut(PATCH_UNKNOWNS).zip(&self.patches).with_min_len(PATCHES_PER_THREAD);
        parts.for_each(|(out, patch)| instructions.run(Inflow { patch, deviations_mv, per_ms, out }));
    }

    fn place(&self, unknown: usize) -> Place<'_> {
        (&self.patches[unknown / PATCH_UNKNOWNS].membrane, unknown % PATCH_UNKNOWNS)
    }

    fn is_awake(&self, unknown: usize) -> bool {
        self.patches[unknown / PATCH_UNKNOWNS].is_awake
    }

    /// Where regions meet, current flows from one rest to another, so those patches are woken.
    fn set_regions(&mut self, cells: &[Arc<Cell>], background: &Background, shares_of: &SharesOf) {
        let lay_out = |patch: &mut Patch| {
            let (first, mut shares) = (patch.rows.first * LANES, Vec::new());
            let of_lane = |at: usize| (first + at < self.count).then(|| shares_of(first + at));
            let makeup = Makeup::append(patch.octets(), of_lane, &mut shares).expect("a patch has an unknown");
            (patch.membrane, patch.region) = (Membrane::of_regions(cells, background, &shares), makeup.region);
            makeup
        };
        let makeups: Vec<_> = self.patches.par_iter_mut().map(lay_out).collect();
        for (patch, own) in self.patches.iter_mut().zip(&makeups) {
            if own.is_at_border(patch.rows.neighbours.iter().map(|&other| makeups[other])) {
                (patch.is_awake, patch.peak_mv) = (true, 2.0 * LOUD_MV);
            }
        }
        self.follow_rests(&background.rests);
    }

    fn take_over<'a>(&mut self, background: &Background, source: &StateSources<'a, '_>) {
        self.patches.par_iter_mut().for_each(|patch| {
            let first = patch.rows.first * LANES;
            let source_of = |at: usize| Some(first + at).filter(|&unknown| unknown < self.count).and_then(source);
            patch.membrane.take_over(background, source_of);
            patch.is_awake = true;
        });
    }

    fn voltages_mv(&self, background_mv: f32) -> Vec<f32> {
        self.all_deviations_mv().flat_map(|octet| octet.0).take(self.count).map(|mv| mv + background_mv).collect()
    }

    fn activations_ms(&self) -> Vec<f32> {
        let octets = self.patches.iter().flat_map(|patch| &patch.membrane.activation_ms);
        octets.flat_map(|octet| octet.0).take(self.count).collect()
    }
}

/// Writes −K·V for a patch's unknowns.
struct Inflow<'a> {
    patch: &'a Patch,
    /// The deviations of the whole model, not only of this patch.
    deviations_mv: &'a [Octet],
    per_ms: f32,
    out: &'a mut [f32],
}

impl Kernel for Inflow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { patch, deviations_mv, per_ms, out } = self;
        let rows = &*patch.rows;
        for (at, out) in out.chunks_mut(LANES).enumerate() {
            let change_mv = match rows.coupling {
                Some(_) => rows.exchange.product(at, V::load(&deviations_mv[rows.first + at]), deviations_mv),
                None => V::load(&patch.diffusion_mv[at]),
            };
            let inflow = (change_mv * V::load(&rows.masses[at]) * V::splat(per_ms)).octet();
            out.copy_from_slice(&inflow.0[..out.len()]);
        }
    }
}
