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
use std::sync::{Arc, Mutex, PoisonError};

pub use self::decoding::Selection;
use self::decoding::{Watched, check_page, guarded};
use self::tiff::Tiff;
use super::disk;
use crate::error::{Result, refuse};
use crate::progress::Progress;
use crate::slide::original::Original;
use crate::slide::part::Part;
use crate::slide::picture::Picture;
use crate::slide::placement::{PixelSize, Placement, USUAL_UM};
use crate::slide::reading::Reading;
use crate::slide::teach::{Classifier, marks};
use crate::tissue::import::Choices;
use crate::tissue::mask::{Mask, PixelRect};

/// By these a sweep finds the images in a folder.
pub const EXTENSIONS: [&str; 9] = ["png", "tif", "tiff", "jpg", "jpeg", "bmp", "npy", "csv", "txt"];
/// And by these, but such a file may hold anything, and is passed over if it does not open.
pub const POSSIBLE_EXTENSIONS: [&str; 15] =
    ["btf", "svs", "jp2", "gif", "webp", "pbm", "pgm", "ppm", "pnm", "npz", "mat", "h5", "hdf5", "nii", "nii.gz"];

/// Of a whole slide, so many pixels are classified across each of the mask's, so that thin strands still count.
const SAMPLES_ACROSS_PIXEL: f64 = 4.0;

impl Selection {
    pub fn of(choices: &Choices) -> Self {
        let joins_channels = choices.page.is_none() || choices.stain.is_some() || choices.has_examples();
        Self { page: choices.page, variable: choices.variable.clone(), joins_channels }
    }
}

/// An opened file. Of a whole slide, only the parts that are asked for are decoded.
pub struct Image {
    pub selection: Selection,
    /// All of the image. Of a whole slide it is one blank pixel, with all that the file says of the rest.
    pub first: Arc<Picture>,
    slide: Option<Tiff>,
    /// The last part that was read as a mask, since a dialog reads it again at each change.
    last_read: Mutex<Option<(PixelRect, f64, Arc<Picture>)>>,
}

/// Choices, with what has been learnt from their examples. One serves a whole folder.
pub struct Recipe {
    choices: Choices,
    classifier: Option<Arc<Classifier>>,
}

impl Image {
    pub fn open(path: &Path, choices: &Choices, progress: &Progress) -> Result<Self> {
        progress.begin(format!("Reading {}", disk::file_name(path)));
        let (reader, selection) = (Watched::open(path, progress)?, Selection::of(choices));
        let decoded = guarded(|| decode(path, reader, &selection, progress));
        progress.check()?;
        let (mut picture, slide) = decoded.map_err(|error| error.in_file(path))?;
        picture.file = std::path::absolute(path).unwrap_or(path.into()).to_string_lossy().into_owned();
        picture.fit_shown_range();
        Ok(Self { selection, first: Arc::new(picture), slide, last_read: Mutex::default() })
    }

    /// A picture that holds a rectangle of the image, with up to `most_step` of the image's pixels to each of its own.
    pub fn part(&self, rect: &PixelRect, most_step: f64, progress: &Progress) -> Result<Arc<Picture>> {
        let Some(slide) = &self.slide else { return Ok(self.first.clone()) };
        let file = self.first.file.clone();
        let picture = slide.read(rect, most_step, progress).map_err(|error| error.in_file(file.as_ref()))?;
        let mut picture = Picture { file, ..picture };
        picture.fit_shown_range();
        Ok(Arc::new(picture))
    }

    /// A whole slide that would make too large a mask is resampled to the usual pixel size, if that is coarser.
    pub fn complete(&self, choices: &Choices) -> Choices {
        let is_too_large = Placement::crop(&self.first, choices)
            .is_ok_and(|crop| Mask::check_size(crop.width(), crop.height()).is_err());
        let resamples = self.slide.is_some() && is_too_large && PixelSize::of(&self.first, choices).um < USUAL_UM;
        Choices { resample_um: choices.resample_um.or(resamples.then_some(USUAL_UM)), ..choices.clone() }
    }

