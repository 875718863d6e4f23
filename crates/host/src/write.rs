//! Writing files whole or not at all.

use std::fs::{File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use fibrolens_engine::error::{Error, Result, refuse};

use super::temporary::Temporary;
use crate::in_memory;
use crate::inputs::is_input;

const MOST_LINKS: usize = 40;

pub fn already_exists(path: &Path) -> Error {
    Error::Input(format!("{} already exists. Choose another folder, or allow overwriting (--force).", path.display()))
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Error {
    let advice = match error.kind() {
        ErrorKind::NotFound => "its folder does not exist. Create the folder, or choose another".into(),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            "the disk is full. Free some space, or choose another disk".into()
        }
        ErrorKind::OutOfMemory => "there is not enough memory. Export less at a time".into(),
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            "the folder is not writable. Choose another".into()
        }
        _ => format!("{error}. Choose another name or folder"),
    };
    Error::Failed(format!("Cannot write {}: {advice}.", path.display()))
}

/// Fails if Windows would not let a file be replaced. That is found out early, so that an export never stops half way.
#[cfg(windows)]
pub fn require_replaceable(path: &Path) -> Result<()> {
    use std::os::windows::fs::OpenOptionsExt;
    const RIGHT_TO_DELETE: u32 = 0x0001_0000;
    const SHARING_VIOLATION: i32 = 32;
    let cause = match File::options().access_mode(RIGHT_TO_DELETE).open(path) {
        Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => "another program has it open. Close it there",
        _ if path.metadata().is_ok_and(|file| file.is_file() && file.permissions().readonly()) => {
            "it is read-only. Allow writing to it"
        }
        _ => return Ok(()),
    };
    Err(Error::Failed(format!("Cannot replace {}: {cause}, or choose another folder.", path.display())))
}

/// Other systems replace a file even while it is open.
#[cfg(not(windows))]
pub fn require_replaceable(_: &Path) -> Result<()> {
    Ok(())
}

/// Creates a folder if need be, but not its parents: a missing parent is more likely a typo.
pub fn ensure_folder(folder: &Path) -> Result<()> {
    if in_memory::is_folder(folder) {
        return Ok(());
    }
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
    pub writer: BufWriter<Sink>,
    pub path: PathBuf,
}

/// A complete file that has yet to take its name.
pub struct Finished {
    pub path: PathBuf,
    contents: Contents,
}

/// Where a draft's bytes go: to a disk, or to a [`MemoryFolder`](crate::in_memory::MemoryFolder).
pub struct Sink {
    file: Option<File>,
    contents: Contents,
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Contents::InMemory(all) = &mut self.contents {
            all.try_reserve(bytes.len())?;
            all.extend_from_slice(bytes);
        }
        self.file.as_mut().map_or(Ok(bytes.len()), |file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

enum Contents {
    OnDisk(DiskDraft),
    InMemory(Vec<u8>),
}

struct DiskDraft {
    temporary: Temporary,
    /// Where the file's path leads, if it is a link.
    target: PathBuf,
}

/// The end of a chain of links, which need not exist.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        path = path.with_file_name(path.read_link()?);
    }
    Err(io::Error::other("it is a link that leads round in a circle"))
}

/// A new file with the permissions of the one that it will replace, or else the usual ones.
fn create_like(path: &Path, old: Option<&Metadata>) -> io::Result<File> {
    let mut options = File::options();
    options.write(true).create_new(true);
    let Some(old) = old else { return options.open(path) };
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.open(path)?;
    // Only some users may give a file away, and some disks have no permissions. It then stays the writer's alone.
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(&file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(&file, None, Some(old.gid())));
    }
    let _ = file.set_permissions(old.permissions());
    Ok(file)
}

impl Draft {
    /// Starts the draft of a result, which may not replace an input.
    pub fn new(path: &Path) -> Result<Self> {
        require_no_input(path)?;
        require_replaceable(path)?;
        Self::create(path).map_err(|error| cannot_write(path, &error))
    }

    fn create(path: &Path) -> io::Result<Self> {
        let into = |file, contents| Self { writer: BufWriter::new(Sink { file, contents }), path: path.into() };
        if path.parent().is_some_and(in_memory::is_folder) {
            return Ok(into(None, Contents::InMemory(Vec::new())));
        }
        let target = follow_links(path)?;
        let old = target.metadata().ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("it is a folder or a device"));
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let (file, temporary) = Temporary::new(folder, |path| create_like(path, old.as_ref()))?;
        Ok(into(Some(file), Contents::OnDisk(DiskDraft { temporary, target })))
    }

    pub fn with(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Finished> {
        Self::new(path)?.filled(write)
    }

    fn filled(mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Finished> {
        write(&mut self.writer).map_err(|error| cannot_write(&self.path, &error))?;
        self.finish()
    }

    pub fn finish(self) -> Result<Finished> {
        let Sink { file, contents } =
            self.writer.into_inner().map_err(|error| cannot_write(&self.path, error.error()))?;
        file.iter().try_for_each(File::sync_data).map_err(|error| cannot_write(&self.path, &error))?;
        Ok(Finished { path: self.path, contents })
    }
}

impl Finished {
    pub fn publish(self) -> Result<()> {
        match self.contents {
            Contents::OnDisk(DiskDraft { temporary, target }) => {
                temporary.rename_to(&target).map_err(|error| cannot_write(&self.path, &error))?
            }
            Contents::InMemory(bytes) => in_memory::store(self.path, bytes.into()),
        }
        Ok(())
    }
}

/// Saves a document atomically, even over the file that it was opened from.
pub fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    require_replaceable(path)?;
    let draft = Draft::create(path).map_err(|error| cannot_write(path, &error))?;
    draft.filled(|out| out.write_all(bytes))?.publish()
}

pub fn require_no_input(path: &Path) -> Result<()> {
    if is_input(path) {
        refuse!("{} is one of the inputs, and a result would replace it. Choose another folder.", path.display());
    }
    Ok(())
}

/// Removes an earlier result, if it is there and is no input.
pub fn remove_result(path: &Path) -> Result<()> {
    if !path.exists() || is_input(path) {
        return Ok(());
    }
    match std::fs::remove_file(path) {
        // Another shard of a sweep may have removed the file first.
        Err(error) if error.kind() != ErrorKind::NotFound => Err(cannot_write(path, &error)),
        _ => Ok(()),
    }
}
