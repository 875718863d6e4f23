//! The protocols that give a premature stimulus, an S2, at many coupling intervals.

use fibrolens_engine::any_case::deserialize_in_any_case;
use serde::Serialize;

/// What is found by trying an S2 at many coupling intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum S2Protocol {
    /// How APD and velocity fall as a beat comes earlier.
    Restitution,
    /// The shortest interval at which a second wave gets through.
    Refractory,
    /// The intervals at which an S2 starts re-entry.
    Vulnerability,
}

deserialize_in_any_case!(S2Protocol);
