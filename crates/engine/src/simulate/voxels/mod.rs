//! The solver for the fine model of a volume.
//!
//! The scheme is that of [the sheet](super::sheet), on bricks of voxels. A brick sleeps until a neighbour is disturbed. It then
//! takes steps of 1, 4, 16 or 64 usual ones, the longest in which its voltage is nearly a straight line, and no more than four times
//! a neighbour's. A step only sets each voxel's rate, so it can be cut short. The number of threads changes no bit of the result.

mod brick;
mod solve;
mod stencil;

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use self::brick::{Brick, BrickLinks, CatchUp, Correct, Guess, React};
use self::solve::{NOT_SOLVED, Solve, Workspace};
use self::stencil::BrickStencil;
use super::background::{Background, Rest, Step};
use super::clock::{IMPLICIT_SHARE, most_curvature_mv};
use super::membrane::{Makeup, Membrane};
use super::solver::{Drive, Events, Place, SharesOf, Solver, StateSources};
use crate::cell::prepared::Cell;
use crate::error::Result;
use crate::numeric::chebyshev::Polynomials;
use crate::numeric::vector::{Instructions, LANES, Octet};
use crate::volume::bricks::{BRICK_OCTETS, BRICK_PX, BRICK_VOXELS, Bricks, NO_BRICK};
use crate::volume::grid::{is_within, moved, voxel_count};
use crate::volume::links::VoxelLinks;

/// The length of a step at each level, in usual ones. It starts on a multiple of its length.
const STRIDES: [usize; 4] = [1, 4, 16, 64];
/// A brick whose deviation exceeds this wakes its neighbours.
const LOUD_MV: f32 = 1e-3;
/// Iterations leave at most 2/(T + 1) of a correction, where T is the polynomial's value. A guess that follows its trend is stable
/// while that share is under a third.
const LEAST_POLYNOMIAL: f64 = 7.0;
/// The value that is reached where much changes, and while a stimulus makes the guess useless.
const FRONT_POLYNOMIAL: f64 = 15.0;
const STIMULUS_POLYNOMIAL: f64 = 300.0;
/// Between those values, iterations go on until the error that is left would move the voltage by less than this in a step.
const TOLERANCE_MV: f64 = 0.003;
/// Times the root of the spectrum's bound, these are how many bricks diffusion reaches through in a usual step, and about how many
/// a front passes in one.
const RINGS_PER_ROOT: f64 = 0.12;
const FRONT_BRICKS_PER_ROOT: f64 = 0.035;
/// A brick in a long step holds its neighbours' voltage to a straight line, and so drains the foot of a front. That slows the front
/// in proportion to the spectrum's bound, by about 0.1% at this one.
const STIFF_BOUND: f64 = 20.0;
/// There is taken to be a front for this long after a stimulus or an activation.
const FRONT_MS: f64 = 5.0;
/// The fewest bricks that are worth a thread.
const BRICKS_PER_JOB: usize = 16;

/// Where a brick is in time.
#[derive(Clone, Copy, Default)]
struct Clock {
    is_awake: bool,
    /// Through how many rings of bricks around it all are known to be awake.
    woken_rings: u8,
    /// The level of its present step.
    level: u8,
    /// The usual step at which the present step began, and that at which it ends. They are equal once it has caught up.
    start: u32,
    end: u32,
    /// How many usual steps the step before took.
    last_steps: u8,
}

impl Clock {
    /// For how many usual steps before this one the brick's rates have held.
    fn steps_done(self, step_number: usize) -> usize {
        if self.end > self.start { step_number - self.start as usize } else { 0 }
    }
}

