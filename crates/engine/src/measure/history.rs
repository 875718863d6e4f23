//! The recent beats at each site of the lattice, from which phase, APD and frequency are mapped at any moment.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::beat::Pacing;
use super::local::Lattice;
use super::observer::{Observations, Observer};
use super::site_beats::{BeatLog, SiteBeat, SiteBeats};
use crate::simulate::Simulation;
use crate::simulate::events::Events;
use crate::simulate::geometry::Geometry;
use crate::simulate::model::Model;
use crate::tissue::mask::Mask;

/// Older beats are forgotten.
const MOST_BEATS: usize = 64;
const UNWATCHED: u32 = u32::MAX;

pub struct History {
    lattice: Arc<Lattice>,
    /// For each unknown, the number of its list in the log.
    list_of: Vec<u32>,
    /// Shared with the findings, since a copy for each would cost more than the steps between them.
    log: Arc<Mutex<BeatLog>>,
}

impl History {
    pub fn new(lattice: Arc<Lattice>, model: &Model) -> Self {
        let mut history = Self { lattice, list_of: Vec::new(), log: Arc::default() };
        history.watch(model);
        history
    }

    fn log(&self) -> MutexGuard<'_, BeatLog> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives each site the unknown that weighs most there. Sites keep the beats that they have had.
    fn watch(&mut self, model: &Model) {
        let mut list_of = vec![UNWATCHED; model.node_count()];
        let mut log = self.log();
        let mut new = BeatLog::default();
        // Tensors carry a wave over collagen too.
        for (site, at) in self.lattice.places().enumerate() {
            let weights = model.weights_at(at.x as usize, at.y as usize);
            let unknown = weights.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(unknown, _)| unknown);
            if let Some(unknown) = unknown.filter(|&unknown| list_of[unknown] == UNWATCHED) {
                list_of[unknown] = new.lists.len() as u32;
                new.lists.push(log.at(site).cloned().unwrap_or_default());
            }
            new.list_of_site.push(unknown.map(|unknown| list_of[unknown]));
        }
        *log = new;
        drop(log);
        self.list_of = list_of;
    }
}

/// A copy goes its own way.
impl Clone for History {
    fn clone(&self) -> Self {
        Self {
            lattice: self.lattice.clone(),
            list_of: self.list_of.clone(),
            log: Arc::new(Mutex::new(self.log().clone())),
        }
    }
}

fn add_beat(beats: &mut VecDeque<SiteBeat>, activation_ms: f32) {
    if beats.len() == MOST_BEATS {
        beats.pop_front();
    }
    beats.push_back(SiteBeat { activation_ms, recovery_ms: f32::INFINITY });
}

impl Observer for History {
    fn carry_over(&mut self, simulation: &Simulation, _: &Mask, _: &[Option<u32>]) {
        self.watch(&simulation.model);
    }

    fn observe(&mut self, simulation: &Simulation, _: &Pacing) {
        let Events { activations, recoveries } = &simulation.events;
        let list = |unknown: u32| self.list_of[unknown as usize] as usize;
        let mut log = self.log();
        for activation in activations.iter().filter(|activation| activation.had_recovered) {
            if let Some(beats) = log.lists.get_mut(list(activation.unknown)) {
                add_beat(beats, activation.time_ms);
            }
        }
        for recovery in recoveries {
            if let Some(beat) = log.lists.get_mut(list(recovery.unknown)).and_then(VecDeque::back_mut) {
                beat.recovery_ms = beat.recovery_ms.min(recovery.time_ms);
            }
        }
    }

    fn record(&self, simulation: &Simulation, _: &Pacing, seen: &mut Observations) {
        let usual_cycle_ms = simulation.cell.recovery_ms() as f32;
        seen.site_beats = Some(SiteBeats { grid: self.lattice.grid(), usual_cycle_ms, log: self.log.clone() });
    }
}
