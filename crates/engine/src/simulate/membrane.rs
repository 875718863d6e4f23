//! The cells of a simulation, and the two halves of a step that do not involve diffusion.
//!
//! Tissue that nothing has disturbed still drifts, as the gates leave their starting values. One background cell
//! follows that drift, and every voltage is stored as its deviation from the background. Quiet tissue is therefore
//! exactly zero, needs no work, and takes the background's state when it is woken.

use std::ops::Range;

use super::solver::{Activation, Events, Recovery};
use crate::cell::population::{OutputPlaces, Population, Reference, Tick, Trends};
use crate::cell::prepared::{ACTIVATION_MV, Cell, RUNAWAY_MV};
use crate::numeric::vector::{Instructions, LANES, Octet, Vector};

/// The background cell, which no stimulus or wave disturbs.
#[derive(Clone)]
pub struct Background {
    cells: Box<dyn Population>,
    before_step: Box<dyn Population>,
    dt_ms: f64,
    recovered_mv: f32,
    same_beat_ms: f64,
    /// The cell's voltage. It is an `f64`, since its drift in a step is as small as the rounding of an `f32`, and whatever
    /// were lost would act as a current on all tissue.
    voltage_mv: f64,
}

/// What every part of the tissue needs to know about the step being taken.
pub struct Step<'a> {
    pub number: usize,
    pub tick: Tick,
    start_ms: f64,
    dt_ms: f64,
    recovered_mv: f32,
    same_beat_ms: f64,
    /// The background's cells before the step.
    resting: &'a dyn Population,
    background: Reference,
    background_after_mv: f32,
}

impl Step<'_> {
    /// The background's voltage as the step begins.
    pub fn background_mv(&self) -> f32 {
        self.background.voltage_mv
    }

    /// The `steps` steps before this one, joined into one step. `background_mv` is the background's voltage at their start.
    pub fn since(&self, steps: usize, background_mv: f32) -> Self {
        let dt_ms = steps as f64 * self.dt_ms;
        let background = Reference { voltage_mv: background_mv, ..self.background };
        Self { start_ms: self.start_ms - dt_ms, dt_ms, background, background_after_mv: self.background_mv(), ..*self }
    }
}

impl Background {
    pub fn new(cell: &Cell) -> Self {
        Self {
            cells: cell.population(1),
            before_step: cell.population(1),
            dt_ms: cell.dt_ms,
            recovered_mv: cell.recovered_mv(),
            same_beat_ms: cell.same_beat_ms(),
            voltage_mv: cell.rest_mv.into(),
        }
    }

    pub fn voltage_mv(&self) -> f32 {
        self.voltage_mv as f32
    }

    /// A copy of the background in its present state, whose cell has another treatment from now on.
    pub fn treated(&self, cell: &Cell) -> Self {
        let mut treated = Self { voltage_mv: self.voltage_mv, ..Self::new(cell) };
        (0..LANES).for_each(|lane| treated.cells.copy_cell(lane, &*self.cells, lane));
        treated
    }

    pub fn advance(&mut self, number: usize, instructions: Instructions) -> Step<'_> {
        let tick = Tick::new(number, instructions);
        self.before_step.copy(0, &*self.cells);
        let voltage_mv = self.voltage_mv();
        let background = Reference { voltage_mv, current: self.cells.step_first(tick, voltage_mv) };
        self.voltage_mv -= self.dt_ms * f64::from(background.current);
        Step {
            number,
            tick,
            start_ms: number as f64 * self.dt_ms,
            dt_ms: self.dt_ms,
            recovered_mv: self.recovered_mv,
            same_beat_ms: self.same_beat_ms,
            resting: &*self.before_step,
            background,
            background_after_mv: self.voltage_mv(),
        }
    }
}

/// The cells, voltages and activation times of a run of nodes, in octets.
#[derive(Clone)]
pub struct Membrane {
    cells: Box<dyn Population>,
    pub deviation_mv: Vec<Octet>,
    /// When each node last activated, or NaN.
    pub activation_ms: Vec<Octet>,
    /// A bit for each node that has activated, and not yet recovered.
    excited: Vec<u8>,
    /// The events that the solver has not yet collected. Their unknowns count from the membrane's own first node.
    pub events: Events,
}

impl Membrane {
    pub fn new(cell: &Cell, octets: usize) -> Self {
        Self {
            cells: cell.population(octets),
            deviation_mv: vec![Octet::ZERO; octets],
            activation_ms: vec![Octet::splat(f32::NAN); octets],
            excited: vec![0; octets],
            events: Events::default(),
        }
    }

    /// Wakes an octet that has slept, by giving it the state of the background's cells.
    pub fn wake(&mut self, step: &Step, at: usize) {
        self.cells.copy(at, step.resting);
    }

