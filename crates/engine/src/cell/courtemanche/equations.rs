//! The currents and the ions of the human atrial cell of Courtemanche, Ramirez and Nattel (1998), Am. J. Physiol. 275, H301.
//!
//! Voltages are in mV, times in ms, concentrations in mM and currents in pA/pF.

use super::gating::{GATES, kinetics};
use crate::cell::gates::{StartingState, falling, rest_mv};
use crate::cell::readout::{CALCIUM, Readout};
use crate::cell::treatment::{Current, Treatment};
use crate::numeric::real::Real;

pub const PUBLISHED_START: StartingState<GATES> = StartingState {
    voltage_mv: -81.18,
    gates: [2.908e-3, 0.9649, 0.9775, 3.043e-2, 0.9992, 4.966e-3, 0.9986, 1.367e-4, 0.9996, 3.296e-5, 1.869e-2, 0.9992],
};

const FARADAY: f64 = 96.4867;
const RT_OVER_F_MV: f64 = 8.3143 * 310.0 / FARADAY;
const NA_OUT: f64 = 140.0;
const CA_OUT: f64 = 1.8;
/// The intracellular concentrations at the start, in mM.
const NA_IN: f64 = 11.17;
const K_IN: f64 = 139.0;
const CA_IN: f64 = 1.013e-4;

/// The gate f_Ca of the L-type current is half closed at this calcium concentration, and relaxes with this time constant.
const F_CA_HALF: f64 = 3.5e-4;
const F_CA_TAU_MS: f64 = 2.0;

const CAPACITANCE_PF: f64 = 100.0;
const CYTOSOL_UM3: f64 = 13_668.0;
const UPTAKE_UM3: f64 = 1109.52;
const RELEASE_UM3: f64 = 96.48;
/// The rate in mM/ms at which a current of 1 pA/pF changes the concentration of a monovalent ion in the cytosol.
const MM_PER_MS: f64 = CAPACITANCE_PF / (FARADAY * CYTOSOL_UM3);

/// The state variables that depend on more than the voltage: the concentrations, and the gates that calcium controls.
#[derive(Clone, Copy, Debug)]
pub struct Ions<T> {
    /// Sodium and potassium are stored as gains since the start, as a step's change would be lost in the rounding of an `f32`.
    pub na_gained: T,
    pub k_gained: T,
    pub ca: T,
    pub ca_uptake: T,
    pub ca_release: T,
    /// The gate by which calcium inactivates its own current.
    pub f_ca: T,
    /// The gates of release from the sarcoplasmic reticulum.
    pub u: T,
    pub v: T,
}

impl<T> Ions<T> {
    pub fn all_mut(&mut self) -> [&mut T; 8] {
        let Self { na_gained, k_gained, ca, ca_uptake, ca_release, f_ca, u, v } = self;
        [na_gained, k_gained, ca, ca_uptake, ca_release, f_ca, u, v]
    }
}

pub const START_IONS: Ions<f64> = Ions {
    na_gained: 0.0,
    k_gained: 0.0,
    ca: CA_IN,
    ca_uptake: 1.488,
    ca_release: 1.488,
    f_ca: 0.7755,
    u: 0.0,
    v: 1.0,
};

/// The membrane currents, grouped by the ion that they carry. The pump and the exchanger carry two kinds of ion each.
#[derive(Clone, Copy)]
pub struct Currents<T> {
    sodium: T,
    potassium: T,
    l_type: T,
    other_calcium: T,
    pump: T,
    exchanger: T,
}

/// The atrial model's conductances, in nS/pF, and reversal potentials under a treatment.
#[derive(Clone, Copy, Debug)]
pub struct AtrialParameters {
    treatment: Treatment,
    g_na: f64,
    g_to: f64,
    g_ks: f64,
    /// The reversal potentials at the starting concentrations, in mV.
    e_na: f64,
    e_k: f64,
    e_ca: f64,
}

