//! Work on a background thread.

use std::sync::mpsc::{Receiver, TryRecvError, channel};

use crate::error::{Error, Result};
use crate::progress::Progress;

/// Dropping a job cancels it.
pub struct Job<T> {
    pub progress: Progress,
    result: Receiver<Result<T>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn spawn(ctx: &egui::Context, work: impl FnOnce(&Progress) -> Result<T> + Send + 'static) -> Self {
        let (progress, (sender, result), ctx) = (Progress::default(), channel(), ctx.clone());
        let watched = progress.clone();
        std::thread::spawn(move || {
            // Nobody is listening if the job was dropped.
            let _ = sender.send(work(&watched));
            ctx.request_repaint();
        });
        Self { progress, result }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

/// Takes a job's result, once it has one. A cancelled job just goes.
pub fn finished<T>(job: &mut Option<Job<T>>) -> Option<Result<T>> {
    let result = match job.as_ref()?.result.try_recv() {
        Ok(result) => result,
        Err(TryRecvError::Empty) => return None,
        Err(TryRecvError::Disconnected) => {
            Err(Error::Failed("A background task stopped unexpectedly. Save your work, and try again.".into()))
        }
    };
    *job = None;
    Some(result).filter(|result| !matches!(result, Err(Error::Cancelled)))
}

/// A value that is worked out in the background whenever its key changes. The last result stays until the next is in.
pub struct Derived<K, T> {
    key: Option<K>,
    pub job: Option<Job<T>>,
    pub result: Option<Result<T>>,
}

impl<K, T> Default for Derived<K, T> {
    fn default() -> Self {
        Self { key: None, job: None, result: None }
    }
}

impl<K: PartialEq + Clone + Send + 'static, T: Send + 'static> Derived<K, T> {
    /// Returns whether a new result has just come.
    pub fn update(
        &mut self,
        ctx: &egui::Context,
        key: K,
        work: impl FnOnce(K, &Progress) -> Result<T> + Send + 'static,
    ) -> bool {
        if self.key.as_ref() != Some(&key) {
            self.key = Some(key.clone());
            self.job = Some(Job::spawn(ctx, move |progress| work(key, progress)));
        }
        finished(&mut self.job).map(|result| self.result = Some(result)).is_some()
    }

    /// As `update`, but lets the work in hand finish first. A key that changes in every frame would else show nothing.
    pub fn follow(
        &mut self,
        ctx: &egui::Context,
        key: K,
        work: impl FnOnce(K, &Progress) -> Result<T> + Send + 'static,
    ) {
        if let Some(result) = finished(&mut self.job) {
            self.result = Some(result);
        }
        if self.job.is_none() {
            self.update(ctx, key, work);
        }
    }

    pub fn value(&self) -> Option<&T> {
        self.result.as_ref()?.as_ref().ok()
    }
}
