//! For most of a beat the current changes very slowly. While it does, cells coast: the current follows its last slope, and
//! their state catches up afterwards in one longer step.

use std::ops::Range;

use super::ionic::VoltageHistory;
use crate::numeric::vector::{Instructions, LANES, Octet, Vector};
use crate::simulate::clock::most_curvature_mv;

/// Cells coast until the voltage or the current has moved this far, or for this many steps.
const COASTING_MV: f32 = 2.0;
const COASTING_MV_PER_MS: f32 = 0.2;
const LONGEST_STRIDE: usize = 16;
/// In extrapolating a current, the change of its slope is capped at this share of the slope.
const MOST_SLOPE_CHANGE: f32 = 0.3;

/// How cells take one time step: with which instructions, and how long they may coast after it.
#[derive(Clone, Copy)]
pub struct Tick {
    pub instructions: Instructions,
    /// The most steps from this one to the next in which the current is worked out.
    longest_stride: u8,
}

impl Tick {
    /// Full steps fall on multiples of powers of two, so that neighbours take them together and memory is read in order.
    pub fn new(step_number: usize, instructions: Instructions) -> Self {
        Self { instructions, longest_stride: 1 << (step_number | LONGEST_STRIDE).trailing_zeros() }
    }

    /// Whether the step's number is a multiple of a power of two.
    pub fn is_multiple_of(self, stride: u8) -> bool {
        self.longest_stride >= stride
    }
}

/// The voltage and the current's trend in eight cells, at the last step in which their current was worked out.
#[derive(Clone, Copy)]
struct LastEvaluation {
    voltage_mv: Octet,
    /// The change of the current in a step.
    slope: Octet,
    /// The difference between `slope` and the slope of the evaluation before.
    slope_change: Octet,
}

/// How many steps eight cells have coasted, and how many they may.
#[derive(Clone, Copy, Default)]
struct Coasting {
    steps: u8,
    allowed: u8,
    /// The curvature of what goes on within the cells, as the curvature of voltage that would limit their steps as much.
    unrest_mv: f32,
}

/// The latest currents of many cells, with their slopes. The arrays are apart, so that a step leaves those that it does not
/// need out of the cache.
#[derive(Clone)]
pub struct CurrentHistory {
    /// The ionic currents as they were last worked out, in pA/pF.
    currents: Vec<Octet>,
    recent: Vec<LastEvaluation>,
    coasting: Vec<Coasting>,
}

impl CurrentHistory {
    pub const BYTES_PER_OCTET: usize = size_of::<Octet>() + size_of::<LastEvaluation>() + size_of::<Coasting>();

    /// The history of cells that have had a steady current at one voltage.
    pub fn new(octets: usize, voltage_mv: f32, current: Octet) -> Self {
        let recent =
            LastEvaluation { voltage_mv: Octet::splat(voltage_mv), slope: Octet::ZERO, slope_change: Octet::ZERO };
        Self {
            currents: vec![current; octets],
            recent: vec![recent; octets],
            coasting: vec![Coasting::default(); octets],
        }
    }

    /// Copies the first octet of another history to octet `at`.
    pub fn copy(&mut self, at: usize, from: &Self) {
        (self.currents[at], self.recent[at], self.coasting[at]) = (from.currents[0], from.recent[0], from.coasting[0]);
    }

    pub fn copy_cell(&mut self, cell: usize, from: &Self, from_cell: usize) {
        let (at, lane, from_at, from_lane) = (cell / LANES, cell % LANES, from_cell / LANES, from_cell % LANES);
        self.currents[at].0[lane] = from.currents[from_at].0[from_lane];
        let (recent, source) = (&mut self.recent[at], &from.recent[from_at]);
        recent.voltage_mv.0[lane] = source.voltage_mv.0[from_lane];
        recent.slope.0[lane] = source.slope.0[from_lane];
        recent.slope_change.0[lane] = source.slope_change.0[from_lane];
        // Eight cells share one count of coasted steps. If their sources differ, a slow gate is off by part of a stride, once.
        self.coasting[at] = Coasting { allowed: 0, ..from.coasting[from_at] };
    }