impl AtrialParameters {
    pub fn new(treatment: Treatment) -> Self {
        Self {
            treatment,
            g_na: 7.8 * treatment.scale(Current::Na),
            g_to: 0.1652 * treatment.scale(Current::To),
            g_ks: 0.129_411_76 * treatment.scale(Current::Ks),
            e_na: RT_OVER_F_MV * (NA_OUT / NA_IN).ln(),
            e_k: RT_OVER_F_MV * (treatment.potassium_mmol_per_l() / K_IN).ln(),
            e_ca: RT_OVER_F_MV / 2.0 * (CA_OUT / CA_IN).ln(),
        }
    }

    /// The starting voltage and gates under this treatment. The ions keep their published start: they take minutes to settle.
    pub fn start(&self) -> StartingState<GATES> {
        PUBLISHED_START.moved(Self::new(Treatment::NONE).rest(), self.rest())
    }

    fn rest(&self) -> StartingState<GATES> {
        let gates = |v: f64| kinetics(v).map(|gate| gate.steady);
        let voltage_mv = rest_mv(|v| self.currents(v, self.of_voltage(v), gates(v), &START_IONS).total());
        StartingState { voltage_mv, gates: gates(voltage_mv) }
    }

    /// The variables of a cell whose states are its gates, and then its ions.
    pub fn readouts(self) -> Vec<Readout> {
        let ions = |states: &[f64]| {
            let mut ions = START_IONS;
            ions.all_mut().into_iter().zip(&states[GATES..]).for_each(|(ion, &value)| *ion = value);
            ions
        };
        let current = |name, pick: fn(Currents<f64>) -> f64| {
            Readout::current(name, move |v, states| {
                pick(self.currents(v, self.of_voltage(v), std::array::from_fn(|at| states[at]), &ions(states)))
            })
        };
        let ion =
            |name, unit, pick: fn(Ions<f64>) -> f64| Readout::new(name, unit, move |_, states| pick(ions(states)));
        let named = [
            ion(CALCIUM, "µM", |ions| 1000.0 * ions.ca),
            current("INa", |currents| currents.sodium),
            current("IK", |currents| currents.potassium),
            current("ICaL", |currents| currents.l_type),
            current("ICa", |currents| currents.other_calcium),
            current("INaK", |currents| currents.pump),
            current("INaCa", |currents| currents.exchanger),
            ion("Nai", "mM", |ions| NA_IN + ions.na_gained),
            ion("Ki", "mM", |ions| K_IN + ions.k_gained),
            ion("Ca_up", "mM", |ions| ions.ca_uptake),
            ion("Ca_rel", "mM", |ions| ions.ca_release),
            ion("f_Ca", "", |ions| ions.f_ca),
            ion("u", "", |ions| ions.u),
            ion("v", "", |ions| ions.v),
        ];
        named
            .into_iter()
            .chain(Readout::gates(&["m", "h", "j", "oa", "oi", "ua", "ui", "d", "f", "xr", "xs", "w"]))
            .collect()
    }

    /// The parts of the currents that depend on voltage alone, in the order that [`Self::currents`] names them.
    pub fn of_voltage(&self, v: f64) -> [f64; 7] {
        let treatment = &self.treatment;
        let k_out = treatment.potassium_mmol_per_l();
        let z = v / RT_OVER_F_MV;
        let sigma = (NA_OUT / 67.3).exp_m1() / 7.0;
        let pumping = 1.0 / (1.0 + 0.1245 * (-0.1 * z).exp() + 0.0365 * sigma * (-z).exp());
        let exchanging =
            1600.0 / ((87.5_f64.powi(3) + NA_OUT.powi(3)) * (1.38 + CA_OUT) * (1.0 + 0.1 * (-0.65 * z).exp()));
        [
            treatment.scale(Current::K1) * 0.09 * falling(0.07 * (v + 80.0)) + treatment.katp_ns_per_pf(),
            treatment.scale(Current::Kur) * (0.005 + 0.05 * falling(-(v - 15.0) / 13.0)),
            treatment.scale(Current::Kr) * 0.029_411_765 * falling((v + 15.0) / 22.4),
            treatment.scale(Current::Cal) * 0.123_75 * (v - 65.0),
            0.599_338_74 * pumping * k_out / (k_out + 1.5),
            exchanging * (0.35 * z).exp() * CA_OUT,
            exchanging * (-0.65 * z).exp() * NA_OUT.powi(3),
        ]
    }

