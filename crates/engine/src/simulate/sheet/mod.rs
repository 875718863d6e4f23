//! The fast solver for a model on a regular grid.
//!
//! With y = V − dt/2·J, a step is V ← 2y − V + q, where (M + dt/2·K)·q = −dt·K·y is what diffusion adds. q starts from
//! its last values, and each tile gets as many Chebyshev iterations as its last correction calls for. Tiles whose voltage is
//! nearly a straight line in time take long steps.
//!
//! - **Voltages are deviations from a background cell,** which follows the drift of resting tissue. Undisturbed tissue sleeps
//!   at its region's rest, in tiles of 8 × 8 nodes.
//! - **Cells coast.** While eight cells have a steady current, it is extrapolated for up to 16 steps, and their state catches
//!   up in one.
//! - **Calm tiles take long steps** of 4 to 64 usual ones, while their voltage bends from a straight line by under 0.05 mV. A
//!   long step only sets a rate, so a stimulus that is added live gives the same bits as one that was known. A recovery can be
//!   reported up to 3.2 ms late.
//! - **Chebyshev iterations are counted by tile,** from its last correction. Their polynomial is non-negative, which keeps
//!   Crank–Nicolson stable at any count. Tiles that stop at different counts leak a little charge, which the tests bound at
//!   0.01 mV.
//! - **All iterations travel down the sheet in one pass,** a row apart, so their rows stay in cache.
//! - **Threads own bands of rows,** and their number does not change a bit of the result.

mod band;
mod chebyshev;
mod coefficients;
mod diffuse;
mod inflow;
mod kernels;
mod level;
mod long_step;
mod plan;
mod regions;
mod schedule;
mod solve;
pub mod stencil;
mod strip;
mod tile_map;
mod tile_span;
mod usual_step;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use self::band::{Band, Threads};
use self::chebyshev::Chebyshev;
use self::diffuse::Diffuse;
use self::level::StepLevels;
use self::long_step::{ExtrapolateVoltage, RestartLongSteps};
use self::plan::{FIXED_COST, Plan};
use self::schedule::Schedule;
use self::solve::SheetSolve;
use self::stencil::{PADDING_ROWS, Stencil};
use self::strip::{Strip, TILE_ROWS, col_and_row};
use super::background::{Background, Step};
use super::solver::{Drive, Events, Place, SharesOf, Solver, StateSources};
use crate::cell::prepared::Cell;
use crate::error::Result;
use crate::numeric::vector::{Instructions, LANES, Octet};
use crate::tissue::mask::PixelRect;

/// The solver for a model on a regular grid, which steps it tile by tile.
#[derive(Clone)]
pub struct SheetSolver {
    node_cols: usize,
    node_rows: usize,
    dt_ms: f64,
    stencil: Arc<Stencil>,
    chebyshev: Chebyshev,
    /// The factor on the tolerance of the iterations, set by the greatest correction of the last step.
    slack: f32,
    levels: StepLevels,
    schedule: Schedule,
    /// How many usual steps are done.
    steps: usize,
    /// By level: the background's voltage as its latest step began.
    began_at_mv: Vec<f32>,
    strips: Vec<Strip>,
    /// Each strip's plan for a usual step. `long_plans` has its plan for a long one.
    plans: Vec<Plan>,
    long_plans: Vec<Plan>,
    /// The mid-step voltage y. It and the two arrays of q, the guess and the next guess, are padded like the stencil.
    mid_step: Vec<Octet>,
    diffusion: Vec<Octet>,
    next_diffusion: Vec<Octet>,
    threads: Threads,
}

