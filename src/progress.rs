//! Progress and cancellation, for the window and the terminal alike.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};

/// A handle on long work. Clones share their state: give one to the work, and watch or cancel through another.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    cancelled: Arc<AtomicBool>,
    state: Arc<Mutex<(String, f32)>>,
}

impl Progress {
    /// Asks the work to stop. It returns [`Error::Cancelled`] soon after.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// What is being done.
    pub fn stage(&self) -> String {
        self.state().0.clone()
    }

    /// How much of the stage is done, from 0 to 1.
    pub fn fraction(&self) -> f32 {
        self.state().1
    }

    pub(crate) fn begin(&self, stage: impl Into<String>) {
        *self.state() = (stage.into(), 0.0);
    }

    /// Records how far the stage has come, and fails if the work was cancelled.
    pub(crate) fn report(&self, fraction: f64) -> Result<()> {
        self.state().1 = fraction.clamp(0.0, 1.0) as f32;
        self.check()
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// A handle for a part of the work: cancelled with this one, but with a stage and fraction of its own.
    pub(crate) fn part(&self) -> Self {
        Self { cancelled: self.cancelled.clone(), state: Arc::default() }
    }

    fn state(&self) -> MutexGuard<'_, (String, f32)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
