//! A copy of unsaved work, in case of a crash.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use fibrolens_engine::error::{Error, Result};
use fibrolens_host::disk;
use fibrolens_study::scenario::Scenario;
use tempfile::NamedTempFile;

use super::platform::Platform;

/// Work is written once it has been left alone for this long.
const LULL: Duration = Duration::from_millis(700);

/// Keeps a copy of unsaved work on disk. Each window holds a lock beside its copy, so a copy whose lock is free was left by
/// a crash.
pub struct CrashRecovery {
    /// The scenario that the writing thread was last given.
    kept: Option<Scenario>,
    copies: Option<Sender<Option<Scenario>>>,
    failures: Receiver<Error>,
}

fn take_lock(folder: &Path) -> Result<NamedTempFile> {
    let take = || {
        std::fs::create_dir_all(folder)?;
        let lock = tempfile::Builder::new().prefix("unsaved-").suffix(".lock").tempfile_in(folder)?;
        lock.as_file().lock()?;
        Ok(lock)
    };
    take().map_err(|error| disk::cannot_write(folder, &error))
}

/// Writes the copy, or removes it if `unsaved` is `None`. The lock is taken for the first copy, and held from then on.
fn write_copy(folder: &Path, lock: &mut Option<NamedTempFile>, unsaved: Option<Scenario>) -> Result<()> {
    let Some(scenario) = unsaved else {
        if let Some(lock) = lock {
            // A copy that cannot be removed does no harm: it is only offered for recovery again.
            let _ = std::fs::remove_file(lock.path().with_extension("toml"));
        }
        return Ok(());
    };
    let lock = match lock {
        Some(lock) => lock,
        None => lock.insert(take_lock(folder)?),
    };
    disk::save(&lock.path().with_extension("toml"), scenario.draft_toml()?.as_bytes())
}

impl CrashRecovery {
    /// None if there are no threads to write on.
    pub fn start(folder: &Path, platform: &Platform) -> Option<Self> {
        let spawn = platform.thread_starter()?;
        let (copies, inbox) = channel::<Option<Scenario>>();
        let (outbox, failures) = channel();
        let (folder, platform) = (folder.to_owned(), platform.clone());
        spawn(Box::new(move || {
            // The sender is declared before the lock, so that it is dropped after the lock is let go.
            let outbox = outbox;
            let (mut lock, mut last_failure) = (None, None);
            while let Ok(mut latest) = inbox.recv() {
                while let Ok(newer) = inbox.recv_timeout(LULL) {
                    latest = newer;
                }
                let failure = write_copy(&folder, &mut lock, latest).err();
                // Only the first of a run of failures is reported, so as not to interrupt every edit.
                if let (Some(error), None) = (&failure, &last_failure)
                    && outbox.send(error.clone()).is_ok()
                {
                    platform.wake();
                }
                last_failure = failure;
            }
        }));
        Some(Self { kept: None, copies: Some(copies), failures })
    }

    /// Has a copy of `unsaved` written, if it has changed. `None` says that nothing is unsaved, and removes the copy.
    pub fn keep(&mut self, unsaved: Option<&Scenario>) {
        if self.kept.as_ref() == unsaved {
            return;
        }
        self.kept = unsaved.cloned();
        if let Some(copies) = &self.copies {
            // Sending cannot fail, since the writing thread stops only when this sender is dropped.
            let _ = copies.send(self.kept.clone());
        }
    }

    /// The error that has stopped copies being written, if it has not been reported yet.
    pub fn failure(&self) -> Option<Error> {
        self.failures.try_recv().ok()
    }

    /// The newest copy that no open window is keeping.
    pub fn find_abandoned(folder: &Path) -> Option<PathBuf> {
        let is_copy = |path: &PathBuf| {
            disk::file_name(path).starts_with("unsaved-")
                && path.extension().is_some_and(|extension| extension == "toml")
        };
        let is_abandoned =
            |path: &PathBuf| File::open(path.with_extension("lock")).ok().is_none_or(|lock| lock.try_lock().is_ok());
        let copies = folder.read_dir().ok()?.flatten().map(|entry| entry.path()).filter(is_copy).filter(is_abandoned);
        copies.max_by_key(|path| path.metadata().and_then(|metadata| metadata.modified()).ok())
    }

    pub fn discard(copy: &Path) {
        // Files that cannot be removed do no harm: the copy is only offered for recovery again.
        let _ = [copy, &copy.with_extension("lock")].map(std::fs::remove_file);
    }
}

impl Drop for CrashRecovery {
    /// Waits for the last copy to be written or removed.
    fn drop(&mut self) {
        self.copies = None;
        // The writer holds the other end of this channel until it has finished.
        self.failures.iter().for_each(drop);
    }
}
