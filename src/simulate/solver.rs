//! What a solver must provide.

use super::membrane::{Activation, Membrane, Step};
use super::site::Site;
use crate::numeric::vector::Octet;

/// A stimulus as the solver sees it in one step.
pub struct Drive<'a> {
    pub site: &'a Site,
    /// What it adds to a fully stimulated node's voltage in half a step.
    pub half_step_mv: f32,
}

/// The part of a simulation that depends on how its unknowns are laid out.
pub trait Solver: Send + Sync {
    /// Takes a step and adds its activations to the list, or names an unknown whose voltage has run away.
    fn step(
        &mut self,
        step: &Step,
        drives: &[Drive],
        activations: &mut Vec<Activation>,
    ) -> std::result::Result<(), usize>;
    fn deviation_mv(&self, unknown: usize) -> f32;
    /// One of the membrane's arrays plus `offset`, in the model's order, with NaN for nodes that are no unknowns.
    fn read(&self, part: fn(&Membrane) -> &[Octet], offset: f32) -> Vec<f32>;
}