    #[inline(always)]
    pub fn currents<T: Real>(&self, v: T, of_voltage: [T; 7], gates: [T; GATES], ions: &Ions<T>) -> Currents<T> {
        let [g_ungated, g_kur, g_kr, open_l_type, most_pump, exchanger_out, exchanger_in] = of_voltage;
        let [m, h, j, oa, oi, ua, ui, d, f, xr, xs, _] = gates;
        let na_drive = v - T::of(self.e_na) + nernst_shift_mv(ions.na_gained, NA_IN);
        let k_drive = v - T::of(self.e_k) + nernst_shift_mv(ions.k_gained, K_IN);
        let ca_drive = v - T::of(self.e_ca) + T::of(RT_OVER_F_MV / 2.0) * (ions.ca * T::of(1.0 / CA_IN)).logarithm();

        let g_sodium = T::of(self.g_na) * (m * m * m) * (h * j) + T::of(6.744_375e-4);
        let g_fast_potassium = T::of(self.g_to) * (oa * oa * oa) * oi + g_kur * (ua * ua * ua) * ui;
        let g_slow_potassium = g_kr * xr + T::of(self.g_ks) * xs * xs + g_ungated;
        let na = ions.na_gained + T::of(NA_IN);
        let na_to_three_halves = na * na.square_root();
        Currents {
            sodium: g_sodium * na_drive,
            potassium: (g_fast_potassium + g_slow_potassium) * k_drive,
            l_type: open_l_type * d * f * ions.f_ca,
            other_calcium: T::of(1.131e-3) * ca_drive + T::of(0.275) * ions.ca / (ions.ca + T::of(5e-4)),
            pump: most_pump * na_to_three_halves / (na_to_three_halves + T::of(31.622_776_6)),
            exchanger: exchanger_out * (na * na * na) - exchanger_in * ions.ca,
        }
    }
}

/// The fall of a Nernst potential when the concentration inside gains `gained` on `start`. The logarithm is taken as the
/// first term of artanh, which is enough for gains up to a fifth.
#[inline(always)]
fn nernst_shift_mv<T: Real>(gained: T, start: f64) -> T {
    T::of(2.0 * RT_OVER_F_MV) * gained / (gained + T::of(2.0 * start))
}

/// About 1 − exp(−time/τ): the share of the way to its steady state that a variable with time constant `tau` goes in `time`.
#[inline(always)]
fn approach<T: Real>(time: T, tau: T) -> T {
    let grown = time * (tau + T::of(0.5) * time);
    grown / (grown + tau * tau)
}

#[inline(always)]
fn squared<T: Real>(value: T) -> T {
    value * value
}

impl<T: Real> Currents<T> {
    #[inline(always)]
    pub fn total(&self) -> T {
        (self.sodium + self.potassium) + (self.l_type + self.other_calcium) + (self.pump + self.exchanger)
    }
}

impl<T: Real> Ions<T> {
    /// The gate f_Ca after `time_ms`, which may exceed its time constant, while calcium changes linearly by `ca_gain`.
    #[inline(always)]
    pub fn f_ca_after(&self, time_ms: f64, ca_gain: T) -> T {
        let steady = T::of(F_CA_HALF) / (self.ca + T::of(0.5) * ca_gain + T::of(F_CA_HALF));
        let steady_gain = steady * steady * ca_gain * T::of(-1.0 / F_CA_HALF);
        let share = approach(time_ms, F_CA_TAU_MS);
        // This term keeps the gate one time constant behind its moving steady state.
        let lead = 1.0 - share * (0.5 + F_CA_TAU_MS / time_ms);
        self.f_ca + (steady - self.f_ca) * T::of(share) + steady_gain * T::of(lead)
    }

