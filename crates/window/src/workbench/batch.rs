//! A sweep in the background.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::experiment::sweep::results::{RunResult, SweepResults};
use fibrolens_study::export::journal::{Journal, Shard};
use fibrolens_study::input::sweep::SweepFile;
use fibrolens_study::scenario::Scenario;
use serde::{Deserialize, Serialize};

use super::job::{Job, JobNews, Outlet, Work};
use super::platform::Platform;

/// The folder for a sweep's table. The runs that it already holds are not done again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Destination {
    pub folder: PathBuf,
    /// Whether to write to the folder even if that loses another sweep's results.
    pub overwrite: bool,
    /// Whether to repeat the runs whose stored results came from an older version of the numerics.
    pub reruns_older: bool,
}

/// How a batch ended, if it neither failed nor was stopped.
#[derive(PartialEq, Serialize, Deserialize)]
pub enum Ending {
    Done,
    /// Nothing was run, since the folder holds other results.
    WouldOverwrite,
}

/// Which runs to make from a scenario.
#[derive(Serialize, Deserialize)]
pub enum Plan {
    AllMethods,
    File(Box<SweepFile>),
}

/// What a batch tells while it runs.
#[derive(Serialize, Deserialize)]
pub enum BatchNews {
    /// The runs are known, with the results that the folder already held.
    Planned(Arc<Sweep>, SweepResults),
    Finished(usize, Box<Result<RunResult>>),
}

fn execute(
    (base, plan, destination): (Scenario, Plan, Option<Destination>),
    progress: &Progress,
    tell: Outlet<BatchNews>,
) -> Result<Ending> {
    let sweep = Arc::new(match plan {
        Plan::AllMethods => Sweep::of_all_methods(&base)?,
        Plan::File(file) => file.plan_from(base, Path::new(""), progress)?,
    });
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
    tell(BatchNews::Planned(sweep.clone(), journal.as_ref().map_or(SweepResults::new(sweep.runs()), Journal::results)));
    let keep = |run: usize, result: &Result<RunResult>| tell(BatchNews::Finished(run, Box::new(result.clone())));
    match journal {
        Some(journal) => journal.complete(Shard::WHOLE, progress, keep)?,
        None => sweep.execute_all(progress, keep)?,
    };
    Ok(Ending::Done)
}

/// A sweep or a comparison of methods that runs in the background, with its results as they come.
pub struct Batch {
    sweep: Option<Arc<Sweep>>,
    results: SweepResults,
    pub job: Option<Job<Ending, BatchNews>>,
    platform: Platform,
    started: Duration,
    pub folder: Option<PathBuf>,
    /// How the batch ended. None while it runs, and if it was stopped.
    pub ending: Option<Result<Ending>>,
}

impl Batch {
    pub fn start(platform: &Platform, base: Scenario, plan: Plan, destination: Option<Destination>) -> Self {
        Self {
            folder: destination.as_ref().map(|destination| destination.folder.clone()),
            job: Some(Job::start(platform, (base, plan, destination), Work::InParts(execute))),
            sweep: None,
            results: SweepResults::default(),
            platform: platform.clone(),
            started: platform.now(),
            ending: None,
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.platform.now() - self.started
    }

    pub fn sweep(&self) -> Option<Arc<Sweep>> {
        self.sweep.clone()
    }

    pub fn results(&self) -> &SweepResults {
        &self.results
    }

    pub fn would_overwrite(&self) -> bool {
        self.ending == Some(Ok(Ending::WouldOverwrite))
    }

    /// Collects what the job has found since the last call.
    pub fn poll(&mut self) {
        while let Some(news) = self.job.as_mut().and_then(Job::next_news) {
            match news {
                JobNews::Part(BatchNews::Planned(sweep, results)) => {
                    (self.sweep, self.results) = (Some(sweep), results)
                }
                JobNews::Part(BatchNews::Finished(run, result)) => self.results.set(run, *result),
                JobNews::Ended(ending) => {
                    (self.job, self.ending) = (None, Some(ending).filter(|ending| *ending != Err(Error::Cancelled)))
                }
            }
        }
    }
}
