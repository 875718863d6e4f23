//! The standard beat of one cell in `f64`, with no tables, an exact Jacobian and steps that adapt. A compiled cell is tuned on
//! this beat, and then tried against it.

use super::implicit::{Held, Lengths, blocks, step};
use crate::Result;
use crate::beat::{BeatShape, DURATION_MS, STIMULUS_AT_MS, STIMULUS_MS, STIMULUS_MV_PER_MS};
use crate::system::System;
use crate::tape::Tape;

const STEP_MS: std::ops::RangeInclusive<f64> = 1e-5..=0.4;
const FIRST_STEP_MS: f64 = 1e-3;
const MOST_GROWTH: f64 = 1.25;
/// A step moves the voltage by no more than this.
const MOST_CHANGE_MV: f64 = 0.4;
/// A step bends the voltage from a straight line by no more than this.
const MOST_BEND_MV: f64 = 2e-3;
/// A step bends a state from a straight line by no more than this share of its size.
const MOST_BEND_SHARE: f64 = 1e-3;
/// A state's size counts as no less than this, so that one which starts at zero does not stall the steps.
const LEAST_SIZE: f64 = 1e-5;
const MOST_STEPS: usize = 40_000;

/// The voltage and the other states at one moment.
#[derive(Clone)]
pub struct Moment {
    pub time_ms: f64,
    pub voltage_mv: f64,
    pub states: Vec<f64>,
}

/// The cell at every step of the standard beat.
pub struct ReferenceBeat(pub Vec<Moment>);

impl ReferenceBeat {
    pub fn of(system: &System) -> Result<Self> {
        let count = system.states.len();
        let mut stepper = stepper(system.clone());
        // The inputs are the states, their slopes, the step's length and its implicit part.
        let mut inputs = system.starts();
        inputs.resize(2 * count + 2, 0.0);
        let mut sizes: Vec<_> = inputs[..count].iter().map(|start| start.abs().max(LEAST_SIZE)).collect();
        let mut current = system.start_current();
        let mut moments = vec![Moment { time_ms: 0.0, voltage_mv: system.start_mv, states: system.starts() }];
        let (mut voltage_mv, mut time_ms, mut current_slope, mut last_step_ms) = (system.start_mv, 0.0, 0.0, 1.0);
        let phases = [(STIMULUS_AT_MS, 0.0), (STIMULUS_AT_MS + STIMULUS_MS, STIMULUS_MV_PER_MS), (DURATION_MS, 0.0)];
        for (end_ms, stimulus) in phases {
            let mut wanted_ms = FIRST_STEP_MS;
            while time_ms < end_ms {
                let step_ms = (end_ms - time_ms) / ((end_ms - time_ms) / wanted_ms).ceil();
                let change_mv = step_ms * (stimulus - current - 0.5 * step_ms * current_slope);
                voltage_mv += change_mv;
                time_ms = if step_ms == end_ms - time_ms { end_ms } else { time_ms + step_ms };
                inputs[2 * count] = step_ms;
                inputs[2 * count + 1] = step_ms * (last_step_ms + step_ms) / (last_step_ms + 2.0 * step_ms);
                let results: Vec<_> = stepper.evaluate(voltage_mv, &inputs).collect();
                if moments.len() > MOST_STEPS
                    || !results.iter().all(|result| result.is_finite())
                    || voltage_mv.abs() > 500.0
                {
                    return Err(format!(
                        "Its equations cannot be solved past {time_ms:.2} ms of one beat: a value grows without bound, or is not a \
                         number. Check the constants that were set, and the voltage and its unit (--cell-voltage, --cell-mv)."
                    ));
                }
                current_slope = (results[0] - current) / step_ms;
                current = results[0];
                let mut bend = (current_slope * step_ms * step_ms).abs() / MOST_BEND_MV;
                for (state, &[change, correction]) in results[1..].as_chunks().0.iter().enumerate() {
                    inputs[state] += change;
                    inputs[count + state] = change / step_ms;
                    sizes[state] = sizes[state].max(inputs[state].abs());
                    bend = bend.max(correction.abs() / (MOST_BEND_SHARE * sizes[state]));
                }
                let growth = bend.sqrt().max(change_mv.abs() / MOST_CHANGE_MV).recip().clamp(0.5, MOST_GROWTH);
                (last_step_ms, wanted_ms) = (step_ms, (growth * step_ms).clamp(*STEP_MS.start(), *STEP_MS.end()));
                moments.push(Moment { time_ms, voltage_mv, states: inputs[..count].into() });
            }
        }
        Ok(Self(moments))
    }

    /// The time in ms and the voltage in mV at each step from the start of the stimulus.
    pub fn trace(&self) -> Vec<[f64; 2]> {
        let stimulated = self.0.iter().skip_while(|moment| moment.time_ms < STIMULUS_AT_MS);
        stimulated.map(|moment| [moment.time_ms, moment.voltage_mv]).collect()
    }

    pub fn shape(&self) -> BeatShape {
        BeatShape::of(&self.trace())
    }

    /// The sum of several states, if it stays the same throughout, as that of a closed Markov chain does.
    pub(super) fn constant_sum(&self, states: &[usize]) -> Option<f64> {
        let mut sums = self.0.iter().map(|moment| states.iter().map(|&state| moment.states[state]).sum::<f64>());
        let first = sums.next().filter(|&sum| states.len() > 1 && sum > 0.0)?;
        sums.all(|sum| (sum / first - 1.0).abs() < 1e-8).then_some(first)
    }

    /// The least and the greatest value of a state.
    pub(super) fn range_of(&self, state: usize) -> [f64; 2] {
        self.0
            .iter()
            .map(|moment| moment.states[state])
            .fold([f64::MAX, f64::MIN], |[low, high], own| [low.min(own), high.max(own)])
    }
}

/// One implicit step of every state. It gives the current, and then each state's change and correction.
fn stepper(mut system: System) -> Tape {
    let count = system.states.len();
    let blocks = blocks(&mut system, &(0..count).collect::<Vec<_>>());
    let graph = &mut system.graph;
    let held = |state| Held { value: graph.input(state), slope: graph.input(count + state), is_positive: false };
    let held: Vec<_> = (0..count).map(held).collect();
    let lengths = Lengths { step_ms: graph.input(2 * count), implicit_ms: graph.input(2 * count + 1) };
    let (current, changes) = step(&mut system, &blocks, &held, lengths);
    let of_states = changes.values().flat_map(|change| [change.total, change.correction]);
    Tape::new(&system.graph, &[current].into_iter().chain(of_states).collect::<Vec<_>>())
}
