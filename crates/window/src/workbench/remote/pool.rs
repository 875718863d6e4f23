//! The workers that do jobs, and the window's side of one such job.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::transfer::raw;
use fibrolens_engine::transfer::shared::{ByIdentity, SharedValues};
use serde::{Deserialize, Serialize};

use super::connection::{Connection, POLLING_TIME, Topic, Worker, crashed, decode, topic_of};
use super::server::{JobOrder, serve_job};
use crate::workbench::job::{JobNews, Portable, Work};
use crate::workbench::platform::Platform;

/// A worker may go on with a cancelled job for this long. Most jobs end sooner, and a new worker has no caches.
const GRACE: Duration = Duration::from_millis(300);
/// The most workers that are kept for later jobs. A worker never gives its memory back.
const MOST_IDLE: usize = 3;

/// A file that the user has opened, which every job can read by its name.
#[derive(Serialize, Deserialize)]
pub struct OpenedFile {
    pub name: String,
    #[serde(with = "raw")]
    pub bytes: Arc<[u8]>,
}

pub struct Pool {
    start_worker: Box<dyn Fn() -> Box<dyn Worker> + Send + Sync>,
    state: Mutex<PoolState>,
}

#[derive(Default)]
struct PoolState {
    idle: Vec<Connection>,
    /// The workers that are still busy with a cancelled job, each with the time at which it is to be ended.
    abandoned: Vec<(Connection, Duration)>,
    /// The oldest file is first.
    files: Vec<ByIdentity<OpenedFile>>,
}

impl PoolState {
    fn take_back(&mut self, mut connection: Connection) {
        connection.shared.forget_received();
        self.idle.push(connection);
        self.idle.drain(..self.idle.len().saturating_sub(MOST_IDLE));
    }
}

impl Pool {
    pub fn new(start_worker: impl Fn() -> Box<dyn Worker> + Send + Sync + 'static) -> Self {
        Self { start_worker: Box::new(start_worker), state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, PoolState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn connect(&self) -> Connection {
        Connection::to((self.start_worker)())
    }

    /// Lets `edit` change the list of the files that jobs can read.
    #[cfg(target_family = "wasm")]
    pub fn with_files<T>(&self, edit: impl FnOnce(&mut Vec<ByIdentity<OpenedFile>>) -> T) -> T {
        edit(&mut self.state().files)
    }

    /// Takes back the workers whose cancelled jobs have ended, and ends those that have had their time.
    pub fn tidy(&self, platform: &Platform) {
        let mut state = self.state();
        for (connection, deadline) in std::mem::take(&mut state.abandoned) {
            let topics =
                std::iter::from_fn(|| connection.take_message(&Progress::default())).map(|message| topic_of(&message));
            match topics.last() {
                Some(Some(Topic::JobEnded)) => state.take_back(connection),
                Some(None) => {}
                _ if platform.now() >= deadline => {}
                _ => {
                    state.abandoned.push((connection, deadline));
                    platform.wake_after(POLLING_TIME);
                }
            }
        }
    }

    /// A worker for a job. None while one is about to be free, so that a slider does not start a worker in every frame.
    fn lend(&self) -> Option<Connection> {
        let mut state = self.state();
        state.idle.pop().or_else(|| state.abandoned.is_empty().then(|| self.connect()))
    }
}

type SendJob = Box<dyn Fn(&mut Connection, Vec<ByIdentity<OpenedFile>>) + Send>;
type DecodeNews<T, Part> = fn(&mut SharedValues, &[u8]) -> Result<JobNews<T, Part>>;

/// A job that a worker is doing, or that waits for one.
pub struct RemoteJob<T, Part> {
    pool: Arc<Pool>,
    platform: Platform,
    /// It holds the job's input to the end, since the result may refer to shared values in that.
    send: SendJob,
    decode: DecodeNews<T, Part>,
    connection: Option<Connection>,
}

impl<T: Portable, Part: Portable> RemoteJob<T, Part> {
    pub fn new<Input: Portable>(
        pool: &Arc<Pool>,
        platform: &Platform,
        input: Input,
        work: Work<Input, T, Part>,
    ) -> Self {
        let send = move |connection: &mut Connection, files| {
            connection.send_job(serve_job::<Input, T, Part>, &JobOrder::new(&work, &input, files))
        };
        let mut job =
            Self { pool: pool.clone(), platform: platform.clone(), send: Box::new(send), decode, connection: None };
        job.begin();
        job
    }
}

impl<T, Part> RemoteJob<T, Part> {
    fn begin(&mut self) {
        self.connection = self.pool.lend();
        match &mut self.connection {
            Some(connection) => (self.send)(connection, self.pool.state().files.clone()),
            None => self.platform.wake_after(POLLING_TIME),
        }
    }

    pub fn next_news(&mut self, progress: &Progress) -> Option<JobNews<T, Part>> {
        if progress.check().is_err() {
            return Some(JobNews::Ended(Err(Error::Cancelled)));
        }
        if self.connection.is_none() {
            self.begin();
        }
        let connection = self.connection.as_mut()?;
        let message = connection.take_message(progress)?;
        let news = if message.is_empty() { Err(crashed()) } else { (self.decode)(&mut connection.shared, &message) };
        match news {
            Ok(JobNews::Part(_)) => {}
            Ok(JobNews::Ended(_)) => self.pool.state().take_back(self.connection.take()?),
            Err(_) => self.connection = None,
        }
        Some(news.unwrap_or_else(|error| JobNews::Ended(Err(error))))
    }
}

impl<T, Part> Drop for RemoteJob<T, Part> {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            self.pool.state().abandoned.push((connection, self.platform.now() + GRACE));
            self.platform.wake_after(POLLING_TIME);
        }
    }
}