    /// Puts every node in the background's state, and then in that of its source, if it has one.
    pub fn take_over<'a>(&mut self, background: &Background, source: impl Fn(usize) -> Option<(&'a Self, usize)>) {
        for at in 0..self.excited.len() {
            self.cells.copy(at, &*background.cells);
            for lane in 0..LANES {
                let Some((from, node)) = source(at * LANES + lane) else { continue };
                let (from_at, from_lane) = (node / LANES, node % LANES);
                self.cells.copy_cell(at * LANES + lane, &*from.cells, node);
                self.deviation_mv[at].0[lane] = from.deviation_mv[from_at].0[from_lane];
                self.activation_ms[at].0[lane] = from.activation_ms[from_at].0[from_lane];
                self.excited[at] |= (from.excited[from_at] >> from_lane & 1) << lane;
            }
        }
    }

    /// Steps the cells of some octets, and writes the deviation that they alone would reach at mid-step.
    pub fn react(&mut self, step: &Step, octets: Range<usize>, mid_step_mv: OutputPlaces) {
        self.cells.react(step.tick, step.background, octets.start, &self.deviation_mv[octets], mid_step_mv);
    }

    /// Moves some octets on at steady rates, through `steps` steps of which their cells have taken only the first.
    #[inline(always)]
    pub fn catch_up<V: Vector>(&mut self, since: &Step, first: usize, steps: usize, rates_mv: &[Octet]) {
        self.cells.skip(first..first + rates_mv.len(), steps as u8 - 1);
        let mut span = self.span(since, first, rates_mv.len());
        for (at, rate_mv) in rates_mv.iter().enumerate() {
            span.commit(at, V::load(&span.deviation_mv[at]), V::load(rate_mv) * V::splat(steps as f32));
        }
    }

    /// The effect of some octets' ionic currents on the deviation, extrapolated `steps_on` steps from the start of their last.
    #[inline(always)]
    pub fn reaction(&self, step: &Step, first: usize, count: usize, steps_on: f32) -> Reaction<'_> {
        let trends = self.cells.trends(first..first + count);
        Reaction { trends, steps_on, background_current: step.background.current, dt_ms: step.dt_ms as f32 }
    }

    /// A view of `count` octets from `first` on, through which their step is completed.
    #[inline(always)]
    pub fn span<'a>(&'a mut self, step: &'a Step, first: usize, count: usize) -> Span<'a> {
        Span {
            background_mv: [step.background.voltage_mv, step.background_after_mv],
            recovered_mv: step.recovered_mv,
            deviation_mv: &mut self.deviation_mv[first..][..count],
            excited: &mut self.excited[first..][..count],
            log: CrossingLog { step, first, activation_ms: &mut self.activation_ms, events: &mut self.events },
        }
    }

    /// The index of the first node whose voltage has run away, if any has.
    pub fn runaway(&self) -> Option<usize> {
        self.deviation_mv.iter().flat_map(|octet| octet.0).position(|mv| mv.is_nan() || mv.abs() > RUNAWAY_MV)
    }
}

/// The extrapolated effect of the ionic currents on the voltage of some octets, relative to the background.
pub struct Reaction<'a> {
    trends: Trends<'a>,
    steps_on: f32,
    background_current: f32,
    dt_ms: f32,
}

impl Reaction<'_> {
    /// The change of the deviation that the ionic currents make in one usual step.
    #[inline(always)]
    pub fn rate_mv<V: Vector>(&self, at: usize) -> V {
        (V::splat(self.background_current) - self.trends.current(at, self.steps_on)) * V::splat(self.dt_ms)
    }

    /// How much `rate_mv` differs from one step to the next. Busy cells cannot be extrapolated, and give `f32::MAX`.
    #[inline(always)]
    pub fn curvature_mv<V: Vector>(&self, at: usize) -> V {
        if self.trends.is_busy(at) {
            V::splat(f32::MAX)
        } else {
            self.trends.slope::<V>(at).abs() * V::splat(self.dt_ms)
        }
    }
}

/// Octets whose step is being completed. It holds copies and slices, so a loop keeps them in registers and checks no bounds.
pub struct Span<'a> {
    /// The background's voltage before the step, and after it.
    background_mv: [f32; 2],
    recovered_mv: f32,
    deviation_mv: &'a mut [Octet],
    excited: &'a mut [u8],
    log: CrossingLog<'a>,
}

