//! The messages between the window and one worker.

use std::time::Duration;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::transfer::shared::SharedValues;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The window's handle on a worker. Dropping it ends the worker at once.
pub trait Worker: Send {
    fn post(&self, message: Vec<u8>);
    /// The worker's next message, if one has come. An empty one says that the worker has crashed.
    fn take_message(&self) -> Option<Vec<u8>>;
}

/// The last byte of a message, which says what the rest holds.
#[derive(Clone, Copy, PartialEq, strum::FromRepr)]
#[repr(u8)]
pub enum Topic {
    /// To a worker: a job. From it: a part of the job's result.
    Job,
    /// From a worker: the result of its job.
    JobEnded,
    /// To a worker: an order for its stepper. From it: the stepper's news.
    Run,
    /// From a worker: the stage of its work, and how much of that is done.
    Progress,
}

pub fn topic_of(message: &[u8]) -> Option<Topic> {
    Topic::from_repr(*message.last()?)
}

pub fn crashed() -> Error {
    Error::Failed(
        "The work stopped: the browser ran out of memory, or a file is damaged. Try a smaller tissue or another file, or use \
         the desktop app."
            .into(),
    )
}

/// Writes a message. It starts with the numbers of the shared values that the other end need no longer hold.
pub fn encode(shared: &mut SharedValues, topic: Topic, body: &impl Serialize) -> Vec<u8> {
    let contents = (shared.take_unused(), body);
    let mut message = shared.during(|| minicbor_serde::to_vec(&contents)).expect("every portable value can be written");
    message.push(topic as u8);
    message
}

pub fn decode<T: DeserializeOwned>(shared: &mut SharedValues, message: &[u8]) -> Result<T> {
    let (unused, body): (Vec<u64>, T) = shared
        .during(|| minicbor_serde::from_slice(message))
        .map_err(|error| Error::Failed(format!("A worker's message cannot be read: {error}. Reload the page.")))?;
    shared.release(&unused);
    Ok(body)
}

/// The window's end of a connection.
pub struct Connection {
    worker: Box<dyn Worker>,
    pub shared: SharedValues,
}

impl Connection {
    pub fn to(worker: Box<dyn Worker>) -> Self {
        Self { worker, shared: SharedValues::default() }
    }

    pub fn send(&mut self, topic: Topic, body: &impl Serialize) {
        self.worker.post(encode(&mut self.shared, topic, body));
    }

    /// Sends a job, after the function that can read it.
    pub fn send_job(&mut self, server: super::server::JobServer, job: &impl Serialize) {
        let mut message = encode(&mut self.shared, Topic::Job, job);
        message.splice(message.len() - 1..message.len() - 1, (server as usize).to_le_bytes());
        self.worker.post(message);
    }

    /// The next message that is no report of progress. Those reports are passed to `progress`.
    pub fn take_message(&self, progress: &Progress) -> Option<Vec<u8>> {
        loop {
            let message = self.worker.take_message()?;
            if topic_of(&message) != Some(Topic::Progress) {
                return Some(message);
            }
            if let Ok(ProgressReport { stage, fraction }) = decode(&mut SharedValues::default(), &message) {
                progress.begin(stage);
                // Whether the work was cancelled is for the caller to ask.
                let _ = progress.report(fraction.into());
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct ProgressReport {
    pub stage: String,
    pub fraction: f32,
}

/// How often a busy worker reports its progress, and the window looks at work that it has to start or stop.
pub const POLLING_TIME: Duration = Duration::from_millis(50);
