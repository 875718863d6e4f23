//! One row of tiles: its cells, which of its tiles are awake, and how hard each must be worked.

use std::ops::Range;

use super::level::Levels;
use super::plan::Plan;
use super::tile_map::spans;
use crate::cell::prepared::{Cell, RUNAWAY_MV};
use crate::numeric::vector::{Octet, Vector};
use crate::simulate::membrane::{Membrane, Step};

/// A tile is one octet wide and this many nodes high.
pub const TILE_ROWS: usize = 8;
/// A tile that deviates from the background by this much wakes those around it.
const WAKING_MV: f32 = 0.02;
/// The level and the limit of a tile that is not awake.
pub const IDLE: u8 = u8::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// Holds no unknown.
    Void,
    Asleep,
    Awake,
    /// Awake, and has woken its neighbours.
    Loud,
}

/// The padded rows that complete a step.
#[derive(Clone, Copy)]
pub struct SolvedRow<'a> {
    /// In a long step, every tile has had these.
    pub most_iterations: usize,
    /// The even and the odd iterate of the correction to the guess.
    pub iterates: [&'a [Octet]; 2],
    pub mid_step: &'a [Octet],
    pub guess: &'a [Octet],
}

#[derive(Clone)]
pub struct Strip {
    /// Row by row, one octet for each tile.
    pub membrane: Membrane,
    pub rows: usize,
    states: Vec<State>,
    /// For each tile, in a usual step.
    pub iterations: Vec<u16>,
    /// The greatest correction in each tile in its last solve, for each usual step.
    pub corrections_mv: Vec<f32>,
    /// The greatest of those in the last usual step.
    pub most_correction_mv: f32,
    /// For each tile: see [`Levels`].
    pub levels: Vec<u8>,
    /// The highest level that each tile's own voltage allows.
    pub limits: Vec<u8>,
    /// Some tile is above its limit.
    pub is_overdue: bool,
    /// Some tile has been woken or stimulated since the levels were settled.
    pub is_disturbed: bool,
    /// Laid out like the membrane: in a long step the change in each usual step, and at level 0 what diffusion last added.
    pub rates_mv: Vec<Octet>,
    /// The tiles at level 0.
    pub quick: Vec<Range<usize>>,
    /// Those in a long step that touch a quick one.
    pub rim: Vec<Range<usize>>,
    /// Those whose long step ends now, with its level, and those that start one.
    pub ending: Vec<(u8, Range<usize>)>,
    pub starting: Vec<Range<usize>>,
    /// Those of the level that is being solved, and those whose voltage that solve reads.
    pub striding: Vec<Range<usize>>,
    pub foretold: Vec<Range<usize>>,
    /// For each tile in a solve: its greatest correction, and its greatest deviation or, in a long step, curvature.
    pub peaks: Vec<[Octet; 2]>,
    /// The plan for the next step, unless `replan`.
    pub next_plan: Plan,
    replan: bool,
    pub newly_loud: Vec<usize>,
    pub ran_away: bool,
}

impl Strip {
    pub fn new(cell: &Cell, rows: usize, occupied: impl Iterator<Item = bool>) -> Self {
        let states: Vec<_> = occupied.map(|occupied| if occupied { State::Asleep } else { State::Void }).collect();
        let tiles = states.len();
        Self {
            membrane: Membrane::new(cell, rows * tiles),
            rows,
            states,
            iterations: vec![0; tiles],
            levels: vec![IDLE; tiles],
            corrections_mv: vec![0.0; tiles],
            most_correction_mv: 0.0,
            limits: vec![IDLE; tiles],
            is_overdue: false,
            is_disturbed: false,
            rates_mv: vec![Octet::ZERO; rows * tiles],
            quick: Vec::new(),
            rim: Vec::new(),
            ending: Vec::new(),
            starting: Vec::new(),
            striding: Vec::new(),
            foretold: Vec::new(),
            peaks: vec![[Octet::ZERO; 2]; tiles],
            next_plan: Plan::default(),
            replan: false,
            newly_loud: Vec::new(),
            ran_away: false,
        }
    }

    pub fn tiles(&self) -> usize {
        self.states.len()
    }

    /// Of an octet, once so many usual steps are done.
    #[inline(always)]
    pub fn deviation_mv(&self, row: usize, tile: usize, levels: &Levels, steps: usize) -> Octet {
        let at = row * self.tiles() + tile;
        match self.levels[tile] {
            0 | IDLE => self.membrane.deviation_mv[at],
            level => {
                self.rates_mv[at].mul_add(Octet::splat(levels.lag(level, steps) as f32), self.membrane.deviation_mv[at])
            }
        }
    }

