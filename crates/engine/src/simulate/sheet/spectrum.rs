//! Bounds on the eigenvalues of a sheet's matrices, over its lumped mass.

use crate::tissue::element::Element;

/// From this eigenvalue of A up, lumping the mass changes A less the lumped mass by at most a twentieth.
const STIFF: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    /// These two are of A = M + dt/2·K.
    pub low: f64,
    pub high: f64,
    /// The greatest of dt/2·K.
    pub stiffest: f64,
    /// Whether the links of A can stand for those of dt/2·K.
    pub links_are_stiffness: bool,
}

impl Spectrum {
    /// Of a lumped mass alone.
    pub const LUMPED: Self = Self { low: 1.0, high: 1.0, stiffest: 0.0, links_are_stiffness: true };

    pub fn of_element(mass: Element, stiffness: Element, dt_ms: f64) -> Self {
        let (low, high) = mass.plus(dt_ms / 2.0, stiffness).varying_modes();
        let lumped = Element { row_sum: mass.row_sum, ..Element::default() };
        let stiffest = lumped.plus(dt_ms / 2.0, stiffness).varying_modes().1 - 1.0;
        Self { low: low.min(1.0), high: high.max(1.0), stiffest, links_are_stiffness: low >= STIFF }
    }

    pub fn joined(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            stiffest: self.stiffest.max(other.stiffest),
            links_are_stiffness: self.links_are_stiffness && other.links_are_stiffness,
        }
    }

    /// How far a step's diffusion carries a disturbance, in nodes: it falls by e over this distance.
    pub fn reach(self) -> f64 {
        (self.high / 4.0).sqrt()
    }
}
