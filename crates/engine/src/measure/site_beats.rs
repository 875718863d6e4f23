//! The recent beats at each site of a lattice, from which phase, APD and frequency are mapped at any moment.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::beat::Pacing;
use super::local::Lattice;
use super::observer::{Observations, Observer};
use crate::numbers::quantile;
use crate::simulate::Simulation;
use crate::simulate::mapped::{Mapped, heaviest};
use crate::simulate::solver::Events;
use crate::tissue::grid::Grid;
use crate::tissue::mask::Mask;
use crate::tissue::point::PointPx;
use crate::transfer::raw;

/// The frequency is taken from the beats within this time before the moment that is mapped.
const WINDOW_MS: f32 = 2000.0;
/// After this many cycles with no beat, a site has stopped beating.
const SILENT_CYCLES: f32 = 2.0;

/// One action potential at one site.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct SiteBeat {
    pub activation_ms: f32,
    /// When the site recovered. Infinite until it has.
    pub recovery_ms: f32,
}

/// The recent beats of every site.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BeatLog {
    /// Each site's index in `lists`. Sites on one unknown share a list, and sites where the model has no tissue have none.
    #[serde(with = "raw::with_gaps")]
    pub list_of_site: Vec<Option<u32>>,
    /// The lists of beats, each in order of time.
    #[serde(with = "raw::nested")]
    pub lists: Vec<VecDeque<SiteBeat>>,
    /// For each list, when a lesion destroyed its site. Infinite for a site that lives.
    #[serde(with = "raw")]
    destroyed_ms: Vec<f64>,
}

impl BeatLog {
    /// Adds a list, and returns its index.
    fn add(&mut self, beats: VecDeque<SiteBeat>, destroyed_ms: f64) -> u32 {
        self.lists.push(beats);
        self.destroyed_ms.push(destroyed_ms);
        self.lists.len() as u32 - 1
    }

    /// The beats of a list that had begun by `now_ms`. None if its site had been destroyed by then.
    fn begun(&mut self, list: usize, now_ms: f64) -> Option<&[SiteBeat]> {
        let beats = self.lists[list].make_contiguous();
        let count = beats.partition_point(|beat| f64::from(beat.activation_ms) <= now_ms);
        (now_ms <= self.destroyed_ms[list]).then_some(&beats[..count])
    }

    /// The beats that began or ended after a time.
    pub fn changes_after(&self, time_ms: f32) -> BeatChanges {
        let mut changes = BeatChanges::default();
        for (beats, list) in self.lists.iter().zip(0..) {
            let is_old = |beat: &SiteBeat| {
                beat.activation_ms <= time_ms && (beat.recovery_ms <= time_ms || beat.recovery_ms.is_infinite())
            };
            for &beat in beats.range(beats.iter().rposition(is_old).map_or(0, |old| old + 1)..) {
                changes.lists.push(list);
                changes.beats.push(beat);
            }
        }
        changes
    }

    /// Brings a copy of a log up to date. Changes that it already has do no harm.
    pub fn apply(&mut self, changes: &BeatChanges) {
        for (&list, &changed) in changes.lists.iter().zip(&changes.beats) {
            let Some(beats) = self.lists.get_mut(list as usize) else { continue };
            if beats.back().is_none_or(|last| last.activation_ms < changed.activation_ms) {
                add_beat(beats, changed.activation_ms);
            }
            if let Some(beat) = beats.iter_mut().rfind(|beat| beat.activation_ms == changed.activation_ms) {
                *beat = changed;
            }
        }
    }

    pub fn at(&self, site: usize) -> Option<&VecDeque<SiteBeat>> {
        self.list_of_site.get(site)?.map(|list| &self.lists[list as usize])
    }
}

/// Beats that are new or have changed, each with the index of its list in a [`BeatLog`].
#[derive(Default, Serialize, Deserialize)]
pub struct BeatChanges {
    #[serde(with = "raw")]
    lists: Vec<u32>,
    #[serde(with = "raw")]
    beats: Vec<SiteBeat>,
}

/// A shared view of a run's log of beats, which grows as the run goes on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SiteBeats {
    /// A grid with one element for each site.
    pub grid: Grid,
    /// The cycle length that is assumed for the phase of a site that has beaten only once.
    pub usual_cycle_ms: f32,
    pub log: Arc<Mutex<BeatLog>>,
}

/// What can be measured at a site, from its beats up to a moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SiteMeasure {
    /// The time since the site's activation as a share of its last cycle, from 0° to 360°.
    PhaseDeg,
    /// The action potential duration, to 80% repolarisation, of the site's last beat that has ended.
    Apd80Ms,
    /// One over the median of the site's recent cycle lengths.
    FrequencyHz,
}

impl SiteBeats {
    /// A measure at each site as of `now_ms`; NaN where there is no value.
    pub fn map(&self, measure: SiteMeasure, now_ms: f64) -> Vec<f32> {
        self.each(now_ms, |beats| self.value(measure, beats, now_ms as f32))
            .into_iter()
            .map(|value| value.unwrap_or(f32::NAN))
            .collect()
    }

    pub fn at(&self, point: PointPx, measure: SiteMeasure, now_ms: f64) -> Option<f32> {
        let (col, row) = self.grid.element_at(point);
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        let list = (*log.list_of_site.get(row * self.grid.cols() + col)?)?;
        self.value(measure, log.begun(list as usize, now_ms)?, now_ms as f32)
    }

