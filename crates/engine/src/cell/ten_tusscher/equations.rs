//! The reduced epicardial model of ten Tusscher and Panfilov (2006), Phys. Med. Biol. 51, 6141.
//!
//! Voltages are in mV, times in ms, concentrations in mM and currents in pA/pF.

use crate::cell::gates::{Kinetics, StartingState, falling, rest_mv};
use crate::cell::treatment::{Current, Treatment};

/// The number of gates. Their order is m, h, j, s, xr1, xs, f, f2.
pub const GATES: usize = 8;
const PUBLISHED_START: StartingState<GATES> =
    StartingState { voltage_mv: -86.2, gates: [0.0, 0.75, 0.75, 1.0, 0.0, 0.0, 1.0, 1.0] };

const RT_OVER_F_MV: f64 = 8314.472 * 310.0 / 96485.3415;
const NA_OUT: f64 = 140.0;
const NA_IN: f64 = 7.67;
const K_IN: f64 = 138.3;
const CA_OUT: f64 = 2.0;
const CA_IN: f64 = 7e-5;

/// What differs between the model's parameter sets. Conductances are in nS/pF, and `g_pca` in pA/pF.
#[derive(Clone, Copy, Debug)]
pub struct VentricularParameters {
    g_kr: f64,
    g_ks: f64,
    g_pk: f64,
    g_pca: f64,
    /// The factor on the f gate's time constant above 0 mV.
    f_slowing: f64,
    treatment: Treatment,
}

pub const EPICARDIAL: VentricularParameters = VentricularParameters {
    g_kr: 0.101,
    g_ks: 0.257,
    g_pk: 0.0293,
    g_pca: 0.1238,
    f_slowing: 1.0,
    treatment: Treatment::NONE,
};
pub const STEEP: VentricularParameters = VentricularParameters {
    g_kr: 0.126,
    g_ks: 0.321,
    g_pk: 0.00219,
    g_pca: 1.238,
    f_slowing: 2.0,
    treatment: Treatment::NONE,
};

impl VentricularParameters {
    pub fn treated(self, treatment: Treatment) -> Self {
        Self { treatment, ..self }
    }

    pub fn start(self) -> StartingState<GATES> {
        PUBLISHED_START.moved(self.treated(Treatment::NONE).rest(), self.rest())
    }

    fn rest(self) -> StartingState<GATES> {
        let gates = |v: f64| self.kinetics(v).map(|gate| gate.steady);
        let voltage_mv = rest_mv(|v| ionic_current(self.open_currents(v), gates(v)));
        StartingState { voltage_mv, gates: gates(voltage_mv) }
    }

    pub fn kinetics(self, v: f64) -> [Kinetics; GATES] {
        let with_tau = Kinetics::with_tau;
        let m_tau = 0.1 * falling(-(v + 60.0) / 5.0) * (falling((v + 35.0) / 5.0) + falling((v - 50.0) / 200.0));
        let h_steady = falling((v + 71.55) / 7.43).powi(2);
        let (h_rate, j_rate) = if v >= -40.0 {
            (0.77 / 0.13 * falling(-(v + 10.66) / 11.1), 0.6 * (0.057 * v).exp() * falling(-0.1 * (v + 32.0)))
        } else {
            let j_opening = (-25428.0 * (0.2444 * v).exp() - 6.948e-6 * (-0.04391 * v).exp())
                * (v + 37.78)
                * falling(0.311 * (v + 79.23));
            (
                0.057 * (-(v + 80.0) / 6.8).exp() + 2.7 * (0.079 * v).exp() + 3.1e5 * (0.3485 * v).exp(),
                j_opening + 0.02424 * (-0.01052 * v).exp() * falling(-0.1378 * (v + 40.14)),
            )
        };
        let s_tau = 85.0 * (-(v + 45.0).powi(2) / 320.0).exp() + 5.0 * falling((v - 20.0) / 5.0) + 3.0;
        let xr1_tau = 2700.0 * falling(-(v + 45.0) / 10.0) * falling((v + 30.0) / 11.5);
        let xs_tau = 1400.0 * falling((5.0 - v) / 6.0).sqrt() * falling((v - 35.0) / 15.0) + 80.0;
        let f_tau = 1102.5 * (-((v + 27.0) / 15.0).powi(2)).exp()
            + 200.0 * falling((13.0 - v) / 10.0)
            + 180.0 * falling((v + 30.0) / 10.0)
            + 20.0;
        let f_slowing = if v >= 0.0 { self.f_slowing } else { 1.0 };
        let f2_tau = 600.0 * (-(v + 27.0).powi(2) / 170.0).exp()
            + 7.75 * falling((25.0 - v) / 10.0)
            + 16.0 * falling((v + 30.0) / 10.0);
        [
            with_tau(falling(-(v + 56.86) / 9.03).powi(2), m_tau),
            Kinetics { steady: h_steady, rate_per_ms: h_rate },
            Kinetics { steady: h_steady, rate_per_ms: j_rate },
            with_tau(falling((v + 20.0) / 5.0), s_tau),
            with_tau(falling(-(v + 26.0) / 7.0), xr1_tau),
            with_tau(falling(-(v + 5.0) / 14.0), xs_tau),
            with_tau(falling((v + 20.0) / 7.0), f_tau * f_slowing),
            with_tau(0.67 * falling((v + 35.0) / 7.0) + 0.33, f2_tau),
        ]
    }

