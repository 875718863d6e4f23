//! A stimulus, as a user gives it.

use fibrolens_engine::cell::prepared::{USUAL_PULSE_MS, USUAL_PULSE_MV_PER_MS};
use fibrolens_engine::spelled_by_name;
use fibrolens_engine::tissue::region::{EDGE_WIDTH_MM, Region};
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::mesh::MeshSite;

/// The largest factor by which a pulse is strengthened to keep its charge, on tissue too short for the usual edge strip. Any
/// more would drive a speck of tissue out of the cell model's range.
pub const MOST_RAISE: f64 = 10.0;

/// How a stimulus at an edge is sized, if it is given no width.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum EdgeStrip {
    /// As the plain strip, but wider or stronger where that might not capture, as at the tip of a section.
    #[default]
    Fitted,
    /// Half a millimetre, or a quarter of a shorter tissue, as in the paper.
    Plain,
}
spelled_by_name!(EdgeStrip);

/// A current into a region, once or as a pacing train.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stimulus {
    /// When the first pulse starts.
    pub start_ms: f64,
    /// How long each pulse lasts.
    pub duration_ms: f64,
    /// The current, in pA/pF.
    pub strength_mv_per_ms: f64,
    /// The number of pulses.
    pub beats: usize,
    /// The pacing interval, from the start of one pulse to the start of the next.
    pub interval_ms: f64,
    /// Where the current goes.
    pub region: Region,
    /// In a volume or a mesh: the least and the greatest z that it reaches. If absent, it runs through all the slices.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub z_mm: Option<[f64; 2]>,
    /// On a mesh: the site that takes the place of `region` and `z_mm`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub on: Option<MeshSite>,
}

impl Default for Stimulus {
    fn default() -> Self {
        Self::new(Region::default(), 0.0)
    }
}

impl Stimulus {
    /// One pulse of 52 mV/ms for 1 ms.
    pub fn new(region: Region, start_ms: f64) -> Self {
        Self {
            start_ms,
            duration_ms: USUAL_PULSE_MS,
            strength_mv_per_ms: USUAL_PULSE_MV_PER_MS,
            beats: 1,
            interval_ms: 500.0,
            region,
            z_mm: None,
            on: None,
        }
    }

    /// One pulse in a straight strip, with the charge of the usual strip at an edge.
    pub(crate) fn in_strip([from_mm, to_mm]: [[f64; 2]; 2], width_mm: f64) -> Self {
        let usual = Self::new(Region::Line { from_mm, to_mm, radius_mm: width_mm / 2.0 }, 0.0);
        Self { strength_mv_per_ms: usual.strength_mv_per_ms * raise_for(width_mm), ..usual }
    }

    #[doc(hidden)]
    pub fn starts_ms(&self) -> impl Iterator<Item = f64> + use<> {
        let Self { start_ms, interval_ms, .. } = *self;
        (0..self.beats).map(move |beat| start_ms + beat as f64 * interval_ms)
    }
}

/// The factor on the strength that gives a narrower strip the charge of the usual one.
pub fn raise_for(strip_mm: f64) -> f64 {
    (EDGE_WIDTH_MM / strip_mm).clamp(1.0, MOST_RAISE)
}
