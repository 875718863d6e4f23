//! The protocols that give a premature stimulus, an S2, at many coupling intervals.

use fibrolens_engine::spelled_by_name;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

/// What is found by trying an S2 at many coupling intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum S2Protocol {
    /// How APD and velocity fall as a beat comes earlier.
    Restitution,
    /// The shortest interval at which a second wave gets through.
    Refractory,
    /// The intervals at which an S2 starts re-entry.
    Vulnerability,
}

spelled_by_name!(S2Protocol);
