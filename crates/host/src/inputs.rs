//! The files that the process has read. No result may replace or remove one of them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The inputs' paths, with every link followed, keyed by file name in lower case: a disk may ignore the case of letters.
type Inputs = BTreeMap<String, BTreeSet<PathBuf>>;

fn inputs() -> MutexGuard<'static, Inputs> {
    static INPUTS: Mutex<Inputs> = Mutex::new(BTreeMap::new());
    INPUTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file's name in lower case, and its path with every link followed. None if there is no such file.
fn name_and_real_path(path: &Path) -> Option<(String, PathBuf)> {
    let real_path = path.canonicalize().ok()?;
    Some((real_path.file_name()?.to_string_lossy().to_lowercase(), real_path))
}

pub fn protect(path: &Path) {
    if let Some((name, real_path)) = name_and_real_path(path) {
        inputs().entry(name).or_default().insert(real_path);
    }
}

/// Whether a path leads to an input. A hard link under another name does not count: replacing it leaves the input as it is.
pub fn is_input(path: &Path) -> bool {
    let namesakes = name_and_real_path(path).and_then(|(name, _)| inputs().get(&name).cloned());
    namesakes.iter().flatten().any(|input| same_file::is_same_file(input, path).unwrap_or(false))
}
