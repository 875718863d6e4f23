//! What the panes show.

use fibrolens_engine::cell::readout::CALCIUM;
use fibrolens_engine::measure::electrogram::recording::Polarity;
use fibrolens_engine::measure::site_beats::SiteMeasure;
use fibrolens_engine::spelled_by_name;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::run::{ModelKind, RunSettings};
use super::tissue::Tissue;

/// How the image that the mask was read from is shown under the panes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Underlay {
    /// How strongly the image shows, from 0 for hidden to 1 for the image alone.
    pub strength: f64,
    pub panes: Vec<ModelKind>,
}

impl Default for Underlay {
    fn default() -> Self {
        Self { strength: 0.5, panes: ModelKind::BOTH.into() }
    }
}

/// What the panes show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum View {
    /// The membrane voltage at this moment.
    #[default]
    Voltage,
    /// When the wave reached each place.
    Activation,
    /// Activation time, with a line at each round interval. Crowded lines mean slow conduction.
    Isochrones,
    /// The wave's local speed, with arrows for its direction.
    Velocity,
    /// Homogenised less fine activation time.
    Difference,
    /// The muscle's fibres as streamlines, dashed where they are guessed.
    Fibres,
    /// The share of each averaging volume that is muscle, φ.
    Phi,
    /// Each averaging volume's tensor as an ellipse: long where it conducts well.
    Tensors,
    /// How much better each averaging volume conducts one way than across it.
    Anisotropy,
    /// The connected model's pieces, coloured by size: small at necks, and large in open muscle.
    Pieces,
    /// Where the tensor model is likely to be wrong. Needs no fine run.
    Trust,
    /// Where each place is in its cycle. All the colours meet at the centre of a rotor.
    Phase,
    /// How long the last action potential lasted, to 80% of its recovery.
    Apd,
    /// The dominant frequency: how often each place beats.
    Frequency,
    /// Peak-to-peak voltage as a mapping system would record it, beside the true collagen.
    VoltageMap,
    /// A variable of the cells at this moment: calcium, unless another is chosen.
    Variable,
    /// The regions, each of which has its own cell, treatment or diffusivity.
    Regions,
}
spelled_by_name!(View);

impl View {
    /// Turns on any recording that this view needs.
    pub fn record_in(self, run: &mut RunSettings) {
        if self == Self::VoltageMap {
            run.recording.map.get_or_insert(Polarity::Bipolar);
        }
        if self == Self::Variable {
            run.variable.get_or_insert(CALCIUM.into());
        }
    }

    /// Whether a tissue can be seen in this view.
    pub fn suits(self, tissue: &Tissue) -> bool {
        match self {
            Self::Pieces | Self::Trust => tissue.is_sheet(),
            Self::VoltageMap => tissue.mesh.is_none(),
            _ => true,
        }
    }

    /// Whether, of a volume, the view maps only the front surface, as a camera or a catheter would.
    pub fn is_of_a_surface(self) -> bool {
        self == Self::VoltageMap || self.site_measure().is_some()
    }

    /// Whether the view leaves the collagen undrawn, as the voltage map does because a catheter cannot see collagen.
    pub fn hides_collagen(self) -> bool {
        self == Self::VoltageMap
    }

    /// Whether the view shows what the closure problems find for each averaging volume.
    pub fn shows_tensors(self) -> bool {
        matches!(self, Self::Phi | Self::Tensors | Self::Anisotropy | Self::Trust)
    }

    pub fn site_measure(self) -> Option<SiteMeasure> {
        match self {
            Self::Phase => Some(SiteMeasure::PhaseDeg),
            Self::Apd => Some(SiteMeasure::Apd80Ms),
            Self::Frequency => Some(SiteMeasure::FrequencyHz),
            _ => None,
        }
    }
}