impl SheetSolver {
    pub fn new(stencil: Stencil, cell: &Cell) -> Result<Self> {
        let dt_ms = cell.dt_ms;
        let (node_cols, node_rows) = (stencil.nodes.cols(), stencil.nodes.rows());
        let strips: Vec<_> = (0..node_rows.div_ceil(TILE_ROWS))
            .into_par_iter()
            .map(|strip| {
                let rows = strip * TILE_ROWS..((strip + 1) * TILE_ROWS).min(node_rows);
                let occupied = |tile: usize| rows.clone().any(|row| *stencil.inverse_masses(row, tile) != Octet::ZERO);
                Strip::new(cell, rows.len(), (0..stencil.tiles).map(occupied))
            })
            .collect();
        let zeros = || rayon::iter::repeat_n(Octet::ZERO, (node_rows + PADDING_ROWS) * stencil.pitch).collect();
        let levels = StepLevels::new(stencil.spectrum, cell);
        Ok(Self {
            node_cols,
            node_rows,
            dt_ms,
            chebyshev: Chebyshev::of_step(stencil.spectrum, cell)?,
            began_at_mv: vec![0.0; usize::from(levels.top()) + 1],
            levels,
            schedule: Schedule::new(stencil.tiles, strips.len()),
            steps: 0,
            slack: 1.0,
            plans: vec![Plan::default(); strips.len()],
            long_plans: vec![Plan::default(); strips.len()],
            strips,
            mid_step: zeros(),
            diffusion: zeros(),
            next_diffusion: zeros(),
            stencil: Arc::new(stencil),
            threads: Threads::default(),
        })
    }

    /// Acts on the tiles near a rectangle of nodes: within `reaches` times the distance that diffusion carries in a step.
    fn around(&mut self, nodes: &PixelRect, reaches: f64, act: impl Fn(&mut Strip, usize)) {
        let near =
            nodes.grown((reaches * self.stencil.spectrum.reach()).ceil() as usize, self.node_cols, self.node_rows);
        for strip in &mut self.strips[near.rows.start / TILE_ROWS..near.rows.end.div_ceil(TILE_ROWS)] {
            (near.cols.start / LANES..near.cols.end.div_ceil(LANES)).for_each(|tile| act(strip, tile));
        }
    }

    /// Wakes the tiles that a disturbance or a stimulus is about to reach.
    fn wake(&mut self, step: &Step, drives: &[Drive]) {
        let Chebyshev { fewest, most, .. } = self.chebyshev;
        if step.have_rests_moved {
            self.follow_rests(step.rests);
        }
        for strip in self.strips.iter_mut().filter(|_| step.is_restless) {
            (0..strip.tiles()).for_each(|tile| strip.wake(tile, fewest, step));
        }
        for strip in 0..self.strips.len() {
            while let Some(tile) = self.strips[strip].newly_loud.pop() {
                // A front travels less than one reach in a step.
                let nodes = PixelRect {
                    cols: tile * LANES..(tile + 1) * LANES,
                    rows: strip * TILE_ROWS..(strip + 1) * TILE_ROWS,
                };
                self.around(&nodes, 1.5, |strip, tile| strip.wake(tile, fewest, step));
            }
        }
        for drive in drives {
            let everywhere = PixelRect { cols: 0..self.node_cols, rows: 0..self.node_rows };
            self.around(drive.site.bounds.as_ref().unwrap_or(&everywhere), 6.0, |strip, tile| {
                strip.wake(tile, most, step);
                strip.disturb(tile);
            });
        }
    }

    /// Ends the long steps that end now, and steps the cells of the tiles that start one.
    fn turn_over(&mut self, step: &Step) {
        let Self { strips, levels, began_at_mv, diffusion, mid_step, threads, .. } = self;
        let pitch = self.stencil.pitch;
        let cost = |strip: &Strip| {
            strip.ending.iter().map(|(_, span)| span.len()).sum::<usize>()
                + FIXED_COST * strip.starting.iter().map(Range::len).sum::<usize>()
        };
        threads.balance(strips.iter().map(cost), usize::MAX);
        threads.each_strip(strips, mid_step, pitch, |number, strip, mid_step| {
            if !strip.ending.is_empty() || !strip.starting.is_empty() {
                step.tick.instructions.run(RestartLongSteps {
                    strip,
                    step,
                    levels,
                    began_at_mv,
                    diffusion: &diffusion[(number * TILE_ROWS + 1) * pitch..],
                    mid_step,
                    pitch,
                });
            }
        });
        began_at_mv[..=usize::from(levels.starting_at(step.number))].fill(step.background_mv());
    }