    /// The ions after `time_ms` with these currents. `w` is the voltage gate of calcium release. A stimulus carries no ion.
    #[inline(always)]
    pub fn after(&self, time_ms: f64, currents: &Currents<T>, w: T) -> Self {
        let Currents { sodium, potassium, l_type, other_calcium, pump, exchanger } = *currents;
        let time = T::of(time_ms);
        // Fractions are put over one denominator, since a chain of divisions would keep the processor waiting.
        let free_part = squared(self.ca_release + T::of(0.8));
        let all_in_release = free_part + T::of(10.0 * 0.8);
        let [troponin, calmodulin] = [squared(self.ca + T::of(5e-4)), squared(self.ca + T::of(2.38e-3))];
        let bound = T::of(0.07 * 5e-4) * calmodulin + T::of(0.05 * 2.38e-3) * troponin;
        let free_in_cytosol = troponin * calmodulin / (troponin * calmodulin + bound);

        // Release is stiff, so it is computed from the store's calcium as it will be half way through the step.
        let open_per_ms = T::of(30.0) * self.u * self.u * w;
        let release_per_ms = open_per_ms * self.v;
        let release = release_per_ms * ((self.ca_release - self.ca) * all_in_release)
            / (all_in_release + release_per_ms * (T::of(0.5) * time * free_part));
        let transfer = (self.ca_uptake - self.ca_release) * T::of(1.0 / 180.0);
        let uptake = T::of(0.005) * self.ca / (self.ca + T::of(9.2e-4)) - T::of(0.005 / 15.0) * self.ca_uptake;
        let influx = T::of(MM_PER_MS / 2.0) * (T::of(2.0) * exchanger - l_type - other_calcium);
        let from_stores = T::of(RELEASE_UM3 / CYTOSOL_UM3) * release - T::of(UPTAKE_UM3 / CYTOSOL_UM3) * uptake;

        // The trigger is the paper's Fn, divided by the width of its sigmoids. Their thresholds then lie at 250 and at 50.
        let per_release = T::of(1e-12 * RELEASE_UM3 / 13.67e-16);
        let of_currents =
            T::of(5e-13 * CAPACITANCE_PF / FARADAY / 13.67e-16) * (T::of(0.2) * exchanger - T::of(0.5) * l_type);
        let trigger = per_release * release + of_currents;
        let u_steady = (trigger - T::of(250.0)).logistic();
        let v_steady = (T::of(50.0) - trigger).logistic();
        let v = self.v + (v_steady - self.v) * approach(time, T::of(1.91) + T::of(2.09) * u_steady);
        // As v reopens, the release that it lets through holds it at the lower threshold. A step that jumped past the upper
        // one would start a second release, and lengthen a short action potential by half.
        let per_v = per_release * open_per_ms * (self.ca_release - self.ca);
        let most_v = (T::of(60.0) - of_currents) / per_v.within(1e-6, 1e9);
        let v = self.v + (v - self.v).least((most_v - self.v).within(0.0, 1.0));
        let f_ca_steady = T::of(F_CA_HALF) / (self.ca + T::of(F_CA_HALF));
        Self {
            na_gained: self.na_gained - T::of(time_ms * MM_PER_MS) * (sodium + T::of(3.0) * (pump + exchanger)),
            k_gained: self.k_gained - T::of(time_ms * MM_PER_MS) * (potassium - T::of(2.0) * pump),
            ca: (self.ca + time * free_in_cytosol * (influx + from_stores)).within(1e-6, 1.0),
            ca_uptake: self.ca_uptake + time * (uptake - T::of(RELEASE_UM3 / UPTAKE_UM3) * transfer),
            ca_release: self.ca_release + time * free_part / all_in_release * (transfer - release),
            f_ca: self.f_ca + (f_ca_steady - self.f_ca) * T::of(approach(time_ms, F_CA_TAU_MS)),
            u: self.u + (u_steady - self.u) * T::of(approach(time_ms, 8.0)),
            v,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn f_ca_follows_falling_calcium_through_a_long_step_as_through_many_short_ones() {
        const CA_PER_MS: f64 = -3e-6;
        let after = |steps: usize| {
            let step_ms = 32.0 / steps as f64;
            let mut ions = Ions { ca: 8e-4, f_ca: 0.3, ..START_IONS };
            for _ in 0..steps {
                ions.f_ca = ions.f_ca_after(step_ms, CA_PER_MS * step_ms);
                ions.ca += CA_PER_MS * step_ms;
            }
            ions.f_ca
        };
        let error = after(10) - after(10_000);
        assert!(error.abs() < 2e-5, "{error}");
    }
}
