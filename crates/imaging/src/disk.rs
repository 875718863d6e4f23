//! Opening files, with errors that say what to do.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use fibrolens_engine::error::{Error, Result, refuse};

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// Opens a file that has something in it, and gives its length.
pub fn open(path: &Path) -> Result<(File, u64)> {
    let name = path.display();
    let cannot = |error: io::Error| match error.kind() {
        ErrorKind::NotFound => Error::Input(format!("There is no file {name}. Check the path.")),
        _ => Error::Input(format!("Cannot read {name}: {error}. Check its permissions.")),
    };
    let metadata = path.metadata().map_err(cannot)?;
    if !metadata.is_file() {
        refuse!("{name} is a folder or a device. Name an image or a scenario file.");
    }
    if metadata.len() == 0 {
        refuse!("{name} is empty. Save or export it again.");
    }
    Ok((File::open(path).map_err(cannot)?, metadata.len()))
}

pub fn read(path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let (_, length) = open(path)?;
    if length > most_bytes {
        refuse!(
            "{} is {} MB, past the limit of {} MB for this kind of file. Crop the mask, or save it as PNG or TIFF.",
            path.display(),
            length >> 20,
            most_bytes >> 20
        );
    }
    std::fs::read(path).map_err(|error| Error::Input(format!("Cannot read {}: {error}.", path.display())))
}
