//! Decoding image files.

pub(crate) mod array;
mod decoding;
mod foreign;
mod hdf5;
mod jpeg2000;
mod lent;
mod matlab;
mod matrix;
mod meta_image;
mod nifti;
mod npy;
mod nrrd;
mod photo;
pub mod png;
#[cfg(test)]
mod tests;
mod tiff;
mod voxels;

use std::io::{BufRead, Read};
use std::path::Path;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::{disk, in_memory, inputs};

use self::array::ArrayLayout;
pub use self::decoding::{MOST_CLASSES, Selection, Stacking, check_stack};
use self::decoding::{Watched, check_page, guarded};
pub use self::lent::LentArray;
pub use self::tiff::Tiff;
use crate::slide::picture::Picture;

/// The file extensions of the formats that are read.
pub const EXTENSIONS: [&str; 38] = [
    "png", "tif", "tiff", "jpg", "jpeg", "jpe", "jfif", "bmp", "npy", "csv", "tsv", "txt", "btf", "tf2", "tf8", "svs",
    "qptiff", "jp2", "j2k", "gif", "webp", "pbm", "pgm", "ppm", "pnm", "pam", "npz", "mat", "h5", "hdf5", "hdf", "nii",
    "nii.gz", "nrrd", "nhdr", "mha", "mhd", "apng",
];
/// The file extensions of image formats that are not read. Each is refused with advice on getting a mask out of it.
const FOREIGN_EXTENSIONS: [&str; 18] = [
    "ndpi", "czi", "nd2", "lif", "dcm", "mrc", "mrxs", "vsi", "vms", "isyntax", "oib", "zvi", "psd", "xcf", "heic",
    "avif", "jxl", "exr",
];

/// The formats that are known by their first bytes.
#[derive(Clone, Copy, PartialEq)]
enum Format {
    Png,
    Tiff,
    Jpeg,
    Bmp,
    Gif,
    WebP,
    Npy,
    Zip,
    Gzip,
    Jpeg2000,
    Pnm,
    Hdf5,
    Matlab,
    Nifti,
    Nrrd,
    MetaImage,
    Text,
}

impl Format {
    fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            [b'B', b'M', _, _, _, _, 0, 0, ..] => Self::Bmp,
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Self::Gif,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::WebP,
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Self::Npy,
            [b'P', b'K', 3, 4, ..] => Self::Zip,
            [0x1F, 0x8B, ..] => Self::Gzip,
            _ if jpeg2000::is_jpeg_2000(start) => Self::Jpeg2000,
            _ if photo::is_pnm(start) => Self::Pnm,
            _ if hdf5::is_hdf5(start) => Self::Hdf5,
            _ if matlab::is_version_5(start) => Self::Matlab,
            _ if nifti::is_nifti(start) => Self::Nifti,
            _ if nrrd::is_nrrd(start) => Self::Nrrd,
            _ if meta_image::is_meta_image(start) => Self::MetaImage,
            _ if matrix::is_text(start) => Self::Text,
            _ => return None,
        })
    }
}

fn format_of(path: &Path) -> Option<Format> {
    let mut start = Vec::new();
    disk::open(path).ok()?.0.take(1024).read_to_end(&mut start).ok()?;
    Format::of(&start)
}

/// Whether a file in a folder is meant as an image: by its name, or by first bytes that only an image has.
pub fn is_image(path: &Path) -> bool {
    let name = disk::file_name(path).to_lowercase();
    let by_content = || format_of(path).filter(|format| !matches!(format, Format::Zip | Format::Gzip | Format::Text));
    EXTENSIONS.iter().chain(&FOREIGN_EXTENSIONS).any(|extension| name.ends_with(&format!(".{extension}")))
        || by_content().is_some()
}

