//! What a cell model must provide. Voltages are in mV, and currents in pA/pF.

use super::readout::Readout;
use crate::numeric::vector::Vector;

/// The voltage of eight cells as a step begins, and how it has changed since their state was last advanced.
#[derive(Clone, Copy)]
pub struct VoltageHistory<V> {
    pub voltage_mv: V,
    /// The mean change of voltage per step since the state was last advanced.
    pub change_mv: V,
    /// How many steps the state is behind, since the cells coasted through them.
    pub skipped_steps: u8,
}

impl<V: Vector> VoltageHistory<V> {
    /// The voltage in the middle of the skipped steps.
    #[inline(always)]
    pub fn halfway_mv(self) -> V {
        self.change_mv.mul_add(V::splat(-0.5 * f32::from(self.skipped_steps)), self.voltage_mv)
    }
}

/// A cell model that is written by hand, made ready for one length of time step. It steps eight cells at a time, in a [`Vector`].
///
/// `current` and `advance`, and all that they call, must be `#[inline(always)]`, to get the chosen instructions.
pub trait IonicModel: Send + Sync + 'static {
    /// All that eight cells hold apart from their voltage: any number of gates and concentrations.
    type State: Clone + Send + Sync;
    /// Whether cells may coast: skip steps while their current is extrapolated. False for a model so cheap that this would
    /// cost more than it saves. Such a model takes no long steps either, and is not told how the voltage changes.
    const COASTS: bool = true;
    /// The factor on the error tolerances of coasting and of long steps.
    const TOLERANCE_SCALE: f32 = 1.0;
    /// The factor on the error tolerance of the diffusion solver's iterations in a usual step.
    const ITERATION_TOLERANCE_SCALE: f32 = 1.0;

    fn dt_ms(&self) -> f64;
    fn start_mv(&self) -> f32;
    fn start_state(&self) -> Self::State;
    fn copy_lane(to: &mut Self::State, lane: usize, from: &Self::State, from_lane: usize);
    /// Appends one cell's states, in the order in which the model's readouts take them.
    fn states_in_lane(state: &Self::State, lane: usize, out: &mut Vec<f64>);
    fn readouts(&self) -> Vec<Readout>;
    fn current<V: Vector>(&self, state: &Self::State, voltage_mv: V) -> V;
    /// Advances the state through the skipped steps and one more. Returns the ionic current at the start of that last step.
    fn advance<V: Vector>(&self, state: &mut Self::State, course: VoltageHistory<V>) -> V;

    /// Whether something within the cells needs every step, though their current gives no sign of it.
    #[inline(always)]
    fn is_busy<V: Vector>(&self, _state: &Self::State) -> bool {
        false
    }
}