#[derive(Clone)]
pub struct VoxelSolver {
    /// The cell model's factor on the tolerances of long steps. None if it takes no long steps.
    tolerance_scale: Option<f32>,
    dt_ms: f64,
    links: Arc<[BrickLinks]>,
    polynomials: Arc<[Polynomials]>,
    /// How many rings of bricks a loud one wakes. Diffusion reaches through them in a step.
    waking_rings: u8,
    /// The highest level while there is a front. From a higher one, bricks could not come down as fast as a wave runs.
    front_level: u8,
    /// The factor on the curvature that a long step allows while there is a front, which there is until `front_until_ms`.
    front_strictness: f32,
    front_until_ms: f64,
    /// The bricks that have grown loud in the last step.
    loud: Vec<u32>,
    bricks: Vec<Brick>,
    clocks: Vec<Clock>,
    /// How many usual steps are done.
    steps: usize,
    /// Each brick's place among those of the solve in progress.
    places: Vec<u32>,
    work: Workspace,
}

/// The time into a step at which diffusion acts, in usual steps.
fn implicit_steps(stride: usize) -> f64 {
    if stride == 1 { 0.5 } else { IMPLICIT_SHARE * stride as f64 }
}

/// Does some work on the bricks with some ascending numbers. The work is given each one's place in that list too.
fn each_of<T: Send>(bricks: &mut [Brick], numbers: &[u32], work: impl Fn(usize, &mut Brick) -> T + Sync) -> Vec<T> {
    let (mut rest, mut next) = (bricks.iter_mut(), 0);
    let take = |&number: &u32| rest.nth((number - std::mem::replace(&mut next, number + 1)) as usize);
    let chosen: Vec<_> = numbers.iter().filter_map(take).collect();
    chosen.into_par_iter().enumerate().with_min_len(BRICKS_PER_JOB).map(|(place, brick)| work(place, brick)).collect()
}

impl VoxelSolver {
    pub fn new(layout: &Bricks, links: &VoxelLinks, cell: &Cell) -> Result<Self> {
        let voxels = links.voxels;
        let is_deep_in_muscle = |brick: usize| {
            let first = moved(layout.first_voxel(brick), [-2; 3]);
            let fits = is_within(first, voxels.size_px())
                && is_within(from_fn(|axis| first[axis] + BRICK_PX[axis] + 3), voxels.size_px());
            let around = || from_fn(|axis| first[axis]..first[axis] + BRICK_PX[axis] + 4);
            links.diffusivity.as_uniform().is_some() && fits && voxels.muscle_in(&around()) == voxel_count(&around())
        };
        let stencil_of = |brick: usize| Arc::new(BrickStencil::new(links, layout.first_voxel(brick), cell.dt_ms));
        // The bricks of clean muscle share one stencil, which so stays in the cache.
        let clean = (0..layout.count()).find(|&brick| is_deep_in_muscle(brick)).map(stencil_of);
        let of_brick = |brick: usize| {
            let beside =
                |near: usize| layout.beside(brick, [near % 3, near / 3 % 3, near / 9].map(|step| step as isize - 1));
            let is_muscle = |node: usize| voxels.conducts(layout.voxel_of(brick * BRICK_VOXELS + node));
            BrickLinks {
                stencil: clean.clone().filter(|_| is_deep_in_muscle(brick)).unwrap_or_else(|| stencil_of(brick)),
                around: from_fn(|near| Some(beside(near)).filter(|&other| other != NO_BRICK).unwrap_or(brick as u32)),
                muscle: from_fn(|at| (0..LANES).map(|lane| u8::from(is_muscle(at * LANES + lane)) << lane).sum()),
            }
        };
        let links: Vec<_> = (0..layout.count()).into_par_iter().map(of_brick).collect();
        let bound = f64::from(links.iter().map(|links| links.stencil.spectral_bound).fold(0.0, f32::max));
        let polynomials = STRIDES.map(|stride| {
            let most = if stride == 1 { STIMULUS_POLYNOMIAL } else { FRONT_POLYNOMIAL };
            Polynomials::new((1.0, 1.0 + implicit_steps(stride) * bound), most)
        });
        Ok(Self {
            tolerance_scale: cell.tolerances.coasts.then_some(cell.tolerances.scale),
            dt_ms: cell.dt_ms,
            polynomials: polynomials.into_iter().collect::<Result<_>>()?,
            waking_rings: (RINGS_PER_ROOT * bound.sqrt()).ceil().clamp(1.0, 100.0) as u8,
            front_level: STRIDES[..STRIDES.len() - 1]
                .iter()
                .filter(|&&stride| stride as f64 * FRONT_BRICKS_PER_ROOT * bound.sqrt() <= 1.0)
                .count()
                .max(1) as u8,
            loud: Vec::new(),
            front_strictness: (1.0 / (1.0 + bound / STIFF_BOUND)) as f32,
            front_until_ms: 0.0,
            bricks: links.par_iter().map(|_| Brick::new(Membrane::new(cell, BRICK_OCTETS))).collect(),
            clocks: vec![Clock::default(); links.len()],
            steps: 0,
            places: vec![NOT_SOLVED; links.len()],
            links: links.into(),
            work: Workspace::default(),
        })
    }

