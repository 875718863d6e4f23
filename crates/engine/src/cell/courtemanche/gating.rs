//! The gates of the Courtemanche–Ramirez–Nattel cell that depend on voltage alone. Voltages are in mV.

use crate::cell::gates::{Kinetics, falling};

/// The number of gates. Their order is m, h, j, oa, oi, ua, ui, d, f, xr, xs, w.
pub const GATES: usize = 12;
/// The temperature factor on the rates of the two fast potassium currents, which were measured at room temperature.
const WARMING: f64 = 3.0;
/// The published rates of h and j change their form at this voltage, and h then closes a quarter faster.
const SWITCH_MV: f64 = -40.0;
/// The width over which the two forms are blended. A jump would make h, and a wave near block, depend on where a step lands.
const BLEND_MV: f64 = 2.0;

/// x/(1 − exp(−x/k)), with its limit at zero.
fn ramp(x: f64, k: f64) -> f64 {
    if x.abs() < 1e-6 { k } else { -x / (-x / k).exp_m1() }
}

/// The opening and closing rates of h and of j, per ms, as published for voltages below `SWITCH_MV`.
fn below_switch(v: f64) -> [[f64; 2]; 2] {
    let h_opening = 0.135 * (-(v + 80.0) / 6.8).exp();
    let h_closing = 3.56 * (0.079 * v).exp() + 3.1e5 * (0.35 * v).exp();
    let j_opening = (-127_140.0 * (0.2444 * v).exp() - 3.474e-5 * (-0.04391 * v).exp())
        * (v + 37.78)
        * falling(0.311 * (v + 79.23));
    let j_closing = 0.1212 * (-0.01052 * v).exp() * falling(-0.1378 * (v + 40.14));
    [[h_opening, h_closing], [j_opening, j_closing]]
}

fn above_switch(v: f64) -> [[f64; 2]; 2] {
    let h_closing = falling(-(v + 10.66) / 11.1) / 0.13;
    let j_closing = 0.3 * (-2.535e-7 * v).exp() * falling(-0.1 * (v + 32.0));
    [[0.0, h_closing], [0.0, j_closing]]
}

fn sodium_inactivation(v: f64) -> [Kinetics; 2] {
    let rates = match (v - SWITCH_MV) / BLEND_MV + 0.5 {
        ..=0.0 => below_switch(v),
        1.0.. => above_switch(v),
        share => {
            let (below, above) = (below_switch(v), above_switch(v));
            [0, 1].map(|gate| [0, 1].map(|way| (1.0 - share) * below[gate][way] + share * above[gate][way]))
        }
    };
    rates.map(|[opening, closing]| Kinetics::with_rates(opening, closing))
}

pub fn kinetics(v: f64) -> [Kinetics; GATES] {
    let [h, j] = sodium_inactivation(v);
    let activation_rate =
        0.65 / ((-(v + 10.0) / 8.5).exp() + (-(v - 30.0) / 59.0).exp()) + 0.65 / (2.5 + ((v + 82.0) / 17.0).exp());
    let oi_rate = 1.0 / (18.53 + ((v + 113.7) / 10.95).exp()) + 1.0 / (35.56 + (-(v + 1.26) / 7.44).exp());
    let ui_rate = 1.0 / (21.0 + (-(v - 185.0) / 28.0).exp()) + ((v - 158.0) / 16.0).exp();
    let d_steady = falling(-(v + 10.0) / 8.0);
    let d_rate = 0.035 * ramp(v + 10.0, 6.24) / falling(-(v + 10.0) / 6.24);
    let f_rate = (0.0197 * (-(0.0337 * (v + 10.0)).powi(2)).exp() + 0.02) / 9.0;
    let xr_rate = 3e-4 * ramp(v + 14.1, 5.0) + 7.3898e-5 * ramp(3.3328 - v, 5.1237);
    let xs_rate = 2.0 * (4e-5 * ramp(v - 19.9, 17.0) + 3.5e-5 * ramp(19.9 - v, 9.0));
    let w_rate = ramp(v - 7.9, 5.0) * (1.0 + 0.3 * (-(v - 7.9) / 5.0).exp()) / 6.0;
    let gate = |steady, rate_per_ms| Kinetics { steady, rate_per_ms };
    [
        Kinetics::with_rates(0.32 * ramp(v + 47.13, 10.0), 0.08 * (-v / 11.0).exp()),
        h,
        j,
        gate(falling(-(v + 20.47) / 17.54), WARMING * activation_rate),
        gate(falling((v + 43.1) / 5.3), WARMING * oi_rate),
        gate(falling(-(v + 30.3) / 9.6), WARMING * activation_rate),
        gate(falling((v - 99.45) / 27.48), WARMING * ui_rate),
        gate(d_steady, d_rate),
        gate(falling((v + 28.0) / 6.9), f_rate),
        gate(falling(-(v + 14.1) / 6.5), xr_rate),
        gate(falling(-(v - 19.9) / 12.7).sqrt(), xs_rate),
        gate(falling((v - 40.0) / 17.0), w_rate),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_gate_jumps_at_any_voltage() {
        for hundredths in -12_000..6000 {
            let v = f64::from(hundredths) / 100.0;
            for (here, next) in kinetics(v).into_iter().zip(kinetics(v + 0.01)) {
                assert!((next.rate_per_ms / here.rate_per_ms - 1.0).abs() < 0.005, "{v} mV");
                assert!((next.steady - here.steady).abs() < 0.001, "{v} mV");
            }
        }
    }
}
