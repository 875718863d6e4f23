//! The cells of a simulation, and the two halves of a step that do not involve diffusion.

use std::ops::Range;
use std::sync::Arc;

use super::background::{Background, Step};
use super::solver::{Activation, Events, Recovery};
use crate::cell::coasting::Trends;
use crate::cell::mixture::Mixture;
use crate::cell::population::OutputPlaces;
use crate::cell::prepared::{ACTIVATION_MV, Cell, RUNAWAY_MV};
use crate::numeric::vector::{LANES, Octet, Vector};
use crate::tissue::region_map::{Shares, largest, wholly};

/// The cells, voltages and activation times of a run of nodes, in octets.
#[derive(Clone)]
pub struct Membrane {
    pub cells: Mixture,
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
        Self::of(Mixture::uniform(0, cell, octets), vec![Octet::ZERO; octets])
    }

    /// Octets in which each node has its own shares of the regions' cells, and starts at the mean of their rests.
    pub fn of_regions(cells: &[Arc<Cell>], background: &Background, shares: &[[Shares; LANES]]) -> Self {
        let rest_mv =
            |shares: &Shares| shares.iter().zip(&background.rests).map(|(share, rest)| share * rest.offset_mv).sum();
        Self::of(Mixture::new(cells, shares), shares.iter().map(|lanes| Octet(lanes.each_ref().map(rest_mv))).collect())
    }

    fn of(cells: Mixture, deviation_mv: Vec<Octet>) -> Self {
        let octets = deviation_mv.len();
        Self {
            cells,
            deviation_mv,
            activation_ms: vec![Octet::splat(f32::NAN); octets],
            excited: vec![0; octets],
            events: Events::default(),
        }
    }

    /// Wakes an octet that has slept, by giving it the state of the background's cells.
    pub fn wake(&mut self, step: &Step, at: usize) {
        self.cells.copy(at, |region| &*step.rests[region].before_step);
    }

    /// Puts every node in the background's state, and then in that of its source, if it has one.
    pub fn take_over<'a>(&mut self, background: &Background, source: impl Fn(usize) -> Option<(&'a Self, usize)>) {
        for at in 0..self.excited.len() {
            self.cells.copy(at, |region| &*background.rests[region].cells);
            for lane in 0..LANES {
                let Some((from, node)) = source(at * LANES + lane) else { continue };
                let (from_at, from_lane) = (node / LANES, node % LANES);
                self.cells.copy_cell(at * LANES + lane, &from.cells, node);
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
            log: CrossingLog {
                step,
                first,
                cells: &self.cells,
                activation_ms: &mut self.activation_ms,
                events: &mut self.events,
            },
        }
    }

    /// The greatest deviation from a rest, which is infinite if a voltage has run away.
    #[inline(always)]
    pub fn peak_mv<V: Vector>(&self, rest_mv: f32) -> f32 {
        let (mut peak_mv, mut in_range) = (V::splat(0.0), u32::from(u8::MAX));
        for deviation_mv in &self.deviation_mv {
            let size_mv = (V::load(deviation_mv) - V::splat(rest_mv)).abs();
            peak_mv = peak_mv.max(size_mv);
            in_range &= size_mv.less_than(V::splat(RUNAWAY_MV));
        }
        if in_range == u32::from(u8::MAX) { peak_mv.largest() } else { f32::INFINITY }
    }

    /// The index of the first node whose voltage has run away, if any has.
    pub fn runaway(&self) -> Option<usize> {
        self.deviation_mv.iter().flat_map(|octet| octet.0).position(|mv| mv.is_nan() || mv.abs() > RUNAWAY_MV)
    }
}

/// The regions of some nodes that sleep and wake together.
#[derive(Clone, Copy, PartialEq)]
pub struct Makeup {
    /// The region at whose rest they sleep.
    pub region: usize,
    /// Whether they have no other region.
    is_pure: bool,
}

impl Makeup {
    /// Appends the shares of some octets to `out`, and returns their makeup. `shares_of` gives None for a lane that holds no
    /// muscle, and that lane takes the region of the rest. Octets with no muscle at all have no makeup.
    pub fn append(
        octets: usize,
        shares_of: impl Fn(usize) -> Option<Shares>,
        out: &mut Vec<[Shares; LANES]>,
    ) -> Option<Self> {
        let lanes: Vec<_> = (0..octets * LANES).map(shares_of).collect();
        let region = lanes.iter().flatten().next().map(largest);
        // Empty octets go on with the region before them, so that they add no other.
        let filler = wholly(region.or(out.last().map(|lanes| largest(&lanes[0]))).unwrap_or(0));
        out.extend(lanes.chunks(LANES).map(|own| std::array::from_fn(|lane| own[lane].unwrap_or(filler))));
        Some(Self { region: region?, is_pure: lanes.iter().flatten().all(|shares| *shares == filler) })
    }

    pub fn is_at_border(self, mut neighbours: impl Iterator<Item = Self>) -> bool {
        !self.is_pure || neighbours.any(|other| other != self)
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

    /// How much `rate_mv` differs from one step to the next. What goes on within the cells counts too.
    #[inline(always)]
    pub fn curvature_mv<V: Vector>(&self, at: usize) -> V {
        (self.trends.slope::<V>(at).abs() * V::splat(self.dt_ms)).max(V::splat(self.trends.unrest_mv(at)))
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

    /// A bit for each lane that activates, and for each that may recover, as it is below the highest level of recovery.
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
            let CrossingLog { step, first, cells, .. } = self.log;
            let log =
                CrossingLog { step, first, cells, activation_ms: self.log.activation_ms, events: self.log.events };
            self.excited[at] = log.record(at, excited, [rose, fell], [before_mv.octet(), after_mv.octet()]);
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

    /// How far each lane's deviation lies from `rest_mv` after the step, at most.
    #[inline(always)]
    pub fn peak_mv(self, rest_mv: f32) -> V {
        (self.most_new - V::splat(rest_mv)).abs().max((self.least_new - V::splat(rest_mv)).abs())
    }
}

/// Where a span records its activations and recoveries.
struct CrossingLog<'a> {
    step: &'a Step<'a>,
    first: usize,
    cells: &'a Mixture,
    activation_ms: &'a mut [Octet],
    events: &'a mut Events,
}

impl CrossingLog<'_> {
    /// Returns the bits of the lanes that are now excited.
    #[cold]
    #[inline(never)]
    fn record(self, at: usize, excited: u8, [rose, fell]: [u32; 2], [before_mv, after_mv]: [Octet; 2]) -> u8 {
        let mut still_excited = excited | rose as u8;
        let (step, at) = (self.step, self.first + at);
        let crossing_ms = |lane: usize, level_mv: f32| {
            let share = (level_mv - before_mv.0[lane]) / (after_mv.0[lane] - before_mv.0[lane]);
            // A drug can move the level of recovery past a node, which then crosses nothing.
            step.start_ms + if (0.0..=1.0).contains(&share) { f64::from(share) * step.dt_ms } else { 0.0 }
        };
        for lane in (0..LANES).filter(|lane| (rose | fell) >> lane & 1 == 1) {
            let unknown = (at * LANES + lane) as u32;
            if fell >> lane & 1 == 1 {
                let parts = self.cells.parts_of(unknown as usize);
                let level_mv = parts.map(|part| part.share * step.rests[part.region].recovered_mv).sum();
                if after_mv.0[lane] < level_mv {
                    self.events.recoveries.push(Recovery { unknown, time_ms: crossing_ms(lane, level_mv) as f32 });
                    still_excited &= !(1 << lane);
                }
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
        still_excited
    }
}
