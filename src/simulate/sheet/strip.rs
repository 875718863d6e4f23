//! One row of tiles: its cells, which of its tiles are awake, and how hard each must be worked.

use std::ops::Range;

use super::chebyshev::Chebyshev;
use crate::cell::prepared::{Cell, RUNAWAY_MV};
use crate::numeric::vector::{Octet, Vector, flush_denormals};
use crate::simulate::membrane::{Membrane, Step};

/// A tile is one octet wide and this many nodes high.
pub const TILE_ROWS: usize = 8;
/// A tile that deviates from the background by this much wakes those around it.
const WAKING_MV: f32 = 0.02;
/// The cost of a tile apart from its iterations, in iterations.
const FIXED_COST: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// Holds no unknown.
    Void,
    Asleep,
    Awake,
    /// Awake, and has woken its neighbours.
    Loud,
}

/// The spans of tiles that each iteration covers.
#[derive(Clone, Default)]
pub struct Plan {
    spans: Vec<Range<usize>>,
    /// For each iteration: where its spans to iterate start, where its spans to carry over start, and where they end.
    iterations: Vec<[usize; 3]>,
    pub cost: usize,
}

impl Plan {
    pub fn awake(&self) -> &[Range<usize>] {
        self.iteration(1).0
    }

    /// The spans to iterate, and those that ended with the iteration before and only carry their result over.
    #[inline(always)]
    pub fn iteration(&self, number: usize) -> (&[Range<usize>], &[Range<usize>]) {
        self.iterations.get(number - 1).map_or((&[], &[]), |&[a, b, c]| (&self.spans[a..b], &self.spans[b..c]))
    }

    pub fn most_iterations(&self) -> usize {
        self.iterations.len().saturating_sub(1)
    }

    pub fn rebuild(&mut self, counts: &[u16]) {
        self.spans.clear();
        self.iterations.clear();
        self.push_runs(0..counts.len(), counts, |count| count > 0);
        self.iterations.push([0, self.spans.len(), self.spans.len()]);
        self.cost = self.spans.iter().map(|span| span.len() * FIXED_COST).sum();
        for number in 2.. {
            let [first, last, start] = self.iterations[self.iterations.len() - 1];
            if first == last {
                break;
            }
            self.cost += self.spans[first..last].iter().map(Range::len).sum::<usize>();
            (first..last).for_each(|span| self.push_runs(self.spans[span].clone(), counts, |count| count >= number));
            let middle = self.spans.len();
            (first..last).for_each(|span| self.push_runs(self.spans[span].clone(), counts, |count| count < number));
            self.iterations.push([start, middle, self.spans.len()]);
        }
    }

    #[inline(always)]
    fn push_runs(&mut self, mut within: Range<usize>, counts: &[u16], chosen: impl Fn(u16) -> bool) {
        while let Some(start) = within.find(|&tile| chosen(counts[tile])) {
            let end = within.find(|&tile| !chosen(counts[tile])).unwrap_or(within.end);
            self.spans.push(start..end);
        }
    }
}

/// The padded rows that complete a step.
#[derive(Clone, Copy)]
pub struct SolvedRow<'a> {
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
    /// For each tile; zero unless it is awake.
    pub iterations: Vec<u16>,
    /// The greatest correction and deviation in each tile in this step.
    peaks: Vec<[Octet; 2]>,
    /// The plan for the next step, unless `replan`.
    pub next_plan: Plan,
    pub replan: bool,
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

    pub fn deviation_mv(&self, row: usize) -> &[Octet] {
        &self.membrane.deviation_mv[row * self.tiles()..][..self.tiles()]
    }

    /// Makes sure that a tile is awake, with at least this many iterations.
    pub fn wake(&mut self, tile: usize, iterations: usize, step: &Step) {
        if self.states[tile] == State::Asleep {
            self.states[tile] = State::Awake;
            (0..self.rows).for_each(|row| self.membrane.wake(step, row * self.states.len() + tile));
        }
        if self.states[tile] != State::Void && usize::from(self.iterations[tile]) < iterations {
            self.iterations[tile] = iterations as u16;
            self.replan = true;
        }
    }

    pub fn is_awake(&self, tile: usize) -> bool {
        matches!(self.states[tile], State::Awake | State::Loud)
    }

    /// Wakes every tile, with the cells that it has.
    pub fn rouse(&mut self, iterations: usize) {
        for (state, own) in self.states.iter_mut().zip(&mut self.iterations).filter(|(state, _)| **state != State::Void)
        {
            *state = State::Loud;
            *own = iterations as u16;
        }
        self.replan = true;
    }

    /// Completes the step in a span of a row. `diffusion` is a padded row.
    #[inline(always)]
    pub fn commit<V: Vector>(
        &mut self,
        step: &Step,
        chebyshev: &Chebyshev,
        row: usize,
        tiles: Range<usize>,
        solved: SolvedRow,
        diffusion: &mut [Octet],
    ) {
        let count = tiles.len();
        let mut span = self.membrane.span(step, row * self.states.len() + tiles.start, count);
        let [even, odd] = solved.iterates;
        let (even, odd) = (&even[tiles.start + 1..][..count], &odd[tiles.start + 1..][..count]);
        let mid_step = &solved.mid_step[tiles.start + 1..][..count];
        let guess = &solved.guess[tiles.start + 1..][..count];
        let diffusion = &mut diffusion[tiles.start + 1..][..count];
        let counts = &self.iterations[tiles.start..][..count];
        let peaks = &mut self.peaks[tiles.start..][..count];
        let scales = &chebyshev.result_scales[..];
        for tile in 0..count {
            let iterations = usize::from(counts[tile]);
            let iterate = if iterations % 2 == 0 { even } else { odd };
            let correction = V::load(&iterate[tile]) * V::splat(scales[iterations]);
            let total = flush_denormals(V::load(&guess[tile]) + correction);
            diffusion[tile] = total.octet();
            let deviation = span.commit(tile, V::load(&mid_step[tile]), total);
            let peaks = &mut peaks[tile];
            *peaks =
                [V::load(&peaks[0]).max(correction.abs()).octet(), V::load(&peaks[1]).max(deviation.abs()).octet()];
        }
    }

    /// Plans the next step from what this one found.
    #[inline(always)]
    pub fn review<V: Vector>(&mut self, plan: &Plan, chebyshev: &Chebyshev) {
        for tile in plan.awake().iter().cloned().flatten() {
            let [correction, deviation] = std::mem::take(&mut self.peaks[tile]);
            let deviation_mv = V::load(&deviation).largest();
            self.ran_away |= deviation_mv > RUNAWAY_MV;
            if self.states[tile] == State::Awake && deviation_mv > WAKING_MV {
                self.states[tile] = State::Loud;
                self.newly_loud.push(tile);
            }
            self.iterations[tile] =
                chebyshev.iterations_for(V::load(&correction).largest(), self.iterations[tile].into()) as u16;
        }
        self.next_plan.rebuild(&self.iterations);
    }
}
