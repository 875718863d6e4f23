//! What an observer is, and what observers find.

use std::ops::RangeInclusive;
use std::sync::Arc;

use dyn_clone::DynClone;
use serde::{Deserialize, Serialize};

use super::beat::{Launch, Pacing};
use super::electrogram::map::VoltageMap;
use super::electrogram::signal::Signal;
use super::front::Front;
use super::local::LocalMap;
use super::reentry::Episode;
use super::site_beats::SiteBeats;
use super::trace::Trace;
use super::variable::VariableRecord;
use super::verdict::Outcome;
use super::wave::WaveResult;
use crate::simulate::Simulation;
use crate::simulate::mapped::Mapped;
use crate::simulate::model::Model;
use crate::tissue::area::Area;
use crate::tissue::field::Field;
use crate::tissue::mask::Mask;
use crate::tissue::point::PointPx;

/// Watches one model's run. The run calls these methods, and knows no observer by name.
pub trait Observer<G: Mapped = Model>: DynClone + Send + Sync {
    /// Called when the pacing has changed, in ways that have not yet had an effect on the voltage.
    fn follow(&mut self, _simulation: &Simulation<G>, _pacing: &Pacing) {}

    /// Called when an event has changed the model. `sources` has the old unknown, if any, of each new one.
    fn carry_over(&mut self, _simulation: &Simulation<G>, _mask: &Mask, _sources: &[Option<u32>]) {}

    /// Called after every step.
    fn observe(&mut self, _simulation: &Simulation<G>, _pacing: &Pacing) {}

    /// Whether this observer needs the run to go on. A run with no fixed duration lasts while any observer does.
    fn needs_more_time(&self, _simulation: &Simulation<G>, _pacing: &Pacing) -> bool {
        false
    }

    /// Adds this observer's part of the live plots, which must be cheap enough to give with every frame.
    fn add_live_fronts(&self, _pacing: &Pacing, _live_fronts: &mut LiveFronts) {}

    /// Adds this observer's findings so far to `seen`, which already holds those of the observers before it.
    fn record(&self, simulation: &Simulation<G>, pacing: &Pacing, seen: &mut Observations);
}

dyn_clone::clone_trait_object!(<G> Observer<G> where G: Mapped);

/// What the live plots show of one model.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LiveFronts {
    /// The front of each pulse that has begun.
    pub fronts: Vec<Arc<Front>>,
    pub has_reentry: bool,
    /// A front that seems faster than this is leaping to an edge, or is muscle that fired all at once.
    pub fastest_cm_per_s: f64,
}

/// One beat: the waves of pulses that came close together in time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Beat {
    /// The pulse whose wave is timed.
    pub lead: Launch,
    pub result: WaveResult,
    /// When each node first activated in this beat.
    pub activation: Field,
    /// The areas where the beat's waves started.
    pub stimulated: Vec<Area>,
    /// Whether more than one wave activated the marks between which the paper's velocity is timed.
    pub is_mixed: bool,
    pub has_reentered: bool,
}

/// All that has been seen of one model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Observations {
    /// When each node last activated.
    pub activation: Field,
    /// The latest beat to have begun.
    pub beat: Option<Beat>,
    /// The outcome of the latest beat.
    pub outcome: Outcome,
    pub local: Option<LocalMap>,
    /// Each pulse that has begun, with what became of its wave.
    pub waves: Vec<(Launch, WaveResult)>,
    /// The voltage trace of each probe.
    pub traces: Vec<Trace>,
    pub variable: Option<VariableRecord>,
    pub electrograms: Option<Electrograms>,
    pub spirals: Option<Spirals>,
    pub episode: Option<Episode>,
    pub site_beats: Option<SiteBeats>,
}

impl Observations {
    /// Observations that hold only the simulation's own activation map, for observers to add to.
    pub fn of(simulation: &Simulation<impl Mapped>) -> Self {
        Self {
            activation: simulation.model.field(simulation.activations_ms()),
            beat: None,
            local: None,
            waves: Vec::new(),
            outcome: Outcome::Unfinished,
            traces: Vec::new(),
            variable: None,
            electrograms: None,
            spirals: None,
            episode: None,
            site_beats: None,
        }
    }

    /// The map to show of the latest beat. A wave that comes round again is shown by its latest turn.
    pub fn beat_map(&self) -> Option<&Field> {
        self.beat.as_ref().map(|beat| if beat.has_reentered { &self.activation } else { &beat.activation })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Electrograms {
    /// The signal of each electrode.
    pub signals: Vec<Signal>,
    /// The stretch of time to be measured: the activation of the latest beat, or the last turn of re-entry.
    pub measured_ms: RangeInclusive<f64>,
    pub map: Option<VoltageMap>,
}

/// The tips and the frequency of the spiral waves in a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spirals {
    /// Every sighting of a tip, in order of time.
    pub tips: Vec<Tip>,
    /// How many tips there are now.
    pub tip_count: usize,
    /// The frequency of the recent beats. None if the tissue has stopped beating.
    pub frequency_hz: Option<f64>,
}

/// One sighting of a spiral wave's tip, which is a phase singularity.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tip {
    pub time_ms: f64,
    pub at_px: PointPx,
}