    /// Records that some octets were left out of `steps` steps. Their state catches up later, as it does after coasting.
    pub fn skip(&mut self, octets: Range<usize>, steps: u8) {
        self.coasting[octets].iter_mut().for_each(|coasting| coasting.steps += steps);
    }

    pub fn trends(&self, octets: Range<usize>) -> Trends<'_> {
        Trends {
            currents: &self.currents[octets.clone()],
            recent: &self.recent[octets.clone()],
            coasting: &self.coasting[octets],
        }
    }

    #[inline(always)]
    pub fn span(&mut self, octets: Range<usize>) -> HistorySpan<'_> {
        let Self { currents, recent, coasting } = self;
        HistorySpan {
            currents: &mut currents[octets.clone()],
            recent: &mut recent[octets.clone()],
            coasting: &mut coasting[octets],
        }
    }
}

/// The history of the octets that are being stepped.
pub struct HistorySpan<'a> {
    currents: &'a mut [Octet],
    recent: &'a mut [LastEvaluation],
    coasting: &'a mut [Coasting],
}

impl HistorySpan<'_> {
    /// Lets an octet coast through a step, if it may. Returns its ionic current, extrapolated to mid-step.
    #[inline(always)]
    pub fn coast<V: Vector>(&mut self, at: usize, voltage_mv: V) -> Option<V> {
        let (recent, coasting) = (&self.recent[at], &mut self.coasting[at]);
        let moved_mv = voltage_mv - V::load(&recent.voltage_mv);
        if coasting.steps < coasting.allowed && V::splat(COASTING_MV).less_than(moved_mv.abs()) == 0 {
            coasting.steps += 1;
            return Some(
                V::load(&recent.slope).mul_add(V::splat(f32::from(coasting.steps) + 0.5), V::load(&self.currents[at])),
            );
        }
        None
    }

    /// How an octet's voltage has moved since its current was last worked out.
    #[inline(always)]
    pub fn course<V: Vector>(&self, at: usize, voltage_mv: V) -> VoltageHistory<V> {
        let skipped_steps = self.coasting[at].steps;
        let change_mv =
            (voltage_mv - V::load(&self.recent[at].voltage_mv)) * V::splat(1.0 / (f32::from(skipped_steps) + 1.0));
        VoltageHistory { voltage_mv, change_mv, skipped_steps }
    }

    /// The curvature of what goes on within an octet's cells, as it was last recorded.
    #[inline(always)]
    pub fn unrest_mv(&self, at: usize) -> f32 {
        self.coasting[at].unrest_mv
    }

    /// Records a current that was worked out, and decides how long the octet may coast. Returns the current at mid-step.
    #[inline(always)]
    pub fn record<V: Vector>(
        &mut self,
        at: usize,
        course: VoltageHistory<V>,
        current: V,
        unrest_mv: f32,
        tolerance_scale: f32,
        tick: Tick,
    ) -> V {
        let slope = (current - V::load(&self.currents[at])) * V::splat(1.0 / (f32::from(course.skipped_steps) + 1.0));
        let slope_change = slope - V::load(&self.recent[at].slope);
        // A slope that has just passed through zero says nothing of the next steps, so its change counts too.
        let current_change = slope.abs().max(slope_change.abs() * V::splat(2.0));
        let of_current = current_change * V::splat(1.0 / (tolerance_scale * COASTING_MV_PER_MS));
        let of_voltage = course.change_mv.abs() * V::splat(1.0 / COASTING_MV);
        self.currents[at] = current.octet();
        self.recent[at] = LastEvaluation {
            voltage_mv: course.voltage_mv.octet(),
            slope: slope.octet(),
            slope_change: slope_change.octet(),
        };
        let mut share_of_limit = of_current.max(of_voltage).largest();
        if unrest_mv > 0.0 {
            share_of_limit = share_of_limit.max((unrest_mv / most_curvature_mv(1, tolerance_scale)).sqrt());
        }
        self.coasting[at] = Coasting { steps: 0, allowed: steps_to_coast(share_of_limit, tick), unrest_mv };
        slope.mul_add(V::splat(0.5), current)
    }

    /// Records the current of an octet that never coasts. Returns the current at mid-step.
    #[inline(always)]
    pub fn record_plainly<V: Vector>(&mut self, at: usize, current: V) -> V {
        let before = V::load(&std::mem::replace(&mut self.currents[at], current.octet()));
        (current - before).mul_add(V::splat(0.5), current)
    }

    /// Adds a share of other cells' trend to an octet's, or starts that afresh with it.
    #[inline(always)]
    pub fn blend<V: Vector>(&mut self, at: usize, shares: V, other: &Trends, other_at: usize, is_first: bool) {
        let (own, from) = (&mut self.recent[at], &other.recent[other_at]);
        let values = [other.current::<V>(other_at, 0.0), V::load(&from.slope), V::load(&from.slope_change)];
        for (sum, value) in [&mut self.currents[at], &mut own.slope, &mut own.slope_change].into_iter().zip(values) {
            *sum = value.mul_add(shares, if is_first { V::splat(0.0) } else { V::load(sum) }).octet();
        }
        let unrest_mv = other.unrest_mv(other_at).max(if is_first { 0.0 } else { self.coasting[at].unrest_mv });
        self.coasting[at] = Coasting { steps: 0, allowed: 0, unrest_mv };
    }
}