    /// For each site, the result of `of_beats` on its beats that had begun by `now_ms`.
    pub fn each<T: Copy>(&self, now_ms: f64, of_beats: impl Fn(&[SiteBeat]) -> Option<T>) -> Vec<Option<T>> {
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        let values: Vec<_> = (0..log.lists.len()).map(|list| of_beats(log.begun(list, now_ms)?)).collect();
        log.list_of_site.iter().map(|list| values[(*list)? as usize]).collect()
    }

    /// The time of each beat and the cycle length before it, at a site that beats as often as the faster quarter do. The
    /// very fastest lie at a spiral's tip, where they fire twice in a turn.
    pub fn typical_cycles_ms(&self) -> Vec<[f64; 2]> {
        const SAMPLED_LISTS: usize = 200;
        let log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        let sample = log.lists.iter().step_by(log.lists.len() / SAMPLED_LISTS + 1);
        let mut beating: Vec<_> = sample.filter(|beats| beats.len() > 1).collect();
        beating.sort_by_key(|beats| beats.len());
        let times_ms =
            beating.get(beating.len() * 3 / 4).into_iter().copied().flatten().map(|beat| f64::from(beat.activation_ms));
        times_ms.clone().zip(times_ms.skip(1)).map(|(before_ms, at_ms)| [at_ms, at_ms - before_ms]).collect()
    }

    fn value(&self, measure: SiteMeasure, beats: &[SiteBeat], now_ms: f32) -> Option<f32> {
        let since_ms = now_ms - beats.last()?.activation_ms;
        let cycle_ms = |pair: &[SiteBeat]| pair[1].activation_ms - pair[0].activation_ms;
        let still_beats = |cycle_ms: &f32| since_ms < SILENT_CYCLES * cycle_ms;
        match measure {
            SiteMeasure::PhaseDeg => {
                let cycle_ms = beats.windows(2).next_back().map_or(self.usual_cycle_ms, cycle_ms);
                Some(cycle_ms).filter(still_beats).map(|cycle_ms| 360.0 * (since_ms / cycle_ms).min(1.0))
            }
            SiteMeasure::Apd80Ms => {
                beats.iter().rfind(|beat| beat.recovery_ms <= now_ms).map(|beat| beat.recovery_ms - beat.activation_ms)
            }
            SiteMeasure::FrequencyHz => {
                let recent = beats.windows(2).filter(|pair| pair[1].activation_ms > now_ms - WINDOW_MS);
                quantile(recent.map(cycle_ms).collect(), 0.5).filter(still_beats).map(|cycle_ms| 1000.0 / cycle_ms)
            }
        }
    }
}

/// The most beats that a site keeps. Older ones are forgotten.
const MOST_BEATS: usize = 64;
const UNWATCHED: u32 = u32::MAX;

/// The observer that logs the beats at each site of a lattice, or in each element of a mesh.
pub struct History {
    lattice: Arc<Lattice>,
    /// For each unknown, the number of its list in the log.
    list_of: Vec<u32>,
    /// The log is shared with the observations, since a copy for each would cost more than the steps between them.
    log: Arc<Mutex<BeatLog>>,
}

impl History {
    pub fn new(lattice: Arc<Lattice>, model: &impl Mapped) -> Self {
        let mut history = Self { lattice, list_of: Vec::new(), log: Arc::default() };
        history.watch(model, 0.0);
        history
    }

    fn log(&self) -> MutexGuard<'_, BeatLog> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives each site the unknown that weighs most there. Sites keep the beats that they have had, even those that lose
    /// their muscle at `now_ms`, since a replay shows them alive.
    fn watch(&mut self, model: &impl Mapped, now_ms: f64) {
        let mut list_of = vec![UNWATCHED; model.node_count()];
        let mut log = self.log();
        let mut new = BeatLog::default();
        // Sites with no muscle are watched as well, since a tensor model carries a wave over collagen too.
        let at_place = |at: PointPx| heaviest(model.weights_at(at.x as usize, at.y as usize));
        let unknowns: Vec<_> = match model.mesh() {
            Some(mesh) => (0..mesh.mesh().element_count()).map(|element| mesh.unknown_in(element)).collect(),
            None => self.lattice.places().map(at_place).collect(),
        };
        for (site, unknown) in unknowns.into_iter().enumerate() {
            if let Some(unknown) = unknown.filter(|&unknown| list_of[unknown] == UNWATCHED) {
                list_of[unknown] = new.add(log.at(site).cloned().unwrap_or_default(), f64::INFINITY);
            }
            let list = unknown.map(|unknown| list_of[unknown]).or_else(|| {
                let old = (*log.list_of_site.get(site)?)? as usize;
                Some(new.add(log.lists[old].clone(), log.destroyed_ms[old].min(now_ms)))
            });
            new.list_of_site.push(list);
        }
        *log = new;
        drop(log);
        self.list_of = list_of;
    }
}

/// A clone gets a log of its own, so that the two runs can differ from then on.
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

impl<G: Mapped> Observer<G> for History {
    fn carry_over(&mut self, simulation: &Simulation<G>, _: &Mask, _: &[Option<u32>]) {
        self.watch(&*simulation.model, simulation.time_ms());
    }

    fn observe(&mut self, simulation: &Simulation<G>, _: &Pacing) {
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

    fn record(&self, simulation: &Simulation<G>, _: &Pacing, seen: &mut Observations) {
        let usual_cycle_ms = simulation.cell.recovery_ms() as f32;
        let grid = simulation.model.mesh().map_or(self.lattice.grid(), |model| model.mesh().element_grid());
        seen.site_beats = Some(SiteBeats { grid, usual_cycle_ms, log: self.log.clone() });
    }
}