impl Span<'_> {
    /// Completes the step of one octet, given what diffusion adds.
    #[inline(always)]
    pub fn commit<V: Vector>(&mut self, at: usize, mid_step_mv: V, diffusion_mv: V) {
        let [old, new] = self.advance(at, mid_step_mv, diffusion_mv);
        self.log_crossings(at, old, new);
    }

    /// Updates one octet's voltage as `commit` does, but logs no crossings. Returns the old deviation and the new.
    #[inline(always)]
    pub fn advance<V: Vector>(&mut self, at: usize, mid_step_mv: V, diffusion_mv: V) -> [V; 2] {
        let old = V::load(&self.deviation_mv[at]);
        let new = (mid_step_mv - old).mul_add(V::splat(2.0), diffusion_mv) + old;
        self.deviation_mv[at] = new.octet();
        [old, new]
    }

    /// Logs all the octets' crossings after `advance`. Most steps have none, which each lane's extremes show cheaply.
    #[inline(always)]
    pub fn log_all_crossings<V: Vector>(&mut self, old: &[Octet], extremes: Extremes<V>) {
        let excited = self.excited.iter().fold(0, |any, lanes| any | lanes);
        let [may_rise, _] = self.crossings(extremes.least_old, extremes.most_new, excited);
        let [_, may_fall] = self.crossings(extremes.least_old, extremes.least_new, excited);
        if may_rise | may_fall != 0 {
            for (at, old) in old.iter().enumerate() {
                self.log_crossings(at, V::load(old), V::load(&self.deviation_mv[at]));
            }
        }
    }

    /// A bit for each lane that activates, and for each that recovers.
    #[inline(always)]
    fn crossings<V: Vector>(&self, old: V, new: V, excited: u8) -> [u32; 2] {
        let [before_mv, after_mv] = self.voltages_mv(old, new);
        let rose = before_mv.less_than(V::splat(ACTIVATION_MV)) & !after_mv.less_than(V::splat(ACTIVATION_MV));
        let fell = after_mv.less_than(V::splat(self.recovered_mv)) & u32::from(excited);
        [rose, fell]
    }

    #[inline(always)]
    fn voltages_mv<V: Vector>(&self, old: V, new: V) -> [V; 2] {
        [old + V::splat(self.background_mv[0]), new + V::splat(self.background_mv[1])]
    }

    #[inline(always)]
    fn log_crossings<V: Vector>(&mut self, at: usize, old: V, new: V) {
        let excited = self.excited[at];
        let [rose, fell] = self.crossings(old, new, excited);
        if rose | fell != 0 {
            let [before_mv, after_mv] = self.voltages_mv(old, new);
            let CrossingLog { step, first, .. } = self.log;
            let log = CrossingLog { step, first, activation_ms: self.log.activation_ms, events: self.log.events };
            log.record(at, excited, [rose, fell], [before_mv.octet(), after_mv.octet()]);
            self.excited[at] = (excited | rose as u8) & !(fell as u8);
        }
    }
}

/// The extremes of the deviation in each lane of some octets, before a step and after it.
#[derive(Clone, Copy)]
pub struct Extremes<V> {
    least_old: V,
    least_new: V,
    most_new: V,
}

impl<V: Vector> Extremes<V> {
    #[inline(always)]
    pub fn none() -> Self {
        Self { least_old: V::splat(f32::MAX), least_new: V::splat(f32::MAX), most_new: V::splat(f32::MIN) }
    }

    #[inline(always)]
    pub fn include(&mut self, old: V, new: V) {
        self.least_old = self.least_old.min(old);
        self.least_new = self.least_new.min(new);
        self.most_new = self.most_new.max(new);
    }

    /// The greatest absolute deviation in each lane after the step.
    #[inline(always)]
    pub fn peak_mv(self) -> V {
        self.most_new.abs().max(self.least_new.abs())
    }
}

/// Where a span records its activations and recoveries.
struct CrossingLog<'a> {
    step: &'a Step<'a>,
    first: usize,
    activation_ms: &'a mut [Octet],
    events: &'a mut Events,
}

impl CrossingLog<'_> {
    #[cold]
    #[inline(never)]
    fn record(self, at: usize, excited: u8, [rose, fell]: [u32; 2], [before_mv, after_mv]: [Octet; 2]) {
        let (step, at) = (self.step, self.first + at);
        let crossing_ms = |lane: usize, level_mv: f32| {
            let share = (level_mv - before_mv.0[lane]) / (after_mv.0[lane] - before_mv.0[lane]);
            // A drug can move the level of recovery past a node, which then crosses nothing.
            step.start_ms + if (0.0..=1.0).contains(&share) { f64::from(share) * step.dt_ms } else { 0.0 }
        };
        for lane in (0..LANES).filter(|lane| (rose | fell) >> lane & 1 == 1) {
            let unknown = (at * LANES + lane) as u32;
            if fell >> lane & 1 == 1 {
                self.events.recoveries.push(Recovery { unknown, time_ms: crossing_ms(lane, step.recovered_mv) as f32 });
                continue;
            }
            let (time_ms, previous_ms) = (crossing_ms(lane, ACTIVATION_MV), self.activation_ms[at].0[lane]);
            if previous_ms.is_nan() || time_ms - f64::from(previous_ms) >= step.same_beat_ms {
                let had_recovered = excited >> lane & 1 == 0;
                self.events.activations.push(Activation {
                    unknown,
                    time_ms: time_ms as f32,
                    previous_ms,
                    had_recovered,
                });
                self.activation_ms[at].0[lane] = time_ms as f32;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::catalogue::{CellModel, CellSpec};
    use crate::simulate::clock::{DT_MS, steps_in};

    #[test]
    fn the_background_moves_as_far_as_its_current_takes_it() {
        let cell = CellSpec::untreated(CellModel::Atrial).prepared(DT_MS);
        let mut background = Background::new(&cell);
        let mut expected_mv = f64::from(cell.rest_mv);
        for step in 0..steps_in(1000.0) {
            expected_mv -= DT_MS * f64::from(background.advance(step, Instructions::Best).background.current);
        }
        let lost_mv = f64::from(background.voltage_mv()) - expected_mv;
        assert!(lost_mv.abs() < 1e-5, "{lost_mv}");
    }
}
