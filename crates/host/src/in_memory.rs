//! Files and folders that exist only in memory, and that every reader and writer takes by a path. A web page has no others.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fibrolens_engine::browser::IN_BROWSER;

use crate::read::file_name;

struct Contents {
    files: BTreeMap<PathBuf, Arc<[u8]>>,
    folders: BTreeSet<PathBuf>,
    values: BTreeMap<PathBuf, Arc<dyn Any + Send + Sync>>,
}

fn contents() -> MutexGuard<'static, Contents> {
    static CONTENTS: Mutex<Contents> =
        Mutex::new(Contents { files: BTreeMap::new(), folders: BTreeSet::new(), values: BTreeMap::new() });
    CONTENTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A path for something of this name, which is no path on a disk. In a browser it is the name alone.
fn new_path(name: &str) -> PathBuf {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let name = file_name(name.as_ref());
    if IN_BROWSER {
        return name.into();
    }
    let folder = PathBuf::from(format!("/in memory/{}", COUNT.fetch_add(1, Ordering::Relaxed)));
    // The path is made absolute, as every image's path is when the image is read.
    std::path::absolute(&folder).unwrap_or(folder).join(name)
}

/// The bytes of a file in memory. A browser tells no folders, so there a file is found by its name alone.
pub fn bytes_of(path: &Path) -> Option<Arc<[u8]>> {
    let contents = contents();
    let by_name = || contents.files.get(Path::new(path.to_str()?.rsplit(['/', '\\']).next()?)).filter(|_| IN_BROWSER);
    contents.files.get(path).or_else(by_name).cloned()
}

/// The [`MemoryValue`] that a path names, if it is a `T`.
pub fn value_of<T: Any + Send + Sync>(path: &Path) -> Option<Arc<T>> {
    contents().values.get(path).cloned()?.downcast().ok()
}

/// A text with each [`MemoryValue`] called by its name alone, since its folder would mean nothing to a user.
pub fn by_names_alone(text: &str) -> String {
    let paths: Vec<_> = contents().values.keys().cloned().collect();
    let named = paths.iter().filter(|path| text.contains(&*path.to_string_lossy()));
    named.fold(text.into(), |text, path| text.replace(&*path.to_string_lossy(), &file_name(path)))
}

pub(crate) fn is_value(path: &Path) -> bool {
    contents().values.contains_key(path)
}

pub(crate) fn is_folder(path: &Path) -> bool {
    contents().folders.contains(path)
}

pub(crate) fn store(path: PathBuf, bytes: Arc<[u8]>) {
    contents().files.insert(path, bytes);
}

/// Bytes that can be opened by a path for as long as this lives.
pub struct MemoryFile(PathBuf);

impl MemoryFile {
    pub fn new(name: &str, bytes: Arc<[u8]>) -> Self {
        let path = new_path(name);
        store(path.clone(), bytes);
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for MemoryFile {
    fn drop(&mut self) {
        contents().files.remove(&self.0);
    }
}

/// A caller's own array or mesh, which can be named by a path in place of a file for as long as this lives.
pub struct MemoryValue(PathBuf);

impl MemoryValue {
    pub fn new(name: &str, value: impl Any + Send + Sync) -> Self {
        let path = new_path(name);
        contents().values.insert(path.clone(), Arc::new(value));
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for MemoryValue {
    fn drop(&mut self) {
        // The value outlives the lock, since giving an array back to its owner may wait for a thread that wants the lock.
        let _value = contents().values.remove(&self.0);
    }
}

/// A folder that an export can write to. Dropping it removes its files.
pub struct MemoryFolder(PathBuf);

impl MemoryFolder {
    pub fn new(name: &str) -> Self {
        let path = new_path(name);
        contents().folders.insert(path.clone());
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The name and the bytes of each file, in order of name.
    pub fn files(&self) -> Vec<(String, Arc<[u8]>)> {
        let contents = contents();
        let own = contents.files.iter().filter(|(path, _)| path.parent() == Some(&self.0));
        own.map(|(path, bytes)| (file_name(path), bytes.clone())).collect()
    }
}

impl Drop for MemoryFolder {
    fn drop(&mut self) {
        let mut contents = contents();
        contents.folders.remove(&self.0);
        contents.files.retain(|path, _| path.parent() != Some(&self.0));
    }
}
