//! Decoding image files.

mod array;
mod decoding;
mod fax;
mod foreign;
mod hdf5;
mod matlab;
mod matrix;
mod nifti;
mod npy;
mod photo;
pub mod png;
#[cfg(test)]
mod tests;
mod tiff;

use std::io::BufRead;
use std::path::Path;

use self::decoding::{Selection, Watched, check_page, guarded};
use super::disk;
use crate::error::{Error, Result, refuse};
use crate::progress::Progress;
use crate::slide::picture::Picture;
use crate::slide::reading::Reading;
use crate::tissue::import::Choices;

/// By these a sweep finds the images in a folder.
pub const EXTENSIONS: [&str; 24] = [
    "png", "tif", "tiff", "btf", "svs", "jpg", "jpeg", "jp2", "bmp", "gif", "webp", "pbm", "pgm", "ppm", "pnm", "npy",
    "npz", "mat", "h5", "hdf5", "nii", "nii.gz", "csv", "txt",
];

impl Selection {
    pub fn of(choices: &Choices) -> Self {
        let joins_channels = choices.page.is_none() || choices.stain.is_some();
        Self { page: choices.page, variable: choices.variable.clone(), joins_channels }
    }
}

impl Picture {
    pub fn open(path: &Path, choices: &Choices, progress: &Progress) -> Result<Self> {
        progress.begin(format!("Reading {}", disk::file_name(path)));
        let (reader, selection) = (Watched::open(path, progress)?, Selection::of(choices));
        let decoded = guarded(|| decode(path, reader, &selection, progress));
        progress.check()?;
        let mut picture = decoded.map_err(|error| Error::Input(format!("Cannot open {}. {error}", path.display())))?;
        picture.file = std::path::absolute(path).unwrap_or(path.into()).to_string_lossy().into_owned();
        picture.fit_shown_range();
        Ok(picture)
    }
}

/// Goes by content, not by name.
fn decode(
    path: &Path,
    mut reader: std::io::BufReader<Watched>,
    selection: &Selection,
    progress: &Progress,
) -> Result<Picture> {
    let start = reader.fill_buf().map(<[u8]>::to_vec).unwrap_or_default();
    foreign::refuse_known(path, &start)?;
    let page = selection.page.unwrap_or(1);
    let picture = match start[..] {
        [0x89, b'P', b'N', b'G', ..] => png::decode(reader),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => tiff::decode(reader, page),
        [0xFF, 0xD8, 0xFF, ..] => photo::decode_jpeg(reader),
        [b'B', b'M', _, _, _, _, 0, 0, ..] => photo::decode_bmp(reader),
        [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => photo::decode_gif(reader),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => photo::decode_webp(reader),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::decode(reader, page),
        [b'P', b'K', 3, 4, ..] => npy::decode_archive(reader, selection),
        [0x1F, 0x8B, ..] => nifti::decode_zipped(reader, page),
        _ if photo::is_pnm(&start) => photo::decode_pnm(reader),
        _ if hdf5::is_hdf5(&start) => hdf5::decode(path, start.starts_with(b"MATLAB"), selection, progress),
        _ if matlab::is_version_5(&start) => matlab::decode(reader, selection),
        _ if nifti::is_nifti(&start) => nifti::decode(reader, page),
        _ if matrix::is_text(&start) => matrix::decode(&disk::read(path, matrix::MAX_BYTES)?, progress),
        _ => refuse!(
            "It is not a PNG, TIFF, JPEG or any other kind of image or array that is read. Export the mask as PNG or TIFF."
        ),
    }?;
    check_page(page, picture.pages)?;
    if selection.variable.is_some() && picture.variable.is_none() {
        refuse!("It is a {} file, and has no variables. Leave out --variable.", picture.format);
    }
    Ok(picture)
}

impl Reading {
    pub fn of_file(path: &Path, choices: &Choices, progress: &Progress) -> Result<Self> {
        Self::of(&Picture::open(path, choices, progress)?, choices, progress)
    }
}
