//! Chooses a compiled model's time step by trying it: on one cell against an exact beat, and on a short cable against half the step.

use std::sync::Arc;

use fibrolens_equations::beat::{BeatShape, DURATION_MS};

use super::CompiledModel;
use super::cells::{Savings, Stepping};
use crate::cell::coasting::Tick;
use crate::cell::population::{AnyModel, OutputPlaces, Reference};
use crate::cell::prepared::{ACTIVATION_MV, USUAL_PULSE_MS, USUAL_PULSE_MV_PER_MS};
use crate::cell::single::SingleCell;
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Instructions, LANES, Octet};
use crate::simulate::clock::DT_MS;

/// The time steps that are tried, as the number of them in a usual step.
const DIVISIONS: [f64; 6] = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0];
/// The factors on the tolerances of coasting that are tried.
const TOLERANCE_SCALES: [f32; 3] = [0.25, 0.04, 0.002];
/// The strides of the states that are not gates, in steps, that are tried after a step has been found right with a stride of 1.
const SLOW_STRIDES: [u8; 2] = [4, 2];
/// With such a stride, one cell keeps within this share of the errors that it is otherwise allowed.
const STRIDE_ERROR_SHARE: f64 = 0.75;
/// Such a stride may change a wave's velocity by this share of the error that it may have.
const STRIDE_VELOCITY_SHARE: f64 = 0.1;
/// The errors that a model may have at a step that is asked for. The step that it chooses itself keeps to half of each, so
/// that a drug in mid-run does not take it past them.
const MOST_REST_ERROR_MV: f64 = 0.4;
const MOST_PEAK_ERROR_MV: f64 = 3.0;
const MOST_APD_ERROR: f64 = 0.01;
const MOST_VELOCITY_ERROR: f64 = 0.03;

const CABLE_NODES: usize = 3 * LANES;
/// D/dx² of the cable, for 0.1 mm²/ms at a spacing of 0.2 mm. Its explicit diffusion is then stable at every step that is tried.
const CABLE_COUPLING_PER_MS: f32 = 2.5;
/// The cable's first nodes are stimulated, and its wave is timed between two later ones.
const STIMULATED_NODES: usize = 5;
const TIMED_NODES: [usize; 2] = [10, 19];
const LONGEST_CROSSING_MS: f64 = 40.0;

/// The longest time step at which a model is right, with the work that it may be spared.
pub fn own_step(model: &Arc<CompiledModel>) -> Result<(f64, Savings), String> {
    let mut fault = String::new();
    let mut crossing = crossing_ms(&stepping(model, DT_MS, TOLERANCE_SCALES[0]));
    for dt_ms in DIVISIONS.map(|division| DT_MS / division) {
        let finer = crossing_ms(&stepping(model, dt_ms / 2.0, TOLERANCE_SCALES[0]));
        match check_velocity([std::mem::replace(&mut crossing, finer), finer], 0.5)
            .and_then(|()| savings_at(model, dt_ms, 0.5))
        {
            Ok(savings) => return Ok((dt_ms, savings)),
            Err(cause) => fault = format!("Even at a time step of {dt_ms} ms, {cause}."),
        }
    }
    Err(format!(
        "{fault} It is too stiff, or too sensitive to rounding, to be run here. Check the constants that were set."
    ))
}

/// The work that a model may be spared at a step that was asked for, or how the model would be wrong at that step.
pub fn try_step(model: &Arc<CompiledModel>, dt_ms: f64) -> Result<Savings, String> {
    check_velocity([dt_ms, dt_ms / 2.0].map(|dt_ms| crossing_ms(&stepping(model, dt_ms, TOLERANCE_SCALES[0]))), 1.0)?;
    savings_at(model, dt_ms, 1.0)
}

/// A model in which every state takes every step.
fn stepping(model: &Arc<CompiledModel>, dt_ms: f64, tolerance_scale: f32) -> Arc<Stepping> {
    Arc::new(Stepping { model: model.clone(), dt_ms, savings: Savings { tolerance_scale, slow_stride: 1 } })
}

/// One cell's beat, unless the cell goes unstable.
fn single_beat(stepping: &Arc<Stepping>) -> Option<BeatShape> {
    let Stepping { model, dt_ms, .. } = &**stepping;
    let duration_ms = model.compiled.beat.shape().apd90_ms.map_or(DURATION_MS, |apd_ms| 1.1 * apd_ms + 20.0);
    let mut single = SingleCell::of(stepping.clone().population(1), model.system.start_mv, *dt_ms);
    Some(single.standard_beat(duration_ms)).filter(|_| !single.has_run_away())
}

/// The loosest tolerance of coasting at which one cell's errors keep within `share` of their limits, with the longest stride.
fn savings_at(model: &Arc<CompiledModel>, dt_ms: f64, share: f64) -> Result<Savings, String> {
    let exact = model.compiled.beat.shape();
    let mut fault = String::new();
    for tolerance_scale in TOLERANCE_SCALES {
        let stepping = stepping(model, dt_ms, tolerance_scale);
        let Some(beat) = single_beat(&stepping) else {
            fault = "a single cell goes unstable".into();
            continue;
        };
        // Coasting has no part in the upstroke.
        check_upstroke(&beat, &exact, share)?;
        match check_duration(&beat, &exact, share) {
            Ok(()) => return Ok(with_longest_stride(&stepping, STRIDE_ERROR_SHARE * share)),
            Err(cause) => fault = cause,
        }
    }
    Err(fault)
}

