//! Messages and progress on standard error, and results on standard output.

use std::io::{self, Write};
use std::sync::mpsc;
use std::time::Duration;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use indicatif::{ProgressBar, ProgressStyle};

use super::interrupt;
use crate::commands::{Console, Weight};

pub struct Terminal;

impl Console for Terminal {
    /// A failure is ignored, since if standard error is closed there is nobody to tell.
    fn say(&self, weight: Weight, text: &str) {
        let _ = writeln!(io::stderr(), "{}{text}", if weight == Weight::Warning { "warning: " } else { "" });
    }

    /// The progress shows only if standard error is a terminal.
    fn watch<T>(&self, work: impl FnOnce(&Progress) -> Result<T>) -> Result<T> {
        let progress = interrupt::progress();
        let (working, done) = mpsc::channel::<()>();
        let watched = progress.clone();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, about {eta} left")
                    .unwrap_or(ProgressStyle::default_bar());
                let bar = ProgressBar::new(1000).with_style(style);
                while done.recv_timeout(Duration::from_millis(200)) == Err(mpsc::RecvTimeoutError::Timeout) {
                    if bar.message() != watched.stage() {
                        bar.reset();
                        bar.set_message(watched.stage());
                    }
                    bar.set_position((watched.fraction() * 1000.0) as u64);
                }
                bar.finish_and_clear();
            });
            let _working = working;
            work(&progress)
        })
    }
}

/// Writes to standard output. It is no error if a reader that has seen enough, such as `head`, closes the pipe.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("Cannot write the results: {error}.")))
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl serde::Serialize, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", serde_json::to_string_pretty(value)?)
}