/// The latest currents of some octets with their slopes, from which a long step extrapolates.
pub struct Trends<'a> {
    currents: &'a [Octet],
    recent: &'a [LastEvaluation],
    coasting: &'a [Coasting],
}

impl Trends<'_> {
    /// The mean current of octet `at` over a long step, whose middle is `steps_on` steps after the start of the last step.
    ///
    /// This is the third-order Adams–Bashforth rule if steps are of one length. Capping the slope's change keeps it about as
    /// stable as the second-order one.
    #[inline(always)]
    pub fn current<V: Vector>(&self, at: usize, steps_on: f32) -> V {
        let LastEvaluation { slope, slope_change, .. } = &self.recent[at];
        let most_change = V::load(slope).abs() * V::splat(MOST_SLOPE_CHANGE);
        let change = V::load(slope_change).min(most_change).max(V::splat(0.0) - most_change);
        let steps = f32::from(self.coasting[at].steps) + steps_on;
        change.mul_add(V::splat(5.0 / 6.0), V::load(slope)).mul_add(V::splat(steps), V::load(&self.currents[at]))
    }

    /// The curvature of what goes on within the cells, as a curvature of voltage. It is `f32::MAX` if they need every step.
    #[inline(always)]
    pub fn unrest_mv(&self, at: usize) -> f32 {
        self.coasting[at].unrest_mv
    }

    /// The change of the current in a step.
    #[inline(always)]
    pub fn slope<V: Vector>(&self, at: usize) -> V {
        V::load(&self.recent[at].slope)
    }
}

/// How many steps cells may now coast. `share_of_limit` is how much of the allowed change one step uses up.
#[inline(always)]
fn steps_to_coast(share_of_limit: f32, tick: Tick) -> u8 {
    // The stride is 4, 8 or 16 steps, chosen without a branch. A stride of two would save nothing.
    let below = |limit: f32| u8::from(share_of_limit < limit);
    let stride = 4 * below(0.25) + 4 * below(0.125) + 8 * below(0.0625);
    if tick.longest_stride < 4 { 0 } else { stride.min(tick.longest_stride).saturating_sub(1) }
}
