//! What the Electrode tool places.

use fibrolens_engine::measure::electrogram::recording::Electrode;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

pub const GRID_SIDE: std::ops::RangeInclusive<f64> = 2.0..=10.0;
/// The poles of a pair that is placed by a click are this far apart, or a quarter of a narrower sheet.
const USUAL_PAIR_MM: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Catheter {
    /// One electrode, against a distant reference. Click to place it.
    Unipolar,
    /// Two electrodes, one against the other. Drag from one pole to the other.
    Bipolar,
    /// Rows of unipolar electrodes. Drag over the area, or click to cover the sheet.
    Grid,
}

impl Catheter {
    /// For a drag from a point, or a click if there is none. `side` is a grid's number of rows, and of columns.
    pub fn electrodes(
        self,
        from_mm: Option<[f64; 2]>,
        to_mm: [f64; 2],
        side: usize,
        size_mm: [f64; 2],
    ) -> Vec<Electrode> {
        match (self, from_mm) {
            (Self::Unipolar, _) => vec![Electrode::unipolar(to_mm)],
            (Self::Bipolar, Some(at_mm)) => vec![Electrode { at_mm, reference_mm: Some(to_mm) }],
            (Self::Bipolar, None) => {
                let [x, y] = to_mm;
                let pair_mm = USUAL_PAIR_MM.min(size_mm[0] / 4.0);
                let other_x = if x + pair_mm <= size_mm[0] { x + pair_mm } else { x - pair_mm };
                vec![Electrode { at_mm: to_mm, reference_mm: Some([other_x, y]) }]
            }
            (Self::Grid, Some(from_mm)) => Electrode::grid([from_mm, to_mm], [side; 2]).collect(),
            (Self::Grid, None) => Electrode::grid([[0.0; 2], size_mm], [side; 2]).collect(),
        }
    }
}