    /// Finds the rates of a level's tiles for their next long step.
    fn long_step(&mut self, step: &Step, level: u8) {
        let iterations = self.schedule.plan(&mut self.strips, &self.levels, level, self.slack, &mut self.long_plans);
        let Self { strips, levels, long_plans, mid_step, diffusion, threads, .. } = self;
        let pitch = self.stencil.pitch;
        let first_of = |strip: usize| (strip * TILE_ROWS + 1) * pitch;
        threads.balance_solve(long_plans, self.node_rows, iterations);
        threads.each_strip(strips, mid_step, pitch, |number, strip, out| {
            let (spans, diffusion) = (&strip.extrapolated, &diffusion[first_of(number)..]);
            step.tick.instructions.run(ExtrapolateVoltage { strip, spans, step, levels, level, diffusion, out, pitch });
        });
        self.solve(step, level, iterations);
        // Usual steps swap the two arrays, so both must hold the result.
        let Self { strips, diffusion, next_diffusion, threads, .. } = self;
        threads.each_strip(strips, diffusion, pitch, |number, strip, out| {
            for (row, span) in (0..strip.rows).flat_map(|row| strip.striding.iter().map(move |span| (row, span))) {
                let at = row * pitch + 1 + span.start;
                out[at..][..span.len()].copy_from_slice(&next_diffusion[first_of(number) + at..][..span.len()]);
            }
        });
    }

    /// Steps the tiles of level 0.
    fn usual_step(&mut self, step: &Step, drives: &[Drive]) {
        self.strips.iter_mut().zip(&mut self.plans).for_each(|(strip, plan)| strip.hand_over(plan));
        let iterations = self.plans.iter().map(Plan::most_iterations).max().unwrap_or(0);
        if iterations == 0 {
            return;
        }
        let Self { strips, levels, plans, mid_step, diffusion, threads, .. } = self;
        let pitch = self.stencil.pitch;
        threads.balance_solve(plans, self.node_rows, iterations);
        threads.each_band(strips, mid_step, pitch, |band| band.react(step, levels, plans, diffusion, pitch));
        for drive in drives {
            for &(node, share) in &drive.site.shares {
                let (col, row) = (node as usize % self.node_cols, node as usize / self.node_cols);
                mid_step[(row + 1) * pitch + 1 + col / LANES].0[col % LANES] += share * drive.half_step_mv;
            }
        }
        self.solve(step, 0, iterations);
        std::mem::swap(&mut self.diffusion, &mut self.next_diffusion);
    }

    /// Solves for what diffusion adds to a level's tiles, from `mid_step` into `next_diffusion`.
    fn solve(&mut self, step: &Step, level: u8, iterations: usize) {
        let Self { stencil, levels, mid_step, diffusion: guess, slack, .. } = self;
        let (chebyshev, plans) =
            if level == 0 { (&self.chebyshev, &self.plans) } else { (&levels.get(level).chebyshev, &self.long_plans) };
        let solve =
            SheetSolve { step, stencil, levels, level, chebyshev, plans, iterations, slack: *slack, mid_step, guess };
        let diffuse = |band: Band| step.tick.instructions.run(Diffuse { solve, band });
        self.threads.each_band(&mut self.strips, &mut self.next_diffusion, stencil.pitch, diffuse);
    }

    /// Takes the strips' events, or fails with the number of a node whose voltage has run away.
    fn collect(&mut self, step: &Step, events: &mut Events) -> std::result::Result<(), usize> {
        for (number, strip) in self.strips.iter_mut().enumerate() {
            let rows = strip.rows;
            let node = |place: usize| {
                let (col, row) = col_and_row(place, rows);
                (number * TILE_ROWS + row) * self.node_cols + col
            };
            if strip.ran_away {
                return Err(node(strip.membrane.runaway().unwrap_or(0)));
            }
            if step.is_restless {
                // The lanes that hold no muscle have cells too, which fire like any other.
                strip.membrane.events.retain(|place| self.stencil.is_unknown(number, col_and_row(place, rows)));
            }
            events.take(&mut strip.membrane.events, node);
        }
        Ok(())
    }

    /// The strip of a node, its column, and its row in that strip.
    fn locate(&self, node: usize) -> (&Strip, usize, usize) {
        let (col, row) = (node % self.node_cols, node / self.node_cols);
        (&self.strips[row / TILE_ROWS], col, row % TILE_ROWS)
    }

