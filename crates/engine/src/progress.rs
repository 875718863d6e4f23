//! Progress and cancellation, for the window and the terminal alike.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};

/// A handle on long work. Clones share their state: give one to the work, and watch or cancel through another.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    cancelled: Arc<AtomicBool>,
    state: Arc<Mutex<(String, f32)>>,
    /// The stretch of the whole stage that this handle fills, if not all of it.
    span: Option<[f64; 2]>,
    listener: Option<Listener>,
}

/// A function that the work calls whenever it reports, for a watcher that shares no memory with it.
#[derive(Clone)]
struct Listener(Arc<dyn Fn() + Send + Sync>);

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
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

    #[doc(hidden)]
    pub fn begin(&self, stage: impl Into<String>) {
        if self.span.is_none() {
            *self.state() = (stage.into(), 0.0);
        }
        self.notify();
    }

    /// A handle on the same work, which calls `listener` whenever the work begins a stage or reports.
    #[doc(hidden)]
    pub fn heard_by(&self, listener: impl Fn() + Send + Sync + 'static) -> Self {
        Self { listener: Some(Listener(Arc::new(listener))), ..self.clone() }
    }

    fn notify(&self) {
        self.listener.iter().for_each(|Listener(listener)| listener());
    }

    /// Renames the stage, and keeps how far it has come.
    #[doc(hidden)]
    pub fn rename(&self, stage: String) {
        self.state().0 = stage;
    }

    /// Records how far the stage has come, and fails if the work was cancelled.
    #[doc(hidden)]
    pub fn report(&self, fraction: f64) -> Result<()> {
        let done = self.of_whole(fraction) as f32;
        let mut state = self.state();
        state.1 = if self.span.is_some() { state.1.max(done) } else { done };
        drop(state);
        self.notify();
        self.check()
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// A handle for a part of the work: cancelled with this one, but with a stage and fraction of its own.
    #[doc(hidden)]
    pub fn part(&self) -> Self {
        Self { cancelled: self.cancelled.clone(), ..Self::default() }
    }

    /// A handle that fills a stretch of this stage. Stages that begin on it do not show, and it never goes back.
    #[doc(hidden)]
    pub fn between(&self, from: f64, to: f64) -> Self {
        Self { span: Some([from, to].map(|end| self.of_whole(end))), ..self.clone() }
    }

    /// A handle that fills the stretch numbered `part`, of `parts` equal stretches of this stage.
    #[doc(hidden)]
    pub fn share(&self, part: usize, parts: usize) -> Self {
        self.between(part as f64 / parts as f64, (part + 1) as f64 / parts as f64)
    }

    fn of_whole(&self, fraction: f64) -> f64 {
        let [from, to] = self.span.unwrap_or([0.0, 1.0]);
        from + fraction.clamp(0.0, 1.0) * (to - from)
    }

    fn state(&self) -> MutexGuard<'_, (String, f32)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
