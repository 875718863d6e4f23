//! What the equations of every cell with gates share.

/// Where a gate is heading at some voltage, and how fast.
#[derive(Clone, Copy, Debug)]
pub struct Kinetics {
    pub steady: f64,
    pub rate_per_ms: f64,
}

impl Kinetics {
    pub fn with_tau(steady: f64, tau_ms: f64) -> Self {
        Self { steady, rate_per_ms: 1.0 / tau_ms }
    }

    /// From the rates of opening and of closing.
    pub fn with_rates(alpha: f64, beta: f64) -> Self {
        Self { steady: alpha / (alpha + beta), rate_per_ms: alpha + beta }
    }
}

pub fn falling(x: f64) -> f64 {
    1.0 / (1.0 + x.exp())
}

/// The lowest voltage at which a steady current turns outward. A cell with no inward current there has none: it gets the
/// end of the range.
pub fn rest_mv(steady_current: impl Fn(f64) -> f64) -> f64 {
    const RANGE_MV: std::ops::Range<i32> = -140..60;
    let mut high = f64::from(RANGE_MV.clone().find(|&mv| steady_current(mv.into()) >= 0.0).unwrap_or(RANGE_MV.end));
    let mut low = high - 1.0;
    for _ in 0..40 {
        let middle = (low + high) / 2.0;
        if steady_current(middle) >= 0.0 {
            high = middle;
        } else {
            low = middle;
        }
    }
    high
}

/// A voltage with its gates.
#[derive(Clone, Copy, Debug)]
pub struct StartingState<const GATES: usize> {
    pub voltage_mv: f64,
    pub gates: [f64; GATES],
}

impl<const GATES: usize> StartingState<GATES> {
    /// A published start, moved as far as a treatment moves the rest.
    ///
    /// Published starts are only near rest. The true rest would make the wave jump as a slider leaves its default.
    pub fn moved(self, untreated_rest: Self, treated_rest: Self) -> Self {
        let gate = |i: usize| {
            let (published, from, to) = (self.gates[i], untreated_rest.gates[i], treated_rest.gates[i]);
            // A gate that closes does so in proportion, and so stays open a little.
            if to < from { published * to / from } else { (published + (to - from)).min(1.0) }
        };
        let shift_mv = treated_rest.voltage_mv - untreated_rest.voltage_mv;
        Self { voltage_mv: self.voltage_mv + shift_mv, gates: std::array::from_fn(gate) }
    }
}
