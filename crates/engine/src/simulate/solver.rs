//! What a solver must provide, and the activations and recoveries that it reports in each step.

use std::sync::Arc;

use dyn_clone::DynClone;

use super::background::{Background, Step};
use super::membrane::Membrane;
use super::stimulus::Site;
use crate::cell::prepared::Cell;
use crate::numeric::vector::Instructions;
use crate::tissue::region_map::Shares;

/// A stimulus as the solver sees it in one step.
pub struct Drive<'a> {
    pub site: &'a Site,
    /// What it adds to a fully stimulated node's voltage in half a step.
    pub half_step_mv: f32,
}

/// The part of a simulation that depends on how its unknowns are laid out.
pub trait Solver: DynClone + Send + Sync {
    /// Takes a step and adds its events to the list, or fails with the number of an unknown whose voltage has run away.
    fn step(&mut self, step: &Step, drives: &[Drive], events: &mut Events) -> std::result::Result<(), usize>;
    fn deviation_mv(&self, unknown: usize) -> f32;
    /// The voltages in the model's order, with NaN for nodes that are no unknowns. `activations_ms` is laid out likewise.
    fn voltages_mv(&self, background_mv: f32) -> Vec<f32>;
    fn activations_ms(&self) -> Vec<f32>;

    /// Ends any long steps, so that every stored state is that at the start of the given step. It fails as `step` does.
    fn catch_up(&mut self, _step: &Step, _events: &mut Events) -> std::result::Result<(), usize> {
        Ok(())
    }
    /// What diffusion brings to each unknown, −K·V, in the model's order and in mV·px²/ms.
    fn inflow(&self, instructions: Instructions, out: &mut [f32]);
    /// Where an unknown's state is stored, unless it sleeps and so has the background's state.
    fn place(&self, unknown: usize) -> Place<'_>;
    fn is_awake(&self, unknown: usize) -> bool;
    /// Gives each unknown its shares of the regions' cells, at rest. No step may have been taken.
    fn set_regions(&mut self, cells: &[Arc<Cell>], background: &Background, shares: &SharesOf);
    /// Gives each unknown the state of its source, or else the background's.
    fn take_over<'a>(&mut self, background: &Background, source: &StateSources<'a, '_>);
}
dyn_clone::clone_trait_object!(Solver);

/// Where an unknown's state is stored: a membrane, and the index of a node in it.
pub type Place<'a> = (&'a Membrane, usize);
/// Gives each unknown's share of each region's cell.
pub type SharesOf<'a> = dyn Fn(usize) -> Shares + Sync + 'a;
pub type StateSources<'a, 'b> = dyn Fn(usize) -> Option<Place<'a>> + Sync + 'b;

/// An upward crossing of the level of activation.
#[derive(Clone, Copy, Debug)]
pub struct Activation {
    /// The unknown that activated, by its index in the model's order.
    pub unknown: u32,
    pub time_ms: f32,
    /// The time of the unknown's previous activation, or NaN if this is its first.
    pub previous_ms: f32,
    /// Whether the unknown had recovered since its last activation. If not, this is a second hump of one action potential.
    pub had_recovered: bool,
}

impl Activation {
    pub fn is_first(&self) -> bool {
        self.previous_ms.is_nan()
    }
}

/// The first fall through the level of recovery after an activation.
#[derive(Clone, Copy, Debug)]
pub struct Recovery {
    pub unknown: u32,
    pub time_ms: f32,
}

/// Some activations and recoveries, in no order of time.
#[derive(Clone, Default)]
pub struct Events {
    pub activations: Vec<Activation>,
    pub recoveries: Vec<Recovery>,
}

impl Events {
    pub fn clear(&mut self) {
        self.activations.clear();
        self.recoveries.clear();
    }

    pub fn retain(&mut self, is_kept: impl Fn(usize) -> bool) {
        self.activations.retain(|event| is_kept(event.unknown as usize));
        self.recoveries.retain(|event| is_kept(event.unknown as usize));
    }

    /// Moves all the events of `others` to this list, and renumbers their unknowns.
    pub fn take(&mut self, others: &mut Self, renumber: impl Fn(usize) -> usize) {
        let own = |unknown: u32| renumber(unknown as usize) as u32;
        self.activations
            .extend(others.activations.drain(..).map(|event| Activation { unknown: own(event.unknown), ..event }));
        self.recoveries
            .extend(others.recoveries.drain(..).map(|event| Recovery { unknown: own(event.unknown), ..event }));
    }
}
