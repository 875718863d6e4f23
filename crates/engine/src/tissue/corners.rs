//! Whether pixels of muscle that touch only at a corner conduct.

use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::grid::Grid;
use super::nodes::{Centring, Nodes};
use super::runs::Connectivity;
use crate::spelled_by_name;

/// Whether pixels of muscle that touch only at a corner conduct.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Corners {
    /// Muscle that touches at a corner conducts, as in the paper.
    Open,
    /// Only muscle that shares an edge conducts, as in most other simulators.
    #[default]
    Closed,
}

spelled_by_name!(Corners);

impl Corners {
    #[doc(hidden)]
    pub fn is_open(&self) -> bool {
        *self == Self::Open
    }

    #[doc(hidden)]
    pub fn other(self) -> Self {
        if self.is_open() { Self::Closed } else { Self::Open }
    }

    /// What joins two pixels of muscle.
    #[doc(hidden)]
    pub fn contact(self) -> Connectivity {
        if self.is_open() { Connectivity::Corner } else { Connectivity::Edge }
    }

    /// The nodes of the fine model under this rule: the pixels' vertices if corners are open, or else their centres.
    #[doc(hidden)]
    pub fn nodes(self, grid: Grid) -> Nodes {
        Nodes { grid: grid.with_step(1), centring: if self.is_open() { Centring::Vertex } else { Centring::Cell } }
    }
}