    /// A value for each node plus `offset`, and NaN for those that are no unknowns. `fill` writes the rows of a strip.
    fn read(&self, offset: f32, fill: impl Fn(&Strip, &mut [Octet])) -> Vec<f32> {
        let tiles = self.stencil.tiles;
        let mut values = Vec::with_capacity(self.node_cols * self.node_rows + LANES);
        let mut of_strip = vec![Octet::ZERO; TILE_ROWS * tiles];
        for (number, strip) in self.strips.iter().enumerate() {
            fill(strip, &mut of_strip);
            for (row, octets) in (number * TILE_ROWS..).zip(of_strip.chunks(tiles).take(strip.rows)) {
                for (tile, octet) in octets.iter().enumerate() {
                    let masses = self.stencil.inverse_masses(row, tile);
                    let masked: [f32; LANES] =
                        std::array::from_fn(|i| if masses.0[i] > 0.0 { octet.0[i] + offset } else { f32::NAN });
                    values.extend_from_slice(&masked);
                }
                values.truncate((row + 1) * self.node_cols);
            }
        }
        values
    }
}

impl Solver for SheetSolver {
    fn step(&mut self, step: &Step, drives: &[Drive], events: &mut Events) -> std::result::Result<(), usize> {
        self.wake(step, drives);
        if self.schedule.settle(&mut self.strips, &self.levels, step.number) {
            self.turn_over(step);
            for level in (1..=self.levels.starting_at(step.number)).rev() {
                if self.schedule.uses(level) {
                    self.long_step(step, level);
                }
            }
        }
        self.usual_step(step, drives);
        let corrections_mv = self.strips.iter_mut().map(|strip| std::mem::take(&mut strip.most_correction_mv));
        self.slack = chebyshev::slack(corrections_mv.fold(0.0, f32::max));
        self.steps = step.number + 1;
        self.collect(step, events)
    }

    fn deviation_mv(&self, node: usize) -> f32 {
        let (strip, col, row) = self.locate(node);
        let (tile, mut octet) = (col / LANES, [Octet::ZERO]);
        strip.read(row..row + 1, tile..tile + 1, &self.levels, self.steps, &mut octet, 1);
        octet[0].0[col % LANES]
    }

    fn voltages_mv(&self, background_mv: f32) -> Vec<f32> {
        let tiles = self.stencil.tiles;
        self.read(background_mv, |strip, out| strip.read(0..strip.rows, 0..tiles, &self.levels, self.steps, out, tiles))
    }

    fn activations_ms(&self) -> Vec<f32> {
        self.read(0.0, |strip, out| {
            for (tile, times_ms) in strip.membrane.activation_ms.chunks(strip.rows).enumerate() {
                for (row, &time_ms) in times_ms.iter().enumerate() {
                    out[row * strip.tiles() + tile] = time_ms;
                }
            }
        })
    }

    fn inflow(&self, instructions: Instructions, out: &mut [f32]) {
        inflow::inflow(&self.stencil, &self.strips, &self.levels, self.steps, self.dt_ms, instructions, out);
    }

    fn catch_up(&mut self, step: &Step, events: &mut Events) -> std::result::Result<(), usize> {
        for strip in &mut self.strips {
            (0..strip.tiles()).for_each(|tile| strip.disturb(tile));
        }
        if self.schedule.settle(&mut self.strips, &self.levels, step.number) {
            self.turn_over(step);
        }
        self.collect(step, events)
    }

    fn place(&self, node: usize) -> Place<'_> {
        let (strip, col, row) = self.locate(node);
        (&strip.membrane, strip.place_of(col, row))
    }

    fn is_awake(&self, node: usize) -> bool {
        let (strip, col, _) = self.locate(node);
        strip.is_awake(col / LANES)
    }

    fn set_regions(&mut self, cells: &[Arc<Cell>], background: &Background, shares: &SharesOf) {
        self.lay_out_regions(cells, background, shares);
    }

    fn take_over<'a>(&mut self, background: &Background, source: &StateSources<'a, '_>) {
        let Self { strips, stencil, chebyshev, node_cols, .. } = self;
        strips.par_iter_mut().enumerate().for_each(|(number, strip)| {
            let rows = strip.rows;
            let source_of = |place: usize| {
                let (col, row) = col_and_row(place, rows);
                stencil
                    .is_unknown(number, (col, row))
                    .then(|| source((number * TILE_ROWS + row) * *node_cols + col))
                    .flatten()
            };
            strip.membrane.take_over(background, source_of);
            (0..strip.tiles()).for_each(|tile| strip.rouse(tile, chebyshev.most));
        });
    }
}
