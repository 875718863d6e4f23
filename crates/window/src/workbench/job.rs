//! Work on a background thread.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError, channel};

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;

use super::platform::Platform;

/// Work on a background thread, with its progress and its eventual result. Dropping a job cancels it.
pub struct Job<T> {
    pub progress: Progress,
    result: Receiver<Result<T>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn spawn(platform: &Platform, work: impl FnOnce(&Progress) -> Result<T> + Send + 'static) -> Self {
        let progress = Progress::default();
        let (sender, result) = channel();
        let caller = platform.clone();
        let watched = progress.clone();
        platform.spawn(move || {
            // Nobody is listening if the job was dropped.
            let _ = sender.send(work(&watched));
            caller.wake();
        });
        Self { progress, result }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

impl<T> Job<T> {
    /// The job's result, if it has finished. It can be taken only once.
    pub fn try_finish(&self) -> Option<Result<T>> {
        match self.result.try_recv() {
            Ok(result) => Some(result),
            Err(TryRecvError::Empty) => None,
            Err(TryRecvError::Disconnected) => Some(Err(Error::Failed(
                "A background task stopped unexpectedly. Save your work, and try again.".into(),
            ))),
        }
    }
}

/// Takes a job's result once it has one, and clears the job. A cancelled job is cleared and gives None.
pub fn finished<T>(job: &mut Option<Job<T>>) -> Option<Result<T>> {
    let result = job.as_ref()?.try_finish()?;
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
    /// Starts `work` if the key has changed, and cancels any older work. Returns whether a new result has just come.
    pub fn update(
        &mut self,
        platform: &Platform,
        key: K,
        work: impl FnOnce(K, &Progress) -> Result<T> + Send + 'static,
    ) -> bool {
        if self.key.as_ref() != Some(&key) {
            self.key = Some(key.clone());
            self.job = Some(Job::spawn(platform, move |progress| work(key, progress)));
        }
        finished(&mut self.job).map(|result| self.result = Some(result)).is_some()
    }

    /// As `update`, but lets the running job finish first. Otherwise a key that changes in every frame would get no result.
    pub fn follow(
        &mut self,
        platform: &Platform,
        key: K,
        work: impl FnOnce(K, &Progress) -> Result<T> + Send + 'static,
    ) {
        if let Some(result) = finished(&mut self.job) {
            self.result = Some(result);
        }
        if self.job.is_none() {
            self.update(platform, key, work);
        }
    }

    pub fn error(&self) -> Option<&Error> {
        self.result.as_ref()?.as_ref().err()
    }

    pub fn value(&self) -> Option<&T> {
        self.result.as_ref()?.as_ref().ok()
    }
}

/// Shared data that counts as equal only if it is the very same, which is quick to tell.
pub struct ByIdentity<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> Clone for ByIdentity<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> PartialEq for ByIdentity<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
