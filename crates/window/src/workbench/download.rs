//! Files as a browser takes them: one at a time, so several go as a zip.

use std::io::{Cursor, Write};
use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::transfer::raw;
use fibrolens_host::disk::{cannot_write, file_name};
use fibrolens_host::in_memory::MemoryFolder;
use serde::{Deserialize, Serialize};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

#[derive(Serialize, Deserialize)]
pub struct Download {
    pub name: String,
    #[serde(with = "raw")]
    pub bytes: Arc<[u8]>,
}

impl Download {
    /// A zip that unpacks to a folder of the same name and files.
    pub fn zip_of(folder: &MemoryFolder) -> Result<Self> {
        let name = file_name(folder.path());
        let pack = || {
            let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
            for (file, bytes) in folder.files() {
                zip.start_file(format!("{name}/{file}"), SimpleFileOptions::default())?;
                zip.write_all(&bytes)?;
            }
            Ok(zip.finish()?.into_inner())
        };
        let bytes = pack().map_err(|error| cannot_write(folder.path(), &error))?;
        Ok(Self { name: name + ".zip", bytes: bytes.into() })
    }
}
