//! Files that must not outlive the process, however it ends.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

/// Every temporary file there is. None once they have been abandoned.
static ALIVE: Mutex<Option<BTreeSet<PathBuf>>> = Mutex::new(Some(BTreeSet::new()));

fn alive() -> MutexGuard<'static, Option<BTreeSet<PathBuf>>> {
    ALIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes them all and allows no more, for a process that is ending while other threads may still write.
pub fn abandon_all() {
    // Held to the end, so that a second caller waits until they have gone.
    let mut alive = alive();
    for path in alive.take().unwrap_or_default() {
        // Nothing more can be done about one that stays.
        let _ = std::fs::remove_file(path);
    }
}

/// A hidden file, which is removed when this is dropped.
pub struct Temporary {
    path: TempPath,
    _listing: Listing,
}

struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        if let Some(alive) = alive().as_mut() {
            alive.remove(&self.0);
        }
    }
}

impl Temporary {
    pub fn new(folder: &Path, create: impl FnMut(&Path) -> io::Result<File>) -> io::Result<(File, Self)> {
        let mut alive = alive();
        let alive = alive.as_mut().ok_or_else(|| io::Error::other("the program is ending"))?;
        let (file, path) = tempfile::Builder::new().prefix(".fibrolens-").make_in(folder, create)?.into_parts();
        alive.insert(path.to_path_buf());
        Ok((file, Self { _listing: Listing(path.to_path_buf()), path }))
    }

    pub fn rename_to(self, target: &Path) -> io::Result<()> {
        self.path.persist(target).map_err(|error| error.error)
    }
}
