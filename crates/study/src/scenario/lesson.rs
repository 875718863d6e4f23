//! What a preset says to a student.

use serde::{Deserialize, Serialize};

use super::change::Change;
use super::event::Intervention;
use super::physiology::Physiology;
use super::regions::TissueRegion;
use super::s2::S2Protocol;
use super::vary::Vary;
use super::view::View;

/// The `[lesson]` table of a scenario: a text for the student, the view to open on, and variations to try.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lesson {
    pub text: String,
    pub view: View,
    /// The point of the tissue at which the block inspector opens.
    pub inspect_mm: Option<[f64; 2]>,
    /// The playback speed, in simulated ms for each second of real time.
    pub speed_ms_per_s: Option<f64>,
    /// The moment that the gallery shows, if it is not that of the first wave.
    pub picture_ms: Option<f64>,
    #[serde(rename = "try")]
    pub tries: Vec<LessonButton>,
    pub sweep: Option<LessonSweep>,
}

/// A one-click sweep of the fine model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LessonSweep {
    pub label: String,
    pub vary: Vary,
}

/// A one-click variation on a lesson.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LessonButton {
    pub label: String,
    #[serde(default)]
    pub set: Change,
    /// If present, the state of the cells, which replaces the scenario's.
    pub physiology: Option<Physiology>,
    /// If present, the regions, which replace the tissue's.
    #[serde(rename = "region")]
    pub regions: Option<Vec<TissueRegion>>,
    /// If present, the events, which replace the scenario's.
    #[serde(rename = "event")]
    pub events: Option<Vec<Intervention>>,
    /// A protocol to start.
    pub protocol: Option<S2Protocol>,
    /// The view to switch to. If absent, the view stays as it is.
    pub view: Option<View>,
}

impl From<Change> for LessonButton {
    fn from(set: Change) -> Self {
        Self { label: String::new(), set, physiology: None, regions: None, events: None, protocol: None, view: None }
    }
}
