//! The boundary conditions of a closure problem.

use serde::Serialize;

use crate::any_case::deserialize_in_any_case;

/// What is assumed at the edge of a closure problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Conditions {
    /// The whole edge follows the imposed gradient.
    #[default]
    Linear,
    /// Two opposite sides follow it, and the other two are sealed.
    Confined,
    /// The pattern repeats.
    Periodic,
}

deserialize_in_any_case!(Conditions);

impl Conditions {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Linear, Self::Confined, Self::Periodic];
}