/// Lengthens the stride of the slow states as far as one cell's errors keep within `share` of their limits, and a wave hardly changes.
fn with_longest_stride(stepping: &Arc<Stepping>, share: f64) -> Savings {
    let (crossing, exact) = (crossing_ms(stepping), stepping.model.compiled.beat.shape());
    let is_right = |&savings: &Savings| {
        let longer = Arc::new(Stepping { savings, ..Stepping::clone(stepping) });
        let is_exact = |beat| check_upstroke(&beat, &exact, share).and(check_duration(&beat, &exact, share)).is_ok();
        check_velocity([crossing_ms(&longer), crossing], STRIDE_VELOCITY_SHARE).is_ok()
            && single_beat(&longer).is_some_and(is_exact)
    };
    let candidates = SLOW_STRIDES.map(|slow_stride| Savings { slow_stride, ..stepping.savings });
    candidates.into_iter().find(is_right).unwrap_or(stepping.savings)
}

fn check_upstroke(beat: &BeatShape, exact: &BeatShape, share: f64) -> Result<(), String> {
    let voltages = [
        ("rest", beat.rest_mv - exact.rest_mv, MOST_REST_ERROR_MV),
        ("peak", beat.peak_mv - exact.peak_mv, MOST_PEAK_ERROR_MV),
    ];
    let wrong = voltages.into_iter().find(|(_, error_mv, most_mv)| error_mv.abs() > share * most_mv);
    wrong.map_or(Ok(()), |(what, error_mv, _)| Err(format!("a single cell's {what} is {:.1} mV off", error_mv.abs())))
}

fn check_duration(beat: &BeatShape, exact: &BeatShape, share: f64) -> Result<(), String> {
    for durations_ms in [(beat.apd50_ms, exact.apd50_ms), (beat.apd90_ms, exact.apd90_ms)] {
        match durations_ms {
            // A spike that lasts a few steps is not timed to a hundredth of itself.
            (Some(own_ms), Some(exact_ms))
                if (own_ms - exact_ms).abs() > share * MOST_APD_ERROR * exact_ms.max(20.0) =>
            {
                return Err(format!("a single cell's action potential lasts {own_ms:.1} ms and not {exact_ms:.1}"));
            }
            (None, Some(_)) => return Err("a single cell fails to recover".into()),
            _ => {}
        }
    }
    Ok(())
}

/// Judges a wave's crossing time at a step by that at half the step. The scheme is of second order, so its error is 4/3 of
/// their difference. A cell that carries no wave at either has no velocity to get wrong.
fn check_velocity(crossings_ms: [Option<f64>; 2], share: f64) -> Result<(), String> {
    match crossings_ms {
        [Some(own_ms), Some(finer_ms)] => {
            let error = 4.0 / 3.0 * (own_ms / finer_ms - 1.0).abs();
            if error <= share * MOST_VELOCITY_ERROR {
                Ok(())
            } else {
                Err(format!("a wave's velocity is {:.0}% off", 100.0 * error))
            }
        }
        [None, None] => Ok(()),
        _ => Err("it decides whether a wave gets through".into()),
    }
}

/// The time that a wave takes between two nodes of a short cable, if it gets there.
fn crossing_ms(stepping: &Arc<Stepping>) -> Option<f64> {
    const OCTETS: usize = CABLE_NODES / LANES;
    let (dt_ms, mut cells) = (stepping.dt_ms, stepping.clone().population(OCTETS));
    let mut voltages_mv = [Octet::splat(stepping.model.system.start_mv as f32); OCTETS];
    let (mut diffused_mv, mut crossings_ms) = ([0.0; CABLE_NODES], [None; 2]);
    for step in 0..(LONGEST_CROSSING_MS / dt_ms) as usize {
        let mut reacted_mv = [Octet::ZERO; OCTETS];
        let out = OutputPlaces { octets: &mut reacted_mv, places: DownColumns::in_order() };
        cells.react(
            Tick::new(step, Instructions::chosen()),
            Reference { voltage_mv: 0.0, current: 0.0 },
            0,
            &voltages_mv,
            out,
        );
        let pulse_mv = (USUAL_PULSE_MV_PER_MS * (USUAL_PULSE_MS - step as f64 * dt_ms).clamp(0.0, dt_ms)) as f32;
        let mid_step_mv: [f32; CABLE_NODES] = std::array::from_fn(|node| {
            Octet::flattened(&reacted_mv)[node]
                + 0.5 * (diffused_mv[node] + if node < STIMULATED_NODES { pulse_mv } else { 0.0 })
        });
        for node in 0..CABLE_NODES {
            let beside_mv = mid_step_mv[node.saturating_sub(1)] + mid_step_mv[(node + 1).min(CABLE_NODES - 1)];
            let added_mv = CABLE_COUPLING_PER_MS * dt_ms as f32 * (beside_mv - 2.0 * mid_step_mv[node]);
            let voltage_mv = &mut voltages_mv[node / LANES].0[node % LANES];
            let before_mv = *voltage_mv;
            *voltage_mv =
                2.0 * mid_step_mv[node] - before_mv - std::mem::replace(&mut diffused_mv[node], added_mv) + added_mv;
            if let Some(timed) =
                TIMED_NODES.iter().position(|&timed| timed == node).filter(|_| *voltage_mv >= ACTIVATION_MV)
            {
                let share = (ACTIVATION_MV - before_mv) / (*voltage_mv - before_mv);
                crossings_ms[timed].get_or_insert((step as f64 + f64::from(share)) * dt_ms);
            }
        }
        if let [Some(first_ms), Some(last_ms)] = crossings_ms {
            return Some(last_ms - first_ms).filter(|&ms| ms > 0.0);
        }
    }
    None
}
