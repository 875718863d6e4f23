//! Reading files with plain errors, and writing them whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result, refuse};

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

pub fn cannot_write(path: &Path, error: &io::Error) -> Error {
    let advice = match error.kind() {
        ErrorKind::NotFound => "its folder does not exist. Create the folder, or choose another".into(),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            "the disk is full. Free some space, or choose another disk".into()
        }
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            "the folder is not writable. Choose another".into()
        }
        _ => format!("{error}. Choose another name or folder"),
    };
    Error::Failed(format!("Cannot write {}: {advice}.", path.display()))
}

/// Creates a folder if need be, but not its parents: a missing parent is more likely a typo.
pub fn ensure_folder(folder: &Path) -> Result<()> {
    match std::fs::create_dir(folder) {
        Err(_) if folder.is_dir() => Ok(()),
        Err(error) if error.kind() == ErrorKind::NotFound => refuse!(
            "Cannot create {}: the folder above it does not exist. Create that first, or choose another.",
            folder.display()
        ),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            refuse!("{} is a file, not a folder. Choose another name.", folder.display())
        }
        created => created.map_err(|error| cannot_write(folder, &error)),
    }
}

/// A file that is being written under a temporary name. Dropping it leaves nothing behind.
pub struct Draft {
    pub writer: BufWriter<File>,
    temporary: TempPath,
    pub path: PathBuf,
}

/// A complete file that has yet to take its name.
pub struct Finished(TempPath, PathBuf);

impl Draft {
    pub fn new(path: &Path) -> Result<Self> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Opened by hand, so that the file gets the usual permissions and not a temporary file's.
        let temporary = tempfile::Builder::new().prefix(".fibrolens-").make_in(folder, |path| File::create_new(path));
        let (file, temporary) = temporary.map_err(|error| cannot_write(path, &error))?.into_parts();
        Ok(Self { writer: BufWriter::new(file), temporary, path: path.into() })
    }

    pub fn with(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Finished> {
        let mut draft = Self::new(path)?;
        write(&mut draft.writer).map_err(|error| cannot_write(path, &error))?;
        draft.finish()
    }

    pub fn finish(mut self) -> Result<Finished> {
        self.writer
            .flush()
            .and_then(|()| self.writer.get_ref().sync_data())
            .map_err(|error| cannot_write(&self.path, &error))?;
        Ok(Finished(self.temporary, self.path))
    }
}

impl Finished {
    pub fn path(&self) -> &Path {
        &self.1
    }

    pub fn publish(self) -> Result<()> {
        self.0.persist(&self.1).map_err(|error| cannot_write(&self.1, &error.error))
    }
}

/// Writes a file atomically.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    Draft::with(path, |out| out.write_all(bytes))?.publish()
}
