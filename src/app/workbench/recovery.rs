//! A copy of unsaved work, in case of a crash.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::scenario::Scenario;

/// Work is written once it has been left alone for this long.
const LULL: Duration = Duration::from_millis(700);

/// Keeps a copy of unsaved work. Each window holds a lock beside its copy, so a copy whose lock is free was left by a crash.
pub struct Recovery {
    /// What the writer was last given.
    kept: Option<Scenario>,
    copies: Option<Sender<Option<Scenario>>>,
    writer: Option<JoinHandle<()>>,
}

impl Recovery {
    pub fn start(folder: &Path) -> std::io::Result<Self> {
        std::fs::create_dir_all(folder)?;
        let lock = tempfile::Builder::new().prefix("unsaved-").suffix(".lock").tempfile_in(folder)?;
        lock.as_file().lock()?;
        let (copies, inbox) = channel::<Option<Scenario>>();
        let writer = std::thread::spawn(move || {
            let path = lock.path().with_extension("toml");
            while let Ok(mut latest) = inbox.recv() {
                while let Ok(newer) = inbox.recv_timeout(LULL) {
                    latest = newer;
                }
                // A copy that cannot be written must not interrupt the work that it is meant to protect.
                let _ =
                    latest.map_or_else(|| std::fs::remove_file(&path).is_ok(), |scenario| scenario.save(&path).is_ok());
            }
        });
        Ok(Self { kept: None, copies: Some(copies), writer: Some(writer) })
    }

    /// `None` says that nothing is unsaved.
    pub fn keep(&mut self, unsaved: Option<&Scenario>) {
        if self.kept.as_ref() == unsaved {
            return;
        }
        self.kept = unsaved.cloned();
        if let Some(copies) = &self.copies {
            // The writer stops only when this is dropped.
            let _ = copies.send(self.kept.clone());
        }
    }

    /// The newest copy that no open window is keeping.
    pub fn find_abandoned(folder: &Path) -> Option<PathBuf> {
        let is_copy = |path: &PathBuf| {
            crate::files::disk::file_name(path).starts_with("unsaved-")
                && path.extension().is_some_and(|extension| extension == "toml")
        };
        let is_abandoned =
            |path: &PathBuf| File::open(path.with_extension("lock")).ok().is_none_or(|lock| lock.try_lock().is_ok());
        let copies = folder.read_dir().ok()?.flatten().map(|entry| entry.path()).filter(is_copy).filter(is_abandoned);
        copies.max_by_key(|path| path.metadata().and_then(|metadata| metadata.modified()).ok())
    }

    pub fn discard(copy: &Path) {
        // If they stay, they are only offered again.
        let _ = [copy, &copy.with_extension("lock")].map(std::fs::remove_file);
    }
}

impl Drop for Recovery {
    /// Waits for the last copy to be written or removed.
    fn drop(&mut self) {
        self.copies = None;
        self.writer.take().map(JoinHandle::join);
    }
}