    /// The currents with every gate open: Na, to, Kr, Ks, CaL, and the sum of those that have no gate.
    pub fn open_currents(self, v: f64) -> [f64; 6] {
        let Self { g_kr, g_ks, g_pk, g_pca, treatment, .. } = self;
        let k_out = treatment.potassium_mmol_per_l();
        let e_na = RT_OVER_F_MV * (NA_OUT / NA_IN).ln();
        let e_ca = RT_OVER_F_MV / 2.0 * (CA_OUT / CA_IN).ln();
        let e_ks = RT_OVER_F_MV * ((k_out + 0.03 * NA_OUT) / (K_IN + 0.03 * NA_IN)).ln();
        let u = v - RT_OVER_F_MV * (k_out / K_IN).ln();
        let z = v / RT_OVER_F_MV;
        let potassium_scale = (k_out / 5.4).sqrt();

        let alpha = 0.1 * falling(0.06 * (u - 200.0));
        let beta = (3.0 * (0.0002 * (u + 100.0)).exp() + (0.1 * (u - 10.0)).exp()) * falling(-0.5 * u);
        let k1 = treatment.scale(Current::K1) * 5.405 * potassium_scale * alpha / (alpha + beta) * u;
        let plateau = g_pk * falling((25.0 - v) / 5.98) * u + g_pca * CA_IN / (0.0005 + CA_IN);
        let background = 0.00029 * (v - e_na) + 0.000592 * (v - e_ca);
        let pump = 2.724 * k_out * NA_IN
            / ((k_out + 1.0) * (NA_IN + 40.0) * (1.0 + 0.1245 * (-0.1 * z).exp() + 0.0353 * (-z).exp()));
        let exchanger = 1000.0
            * ((0.35 * z).exp() * NA_IN.powi(3) * CA_OUT - 2.5 * (-0.65 * z).exp() * NA_OUT.powi(3) * CA_IN)
            / ((87.5_f64.powi(3) + NA_OUT.powi(3)) * (1.38 + CA_OUT) * (1.0 + 0.1 * (-0.65 * z).exp()));
        [
            treatment.scale(Current::Na) * 14.838 * (v - e_na),
            treatment.scale(Current::To) * 0.294 * falling((20.0 - v) / 6.0) * u,
            treatment.scale(Current::Kr) * g_kr * potassium_scale * falling((v + 88.0) / 24.0) * u,
            treatment.scale(Current::Ks) * g_ks * (v - e_ks),
            treatment.scale(Current::Cal) * 0.2786 * falling(-(v + 8.0) / 7.5) * (v - 60.0),
            k1 + plateau + background + pump + exchanger + treatment.katp_ns_per_pf() * u,
        ]
    }
}

/// The ionic current, for one cell or a vector of them.
#[inline(always)]
pub fn ionic_current<T>([na, to, kr, ks, cal, ungated]: [T; 6], [m, h, j, s, xr1, xs, f, f2]: [T; GATES]) -> T
where
    T: Copy + std::ops::Add<Output = T> + std::ops::Mul<Output = T>,
{
    ((m * m) * (m * na) * (h * j) + s * to) + (xr1 * kr + xs * xs * ks) + (f * f2 * cal + ungated)
}
