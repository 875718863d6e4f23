//! The fast solver for a model on a regular grid.
//!
//! With y = V − dt/2·J, a step is V ← 2y − V + q, where (M + dt/2·K)·q = −dt·K·y is what diffusion adds. q starts from
//! its last value, and each tile gets as many Chebyshev iterations as its last correction calls for.

mod band;
mod chebyshev;
mod coefficients;
mod inflow;
mod kernels;
pub mod stencil;
mod strip;

use std::sync::Arc;

use rayon::prelude::*;

use self::band::{Band, Diffuse, Scratch};
use self::chebyshev::Chebyshev;
use self::stencil::Stencil;
use self::strip::{Plan, Strip, TILE_ROWS};
use super::events::Events;
use super::membrane::{Background, Membrane, Step};
use super::solver::{Drive, Place, Solver, Sources};
use crate::cell::prepared::Cell;
use crate::error::Result;
use crate::numeric::vector::{Instructions, LANES, Octet};
use crate::tissue::mask::PixelRect;

/// The least work, in iterations of a tile, that is worth a thread.
const COST_PER_THREAD: usize = 400;

#[derive(Clone)]
pub struct Sheet {
    node_cols: usize,
    node_rows: usize,
    dt_ms: f64,
    stencil: Arc<Stencil>,
    chebyshev: Chebyshev,
    /// How far a step's diffusion carries a disturbance, in nodes: it falls by e over this distance.
    reach: f64,
    strips: Vec<Strip>,
    plans: Vec<Plan>,
    /// These three have a row of padding at each end, like the stencil.
    mid_step: Vec<Octet>,
    diffusion: Vec<Octet>,
    next_diffusion: Vec<Octet>,
    scratch: Vec<Scratch>,
    cuts: Vec<usize>,
}

impl Sheet {
    pub fn new(stencil: Stencil, cell: &Cell) -> Result<Self> {
        let dt_ms = cell.dt_ms;
        let (node_cols, node_rows) = (stencil.nodes.cols(), stencil.nodes.rows());
        let strips: Vec<_> = (0..node_rows.div_ceil(TILE_ROWS))
            .into_par_iter()
            .map(|strip| {
                let rows = strip * TILE_ROWS..((strip + 1) * TILE_ROWS).min(node_rows);
                let occupied = |tile: usize| rows.clone().any(|row| stencil.inverse_masses(row)[tile] != Octet::ZERO);
                Strip::new(cell, rows.len(), (0..stencil.stride - 2).map(occupied))
            })
            .collect();
        let zeros = || rayon::iter::repeat_n(Octet::ZERO, (node_rows + 2) * stencil.stride).collect();
        Ok(Self {
            node_cols,
            node_rows,
            dt_ms,
            chebyshev: Chebyshev::new(stencil.spectrum, dt_ms)?,
            reach: (stencil.spectrum.1 / 4.0).sqrt(),
            plans: strips.iter().map(|_| Plan::default()).collect(),
            strips,
            mid_step: zeros(),
            diffusion: zeros(),
            next_diffusion: zeros(),
            stencil: Arc::new(stencil),
            scratch: Vec::new(),
            cuts: Vec::new(),
        })
    }

    /// Wakes the tiles within `reaches` of a rectangle of nodes.
    fn wake_around(&mut self, nodes: &PixelRect, reaches: f64, iterations: usize, step: &Step) {
        let near = nodes.grown((reaches * self.reach).ceil() as usize, self.node_cols, self.node_rows);
        for strip in &mut self.strips[near.rows.start / TILE_ROWS..near.rows.end.div_ceil(TILE_ROWS)] {
            (near.cols.start / LANES..near.cols.end.div_ceil(LANES))
                .for_each(|tile| strip.wake(tile, iterations, step));
        }
    }

    /// Settles what each tile does in this step, and returns the most iterations that any needs.
    fn plan(&mut self, step: &Step, drives: &[Drive]) -> usize {
        for strip in 0..self.strips.len() {
            while let Some(tile) = self.strips[strip].newly_loud.pop() {
                // A front travels less than one reach in a step.
                let nodes = PixelRect {
                    cols: tile * LANES..(tile + 1) * LANES,
                    rows: strip * TILE_ROWS..(strip + 1) * TILE_ROWS,
                };
                self.wake_around(&nodes, 1.5, self.chebyshev.fewest, step);
            }
        }
        for drive in drives {
            self.wake_around(&drive.site.nodes, 6.0, self.chebyshev.most, step);
        }
        for (strip, plan) in self.strips.iter_mut().zip(&mut self.plans) {
            if std::mem::take(&mut strip.replan) {
                strip.next_plan.rebuild(&strip.iterations);
            }
            std::mem::swap(plan, &mut strip.next_plan);
        }
        self.plans.iter().map(Plan::most_iterations).max().unwrap_or(0)
    }

