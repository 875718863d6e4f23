//! Files that must not outlive the process, however it ends.
//!
//! While a process has temporary files in a folder, it holds a lock on one more, whose name starts all of theirs. A process
//! that is killed loses its lock, and the next to write there removes what it left.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use tempfile::{NamedTempFile, TempPath};

const PREFIX: &str = ".fibrolens-";
const LOCK_SUFFIX: &str = ".lock";

struct OpenTemporaries {
    files: BTreeSet<PathBuf>,
    /// The lock file that this process holds in each folder.
    locks: BTreeMap<PathBuf, Weak<NamedTempFile>>,
}

/// The registry of this process's temporary files. None once they have been abandoned.
fn alive() -> MutexGuard<'static, Option<OpenTemporaries>> {
    static ALIVE: Mutex<Option<OpenTemporaries>> =
        Mutex::new(Some(OpenTemporaries { files: BTreeSet::new(), locks: BTreeMap::new() }));
    ALIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every temporary file and allows no more, for a process that is ending while other threads may still write.
pub fn abandon_all() {
    // The mutex is held to the end, so that a second caller waits until the files have gone.
    let mut alive = alive();
    let Some(OpenTemporaries { files, locks }) = alive.take() else { return };
    let locks = locks.values().filter_map(Weak::upgrade).map(|lock| lock.path().to_owned());
    for path in files.into_iter().chain(locks) {
        // Nothing more can be done about a file that cannot be removed.
        let _ = std::fs::remove_file(path);
    }
}

/// A hidden file, which is removed when this is dropped.
pub struct Temporary {
    path: TempPath,
    _listing: Registration,
    _lock: Arc<NamedTempFile>,
}

struct Registration(PathBuf);

impl Drop for Registration {
    fn drop(&mut self) {
        if let Some(alive) = alive().as_mut() {
            alive.files.remove(&self.0);
        }
    }
}

impl Temporary {
    pub fn new(folder: &Path, create: impl FnMut(&Path) -> io::Result<File>) -> io::Result<(File, Self)> {
        let mut alive = alive();
        let alive = alive.as_mut().ok_or_else(|| io::Error::other("the program is ending"))?;
        let lock = alive.lock_in(folder)?;
        let prefix = lock.path().file_name().unwrap_or_default();
        let (file, path) = tempfile::Builder::new().prefix(prefix).make_in(folder, create)?.into_parts();
        alive.files.insert(path.to_path_buf());
        Ok((file, Self { _listing: Registration(path.to_path_buf()), path, _lock: lock }))
    }

    pub fn rename_to(mut self, target: &Path) -> io::Result<()> {
        // Unlike `TempPath::persist`, this replaces a file on Windows while another shard of a sweep reads it.
        std::fs::rename(&self.path, target).inspect(|()| self.path.disable_cleanup(true))
    }
}

impl OpenTemporaries {
    fn lock_in(&mut self, folder: &Path) -> io::Result<Arc<NamedTempFile>> {
        if let Some(lock) = self.locks.get(folder).and_then(Weak::upgrade) {
            return Ok(lock);
        }
        remove_abandoned(folder);
        let lock = Arc::new(tempfile::Builder::new().prefix(PREFIX).suffix(LOCK_SUFFIX).tempfile_in(folder)?);
        // Failure is ignored: on a disk that has no locks, no other process can take this lock either.
        let _ = lock.as_file().try_lock();
        self.locks.retain(|_, lock| lock.strong_count() > 0);
        self.locks.insert(folder.into(), Arc::downgrade(&lock));
        Ok(lock)
    }
}

fn remove_abandoned(folder: &Path) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let names: Vec<_> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| name.starts_with(PREFIX))
        .collect();
    // A lock with no file beside it may be so new that its process has yet to take it, but then nothing is lost with it.
    let is_abandoned = |lock: &&String| {
        lock.ends_with(LOCK_SUFFIX)
            && File::options().write(true).open(folder.join(lock)).is_ok_and(|file| file.try_lock().is_ok())
    };
    for lock in names.iter().filter(is_abandoned) {
        for name in names.iter().filter(|name| name.starts_with(lock)) {
            // A file that cannot be removed does no harm to this process's files.
            let _ = std::fs::remove_file(folder.join(name));
        }
    }
}
