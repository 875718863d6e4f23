//! One time step of eight cells.
//!
//! For most of a beat the current changes very slowly. While it does, the cells coast: the current follows its last
//! slope, and the gates catch up afterwards in one longer step.

use super::tables::{LOWEST_MV, ROWS, ROWS_PER_MV, Row, Tables};
use super::ten_tusscher::{GATES, START_GATES, START_MV, ionic_current};
use crate::numeric::vector::{LANES, Octet, Vector};

/// While a step changes the voltage by less than this, extrapolating the voltage is as good as extrapolating the rates
/// (to 0.1%), and the gates' update comes straight from the tables.
const GENTLE_MV: f32 = 0.25;
/// Cells coast until the voltage or the current has moved this far, or for this many steps.
const COASTING_MV: f32 = 0.5;
const COASTING_MV_PER_MS: f32 = 0.06;
const LONGEST_STRIDE: usize = 16;

/// The eight gates of each of eight cells.
pub type Gates = [Octet; LANES];

/// What eight cells remember of the last step in which their current was worked out. Coasting reads nothing else.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recent {
    voltage_mv: Octet,
    current: Octet,
    /// The change of the current in a step.
    slope: Octet,
}

/// How many steps eight cells have coasted, and how many they may.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coasting {
    steps: u8,
    allowed: u8,
}

/// The state of eight cells, apart from their voltage.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cells {
    pub gates: Gates,
    pub recent: Recent,
    pub coasting: Coasting,
}

/// Where eight voltages fall in the tables.
struct Lookup {
    rows: [i32; LANES],
    across: Octet,
}

impl Lookup {
    #[inline(always)]
    fn of<V: Vector>(voltage: V) -> Self {
        let place = (voltage - V::splat(LOWEST_MV)) * V::splat(ROWS_PER_MV);
        let place = place.max(V::splat(0.0)).min(V::splat((ROWS - 1) as f32));
        let (rows, whole) = place.truncate();
        Self { rows, across: (place - whole).octet() }
    }

    #[inline(always)]
    fn lane<'a, V: Vector>(&self, tables: &'a Tables, lane: usize) -> (&'a Row, V) {
        (&tables.rows[self.rows[lane] as usize % ROWS], V::splat(self.across.0[lane]))
    }
}

/// (1 − exp(−z))/z for z ≥ 0, from the series of exp(z), which needs no care near zero and decays for large z.
#[inline(always)]
fn relaxation<V: Vector>(z: V) -> V {
    let mut series = V::splat(1.0 / 5040.0);
    for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0] {
        series = series.mul_add(z, V::splat(1.0 / factorial));
    }
    series / series.mul_add(z, V::splat(1.0))
}

impl Cells {
    /// Cells at the model's starting state, whose "previous" values are their present ones.
    pub fn at_start(tables: &Tables) -> Self {
        let (gates, voltage_mv) = ([Octet(START_GATES.map(|gate| gate as f32)); GATES], Octet::splat(START_MV as f32));
        let current = current_at(tables, &Lookup::of(voltage_mv), &gates);
        Self { gates, recent: Recent { voltage_mv, current, slope: Octet::ZERO }, coasting: Coasting::default() }
    }
}

#[inline(always)]
fn current_at<V: Vector>(tables: &Tables, voltage: &Lookup, gates: &Gates) -> V {
    let (mut open, mut loaded) = ([V::splat(0.0); LANES], [V::splat(0.0); LANES]);
    for lane in 0..LANES {
        let (row, across) = voltage.lane::<V>(tables, lane);
        (open[lane], loaded[lane]) = (row.currents.at(across), V::load(&gates[lane]));
    }
    let [na, to, kr, ks, cal, ungated, ..] = V::transpose(open);
    ionic_current([na, to, kr, ks, cal, ungated], V::transpose(loaded))
}

/// The most steps from this one to the next in which the current is worked out. Such steps fall on multiples of powers of
/// two, so that neighbours take them together and memory is read in order.
pub fn longest_stride(step_number: usize) -> u8 {
    1 << (step_number | LONGEST_STRIDE).trailing_zeros()
}

