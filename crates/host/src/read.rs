//! Opening files, with errors that say what to do.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fibrolens_engine::error::{Error, Result, refuse};

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// An open file, on a disk or in memory.
pub trait OpenFile: Read + Seek + Send {}

impl<T: Read + Seek + Send> OpenFile for T {}

/// Bytes that every reader can open by a path for as long as this lives: a file that was pasted, or dropped on a web page.
pub struct MemoryFile(PathBuf);

fn memory_files() -> MutexGuard<'static, BTreeMap<PathBuf, Arc<[u8]>>> {
    static FILES: Mutex<BTreeMap<PathBuf, Arc<[u8]>>> = Mutex::new(BTreeMap::new());
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

impl MemoryFile {
    pub fn new(name: &str, bytes: Arc<[u8]>) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let folder = PathBuf::from(format!("/in memory/{}", COUNT.fetch_add(1, Ordering::Relaxed)));
        // The path is made absolute, as every image's path is when the image is read.
        let path = std::path::absolute(&folder).unwrap_or(folder).join(file_name(name.as_ref()));
        memory_files().insert(path.clone(), bytes);
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for MemoryFile {
    fn drop(&mut self) {
        memory_files().remove(&self.0);
    }
}

/// Opens a file that has something in it, and gives its length.
pub fn open(path: &Path) -> Result<(Box<dyn OpenFile>, u64)> {
    let in_memory = memory_files().get(path).cloned();
    let (source, length): (Box<dyn OpenFile>, _) = match in_memory {
        Some(bytes) => (Box::new(Cursor::new(bytes.clone())), bytes.len() as u64),
        None => open_on_disk(path)?,
    };
    if length == 0 {
        refuse!("{} is empty. Save or export it again.", path.display());
    }
    Ok((source, length))
}

fn open_on_disk(path: &Path) -> Result<(Box<dyn OpenFile>, u64)> {
    let name = path.display();
    let cannot = |error: io::Error| match error.kind() {
        ErrorKind::NotFound => Error::Input(format!("There is no file {name}. Check the path.")),
        _ => Error::Input(format!("Cannot read {name}: {error}. Check its permissions.")),
    };
    let metadata = path.metadata().map_err(cannot)?;
    if !metadata.is_file() {
        refuse!("{name} is a folder or a device. Name an image or a scenario file.");
    }
    Ok((Box::new(File::open(path).map_err(cannot)?), metadata.len()))
}

pub fn read(path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let (mut source, length) = open(path)?;
    if length > most_bytes {
        refuse!(
            "{} is {} MB, past the limit of {} MB for this kind of file. Crop the mask, or save it as PNG or TIFF.",
            path.display(),
            length >> 20,
            most_bytes >> 20
        );
    }
    let mut bytes = Vec::new();
    source
        .read_to_end(&mut bytes)
        .map_err(|error| Error::Input(format!("Cannot read {}: {error}.", path.display())))?;
    Ok(bytes)
}