    fn is_muscle(&self, node: usize) -> bool {
        self.links[node / BRICK_VOXELS].muscle[node % BRICK_VOXELS / LANES] >> (node % LANES) & 1 == 1
    }

    fn bricks_where(&self, holds: impl Fn(&Clock) -> bool) -> Vec<u32> {
        self.clocks.iter().zip(0..).filter(|(clock, _)| holds(clock)).map(|(_, number)| number).collect()
    }

    /// Moves the bricks that sleep to their regions' rests.
    fn follow_rests(&mut self, rests: &[Rest]) {
        for (brick, clock) in self.bricks.iter_mut().zip(&self.clocks) {
            brick.rest_mv = rests[brick.region].offset_mv;
            if !clock.is_awake && brick.region > 0 {
                brick.membrane.deviation_mv.fill(Octet::splat(brick.rest_mv));
            }
        }
    }

    fn wake(&mut self, number: usize, step: &Step) {
        if !self.clocks[number].is_awake {
            (0..BRICK_OCTETS).for_each(|at| self.bricks[number].membrane.wake(step, at));
            let now = step.number as u32;
            self.clocks[number] = Clock { is_awake: true, start: now, end: now, last_steps: 1, ..Clock::default() };
        }
    }

    fn wake_around(&mut self, number: usize, rings: u8, step: &Step) {
        self.wake(number, step);
        if self.clocks[number].woken_rings < rings {
            self.clocks[number].woken_rings = rings;
            self.links[number].around.into_iter().for_each(|other| self.wake_around(other as usize, rings - 1, step));
        }
    }

    /// Ends the present steps of some bricks, after `step` if `is_after` and else before it, and takes their events.
    fn end_steps(
        &mut self,
        numbers: &[u32],
        step: &Step,
        is_after: bool,
        events: &mut Events,
    ) -> std::result::Result<(), usize> {
        let (now, clocks) = (step.number + usize::from(is_after), &self.clocks);
        let has_news = each_of(&mut self.bricks, numbers, |place, brick| {
            let steps = clocks[numbers[place] as usize].steps_done(now);
            if steps > 0 {
                let since = &if is_after {
                    step.end().since(steps, brick.background_mv)
                } else {
                    step.since(steps, brick.background_mv)
                };
                step.tick.instructions.run(CatchUp { brick, since, steps });
            }
            let Events { activations, recoveries } = &brick.membrane.events;
            brick.peak_mv.is_infinite() || !activations.is_empty() || !recoveries.is_empty()
        });
        for (&number, has_news) in numbers.iter().zip(has_news) {
            let (clock, first) = (&mut self.clocks[number as usize], number as usize * BRICK_VOXELS);
            let last_steps = Some(clock.steps_done(now) as u8).filter(|&steps| steps > 0).unwrap_or(clock.last_steps);
            *clock = Clock { start: now as u32, end: now as u32, last_steps, ..*clock };
            let (brick, muscle) = (&mut self.bricks[number as usize], &self.links[number as usize].muscle);
            if !has_news {
                continue;
            }
            if brick.peak_mv.is_infinite() {
                return Err(first + brick.membrane.runaway().unwrap_or(0));
            }
            // The lanes outside the muscle have cells too, which may fire by themselves.
            brick.membrane.events.retain(|node| muscle[node / LANES] >> (node % LANES) & 1 == 1);
            events.take(&mut brick.membrane.events, |node| first + node);
        }
        Ok(())
    }

