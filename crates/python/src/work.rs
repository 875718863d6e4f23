//! Does work on other threads with the GIL released, while the calling thread shows its messages and listens for Ctrl-C.

use std::any::Any;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fibrolens::commands::{Console, Weight};
use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use fibrolens_host::in_memory::by_names_alone;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

mod exceptions {
    pyo3::import_exception!(fibrolens._messages, Error);
    pyo3::import_exception!(fibrolens._messages, InputError);
}

/// How often the caller shows the progress, and looks for a signal.
const POLL: Duration = Duration::from_millis(50);
/// Work that has been cancelled is waited for this long. After that it is left to stop by itself.
const TIME_TO_STOP: Duration = Duration::from_secs(3);
/// The stack of a program's main thread on Linux, where the command line does the same work.
const STACK_BYTES: usize = 8 << 20;

/// The Python object that shows the messages and the progress of a call: the class `Watcher` in `_messages.py`.
pub type Watcher<'py> = Bound<'py, PyAny>;

/// The console of work that Python waits for.
pub struct Relay {
    messages: Sender<(Weight, String)>,
    pub progress: Progress,
}

impl Console for Relay {
    fn say(&self, weight: Weight, text: &str) {
        // Nobody listens once the work has been cancelled.
        let _ = self.messages.send((weight, by_names_alone(text)));
    }

    fn watch<T>(&self, work: impl FnOnce(&Progress) -> Result<T>) -> Result<T> {
        work(&self.progress)
    }
}

/// The threads of one call. Each call has its own, since on shared ones a short call could end up waiting inside a long one.
struct Threads {
    /// The process that started them. A child that is forked from it, as by `multiprocessing`, has none of them.
    process: u32,
    pool: ThreadPool,
}

fn idle_threads() -> MutexGuard<'static, Vec<Threads>> {
    static IDLE: Mutex<Vec<Threads>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Threads {
    fn take(asked: Option<usize>) -> Result<Self> {
        let (process, count) = (std::process::id(), fibrolens::commands::thread_count(asked));
        let mut idle = idle_threads();
        if let Some(place) =
            idle.iter().position(|own| (own.process, own.pool.current_num_threads()) == (process, count))
        {
            return Ok(idle.swap_remove(place));
        }
        let pool = ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES).build();
        Ok(Self { process, pool: pool.map_err(fibrolens::commands::cannot_start_threads)? })
    }
}

fn exception(error: Error) -> PyErr {
    let message = by_names_alone(&error.to_string());
    match error {
        Error::Input(_) => exceptions::InputError::new_err(message),
        _ => exceptions::Error::new_err(message),
    }
}

fn fault(panic: Box<dyn Any + Send>) -> Error {
    let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    Error::Failed(format!(
        "Fibrolens met a fault of its own ({}). Please report it, with the input and the options.",
        cause.unwrap_or("of unknown cause")
    ))
}

/// Does a job, and waits for it. An exception from a signal or from the watcher cancels the job.
pub fn work<T: Send + 'static>(
    watcher: &Watcher,
    job: impl FnOnce(&Relay) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let threads = Threads::take(watcher.getattr("threads")?.extract()?).map_err(exception)?;
    let ((messages, mut heard), (answer, outcome), progress) = (channel(), channel(), Progress::default());
    let relay = Relay { messages, progress: progress.clone() };
    threads.pool.spawn(move || {
        let done = catch_unwind(AssertUnwindSafe(|| job(&relay))).unwrap_or_else(|panic| Err(fault(panic)));
        // Nobody waits for work that was slow to stop. Dropping the relay tells the caller that the answer has come.
        let _ = answer.send(done);
        drop(relay);
    });
    let followed = follow(watcher, &mut heard, &progress);
    if followed.is_err() {
        progress.cancel();
        let deadline = Instant::now() + TIME_TO_STOP;
        watcher
            .py()
            .detach(move || while heard.recv_timeout(deadline.saturating_duration_since(Instant::now())).is_ok() {});
    }
    let done = outcome.try_recv();
    if done.is_ok() {
        idle_threads().push(threads);
    }
    let closed = watcher.call_method0("close");
    followed.and(closed)?;
    done.unwrap_or(Err(Error::Cancelled)).map_err(exception)
}

/// Passes on the messages and the progress of some work, until it ends.
fn follow(watcher: &Watcher, heard: &mut Receiver<(Weight, String)>, progress: &Progress) -> PyResult<()> {
    loop {
        let heard = &mut *heard;
        match watcher.py().detach(move || heard.recv_timeout(POLL)) {
            Ok((Weight::Note, text)) => watcher.call_method1("note", (text,)),
            Ok((_, text)) => watcher.call_method1("warn", (text,)),
            Err(RecvTimeoutError::Timeout) => watcher.call_method1("show", (progress.stage(), progress.fraction())),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }?;
        watcher.py().check_signals()?;
    }
}

/// The bytes that a writer of files gives.
pub fn written(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write(&mut bytes).map_err(|error| Error::Failed(format!("Cannot hand over the results: {error}.")))?;
    Ok(bytes)
}

pub fn json(record: &impl serde::Serialize) -> Result<Vec<u8>> {
    written(|out| Ok(serde_json::to_writer(out, record)?))
}

/// Reads JSON that the package wrote. It goes through a `Value`, so that an error names no line of a text that users never see.
pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> serde_json::Result<T> {
    serde_json::from_value(serde_json::from_str(text)?)
}
