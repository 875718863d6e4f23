//! What a preset says to a student.

use serde::{Deserialize, Serialize};

use super::change::Change;
use super::event::Intervention;
use super::tissue::Physiology;
use super::vary::Vary;
use super::view::View;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lesson {
    pub text: String,
    pub view: View,
    /// Where the block inspector opens.
    pub inspect_mm: Option<[f64; 2]>,
    /// Simulated ms in a second of playing.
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
    /// These two take the place of the scenario's.
    pub physiology: Option<Physiology>,
    #[serde(rename = "event")]
    pub events: Option<Vec<Intervention>>,
    /// If absent, the view stays.
    pub view: Option<View>,
}

impl From<Change> for LessonButton {
    fn from(set: Change) -> Self {
        Self { label: String::new(), set, physiology: None, events: None, view: None }
    }
}
