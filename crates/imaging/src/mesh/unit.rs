//! The unit of a mesh's coordinates, which no format states.

use std::ops::RangeInclusive;

use strum::{EnumMessage, IntoStaticStr, VariantArray};

/// A piece of heart is likely to be this long.
const LIKELY_LENGTH_MM: RangeInclusive<f64> = 2.0..=400.0;
/// In its format's usual unit, it may be as short as this.
const LEAST_USUAL_LENGTH_MM: f64 = 0.5;
const MOST_LIKELY_EDGE_MM: f64 = 4.0;
/// If no unit gives a likely mesh, the one that comes nearest to this length is taken.
const TYPICAL_LENGTH_MM: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum MeshUnit {
    /// Millimetres.
    Mm,
    /// Micrometres, as in openCARP.
    Um,
    /// Centimetres, as in Chaste.
    Cm,
    /// Metres.
    M,
}

fibrolens_engine::spelled_by_name!(MeshUnit);

impl MeshUnit {
    pub fn in_mm(self, length: f64) -> f64 {
        match self {
            Self::Um => length / 1000.0,
            _ => length * [1.0, 1.0, 10.0, 1000.0][self as usize],
        }
    }

    pub fn symbol(self) -> &'static str {
        if self == Self::Um { "µm" } else { self.into() }
    }

    /// The likeliest unit for a mesh of some length with edges of some length. `self` is the usual one in its format.
    pub fn or_likelier(self, length: f64, edge: f64) -> Self {
        let is_likely = |unit: &Self| {
            let least_mm = if *unit == self { LEAST_USUAL_LENGTH_MM } else { *LIKELY_LENGTH_MM.start() };
            (least_mm..=*LIKELY_LENGTH_MM.end()).contains(&unit.in_mm(length))
                && unit.in_mm(edge) <= MOST_LIKELY_EDGE_MM
        };
        let misfit = |unit: &Self| (unit.in_mm(length) / TYPICAL_LENGTH_MM).ln().abs();
        let units = || [self].into_iter().chain(Self::VARIANTS.iter().copied());
        units().find(is_likely).or(units().min_by(|a, b| misfit(a).total_cmp(&misfit(b)))).unwrap_or(self)
    }
}