    /// Cuts the strips into bands of equal cost.
    fn balance(&mut self, iterations: usize) {
        let total: usize = self.plans.iter().map(|plan| plan.cost).sum();
        // A band lower than its iterations spends more on its neighbours' rows than on its own.
        let bands = rayon::current_num_threads().min(total / COST_PER_THREAD).min(self.node_rows / iterations).max(1);
        self.cuts.clear();
        let mut so_far = 0;
        for (strip, plan) in self.plans.iter().enumerate() {
            if strip > 0
                && self.cuts.len() + 1 < bands
                && (so_far + plan.cost / 2) * bands >= total * (self.cuts.len() + 1)
            {
                self.cuts.push(strip);
            }
            so_far += plan.cost;
        }
        self.scratch.resize_with(self.scratch.len().max(bands), Scratch::default);
    }

    /// The strip of a node, and its place among that strip's values.
    fn locate(&self, node: usize) -> (&Strip, usize) {
        let (col, row) = (node % self.node_cols, node / self.node_cols);
        let strip = &self.strips[row / TILE_ROWS];
        (strip, row % TILE_ROWS * strip.tiles() * LANES + col)
    }
}

impl Solver for Sheet {
    fn step(&mut self, step: &Step, drives: &[Drive], events: &mut Events) -> std::result::Result<(), usize> {
        let iterations = self.plan(step, drives);
        if iterations == 0 {
            return Ok(());
        }
        self.balance(iterations);
        let Self { stencil, chebyshev, plans, cuts, strips, scratch, .. } = self;
        let (stencil, chebyshev, plans, stride) = (&**stencil, &*chebyshev, &plans[..], stencil.stride);

        let all = Band { first_strip: 0, strips, out: &mut self.mid_step[stride..], scratch };
        all.share(cuts, stride, &|band| band.react(step, plans, stride));
        for drive in drives {
            for &(node, share) in &drive.site.shares {
                let (col, row) = (node as usize % self.node_cols, node as usize / self.node_cols);
                self.mid_step[(row + 1) * stride + 1 + col / LANES].0[col % LANES] += share * drive.half_step_mv;
            }
        }
        let mid_step = &self.mid_step[..];
        let guess = &self.diffusion[..];
        let node_rows = self.node_rows;
        let all = Band { first_strip: 0, strips, out: &mut self.next_diffusion[stride..], scratch };
        all.share(cuts, stride, &|band| {
            step.tick.instructions.run(Diffuse {
                band,
                step,
                plans,
                stencil,
                chebyshev,
                mid_step,
                guess,
                node_rows,
                iterations,
            });
        });
        std::mem::swap(&mut self.diffusion, &mut self.next_diffusion);

        for (number, strip) in self.strips.iter_mut().enumerate() {
            let width = strip.tiles() * LANES;
            let node = |at: usize| (number * TILE_ROWS + at / width) * self.node_cols + at % width;
            if strip.ran_away {
                return Err(node(strip.membrane.runaway().unwrap_or(0)));
            }
            events.take(&mut strip.membrane.events, node);
        }
        Ok(())
    }

    fn deviation_mv(&self, node: usize) -> f32 {
        let (strip, at) = self.locate(node);
        strip.membrane.deviation_mv[at / LANES].0[at % LANES]
    }

    fn inflow(&self, instructions: Instructions, out: &mut [f32]) {
        inflow::inflow(&self.stencil, &self.strips, self.dt_ms, instructions, out);
    }

    fn place(&self, node: usize) -> Option<Place<'_>> {
        let (strip, at) = self.locate(node);
        strip.is_awake(at / LANES % strip.tiles()).then_some((&strip.membrane, at))
    }

    fn take_over<'a>(&mut self, background: &Background, source: &Sources<'a, '_>) {
        let Self { strips, stencil, chebyshev, node_cols, .. } = self;
        strips.par_iter_mut().enumerate().for_each(|(number, strip)| {
            let width = strip.tiles() * LANES;
            let source_of = |at: usize| {
                let (col, row) = (at % width, number * TILE_ROWS + at / width);
                let is_unknown = stencil.inverse_masses(row)[col / LANES].0[col % LANES] > 0.0;
                is_unknown.then(|| source(row * *node_cols + col)).flatten()
            };
            strip.membrane.take_over(background, source_of);
            strip.rouse(chebyshev.most);
        });
    }

    fn read(&self, part: fn(&Membrane) -> &[Octet], offset: f32) -> Vec<f32> {
        let mut values = Vec::with_capacity(self.node_cols * self.node_rows + LANES);
        let rows = self.strips.iter().flat_map(|strip| part(&strip.membrane).chunks(strip.tiles()));
        for (row, octets) in rows.enumerate() {
            for (octet, masses) in octets.iter().zip(self.stencil.inverse_masses(row)) {
                let masked: [f32; LANES] =
                    std::array::from_fn(|i| if masses.0[i] > 0.0 { octet.0[i] + offset } else { f32::NAN });
                values.extend_from_slice(&masked);
            }
            values.truncate((row + 1) * self.node_cols);
        }
        values
    }
}
