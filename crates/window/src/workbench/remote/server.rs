//! What runs inside a worker: it does each job that it is sent, or else works a stepper.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::transfer::shared::{ByIdentity, SharedValues};
use fibrolens_host::in_memory::MemoryFile;
use serde::{Deserialize, Serialize};
use web_time::Instant;

use super::connection::{POLLING_TIME, ProgressReport, Topic, decode, encode, topic_of};
use super::pool::OpenedFile;
use super::stepper::{RunOrder, teller};
use crate::workbench::job::{JobNews, Portable, Work};
use crate::workbench::stepper::{Demand, Stepper};

/// A worker's end of its connection.
#[derive(Clone)]
pub struct Outbox {
    post: Arc<dyn Fn(Vec<u8>) + Send + Sync>,
    shared: Arc<Mutex<SharedValues>>,
}

impl Outbox {
    fn shared(&self) -> MutexGuard<'_, SharedValues> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn send(&self, topic: Topic, body: &impl Serialize) {
        (self.post)(encode(&mut self.shared(), topic, body));
    }

    /// A progress that reports to the window.
    fn progress(&self) -> Progress {
        let (progress, post) = (Progress::default(), self.post.clone());
        let last_report = Mutex::new((Instant::now(), String::new()));
        progress.clone().heard_by(move || {
            let report = ProgressReport { stage: progress.stage(), fraction: progress.fraction() };
            let mut last = last_report.lock().unwrap_or_else(PoisonError::into_inner);
            if last.0.elapsed() >= POLLING_TIME || last.1 != report.stage {
                post(encode(&mut SharedValues::default(), Topic::Progress, &report));
                *last = (Instant::now(), report.stage);
            }
        })
    }
}

/// A function that reads a job of one type, does it and answers.
pub type JobServer = fn(&Outbox, &[u8]) -> Result<()>;

#[derive(Serialize, Deserialize)]
pub struct JobOrder<Input> {
    /// The address of the function to run, which is the same in every instance of one build.
    work: usize,
    is_in_parts: bool,
    input: Input,
    files: Vec<ByIdentity<OpenedFile>>,
}

impl<'a, Input> JobOrder<&'a Input> {
    pub fn new<T, Part>(work: &Work<Input, T, Part>, input: &'a Input, files: Vec<ByIdentity<OpenedFile>>) -> Self {
        let (work, is_in_parts) = match *work {
            Work::Whole(work) => (work as usize, false),
            Work::InParts(work) => (work as usize, true),
        };
        Self { work, is_in_parts, input, files }
    }
}

/// The function pointer of type `F` that has this address. It is private, since only a job's own message may supply that.
#[expect(unsafe_code, reason = "a worker can be told of a function only by its address")]
fn function_at<F: Copy>(address: usize) -> F {
    const { assert!(size_of::<F>() == size_of::<usize>()) };
    // SAFETY: a worker hears only from the window that started it and that gave it this same build. `Connection::send_job`
    // and `JobOrder::new` take each address from a function of the type that it is read back as.
    unsafe { std::mem::transmute_copy(&address) }
}

pub fn serve_job<Input: Portable, T: Portable, Part: Portable>(outbox: &Outbox, message: &[u8]) -> Result<()> {
    let JobOrder::<Input> { work, is_in_parts, input, files } = decode(&mut outbox.shared(), message)?;
    let work: Work<Input, T, Part> =
        if is_in_parts { Work::InParts(function_at(work)) } else { Work::Whole(function_at(work)) };
    let _readable: Vec<_> =
        files.iter().map(|ByIdentity(file)| MemoryFile::new(&file.name, file.bytes.clone())).collect();
    outbox.shared().returns_by_number = true;
    let result = work.run(input, &outbox.progress(), &|part| outbox.send(Topic::Job, &JobNews::<T, Part>::Part(part)));
    outbox.send(Topic::JobEnded, &JobNews::<T, Part>::Ended(result));
    outbox.shared().forget_sent();
    Ok(())
}

pub struct Server {
    outbox: Outbox,
    stepper: Stepper,
    demand: Demand,
}

impl Server {
    pub fn new(post: impl Fn(Vec<u8>) + Send + Sync + 'static) -> Self {
        let (outbox, started) = (Outbox { post: Arc::new(post), shared: Arc::default() }, Instant::now());
        Self {
            stepper: Stepper::new(teller(outbox.clone()), move || started.elapsed()),
            outbox,
            demand: Demand::default(),
        }
    }

    /// Carries out a message from the window. After an error the worker is of no more use.
    pub fn receive(&mut self, message: &[u8]) -> Result<()> {
        if topic_of(message) == Some(Topic::Job)
            && let Some((job, address)) = message[..message.len() - 1].split_last_chunk()
        {
            return function_at::<JobServer>(usize::from_le_bytes(*address))(&self.outbox, job);
        }
        let order = decode(&mut self.outbox.shared(), message)?;
        match order {
            RunOrder::TakeOn(scenario) => self.stepper.take_on(&scenario, &self.outbox.progress()),
            RunOrder::Demand(demand) => self.demand = demand,
        }
        Ok(())
    }

    /// See [`Stepper::turn`]. Between turns the worker must take its messages.
    pub fn turn(&mut self) -> Option<Duration> {
        self.stepper.turn(self.demand)
    }
}