    /// Steps the cells of the bricks that are between steps, and gives each the level that its own voltage allows.
    fn react(&mut self, numbers: &[u32], step: &Step) {
        let curvatures_mv =
            each_of(&mut self.bricks, numbers, |_, brick| step.tick.instructions.run(React { brick, step }));
        let strictness = if step.start_ms < self.front_until_ms { self.front_strictness } else { 1.0 };
        for (&number, curvature_mv) in numbers.iter().zip(curvatures_mv) {
            let clock = &mut self.clocks[number as usize];
            let is_allowed = |stride: usize| {
                let is_calm = self
                    .tolerance_scale
                    .is_some_and(|scale| curvature_mv <= most_curvature_mv(stride, scale * strictness));
                is_calm && step.number.is_multiple_of(stride) && stride <= 4 * usize::from(clock.last_steps)
            };
            clock.level = STRIDES.into_iter().rposition(is_allowed).unwrap_or(0) as u8;
        }
    }

    /// Holds each brick that is between steps to one level above its neighbours, and has a neighbour's longer step end now.
    fn fit_levels(&mut self, numbers: &[u32], step: &Step) {
        let now = step.number as u32;
        let hold = |clock: &mut Clock, level: u8| {
            if clock.is_awake && clock.level > level {
                (clock.level, clock.end) =
                    (level, clock.end.min((now + 1).next_multiple_of(STRIDES[usize::from(level)] as u32)));
            }
        };
        let top_level = STRIDES.len() as u8 - 1;
        if self.front_level < top_level && numbers.iter().any(|&number| self.clocks[number as usize].level == 0) {
            self.clocks.iter_mut().for_each(|clock| hold(clock, self.front_level));
        }
        for level in 0..top_level - 1 {
            let of_level: Vec<_> =
                numbers.iter().filter(|&&number| self.clocks[number as usize].level == level).collect();
            for &other in of_level.into_iter().flat_map(|&number| &self.links[number as usize].around) {
                hold(&mut self.clocks[other as usize], level + 1);
            }
        }
    }

    /// Finds the rates of the bricks that start a step at one level.
    fn diffuse(&mut self, solved: &[u32], level: usize, step: &Step, is_stimulated: bool) {
        let (stride, instructions) = (STRIDES[level], step.tick.instructions);
        solved.iter().zip(0..).for_each(|(&number, place)| self.places[number as usize] = place);
        let solve = Solve {
            instructions,
            bricks: &self.bricks,
            links: &self.links,
            clocks: &self.clocks,
            solved,
            places: &self.places,
            step_number: step.number,
            implicit_steps: implicit_steps(stride) as f32,
            polynomials: &self.polynomials[level],
        };
        let tolerance_mv = TOLERANCE_MV * f64::from(self.tolerance_scale.unwrap_or(1.0)) / stride as f64;
        let enough = |residual_mv: f32| match level {
            0 if is_stimulated => STIMULUS_POLYNOMIAL,
            _ => (2.0 * f64::from(residual_mv) / tolerance_mv).clamp(LEAST_POLYNOMIAL, FRONT_POLYNOMIAL),
        };
        let ((corrections_mv, factor), clocks) = (solve.run(&mut self.work, enough), &self.clocks);
        each_of(&mut self.bricks, solved, |place, brick| {
            let per_step = 2.0 / (stride + usize::from(clocks[solved[place] as usize].last_steps)) as f32;
            instructions.run(Correct { brick, correction_mv: &corrections_mv[place], factor, per_step });
        });
        solved.iter().for_each(|&number| self.places[number as usize] = NOT_SOLVED);
    }