    pub fn read(&self, choices: &Choices, progress: &Progress) -> Result<Reading> {
        self.read_as(&self.learn(&self.complete(choices), progress)?, progress)
    }

    /// Loads the choices' examples and learns from them, on this image or on the one that they name.
    pub fn learn(&self, choices: &Choices, progress: &Progress) -> Result<Recipe> {
        if !choices.has_examples() {
            return Ok(Recipe { choices: choices.clone(), classifier: None });
        }
        if choices.names_classes() {
            refuse!(
                "Examples decide all the classes. Leave out --stain, --threshold, --collagen, --muscle and --empty, or the examples."
            );
        }
        let other = choices.examples_on.as_ref().filter(|file| **file != self.first.file);
        let other = other.map(|file| Self::open(file.as_ref(), choices, progress)).transpose()?;
        let teacher = other.as_ref().unwrap_or(self);
        teacher.first.check_channel(choices.channel)?;
        let mut choices = teacher.with_strokes(choices, progress)?;
        choices.examples_on = choices.examples_on.map(|_| teacher.first.file.clone());
        progress.begin("Learning from the examples");
        let (step, quiet) = (teacher.reading_step(&choices), progress.part());
        let part = |rect: &PixelRect| teacher.part(rect, step, &quiet);
        let classifier =
            Classifier::teach(&choices.strokes, teacher.first.image_size_px(), choices.channel, step, part)?;
        Ok(Recipe { choices, classifier: Some(Arc::new(classifier)) })
    }

    /// With the picture of examples turned into strokes, which a scenario can keep.
    pub fn with_strokes(&self, choices: &Choices, progress: &Progress) -> Result<Choices> {
        let mut choices = choices.clone();
        if let Some(file) = choices.examples.take() {
            let marks = Self::open(file.as_ref(), &Choices::default(), progress)?;
            let strokes = marks::strokes(&marks.first, &self.first).map_err(|error| error.in_file(file.as_ref()))?;
            choices.strokes.splice(0..0, strokes);
        }
        Ok(choices)
    }

    pub fn read_as(&self, recipe: &Recipe, progress: &Progress) -> Result<Reading> {
        let choices = self.complete(&recipe.choices);
        let placement = Placement::new(&self.first, &choices)?;
        let (rect, step) = (placement.crop, self.reading_step(&choices));
        let last_read = || self.last_read.lock().unwrap_or_else(PoisonError::into_inner);
        let known = last_read().clone().filter(|(known, known_step, _)| (known, *known_step) == (&rect, step));
        let picture = match known {
            Some((.., picture)) => picture,
            None => {
                progress.begin("Reading the tiles");
                self.part(&rect, step, progress)?
            }
        };
        *last_read() = Some((rect, step, picture.clone()));
        Reading::of(&picture, &choices, recipe.classifier.clone(), progress)
    }

    /// How many of the image's pixels may go to each pixel that is classified.
    fn reading_step(&self, choices: &Choices) -> f64 {
        let per_mask_pixel = choices.resample_um.map_or(1.0, |um| um / PixelSize::of(&self.first, choices).um);
        if self.slide.is_some() { (per_mask_pixel / SAMPLES_ACROSS_PIXEL).max(1.0) } else { 1.0 }
    }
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

impl Reading {
    pub fn of_file(path: &Path, choices: &Choices, progress: &Progress) -> Result<Self> {
        Image::open(path, choices, progress)?.read(choices, progress)
    }
}

impl Original {
    /// Reads a mask's image again. A scenario holds the mask and not the image, which may since have gone.
    pub fn of_file(path: &Path, choices: &Choices, mask_size_px: [usize; 2], progress: &Progress) -> Result<Self> {
        let image = Image::open(path, choices, progress)?;
        let placement = Placement::new(&image.first, choices)?;
        if placement.mask_size_px() != mask_size_px {
            refuse!("{} no longer has the size of the mask. Put the image back, or read it again.", path.display());
        }
        image.first.check_channel(choices.channel)?;
        let picture = image.part(&placement.crop, Self::step(&placement), progress)?;
        Ok(Self::new(&Part::whole(&picture, choices.channel), &placement))
    }
}