    /// The same along a row, from a tile on.
    #[inline(always)]
    pub fn read_row(&self, row: usize, first_tile: usize, levels: &Levels, steps: usize, out: &mut [Octet]) {
        let (first, count) = (row * self.tiles() + first_tile, out.len());
        out.copy_from_slice(&self.membrane.deviation_mv[first..][..count]);
        let rates_mv = &self.rates_mv[first..][..count];
        let mut start = 0;
        for alike in self.levels[first_tile..][..count].chunk_by(|a, b| a == b) {
            if (1..IDLE).contains(&alike[0]) {
                let lag = Octet::splat(levels.lag(alike[0], steps) as f32);
                for (out, rate_mv) in out[start..].iter_mut().zip(&rates_mv[start..][..alike.len()]) {
                    *out = rate_mv.mul_add(lag, *out);
                }
            }
            start += alike.len();
        }
    }

    /// Makes sure that a tile is awake, with at least this many iterations.
    pub fn wake(&mut self, tile: usize, iterations: usize, step: &Step) {
        if self.states[tile] == State::Asleep {
            self.states[tile] = State::Awake;
            self.levels[tile] = 0;
            self.disturb(tile);
            self.replan = true;
            (0..self.rows).for_each(|row| self.membrane.wake(step, row * self.states.len() + tile));
        }
        if self.states[tile] != State::Void && usize::from(self.iterations[tile]) < iterations {
            self.iterations[tile] = iterations as u16;
            self.replan = true;
        }
    }

    /// Holds an awake tile to usual steps.
    pub fn disturb(&mut self, tile: usize) {
        if self.is_awake(tile) {
            self.limits[tile] = 0;
            self.is_disturbed = true;
        }
    }

    /// Moves tiles to the levels that they are allowed. `starting` is the highest whose step can start now.
    ///
    /// Returns a bit for each level in use.
    pub fn change_levels(&mut self, allowed: &[u8], starting: u8) -> u8 {
        self.ending.clear();
        let mut in_use = 0;
        for (tile, (level, &allowed)) in
            self.levels.iter_mut().zip(allowed).enumerate().filter(|(_, (level, _))| **level != IDLE)
        {
            let old = *level;
            if old <= starting || allowed < old {
                *level = allowed.min(starting).min(old + 1);
                self.replan |= (old == 0) != (*level == 0);
                match self.ending.last_mut() {
                    _ if old == 0 => {}
                    Some((of, span)) if *of == old && span.end == tile => span.end += 1,
                    _ => self.ending.push((old, tile..tile + 1)),
                }
            }
            in_use |= 1 << *level;
        }
        self.starting.clear();
        self.starting.extend(spans(0..self.levels.len(), |tile| (1..=starting).contains(&self.levels[tile])));
        (self.is_overdue, self.is_disturbed) = (false, false);
        in_use
    }

    /// Swaps in the plan of a usual step.
    pub fn hand_over(&mut self, plan: &mut Plan) {
        if std::mem::take(&mut self.replan) {
            self.quick.clear();
            self.quick.extend(spans(0..self.levels.len(), |tile| self.levels[tile] == 0));
            self.next_plan.set(&self.quick, &self.iterations);
        } else if self.quick.is_empty() {
            return;
        }
        std::mem::swap(plan, &mut self.next_plan);
    }

    /// Notes whether a tile has come to deviate enough to wake those around it.
    #[inline(always)]
    pub fn listen<V: Vector>(&mut self, tile: usize) {
        if self.states[tile] == State::Awake {
            let mut peak_mv = V::splat(0.0);
            for row in 0..self.rows {
                peak_mv = peak_mv.max(V::load(&self.membrane.deviation_mv[row * self.tiles() + tile]).abs());
            }
            self.hear(tile, peak_mv.largest());
        }
    }

    #[inline(always)]
    pub fn hear(&mut self, tile: usize, deviation_mv: f32) {
        self.ran_away |= deviation_mv > RUNAWAY_MV;
        if self.states[tile] == State::Awake && deviation_mv > WAKING_MV {
            self.states[tile] = State::Loud;
            self.newly_loud.push(tile);
        }
    }

    pub fn is_awake(&self, tile: usize) -> bool {
        matches!(self.states[tile], State::Awake | State::Loud)
    }

    /// Wakes every tile, with the cells that it has.
    pub fn rouse(&mut self, iterations: usize) {
        for tile in 0..self.tiles() {
            if self.states[tile] != State::Void {
                self.states[tile] = State::Loud;
                self.iterations[tile] = iterations as u16;
                self.levels[tile] = 0;
                self.disturb(tile);
            }
        }
        self.replan = true;
    }
}
