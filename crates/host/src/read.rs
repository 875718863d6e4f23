//! Opening files, with errors that say what to do.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read, Seek};
use std::path::Path;

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::error::{Error, Result, refuse};

use crate::in_memory;
use crate::text::BACKSLASH_ADVICE;

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// An open file, on a disk or in memory.
pub trait OpenFile: Read + Seek + Send {}

impl<T: Read + Seek + Send> OpenFile for T {}

/// Opens a file that has something in it, and gives its length.
pub fn open(path: &Path) -> Result<(Box<dyn OpenFile>, u64)> {
    let (source, length): (Box<dyn OpenFile>, _) = match in_memory::bytes_of(path) {
        Some(bytes) => (Box::new(Cursor::new(bytes.clone())), bytes.len() as u64),
        None if in_memory::is_value(path) => refuse!("The {} cannot be used here. Name a file.", file_name(path)),
        None if IN_BROWSER => refuse!("This page does not have {}. Drop that file on it.", file_name(path)),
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
        _ if path.to_string_lossy().contains(char::is_control) => {
            Error::Input(format!("There is no file {path:?}. {BACKSLASH_ADVICE}"))
        }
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

/// Whether there is such a file, in memory or on the disk.
pub fn is_file(path: &Path) -> bool {
    in_memory::bytes_of(path).is_some() || in_memory::is_value(path) || path.is_file()
}
