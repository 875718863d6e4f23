//! The boundary conditions of a closure problem.

use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::spelled_by_name;

/// What is assumed at the edge of a closure problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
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

spelled_by_name!(Conditions);

impl Conditions {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Linear, Self::Confined, Self::Periodic];
}
