//! A sweep on a background thread.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::experiment::sweep::results::{RunResult, SweepResults};
use fibrolens_study::export::journal::{Journal, Shard};

use super::job::{Job, finished};
use super::platform::Platform;

/// The folder for a sweep's table. The runs that it already holds are not done again.
#[derive(Clone)]
pub struct Destination {
    pub folder: PathBuf,
    /// Whether to write to the folder even if that loses another sweep's results.
    pub overwrite: bool,
    /// Whether to repeat the runs whose stored results came from an older version of the numerics.
    pub reruns_older: bool,
}

/// How a batch ended, if it neither failed nor was stopped.
#[derive(PartialEq)]
pub enum Ending {
    Done,
    /// Nothing was run, since the folder holds other results.
    WouldOverwrite,
}

#[derive(Default)]
struct BatchState {
    sweep: OnceLock<Arc<Sweep>>,
    results: Mutex<SweepResults>,
}

impl BatchState {
    fn results(&self) -> MutexGuard<'_, SweepResults> {
        self.results.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn execute(&self, sweep: Arc<Sweep>, destination: Option<Destination>, progress: &Progress) -> Result<Ending> {
        let open = |destination: &Destination| {
            let mut journal = Journal::new(&sweep, &destination.folder)?;
            journal.reruns_older = destination.reruns_older;
            Ok(journal)
        };
        let journal = destination.as_ref().map(open).transpose()?;
        let may_overwrite = destination.is_some_and(|destination| destination.overwrite);
        if !may_overwrite && journal.as_ref().is_some_and(Journal::would_overwrite) {
            return Ok(Ending::WouldOverwrite);
        }
        *self.results() = journal.as_ref().map_or(SweepResults::new(sweep.runs()), Journal::results);
        self.sweep.get_or_init(|| sweep.clone());
        let keep = |run: usize, result: &Result<RunResult>| self.results().set(run, result.clone());
        match journal {
            Some(journal) => journal.complete(Shard::WHOLE, progress, keep)?,
            None => sweep.execute_all(progress, keep)?,
        };
        Ok(Ending::Done)
    }
}

/// A sweep or a comparison of methods that runs in the background, with its results as they come.
pub struct Batch {
    shared: Arc<BatchState>,
    pub job: Option<Job<Ending>>,
    platform: Platform,
    started: Duration,
    pub folder: Option<PathBuf>,
    /// How the batch ended. None while it runs, and if it was stopped.
    pub ending: Option<Result<Ending>>,
}

impl Batch {
    pub fn start(
        platform: &Platform,
        destination: Option<Destination>,
        plan: impl FnOnce(&Progress) -> Result<Sweep> + Send + 'static,
    ) -> Self {
        let shared = Arc::<BatchState>::default();
        let folder = destination.as_ref().map(|destination| destination.folder.clone());
        let theirs = shared.clone();
        let job =
            Job::spawn(platform, move |progress| theirs.execute(Arc::new(plan(progress)?), destination, progress));
        Self { shared, job: Some(job), platform: platform.clone(), started: platform.now(), folder, ending: None }
    }

    pub fn elapsed(&self) -> Duration {
        self.platform.now() - self.started
    }

    pub fn sweep(&self) -> Option<Arc<Sweep>> {
        self.shared.sweep.get().cloned()
    }

    /// Locks the results so far. The runs wait while the lock is held.
    pub fn results(&self) -> MutexGuard<'_, SweepResults> {
        self.shared.results()
    }

    pub fn would_overwrite(&self) -> bool {
        self.ending == Some(Ok(Ending::WouldOverwrite))
    }

    /// Collects the job's result, if it has ended.
    pub fn poll(&mut self) {
        if let Some(ending) = finished(&mut self.job) {
            self.ending = Some(ending);
        }
    }
}