    /// Each node's present value of something that a brick has for each octet, with NaN outside the muscle.
    fn each_node(&self, value: impl Fn(usize, usize) -> Octet + Sync) -> Vec<f32> {
        let mut values = vec![f32::NAN; self.bricks.len() * BRICK_VOXELS];
        values.par_chunks_mut(BRICK_VOXELS).enumerate().with_min_len(BRICKS_PER_JOB).for_each(|(number, values)| {
            for (at, (values, muscle)) in values.chunks_mut(LANES).zip(self.links[number].muscle).enumerate() {
                let octet = value(number, at);
                (0..LANES).filter(|lane| muscle >> lane & 1 == 1).for_each(|lane| values[lane] = octet.0[lane]);
            }
        });
        values
    }

    fn deviations_mv(&self, number: usize, at: usize) -> Octet {
        let (brick, steps) = (&self.bricks[number], self.clocks[number].steps_done(self.steps) as f32);
        Octet(from_fn(|lane| brick.membrane.deviation_mv[at].0[lane] + steps * brick.rates_mv[at].0[lane]))
    }
}

impl Solver for VoxelSolver {
    fn step(&mut self, step: &Step, drives: &[Drive], events: &mut Events) -> std::result::Result<(), usize> {
        let now = step.number as u32;
        self.steps = step.number + 1;
        if step.have_rests_moved {
            self.follow_rests(step.rests);
        }
        if step.is_restless {
            (0..self.bricks.len()).for_each(|number| self.wake(number, step));
        }
        let mut stimulated: Vec<_> =
            drives.iter().flat_map(|drive| &drive.site.shares).map(|(node, _)| node / BRICK_VOXELS as u32).collect();
        stimulated.dedup();
        stimulated.sort_unstable();
        stimulated.dedup();
        stimulated
            .iter()
            .for_each(|&number| self.wake_around(number as usize, self.waking_rings.saturating_mul(2), step));
        std::mem::take(&mut self.loud)
            .into_iter()
            .for_each(|number| self.wake_around(number as usize, self.waking_rings, step));
        self.end_steps(&stimulated, step, false, events)?;

        let starting = self.bricks_where(|clock| clock.is_awake && clock.end <= now);
        self.react(&starting, step);
        stimulated.iter().for_each(|&number| self.clocks[number as usize].level = 0);
        self.fit_levels(&starting, step);
        for drive in drives {
            for (node, share) in drive.site.shares.iter().map(|&(node, share)| (node as usize, share)) {
                self.bricks[node / BRICK_VOXELS].rates_mv[node % BRICK_VOXELS / LANES].0[node % LANES] +=
                    2.0 * share * drive.half_step_mv;
            }
        }
        for &number in &starting {
            let clock = &mut self.clocks[number as usize];
            (clock.start, clock.end) = (now, now + STRIDES[usize::from(clock.level)] as u32);
        }
        let clocks = &self.clocks;
        each_of(&mut self.bricks, &starting, |place, brick| {
            let Clock { level, last_steps, .. } = clocks[starting[place] as usize];
            let follows_trend = level == 0 && last_steps == 1 && drives.is_empty();
            step.tick.instructions.run(Guess { brick, step, steps: STRIDES[usize::from(level)], follows_trend });
        });
        for level in 0..STRIDES.len() {
            let of_level =
                starting.iter().copied().filter(|&number| usize::from(self.clocks[number as usize].level) == level);
            let solved: Vec<_> = of_level.collect();
            if !solved.is_empty() {
                self.diffuse(&solved, level, step, !drives.is_empty());
            }
        }

        let ending = self.bricks_where(|clock| clock.is_awake && clock.end == now + 1);
        self.end_steps(&ending, step, true, events)?;
        let is_newly_loud = |&number: &u32| {
            self.clocks[number as usize].woken_rings < self.waking_rings
                && self.bricks[number as usize].peak_mv > LOUD_MV
        };
        self.loud = ending.into_iter().filter(is_newly_loud).collect();
        if !drives.is_empty() || !events.activations.is_empty() {
            self.front_until_ms = step.start_ms + FRONT_MS;
        }
        Ok(())
    }

