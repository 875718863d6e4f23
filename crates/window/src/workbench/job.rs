//! Work in the background: on a thread, or in a worker.

use std::sync::mpsc::{Receiver, TryRecvError, channel};

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::platform::{Background, BackgroundWork, Platform};
#[cfg(any(target_family = "wasm", test))]
use super::remote::pool::RemoteJob;

/// A value that can be handed to a thread or sent to a worker.
pub trait Portable: Serialize + DeserializeOwned + Send + 'static {}

impl<T: Serialize + DeserializeOwned + Send + 'static> Portable for T {}

/// Takes the parts of a result as a job finds them.
pub type Outlet<'a, Part> = &'a (dyn Fn(Part) + Sync);

/// What a job does. It is a plain function of its input, since a worker can be sent no closure.
pub enum Work<Input, T, Part> {
    Whole(fn(Input, &Progress) -> Result<T>),
    InParts(fn(Input, &Progress, Outlet<Part>) -> Result<T>),
}

impl<Input, T, Part> Work<Input, T, Part> {
    pub fn run(self, input: Input, progress: &Progress, outlet: Outlet<Part>) -> Result<T> {
        match self {
            Self::Whole(work) => work(input, progress),
            Self::InParts(work) => work(input, progress, outlet),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum JobNews<T, Part> {
    Part(Part),
    Ended(Result<T>),
}

/// Work in the background, with its progress and its eventual result. Dropping a job cancels it.
pub struct Job<T, Part = ()> {
    pub progress: Progress,
    source: NewsSource<T, Part>,
}

enum NewsSource<T, Part> {
    Thread(Receiver<JobNews<T, Part>>),
    #[cfg(any(target_family = "wasm", test))]
    Worker(Box<RemoteJob<T, Part>>),
}

impl<T: Portable> Job<T> {
    pub fn spawn<Input: Portable>(platform: &Platform, input: Input, work: fn(Input, &Progress) -> Result<T>) -> Self {
        Self::start(platform, input, Work::Whole(work))
    }
}

impl<T: Portable, Part: Portable> Job<T, Part> {
    pub fn start<Input: Portable>(platform: &Platform, input: Input, work: Work<Input, T, Part>) -> Self {
        match &platform.background {
            Background::Threads(spawn) => {
                Self::on_thread(platform, *spawn, |progress, outlet| work.run(input, progress, outlet))
            }
            #[cfg(any(target_family = "wasm", test))]
            Background::Workers(pool) => Self {
                progress: Progress::default(),
                source: NewsSource::Worker(Box::new(RemoteJob::new(pool, platform, input, work))),
            },
        }
    }

    pub fn on_thread(
        platform: &Platform,
        spawn: fn(BackgroundWork),
        work: impl FnOnce(&Progress, Outlet<Part>) -> Result<T> + Send + 'static,
    ) -> Self {
        let progress = Progress::default();
        let (sender, news) = channel();
        let (platform, watched) = (platform.clone(), progress.clone());
        spawn(Box::new(move || {
            // Nobody is listening if the job was dropped.
            let result = work(&watched, &|part| _ = sender.send(JobNews::Part(part)));
            let _ = sender.send(JobNews::Ended(result));
            platform.wake();
        }));
        Self { progress, source: NewsSource::Thread(news) }
    }
}

impl<T, Part> Drop for Job<T, Part> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

impl<T, Part> Job<T, Part> {
    /// The next part of the result, or the result itself, if either has come.
    pub fn next_news(&mut self) -> Option<JobNews<T, Part>> {
        match &mut self.source {
            NewsSource::Thread(news) => match news.try_recv() {
                Ok(news) => Some(news),
                Err(TryRecvError::Empty) => None,
                Err(TryRecvError::Disconnected) => Some(JobNews::Ended(Err(Error::Failed(
                    "A background task stopped unexpectedly. Save your work, and try again.".into(),
                )))),
            },
            #[cfg(any(target_family = "wasm", test))]
            NewsSource::Worker(job) => job.next_news(&self.progress),
        }
    }
}

impl<T> Job<T> {
    /// The job's result, if it has finished. It can be taken only once.
    pub fn try_finish(&mut self) -> Option<Result<T>> {
        if let JobNews::Ended(result) = self.next_news()? { Some(result) } else { None }
    }
}

/// Takes a job's result once it has one, and clears the job. A cancelled job is cleared and gives None.
pub fn finished<T>(job: &mut Option<Job<T>>) -> Option<Result<T>> {
    let result = job.as_mut()?.try_finish()?;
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

impl<K: PartialEq + Clone + Portable, T: Portable> Derived<K, T> {
    /// Starts `work` if the key has changed, and cancels any older work. The work is also given `context`, whose changes
    /// start nothing.
    pub fn update<Context: Portable>(
        &mut self,
        platform: &Platform,
        key: K,
        context: Context,
        work: fn((K, Context), &Progress) -> Result<T>,
    ) {
        if self.key.as_ref() != Some(&key) {
            self.key = Some(key.clone());
            self.job = None;
            self.job = Some(Job::spawn(platform, (key, context), work));
        }
        self.collect();
    }

    /// As `update`, but lets the running job finish first. Otherwise a key that changes in every frame would get no result.
    pub fn follow<Context: Portable>(
        &mut self,
        platform: &Platform,
        key: K,
        context: Context,
        work: fn((K, Context), &Progress) -> Result<T>,
    ) {
        self.collect();
        if self.job.is_none() {
            self.update(platform, key, context, work);
        }
    }

    fn collect(&mut self) {
        self.result = finished(&mut self.job).or(self.result.take());
    }

    pub fn error(&self) -> Option<&Error> {
        self.result.as_ref()?.as_ref().err()
    }

    pub fn value(&self) -> Option<&T> {
        self.result.as_ref()?.as_ref().ok()
    }
}
