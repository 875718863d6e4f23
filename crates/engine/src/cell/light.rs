//! The two-variable model of Mitchell and Schaeffer (2003), in the form of Corrado and Niederer (2016), which cannot beat
//! by itself. With u from 0 at rest to 1 at the peak,
//!
//! du/dt = h·u·(u − a)·(1 − u)/τ_in − (1 − h)·u/τ_out,
//!
//! and the gate h closes with τ_close above the threshold a, and opens with τ_open below it.

use super::ionic::{IonicModel, VoltageHistory};
use super::readout::Readout;
use super::treatment::{Current, Treatment};
use crate::numeric::real::Real;
use crate::numeric::vector::{Octet, Vector};

pub const REST_MV: f64 = -85.0;
const RANGE_MV: f64 = 110.0;
pub const THRESHOLD: f64 = 0.13;
pub const TAU_IN_MS: f64 = 0.3;
const TAU_OUT_MS: f64 = 6.0;
const TAU_OPEN_MS: f64 = 120.0;
const TAU_CLOSE_MS: f64 = 150.0;
/// The gate turns from opening to closing over this range of u, so that the moment of the switch need not fall on a step.
const SWITCH: f64 = 0.01;

/// The two-variable cell model, ready for one time step.
#[derive(Clone, Copy, Debug)]
pub struct Light {
    pub rates: Rates<f64>,
    /// The rates in every lane, ready to load. Worked out in each step, they would cost more than the cell.
    octets: Rates<Octet>,
    dt_ms: f64,
}

/// The light model's four time constants, as the rates that a step uses.
#[derive(Clone, Copy, Debug)]
pub struct Rates<T> {
    inward_mv_per_ms: T,
    outward_mv_per_ms: T,
    opening_per_step: T,
    closing_per_step: T,
}

impl Light {
    /// A treatment scales the inward current as it does sodium's, and the outward one as the rapid delayed rectifier.
    pub fn new(treatment: Treatment, dt_ms: f64) -> Self {
        let rates = Rates {
            inward_mv_per_ms: RANGE_MV * (treatment.scale(Current::Na) / TAU_IN_MS),
            outward_mv_per_ms: RANGE_MV * (treatment.scale(Current::Kr) / TAU_OUT_MS),
            opening_per_step: dt_ms / TAU_OPEN_MS,
            closing_per_step: dt_ms / TAU_CLOSE_MS,
        };
        Self { rates, octets: rates.map(|&rate| Octet::splat(rate as f32)), dt_ms }
    }
}

impl<T> Rates<T> {
    #[inline(always)]
    fn map<U>(&self, convert: impl Fn(&T) -> U) -> Rates<U> {
        Rates {
            inward_mv_per_ms: convert(&self.inward_mv_per_ms),
            outward_mv_per_ms: convert(&self.outward_mv_per_ms),
            opening_per_step: convert(&self.opening_per_step),
            closing_per_step: convert(&self.closing_per_step),
        }
    }
}

impl<T: Real> Rates<T> {
    #[inline(always)]
    pub fn ionic_current(&self, h: T, voltage_mv: T) -> T {
        let u = normalised(voltage_mv);
        // A stimulus can drive u out of its range, where the cubic would be too stiff for a step.
        let bounded = u.within(0.0, 1.0);
        let cubic = bounded * (bounded - T::of(THRESHOLD)) * (T::of(1.0) - bounded) - T::of(THRESHOLD) * (u - bounded);
        self.outward_mv_per_ms * (T::of(1.0) - h) * u - self.inward_mv_per_ms * h * cubic
    }

    /// The gate h after one step at this voltage.
    #[inline(always)]
    pub fn next_gate(&self, h: T, voltage_mv: T) -> T {
        let closing = (normalised(voltage_mv) * T::of(1.0 / SWITCH) + T::of(0.5 - THRESHOLD / SWITCH)).within(0.0, 1.0);
        let opened = (T::of(1.0) - h) * self.opening_per_step;
        // The floor keeps a gate that stays shut clear of denormal numbers.
        let closed = (h - T::of(1e-9)) * self.closing_per_step;
        h + opened - closing * (opened + closed)
    }
}

#[inline(always)]
fn normalised<T: Real>(voltage_mv: T) -> T {
    (voltage_mv - T::of(REST_MV)) * T::of(1.0 / RANGE_MV)
}

impl IonicModel for Light {
    type State = Octet;
    const COASTS: bool = false;

    fn dt_ms(&self) -> f64 {
        self.dt_ms
    }

    fn start_mv(&self) -> f32 {
        REST_MV as f32
    }

    fn start_state(&self) -> Octet {
        Octet::splat(1.0)
    }

    fn copy_lane(to: &mut Octet, lane: usize, from: &Octet, from_lane: usize) {
        to.0[lane] = from.0[from_lane];
    }

    fn states_in_lane(h: &Octet, lane: usize, out: &mut Vec<f64>) {
        out.push(h.0[lane].into());
    }

    fn readouts(&self) -> Vec<Readout> {
        let rates = self.rates;
        let inward =
            Readout::current("inward", move |v, h| Rates { outward_mv_per_ms: 0.0, ..rates }.ionic_current(h[0], v));
        let outward =
            Readout::current("outward", move |v, h| Rates { inward_mv_per_ms: 0.0, ..rates }.ionic_current(h[0], v));
        [inward, outward].into_iter().chain(Readout::gates(&["h"])).collect()
    }

    #[inline(always)]
    fn current<V: Vector>(&self, h: &Octet, voltage_mv: V) -> V {
        self.octets.map(V::load).ionic_current(V::load(h), voltage_mv)
    }

    #[inline(always)]
    fn advance<V: Vector>(&self, h: &mut Octet, course: VoltageHistory<V>) -> V {
        let current = self.current(h, course.voltage_mv);
        *h = self.octets.map(V::load).next_gate(V::load(h), course.voltage_mv).octet();
        current
    }
}