    fn catch_up(&mut self, step: &Step, events: &mut Events) -> std::result::Result<(), usize> {
        self.end_steps(&self.bricks_where(|clock| clock.is_awake), step, false, events)
    }

    fn deviation_mv(&self, unknown: usize) -> f32 {
        self.deviations_mv(unknown / BRICK_VOXELS, unknown % BRICK_VOXELS / LANES).0[unknown % LANES]
    }

    fn voltages_mv(&self, background_mv: f32) -> Vec<f32> {
        self.each_node(|number, at| Octet(self.deviations_mv(number, at).0.map(|mv| mv + background_mv)))
    }

    fn activations_ms(&self) -> Vec<f32> {
        self.each_node(|number, at| self.bricks[number].membrane.activation_ms[at])
    }

    /// The inflow is that in the middle of each brick's latest step.
    fn inflow(&self, _: Instructions, out: &mut [f32]) {
        let per_ms = (1.0 / self.dt_ms) as f32;
        out.par_chunks_mut(BRICK_VOXELS).zip(&self.bricks).with_min_len(BRICKS_PER_JOB).for_each(|(out, brick)| {
            out.iter_mut().zip(Octet::flattened(&brick.diffusion_mv)).for_each(|(out, mv)| *out = mv * per_ms);
        });
    }

    fn place(&self, unknown: usize) -> Place<'_> {
        (&self.bricks[unknown / BRICK_VOXELS].membrane, unknown % BRICK_VOXELS)
    }

    fn is_awake(&self, unknown: usize) -> bool {
        self.clocks[unknown / BRICK_VOXELS].is_awake
    }

    /// Where regions meet, current flows from one rest to another, so those bricks are woken.
    fn set_regions(&mut self, cells: &[Arc<Cell>], background: &Background, shares_of: &SharesOf) {
        let lay_out = |number: usize| {
            let (first, mut shares) = (number * BRICK_VOXELS, Vec::new());
            let of_lane = |node: usize| self.is_muscle(first + node).then(|| shares_of(first + node));
            let makeup = Makeup::append(BRICK_OCTETS, of_lane, &mut shares).expect("a brick has muscle");
            (Membrane::of_regions(cells, background, &shares), makeup)
        };
        let (membranes, makeups): (Vec<_>, Vec<_>) = (0..self.bricks.len()).into_par_iter().map(lay_out).unzip();
        for (number, membrane) in membranes.into_iter().enumerate() {
            (self.bricks[number].membrane, self.bricks[number].region) = (membrane, makeups[number].region);
            let neighbours = self.links[number].around.iter().map(|&other| makeups[other as usize]);
            self.clocks[number] =
                Clock { is_awake: makeups[number].is_at_border(neighbours), last_steps: 1, ..Clock::default() };
        }
        self.follow_rests(&background.rests);
    }

    fn take_over<'a>(&mut self, background: &Background, source: &StateSources<'a, '_>) {
        self.bricks.par_iter_mut().enumerate().for_each(|(number, brick)| {
            brick.membrane.take_over(background, |node| source(number * BRICK_VOXELS + node));
        });
        self.clocks.fill(Clock { is_awake: true, woken_rings: u8::MAX, last_steps: 1, ..Clock::default() });
    }
}
