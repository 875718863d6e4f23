//! What a preset says to a student.

use serde::{Deserialize, Serialize};

use super::change::Change;
use super::event::Intervention;
use super::physiology::Physiology;
use super::settings::View;
use super::vary::Vary;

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
    pub tries: Vec<Try>,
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
pub struct Try {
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

impl From<Change> for Try {
    fn from(set: Change) -> Self {
        Self { label: String::new(), set, physiology: None, events: None, view: None }
    }
}

impl Lesson {
    /// The one that it opens on, and those of its things to try.
    fn views(&self) -> impl Iterator<Item = View> {
        self.tries.iter().filter_map(|attempt| attempt.view).chain([self.view])
    }

    pub fn needs_format_6(&self) -> bool {
        self.views().any(|view| view == View::VoltageMap)
    }

    pub fn needs_format_5(&self) -> bool {
        self.picture_ms.is_some()
            || self.tries.iter().any(|attempt| attempt.physiology.is_some() || attempt.events.is_some())
            || self.views().any(|view| view.site_measure().is_some())
            || self.sweep.as_ref().is_some_and(|sweep| sweep.vary.keyed() != Ok(Vec::new()))
    }

    pub fn needs_format_4(&self) -> bool {
        self.view == View::Pieces
            || self.tries.iter().any(|attempt| attempt.set.accuracy_percent.is_some() || attempt.view.is_some())
            || self.sweep.as_ref().is_some_and(|sweep| !sweep.vary.accuracy_percent.is_empty())
    }

    pub fn needs_format_3(&self) -> bool {
        self.view == View::Fibres
            || self.sweep.is_some()
            || self.tries.iter().any(|attempt| attempt.set.corners.is_some() || attempt.set.fibre_field.is_some())
    }
}