/// Advances the gates (Perego and Veneziani 2009), and returns the ionic current extrapolated to mid-step.
#[inline(always)]
pub fn step<V: Vector>(
    tables: &Tables,
    longest_stride: u8,
    (gates, recent, coasting): (&mut Gates, &mut Recent, &mut Coasting),
    voltage: V,
) -> V {
    let moved = voltage - V::load(&recent.voltage_mv);
    let steps = f32::from(coasting.steps) + 1.0;
    if coasting.steps < coasting.allowed && V::splat(COASTING_MV).less_than(moved.abs()) == 0 {
        coasting.steps += 1;
        return V::load(&recent.slope).mul_add(V::splat(steps + 0.5), V::load(&recent.current));
    }
    let per_step = V::splat(1.0 / steps);
    let change = moved * per_step;
    // Through memory, the lanes reach the table loads without a shuffle each.
    let now = Lookup::of(voltage);
    let now = std::hint::black_box(&now);
    if coasting.steps > 0 {
        let halfway = Lookup::of(change.mul_add(V::splat(-0.5 * (steps - 1.0)), voltage));
        let halfway = std::hint::black_box(&halfway);
        for (lane, gates) in gates.iter_mut().enumerate() {
            let (row, across) = halfway.lane::<V>(tables, lane);
            let (decay, old) = (row.decay.at(across) * V::splat(steps - 1.0), V::load(gates));
            *gates = (relaxation(decay) * decay).mul_add(row.steady.at(across) - old, old).octet();
        }
    }
    let current: V = current_at(tables, now, gates);

    if V::splat(GENTLE_MV).less_than(change.abs()) == 0 {
        let mid_step = change.mul_add(V::splat(0.5 * ROWS_PER_MV), V::load(&now.across)).octet();
        let mid_step = std::hint::black_box(&mid_step);
        for (lane, gates) in gates.iter_mut().enumerate() {
            let (row, across) = (now.lane::<V>(tables, lane).0, V::splat(mid_step.0[lane]));
            let old = V::load(gates);
            *gates = row.approach.at(across).mul_add(row.steady.at(across) - old, old).octet();
        }
    } else {
        let before = Lookup::of(voltage - change);
        let before = std::hint::black_box(&before);
        for (lane, gates) in gates.iter_mut().enumerate() {
            let ((row, across), (old_row, old_across)) = (now.lane::<V>(tables, lane), before.lane(tables, lane));
            let decay = to_mid_step(row.decay.at(across), old_row.decay.at(old_across)).max(V::splat(0.0));
            let drive = to_mid_step(row.drive.at(across), old_row.drive.at(old_across));
            let old = V::load(gates);
            *gates = relaxation(decay).mul_add(drive - decay * old, old).octet();
        }
    }

    let slope = (current - V::load(&recent.current)) * per_step;
    // A slope that has just passed through zero says nothing of the next steps, so its change counts too.
    let unrest = slope.abs().max((slope - V::load(&recent.slope)).abs() * V::splat(2.0));
    let unrest =
        (unrest * V::splat(1.0 / COASTING_MV_PER_MS)).max(change.abs() * V::splat(1.0 / COASTING_MV)).largest();
    *recent = Recent { voltage_mv: voltage.octet(), current: current.octet(), slope: slope.octet() };
    // A stride of two would save nothing.
    let stride = [(0.25, 4), (0.125, 4), (0.0625, 8)]
        .into_iter()
        .map(|(limit, steps)| u8::from(unrest < limit) * steps)
        .sum::<u8>();
    *coasting = Coasting {
        steps: 0,
        allowed: if longest_stride < 4 { 0 } else { stride.min(longest_stride).saturating_sub(1) },
    };
    slope.mul_add(V::splat(0.5), current)
}

#[inline(always)]
fn to_mid_step<V: Vector>(now: V, before: V) -> V {
    (now - before).mul_add(V::splat(0.5), now)
}
