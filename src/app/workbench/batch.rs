//! A sweep on a background thread.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use super::job::{Job, Waker, finished};
use crate::error::{Error, Result, refuse};
use crate::experiment::sweep::Sweep;
use crate::experiment::sweep::results::Measured;
use crate::export::journal::{Journal, Shard};
use crate::export::table::TABLE;
use crate::progress::Progress;

#[derive(Default)]
struct Shared {
    sweep: OnceLock<Arc<Sweep>>,
    results: Mutex<Vec<Option<Measured>>>,
}

/// Many runs on a background thread, with their results as they come.
pub struct Batch {
    shared: Arc<Shared>,
    pub job: Option<Job<()>>,
    pub started: Instant,
    pub folder: Option<PathBuf>,
    pub error: Option<Error>,
}

impl Batch {
    /// With a folder, results are written there, and those that it already holds are not run again.
    pub fn start(
        waker: &Waker,
        folder: Option<PathBuf>,
        plan: impl FnOnce(&Progress) -> Result<Sweep> + Send + 'static,
    ) -> Self {
        let shared = Arc::<Shared>::default();
        let (theirs, journal_folder) = (shared.clone(), folder.clone());
        let job = Job::spawn(waker, move |progress| {
            let sweep = Arc::new(plan(progress)?);
            let results = || theirs.results.lock().unwrap_or_else(PoisonError::into_inner);
            let journal = journal_folder.as_deref().map(|folder| Journal::new(&sweep, folder)).transpose()?;
            if journal.as_ref().is_some_and(Journal::would_overwrite) {
                refuse!("That folder holds a {TABLE} that is not from a sweep. Choose another folder.");
            }
            *results() = journal.as_ref().map_or(vec![None; sweep.runs()], Journal::results);
            theirs.sweep.get_or_init(|| sweep.clone());
            let keep = |run: usize, measured: &Measured| results()[run] = Some(measured.clone());
            match journal {
                Some(journal) => journal.complete(Shard::WHOLE, progress, keep).map(drop),
                None => sweep.execute(&(0..sweep.runs()).collect::<Vec<_>>(), progress, |run, measured| {
                    keep(run, &measured);
                    Ok(())
                }),
            }
        });
        Self { shared, job: Some(job), started: Instant::now(), folder, error: None }
    }

    pub fn sweep(&self) -> Option<Arc<Sweep>> {
        self.shared.sweep.get().cloned()
    }

    pub fn results(&self) -> Vec<Option<Measured>> {
        self.shared.results.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn done(&self) -> usize {
        self.shared.results.lock().unwrap_or_else(PoisonError::into_inner).iter().flatten().count()
    }

    /// Takes note if the job has ended.
    pub fn poll(&mut self) {
        if let Some(Err(error)) = finished(&mut self.job) {
            self.error = Some(error);
        }
    }
}
