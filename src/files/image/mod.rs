//! Decoding image files.

mod array;
mod decoding;
mod foreign;
mod hdf5;
mod jpeg2000;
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

pub use self::decoding::Selection;
use self::decoding::{Watched, check_page, guarded};
pub use self::tiff::Tiff;
use super::{disk, inputs};
use crate::error::{Result, refuse};
use crate::progress::Progress;
use crate::slide::picture::Picture;

/// By these a sweep finds the images in a folder.
pub const EXTENSIONS: [&str; 24] = [
    "png", "tif", "tiff", "jpg", "jpeg", "bmp", "npy", "csv", "txt", "btf", "svs", "jp2", "gif", "webp", "pbm", "pgm",
    "ppm", "pnm", "npz", "mat", "h5", "hdf5", "nii", "nii.gz",
];

/// The selected picture. Of a whole slide it is one blank pixel, and comes with the file, for reading parts.
pub fn decode_file(path: &Path, selection: &Selection, progress: &Progress) -> Result<(Picture, Option<Tiff>)> {
    let reader = Watched::open(path, progress)?;
    let decoded = guarded(|| decode(path, reader, selection, progress));
    progress.check()?;
    decoded.inspect(|_| inputs::protect(path)).map_err(|error| error.in_file(path))
}

/// Goes by content, not by name.
fn decode(
    path: &Path,
    mut reader: std::io::BufReader<Watched>,
    selection: &Selection,
    progress: &Progress,
) -> Result<(Picture, Option<Tiff>)> {
    let start = reader.fill_buf().map(<[u8]>::to_vec).unwrap_or_default();
    foreign::refuse_known(path, &start)?;
    let page = selection.page.unwrap_or(1);
    let mut slide = None;
    let picture = match start[..] {
        [0x89, b'P', b'N', b'G', ..] => png::decode(reader),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
            let (file, length) = disk::open(path)?;
            let tiff = Tiff::open(file, length, selection)?;
            let picture = if tiff.is_whole_slide() { tiff.blank() } else { tiff.read(&tiff.bounds(), 1.0, progress) };
            slide = Some(tiff).filter(Tiff::is_whole_slide);
            picture
        }
        [0xFF, 0xD8, 0xFF, ..] => photo::decode_jpeg(reader),
        [b'B', b'M', _, _, _, _, 0, 0, ..] => photo::decode_bmp(reader),
        [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => photo::decode_gif(reader),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => photo::decode_webp(reader),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::decode(reader, page),
        [b'P', b'K', 3, 4, ..] => npy::decode_archive(reader, selection),
        [0x1F, 0x8B, ..] => nifti::decode_zipped(reader, page),
        _ if jpeg2000::is_jpeg_2000(&start) => jpeg2000::decode_file(reader),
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
    Ok((picture, slide))
}
