//! What a solver must provide.

use dyn_clone::DynClone;

use super::events::Events;
use super::membrane::{Background, Membrane, Step};
use super::site::Site;
use crate::numeric::vector::Instructions;

/// A stimulus as the solver sees it in one step.
pub struct Drive<'a> {
    pub site: &'a Site,
    /// What it adds to a fully stimulated node's voltage in half a step.
    pub half_step_mv: f32,
}

/// The part of a simulation that depends on how its unknowns are laid out.
pub trait Solver: DynClone + Send + Sync {
    /// Takes a step and adds its events to the list, or names an unknown whose voltage has run away.
    fn step(&mut self, step: &Step, drives: &[Drive], events: &mut Events) -> std::result::Result<(), usize>;
    fn deviation_mv(&self, unknown: usize) -> f32;
    /// These two are in the model's order, with NaN for nodes that are no unknowns.
    fn voltages_mv(&self, background_mv: f32) -> Vec<f32>;
    fn activations_ms(&self) -> Vec<f32>;

    /// Brings every place up to the start of a step, as `step` would.
    fn catch_up(&mut self, _step: &Step, _events: &mut Events) -> std::result::Result<(), usize> {
        Ok(())
    }
    /// What diffusion brings to each unknown, −K·V, in the model's order and in mV·px²/ms.
    fn inflow(&self, instructions: Instructions, out: &mut [f32]);
    /// Where an unknown is kept. None while it sleeps, and so is like the background.
    fn place(&self, unknown: usize) -> Option<Place<'_>>;
    /// Gives each unknown the state of its source, or else the background's.
    fn take_over<'a>(&mut self, background: &Background, source: &StateSources<'a, '_>);
}
dyn_clone::clone_trait_object!(Solver);

/// A membrane, and a node of it.
pub type Place<'a> = (&'a Membrane, usize);
pub type StateSources<'a, 'b> = dyn Fn(usize) -> Option<Place<'a>> + Sync + 'b;
