//! Where electrodes lie, and how they record.

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::spelled_by_name;

/// The pass band of a clinical mapping system's bipolar signals.
pub const CLINICAL_BAND_HZ: [f64; 2] = [30.0, 500.0];

/// A unipolar electrode or a bipolar pair. Points are `[x, y]` in mm from the bottom left.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Electrode {
    pub at_mm: [f64; 2],
    /// The other pole of a bipolar pair, whose signal is subtracted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference_mm: Option<[f64; 2]>,
    /// On a mesh: the z near which its poles lie. If absent, they lie on the foremost surface.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub z_mm: Option<f64>,
}

impl Electrode {
    pub fn unipolar(at_mm: [f64; 2]) -> Self {
        Self { at_mm, reference_mm: None, z_mm: None }
    }

    pub fn bipolar(at_mm: [f64; 2], reference_mm: [f64; 2]) -> Self {
        Self { reference_mm: Some(reference_mm), ..Self::unipolar(at_mm) }
    }

    /// A unipolar electrode in the middle of each cell of a grid between two corners, row by row from the top left.
    pub fn grid(corners_mm: [[f64; 2]; 2], [cols, rows]: [usize; 2]) -> impl Iterator<Item = Self> {
        let [[left, right], [bottom, top]] = [0, 1].map(|axis| {
            let [from, to] = corners_mm.map(|corner| corner[axis]);
            [from.min(to), from.max(to)]
        });
        // Positions are rounded to a nanometre, so that files stay readable.
        let middle = |from: f64, to: f64, cell: usize, cells: usize| {
            (1e6 * (from + (to - from) * (cell as f64 + 0.5) / cells as f64)).round() / 1e6
        };
        (0..cols * rows)
            .map(move |at| Self::unipolar([middle(left, right, at % cols, cols), middle(top, bottom, at / cols, rows)]))
    }

    pub fn poles_mm(&self) -> impl Iterator<Item = [f64; 2]> + use<> {
        std::iter::once(self.at_mm).chain(self.reference_mm)
    }
}

/// What a voltage map is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Polarity {
    /// Each site against a distant reference.
    Unipolar,
    /// The larger of two pairs at each site, one along x and one along y.
    Bipolar,
}
spelled_by_name!(Polarity);

/// The recording settings that all the electrodes share.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Recording {
    /// The electrodes' height above the sheet.
    pub height_mm: f64,
    /// An electrode takes the mean over a disc of this size.
    pub diameter_mm: f64,
    /// If present, signals pass a band-pass filter with these corner frequencies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub band_hz: Option<[f64; 2]>,
    /// If present, the voltage is mapped over all the tissue.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<Polarity>,
}

impl Default for Recording {
    fn default() -> Self {
        Self { height_mm: 0.5, diameter_mm: 0.0, band_hz: None, map: None }
    }
}

impl Recording {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }
}
