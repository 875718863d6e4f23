//! What a cell model must provide. Voltages are in mV, and currents in pA/pF.

use crate::numeric::vector::Vector;

/// The voltage of eight cells as a step begins, and how it came there.
#[derive(Clone, Copy)]
pub struct VoltageHistory<V> {
    pub voltage_mv: V,
    /// In each step since the state was last advanced, on average.
    pub change_mv: V,
    /// How many steps the state is behind, since the cells coasted through them.
    pub skipped_steps: u8,
}

impl<V: Vector> VoltageHistory<V> {
    /// In the middle of the skipped steps.
    #[inline(always)]
    pub fn halfway_mv(self) -> V {
        self.change_mv.mul_add(V::splat(-0.5 * f32::from(self.skipped_steps)), self.voltage_mv)
    }
}

/// A model made ready for one length of time step. It steps eight cells at a time, in a [`Vector`].
///
/// `current` and `advance`, and all that they call, must be `#[inline(always)]`, to get the chosen instructions.
pub trait IonicModel: Send + Sync + 'static {
    /// All that eight cells hold apart from their voltage: any number of gates and concentrations. A model whose size is
    /// known only at run time holds them in a `Vec<Octet>`.
    type State: Clone + Send + Sync;
    /// False for a model so cheap that coasting would cost more than it saves. It takes no long steps either,
    /// and is not told how the voltage changes.
    const COASTS: bool = true;
    /// Scales how far coasting and long steps may stray.
    const TOLERANCE_SCALE: f32 = 1.0;
    /// The same for the iterations of a usual step.
    const ITERATION_TOLERANCE_SCALE: f32 = 1.0;

    fn dt_ms(&self) -> f64;
    fn start_mv(&self) -> f32;
    fn start_state(&self) -> Self::State;
    fn copy_lane(to: &mut Self::State, lane: usize, from: &Self::State, from_lane: usize);
    fn current<V: Vector>(&self, state: &Self::State, voltage_mv: V) -> V;
    /// Catches up the skipped steps, and takes one more. Returns the ionic current as that one begins.
    fn advance<V: Vector>(&self, state: &mut Self::State, course: VoltageHistory<V>) -> V;

    /// Whether something within the cells needs every step, though their current gives no sign of it.
    #[inline(always)]
    fn is_busy<V: Vector>(&self, _state: &Self::State) -> bool {
        false
    }
}
