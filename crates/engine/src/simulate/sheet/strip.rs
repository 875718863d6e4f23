//! One row of tiles: its cells, which of its tiles are awake, and how hard each must be worked.

use std::ops::Range;

use super::level::StepLevels;
use super::plan::Plan;
use super::tile_map::spans;
use crate::cell::population::OutputPlaces;
use crate::cell::prepared::{Cell, RUNAWAY_MV};
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Baseline, LANES, Octet, Vector};
use crate::simulate::background::Rest;
use crate::simulate::background::Step;
use crate::simulate::membrane::Membrane;

/// A tile is one octet wide and this many nodes high.
pub const TILE_ROWS: usize = 8;
/// A tile that deviates from its region's rest by this much wakes those around it.
const WAKING_MV: f32 = 0.02;
/// The level and the limit of a tile that is not awake.
pub const IDLE: u8 = u8::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
enum TileState {
    /// Holds no unknown.
    Void,
    Asleep,
    Awake,
    /// Awake, and has woken its neighbours.
    Loud,
}

/// The column and row of the membrane's value at `place`, in a strip that has `rows` rows.
pub fn col_and_row(place: usize, rows: usize) -> (usize, usize) {
    let octet = place / LANES;
    (octet / rows * LANES + place % LANES, octet % rows)
}

/// The padded rows of a strip that complete a step.
#[derive(Clone, Copy)]
pub struct SolvedRows<'a> {
    pub pitch: usize,
    /// The even and the odd iterate of the correction to the guess.
    pub iterates: [&'a [Octet]; 2],
    pub mid_step: &'a [Octet],
    pub guess: &'a [Octet],
}

impl<'a> SolvedRows<'a> {
    /// The correction after `iterations` iterations, the guess and the mid-step voltage. One length for all three lets a
    /// loop check its bounds once.
    #[inline(always)]
    pub fn arrays(self, iterations: usize, length: usize) -> [&'a [Octet]; 3] {
        [&self.iterates[iterations % 2][..length], &self.guess[..length], &self.mid_step[..length]]
    }
}

/// One row of tiles of a sheet, with their cells and the state of their time stepping.
#[derive(Clone)]
pub struct Strip {
    /// The strip's nodes tile by tile, one octet for each row, so that the tiles of a front lie together in memory.
    pub membrane: Membrane,
    pub rows: usize,
    states: Vec<TileState>,
    /// The region that most of each tile belongs to, and the deviation at which that region sleeps.
    pub regions: Vec<u8>,
    rests_mv: Vec<f32>,
    /// How many iterations each tile gets in a usual step.
    pub iterations: Vec<u16>,
    /// The greatest correction in each tile in its last solve, for each usual step.
    pub corrections_mv: Vec<f32>,
    /// The greatest correction in any tile in the last usual step.
    pub most_correction_mv: f32,
    /// The level of step that each tile is at, or `IDLE`. See [`StepLevels`].
    pub levels: Vec<u8>,
    /// The highest level that each tile's own voltage allows.
    pub limits: Vec<u8>,
    /// Whether some tile is at a level above its limit.
    pub is_overdue: bool,
    /// Whether some tile has been woken or stimulated since the levels were settled.
    pub is_disturbed: bool,
    /// Laid out like the membrane: in a long step the change in each usual step, and at level 0 what diffusion last added.
    pub rates_mv: Vec<Octet>,
    /// The tiles at level 0, which take usual steps.
    pub quick: Vec<Range<usize>>,
    /// The tiles in a long step that touch one at level 0.
    pub rim: Vec<Range<usize>>,
    /// The tiles whose long step ends now, with its level. `starting` has the tiles that start one.
    pub ending: Vec<(u8, Range<usize>)>,
    pub starting: Vec<Range<usize>>,
    /// The tiles of the level that is being solved. `extrapolated` has the tiles whose voltage that solve reads.
    pub striding: Vec<Range<usize>>,
    pub extrapolated: Vec<Range<usize>>,
    /// The plan for the next usual step. It is out of date if `replan` is set.
    pub next_plan: Plan,
    replan: bool,
    pub newly_loud: Vec<usize>,
    pub ran_away: bool,
}

impl Strip {
    pub fn new(cell: &Cell, rows: usize, occupied: impl Iterator<Item = bool>) -> Self {
        let states: Vec<_> =
            occupied.map(|occupied| if occupied { TileState::Asleep } else { TileState::Void }).collect();
        let tiles = states.len();
        Self {
            membrane: Membrane::new(cell, rows * tiles),
            rows,
            states,
            regions: vec![0; tiles],
            rests_mv: vec![0.0; tiles],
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
            extrapolated: Vec::new(),
            next_plan: Plan::default(),
            replan: false,
            newly_loud: Vec::new(),
            ran_away: false,
        }
    }

    pub fn tiles(&self) -> usize {
        self.states.len()
    }

    /// The range of the membrane's octets that holds some tiles.
    #[inline(always)]
    pub fn octets(&self, tiles: &Range<usize>) -> Range<usize> {
        tiles.start * self.rows..tiles.end * self.rows
    }

    #[inline(always)]
    pub fn octets_of(&self, tile: usize) -> Range<usize> {
        self.octets(&(tile..tile + 1))
    }