/// Whether a file is worth decoding to see if it is a deep stack. Only headers are read, and a fault in them is left for the decoding to tell.
pub fn may_be_stack(path: &Path, selection: &Selection) -> bool {
    let is_stack = || {
        let (file, length) = disk::open(path)?;
        Tiff::open(file, length, selection).map(|tiff| tiff.is_stack())
    };
    let says_so = |layout: Result<ArrayLayout>| layout.map_or(true, |layout| layout.is_stack(selection));
    if let Some(array) = in_memory::value_of::<LentArray>(path) {
        return says_so(array.layout(selection));
    }
    match format_of(path) {
        Some(Format::Npy) => says_so(guarded(|| npy::read_layout(".npy", &mut disk::open(path)?.0, selection))),
        Some(Format::Tiff) => guarded(is_stack).unwrap_or(true),
        format => matches!(
            format,
            Some(
                Format::Zip
                    | Format::Gzip
                    | Format::Hdf5
                    | Format::Matlab
                    | Format::Nifti
                    | Format::Nrrd
                    | Format::MetaImage
            )
        ),
    }
}

/// Decodes the selected picture. A whole slide gives one blank pixel instead, and the open TIFF to read regions from.
pub fn decode_file(path: &Path, selection: &Selection, progress: &Progress) -> Result<(Picture, Option<Tiff>)> {
    let decoded = match in_memory::value_of::<LentArray>(path) {
        Some(array) => array.picture(selection).map(|picture| (picture, None)),
        None => {
            let reader = Watched::open(path, progress)?;
            guarded(|| decode(path, reader, selection, progress))
        }
    };
    progress.check()?;
    let decoded = decoded.and_then(|(picture, slide)| check_selection(selection, &picture).map(|()| (picture, slide)));
    decoded.inspect(|_| inputs::protect(path)).map_err(|error| error.in_file(path))
}

/// Decodes a file in the format that its first bytes show, whatever its extension.
fn decode(
    path: &Path,
    mut reader: std::io::BufReader<Watched>,
    selection: &Selection,
    progress: &Progress,
) -> Result<(Picture, Option<Tiff>)> {
    let start = reader.fill_buf().map(<[u8]>::to_vec).unwrap_or_default();
    let as_foreign = || foreign::by_name(path).or_else(|| foreign::by_content(&start));
    let mut slide = None;
    let Some(format) = Format::of(&start) else {
        as_foreign().map_or(Ok(()), Err)?;
        refuse!(
            "It is not a PNG, TIFF, JPEG, NIfTI-1, MATLAB file of version 5 or later, UTF-8 text, or any other kind of image or \
             array that is read. Export the mask as PNG or TIFF."
        )
    };
    let picture = match format {
        Format::Png => png::decode(reader),
        Format::Tiff => {
            foreign::by_name(path).map_or(Ok(()), Err)?;
            let (file, length) = disk::open(path)?;
            let tiff = Tiff::open(file, length, selection)?;
            if tiff.is_stack() {
                tiff.read_stack(progress)
            } else if tiff.is_whole_slide() {
                slide.insert(tiff).blank()
            } else {
                tiff.read(&tiff.bounds(), 1.0, progress)
            }
        }
        Format::Jpeg => photo::decode_jpeg(reader),
        Format::Bmp => photo::decode_bmp(reader),
        Format::Gif => photo::decode_gif(reader),
        Format::WebP => photo::decode_webp(reader),
        Format::Npy => npy::decode(reader, selection),
        Format::Zip => npy::decode_archive(reader, selection),
        Format::Gzip => nifti::decode_zipped(reader, selection),
        Format::Jpeg2000 => jpeg2000::decode_file(reader),
        Format::Pnm => photo::decode_pnm(reader),
        Format::Hdf5 => hdf5::decode(path, start.starts_with(b"MATLAB"), selection, progress),
        Format::Matlab => matlab::decode(reader, selection),
        Format::Nifti => nifti::decode(reader, selection),
        Format::Nrrd => nrrd::decode(path, reader, selection, progress),
        Format::MetaImage => meta_image::decode(path, reader, selection, progress),
        Format::Text => matrix::decode(&disk::read(path, matrix::MAX_BYTES)?, progress)
            .map_err(|error| as_foreign().unwrap_or(error)),
    }?;
    Ok((picture, slide))
}

fn check_selection(selection: &Selection, picture: &Picture) -> Result<()> {
    check_page(selection.page_or_first(), picture.pages)?;
    if selection.variable.is_some() && picture.variable.is_none() {
        refuse!("It is a {} file, and has no variables. Leave out --variable.", picture.format);
    }
    Ok(())
}
