//! The description of an experiment, its checks and its overrides. It runs nothing.

pub mod assign;
pub mod change;
pub mod check;
pub(crate) mod check_cells;
pub mod checked;
pub(crate) mod edit;
pub mod event;
mod fibre_text;
pub mod fibres;
pub mod homogenisation;
pub mod inducibility;
pub mod labels;
pub mod lesson;
pub mod limits;
pub mod mask_text;
pub mod mesh;
mod packed;
pub mod physiology;
pub mod presets;
mod region_layout;
pub mod regions;
pub mod run;
pub mod s2;
pub mod setting;
pub mod settings;
pub mod stimulus;
pub mod text;
pub mod tissue;
pub mod vary;
pub mod view;
pub mod volume;

use std::sync::Arc;

use fibrolens_engine::tissue::mask::Mask;
use fibrolens_imaging::options::ImageSource;
use serde::{Deserialize, Serialize};

use self::homogenisation::Homogenisation;
use self::lesson::Lesson;
use self::run::RunSettings;
use self::stimulus::Stimulus;
use self::tissue::Tissue;
use self::view::Underlay;
use crate::scenario::event::Intervention;

/// The newest version of the scenario and sweep files, in which they are written.
pub const FORMAT: u32 = 7;

/// A whole experiment: the tissue, how it is homogenised, how it is stimulated and what is measured.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    /// The version of the file format. In memory it is always the newest: a format belongs to a file, not to the experiment.
    #[doc(hidden)]
    pub format: u32,
    /// A name to show.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub title: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub lesson: Option<Lesson>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub underlay: Option<Underlay>,
    /// How the coarse model is made.
    #[serde(default)]
    pub homogenisation: Homogenisation,
    /// What is run, and for how long.
    #[serde(default)]
    pub run: RunSettings,
    /// The stimuli that start the waves. By default there is one, at the left edge.
    #[serde(rename = "stimulus", default = "one_stimulus")]
    pub stimuli: Vec<Stimulus>,
    #[serde(rename = "event", default, skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub events: Vec<Intervention>,
    /// The sheet and its fibrosis.
    pub tissue: Tissue,
}

fn one_stimulus() -> Vec<Stimulus> {
    vec![Stimulus::default()]
}

impl Scenario {
    /// The default experiment on a mask.
    pub fn from_mask(mask: Mask) -> Self {
        let mut scenario = Self::blank(mask.width_px(), mask.height_px());
        scenario.tissue.set_mask(Arc::new(mask));
        scenario
    }

    /// The default experiment on a canvas of clean muscle.
    pub fn blank(width_px: usize, height_px: usize) -> Self {
        Self {
            format: FORMAT,
            title: String::new(),
            lesson: None,
            underlay: None,
            homogenisation: Homogenisation::default(),
            run: RunSettings::default(),
            stimuli: one_stimulus(),
            events: Vec::new(),
            tissue: Tissue::blank(width_px, height_px),
        }
    }

    /// Takes all the paper's choices, as `--paper` does: [`Homogenisation::paper`], open corners, uncut pixels and its stimulus.
    pub fn use_paper_choices(&mut self) {
        self.homogenisation = Homogenisation::paper();
        self.tissue.use_paper_choices();
    }

    /// Takes the defaults for all that [`Self::use_paper_choices`] sets.
    pub fn use_default_choices(&mut self) {
        self.homogenisation = Homogenisation::default();
        self.tissue.use_default_choices();
    }

    #[doc(hidden)]
    pub fn has_paper_choices(&self) -> bool {
        self.is_unchanged_by(Self::use_paper_choices)
    }

    #[doc(hidden)]
    pub fn has_default_choices(&self) -> bool {
        self.is_unchanged_by(Self::use_default_choices)
    }

    fn is_unchanged_by(&self, choose: fn(&mut Self)) -> bool {
        let mut chosen = Self::blank(1, 1);
        choose(&mut chosen);
        let choices = |Self { homogenisation, tissue, .. }: &Self| {
            (homogenisation.label(), tissue.corners, tissue.refine, tissue.edge_strip)
        };
        choices(self) == choices(&chosen)
    }

    /// Whether `other` differs from this scenario at most in its underlay, which changes no result.
    #[doc(hidden)]
    pub fn runs_like(&self, other: &Self) -> bool {
        let Self { format: _, underlay: _, title, lesson, homogenisation, run, stimuli, events, tissue } = self;
        (title, lesson, homogenisation, run, stimuli, events, tissue)
            == (
                &other.title,
                &other.lesson,
                &other.homogenisation,
                &other.run,
                &other.stimuli,
                &other.events,
                &other.tissue,
            )
    }

    /// When the last pulse of any stimulus ends.
    #[doc(hidden)]
    pub fn protocol_end_ms(&self) -> f64 {
        self.stimuli
            .iter()
            .filter_map(|stimulus| Some(stimulus.starts_ms().last()? + stimulus.duration_ms))
            .fold(0.0, f64::max)
    }

    /// The events in order of time. Those at the same moment keep the order in which they are listed.
    pub(crate) fn events_in_order(&self) -> Vec<&Intervention> {
        let mut events: Vec<_> = self.events.iter().collect();
        events.sort_by(|a, b| a.at_ms.total_cmp(&b.at_ms));
        events
    }

    pub(crate) fn is_treated(&self) -> bool {
        !self.tissue.physiology.is_healthy() || !self.events.is_empty()
    }

    pub(crate) fn last_event_ms(&self) -> Option<f64> {
        self.events.iter().map(|event| event.at_ms).reduce(f64::max)
    }

    /// The image to draw under the panes, if any is.
    #[doc(hidden)]
    pub fn underlaid_source(&self) -> Option<&ImageSource> {
        let shows = |underlay: &Underlay| underlay.strength > 0.0 && !underlay.panes.is_empty();
        self.tissue.source.as_ref().filter(|_| self.tissue.is_sheet() && self.underlay.as_ref().is_some_and(shows))
    }
}
