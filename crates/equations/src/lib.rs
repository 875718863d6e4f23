//! Cell models as data: read from CellML or Myokit text, analysed, and compiled to a program for the engine's vectors.
//!
//! A reader gives [`model::Equations`]. [`cell::CellEquations`] finds the voltage, the stimulus and the units in them.
//! [`system::System`] is their right-hand side under some adjustments, and [`compile`] makes a step of that.
//!
//! This is a part of the `fibrolens` crate, which is the interface that is kept stable.

pub mod beat;
pub mod cell;
pub mod cellml;
pub mod compile;
mod derivative;
pub mod expression;
mod graph;
pub mod mmt;
pub mod model;
pub mod roles;
pub mod system;
pub mod tape;
#[cfg(test)]
mod tests;

/// A result whose error is whole sentences, which name the cause and the remedy.
pub type Result<T> = std::result::Result<T, String>;

/// The deepest nesting of elements, brackets or variables in a model.
const DEEPEST_NESTING: usize = 100;
const MOST_VARIABLES: usize = 20_000;
/// The most numbers, names and operations in all of a model's equations, once its own functions are expanded.
const MOST_TERMS: usize = 500_000;
/// The most state variables. The work of compiling grows as their cube.
const MOST_STATES: usize = 200;
