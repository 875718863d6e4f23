//! The live run in a worker of its own: the orders to it, and its news.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::measure::site_beats::{BeatChanges, BeatLog};
use fibrolens_engine::progress::Progress;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::{ModelKind, PerModel};
use serde::{Deserialize, Serialize};

use super::connection::{Connection, POLLING_TIME, Topic, crashed, decode};
use super::pool::Pool;
use super::server::Outbox;
use crate::workbench::engine::EngineState;
use crate::workbench::platform::Platform;
use crate::workbench::stepper::{Demand, Results, RunNews};

/// A build that a newer scenario has made stale may go on for this long. A new worker would have to build from nothing.
const GRACE: Duration = Duration::from_millis(1500);
/// A recovery can be reported a few ms after it happened, so each frame's beats reach back this far before the last frame.
const OVERLAP_MS: f64 = 10.0;

#[derive(Serialize, Deserialize)]
pub enum RunOrder {
    TakeOn(Box<Scenario>),
    Demand(Demand),
}

/// News with the beats since the last frame. On a thread the window shares the run's own logs of beats, but here it has copies.
type NewsWithBeats = (RunNews, PerModel<Option<BeatChanges>>);

fn beat_log(results: &Results, kind: ModelKind) -> Option<MutexGuard<'_, BeatLog>> {
    let beats = results.scene.findings[kind].as_ref()?.seen.site_beats.as_ref()?;
    Some(beats.log.lock().unwrap_or_else(PoisonError::into_inner))
}

/// The function by which a worker's stepper tells the window its news.
pub fn teller(outbox: Outbox) -> impl Fn(RunNews) + Send {
    // The last results, and the time up to which the window has their beats.
    let told = Mutex::new(None::<(Arc<Results>, f64)>);
    move |news| {
        let mut told = told.lock().unwrap_or_else(PoisonError::into_inner);
        let mut beats = PerModel::default();
        match (&news, &mut *told) {
            (RunNews::Begun { results, .. } | RunNews::Observed(results), _) => {
                *told = Some((results.clone(), results.scene.time_ms))
            }
            (RunNews::Stepped { frame, .. }, Some((results, until_ms))) => {
                let after_ms = (std::mem::replace(until_ms, frame.time_ms) - OVERLAP_MS) as f32;
                beats = PerModel::from_fn(|kind| Some(beat_log(results, kind)?.changes_after(after_ms)));
            }
            _ => {}
        }
        let message: NewsWithBeats = (news, beats);
        outbox.send(Topic::Run, &message);
    }
}

/// The window's handle on a stepper in a worker.
pub struct RemoteStepper {
    pool: Arc<Pool>,
    platform: Platform,
    /// None after the worker has been ended, until there is a scenario for a new one.
    connection: Option<Connection>,
    /// The progress of the build that the worker is busy with.
    building: Option<Progress>,
    /// When that build was first seen to be cancelled.
    cancelled_at: Option<Duration>,
    /// The demand that the worker has.
    demand: Demand,
}

impl RemoteStepper {
    pub fn new(pool: &Arc<Pool>, platform: &Platform) -> Self {
        Self {
            pool: pool.clone(),
            platform: platform.clone(),
            connection: None,
            building: None,
            cancelled_at: None,
            demand: Demand::default(),
        }
    }

    /// Takes in the worker's news, and gives it any new scenario or demand.
    pub fn exchange(&mut self, state: &mut EngineState) {
        self.pool.tidy(&self.platform);
        if let Err(error) = self.listen(state).and_then(|()| self.check_build(state)) {
            (self.connection, self.building, self.demand) = (None, None, Demand::default());
            state.hear(RunNews::Built(Some(error)));
            self.platform.wake();
        }
        let next = if self.building.is_none() { state.begin_next() } else { None };
        if next.is_some() {
            self.connection.get_or_insert_with(|| self.pool.connect());
        }
        let Some(connection) = &mut self.connection else { return };
        if std::mem::replace(&mut self.demand, state.demand) != state.demand {
            connection.send(Topic::Run, &RunOrder::Demand(state.demand));
        }
        if let Some((scenario, progress)) = next {
            connection.send(Topic::Run, &RunOrder::TakeOn(Box::new(scenario)));
            (self.building, self.cancelled_at) = (Some(progress), None);
        }
    }

    fn listen(&mut self, state: &mut EngineState) -> Result<()> {
        let Some(connection) = &mut self.connection else { return Ok(()) };
        while let Some(message) = connection.take_message(&self.building.clone().unwrap_or_default()) {
            if message.is_empty() {
                return Err(crashed());
            }
            let (news, beats): NewsWithBeats = decode(&mut connection.shared, &message)?;
            for (kind, changes) in beats.present() {
                state
                    .results
                    .iter()
                    .filter_map(|results| beat_log(results, kind))
                    .for_each(|mut log| log.apply(changes));
            }
            self.building.take_if(|_| matches!(news, RunNews::Built(_)));
            state.hear(news);
        }
        Ok(())
    }

    /// Fails if the worker must be ended: the user has stopped its build, or that has been stale for too long.
    fn check_build(&mut self, state: &EngineState) -> Result<()> {
        if self.building.as_ref().is_none_or(|progress| progress.check().is_ok()) {
            return Ok(());
        }
        self.platform.wake_after(POLLING_TIME);
        let now = self.platform.now();
        let may_go_on = state.has_next() && now - *self.cancelled_at.get_or_insert(now) < GRACE;
        if may_go_on { Ok(()) } else { Err(Error::Cancelled) }
    }
}