    /// Which of the membrane's values is in a column and a row.
    pub fn place_of(&self, col: usize, row: usize) -> usize {
        (col / LANES * self.rows + row) * LANES + col % LANES
    }

    /// Writes the deviation in some rows of some tiles after `steps` usual steps. `out` starts at their first row and tile.
    #[inline(always)]
    pub fn read(
        &self,
        rows: Range<usize>,
        tiles: Range<usize>,
        levels: &StepLevels,
        steps: usize,
        out: &mut [Octet],
        pitch: usize,
    ) {
        let mut start = 0;
        for alike in self.levels[tiles.clone()].chunk_by(|a, b| a == b) {
            let is_behind = (1..IDLE).contains(&alike[0]);
            let lag = is_behind.then(|| Baseline::splat(levels.lag(alike[0], steps) as f32));
            for col in start..start + alike.len() {
                let octets = self.octets_of(tiles.start + col);
                let deviation_mv = &self.membrane.deviation_mv[octets.clone()][rows.clone()];
                let rates_mv = &self.rates_mv[octets][rows.clone()];
                for (row, (&deviation_mv, rate_mv)) in deviation_mv.iter().zip(rates_mv).enumerate() {
                    out[row * pitch + col] = lag.map_or(deviation_mv, |lag| {
                        Baseline::load(rate_mv).mul_add(lag, Baseline::load(&deviation_mv)).octet()
                    });
                }
            }
            start += alike.len();
        }
    }

    /// Steps the cells of some tiles, and writes their mid-step deviation in the strip's padded rows.
    pub fn react(&mut self, step: &Step, tiles: &Range<usize>, mid_step: &mut [Octet], pitch: usize) {
        let out = OutputPlaces { octets: mid_step, places: DownColumns::new(1 + tiles.start, self.rows, pitch) };
        self.membrane.react(step, self.octets(tiles), out);
    }

    /// Makes sure that a tile is awake, with at least this many iterations.
    pub fn wake(&mut self, tile: usize, iterations: usize, step: &Step) {
        if self.states[tile] == TileState::Asleep {
            self.states[tile] = TileState::Awake;
            self.levels[tile] = 0;
            self.disturb(tile);
            self.replan = true;
            self.octets_of(tile).for_each(|at| self.membrane.wake(step, at));
        }
        if self.states[tile] != TileState::Void && usize::from(self.iterations[tile]) < iterations {
            self.iterations[tile] = iterations as u16;
            self.replan = true;
        }
    }

    /// Moves the tiles that sleep to their regions' rests, here and in the strip's padded rows of the mid-step voltage.
    pub fn follow_rests(&mut self, rests: &[Rest], mid_step: &mut [Octet], pitch: usize) {
        for tile in (0..self.tiles()).filter(|&tile| self.regions[tile] > 0) {
            let rest_mv = rests[usize::from(self.regions[tile])].offset_mv;
            self.rests_mv[tile] = rest_mv;
            if self.states[tile] == TileState::Asleep {
                self.membrane.deviation_mv[tile * self.rows..][..self.rows].fill(Octet::splat(rest_mv));
                (0..self.rows).for_each(|row| mid_step[row * pitch + 1 + tile] = Octet::splat(rest_mv));
            }
        }
    }

    #[inline(always)]
    pub fn rest_mv(&self, tile: usize) -> f32 {
        self.rests_mv[tile]
    }

    /// Holds an awake tile to usual steps.
    pub fn disturb(&mut self, tile: usize) {
        if self.is_awake(tile) {
            self.limits[tile] = 0;
            self.is_disturbed = true;
        }
    }

    /// Moves tiles to the levels that they are allowed. `starting` is the highest level whose step can start now.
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

    /// Swaps the strip's plan for the coming usual step into `plan`, after remaking it if it is out of date.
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
        if self.states[tile] == TileState::Awake {
            let mut peak_mv = V::splat(0.0);
            for deviation_mv in &self.membrane.deviation_mv[self.octets_of(tile)] {
                peak_mv = peak_mv.max((V::load(deviation_mv) - V::splat(self.rests_mv[tile])).abs());
            }
            self.hear(tile, peak_mv);
        }
    }

    #[inline(always)]
    pub fn hear<V: Vector>(&mut self, tile: usize, peak_mv: V) {
        self.ran_away |= V::splat(RUNAWAY_MV).less_than(peak_mv) != 0;
        if self.states[tile] == TileState::Awake && V::splat(WAKING_MV).less_than(peak_mv) != 0 {
            self.states[tile] = TileState::Loud;
            self.newly_loud.push(tile);
        }
    }

    pub fn is_awake(&self, tile: usize) -> bool {
        matches!(self.states[tile], TileState::Awake | TileState::Loud)
    }

    /// Wakes a tile, and leaves its cells in the state that they have. It wakes those around it in the next step.
    pub fn start_loud(&mut self, tile: usize, iterations: usize) {
        self.rouse(tile, iterations);
        self.newly_loud.push(tile);
    }

    /// Wakes a tile, and leaves its cells in the state that they have.
    pub fn rouse(&mut self, tile: usize, iterations: usize) {
        if self.states[tile] != TileState::Void {
            self.states[tile] = TileState::Loud;
            self.iterations[tile] = iterations as u16;
            self.levels[tile] = 0;
            self.disturb(tile);
        }
        self.replan = true;
    }
}
