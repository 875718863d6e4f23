//! Opens an image file, and reads it as a mask.

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Mask, PixelRect};
use fibrolens_engine::transfer::shared;
use fibrolens_host::disk;
use serde::{Deserialize, Serialize};

use crate::decode::{MOST_CLASSES, Selection, Tiff, decode_file};
use crate::doubt::{Doubt, Topic};
use crate::options::{ImageSource, ReadingOptions};
use crate::slide::original::Original;
use crate::slide::picture::Picture;
use crate::slide::placement::{PixelSize, Placement, USUAL_UM};
use crate::slide::reading::{Reading, read_automatically};
use crate::slide::region::PictureRegion;
use crate::slide::teach::{Classifier, marks};

/// In a whole slide, this many pixels are classified across each pixel of the mask, so that thin strands still count.
const SAMPLES_ACROSS_PIXEL: f64 = 4.0;

/// An opened image file. Of a whole slide, only the regions that are asked for are decoded.
#[derive(Serialize, Deserialize)]
pub struct Image {
    pub selection: Selection,
    /// The whole image, decoded. For a whole slide it is one blank pixel that carries the slide's metadata.
    #[serde(with = "shared")]
    pub first: Arc<Picture>,
    is_whole_slide: bool,
    /// A whole slide's open file. An image that has been transferred opens it again.
    #[serde(skip)]
    slide: OnceLock<Tiff>,
    /// The region of a whole slide that was last read as a mask. It is kept since the import dialog reads it at each change.
    #[serde(skip)]
    last_read: Mutex<Option<ReadPart>>,
}

#[derive(Clone)]
struct ReadPart {
    rect: PixelRect,
    step: f64,
    picture: Arc<Picture>,
}

/// Reading options, with the classifier that was trained on their examples. One recipe serves a whole folder of images.
pub struct Recipe {
    choices: ReadingOptions,
    classifier: Option<Arc<Classifier>>,
}

impl Image {
    pub fn open(path: &Path, choices: &ReadingOptions, progress: &Progress) -> Result<Self> {
        progress.begin(format!("Reading {}", disk::file_name(path)));
        let selection = Selection::of(choices);
        let (mut picture, slide) = decode_file(path, &selection, progress)?;
        picture.file = std::path::absolute(path).unwrap_or(path.into()).to_string_lossy().into_owned();
        picture.fit_shown_range();
        if selection.page.is_none() && slide.is_none() {
            let of_classes = classes_as_pages(path, &picture, &selection, progress)?;
            picture
                .doubts
                .extend(of_classes.or_else(|| one_slice_doubt(&picture)).or_else(|| slices_as_colours_doubt(&picture)));
        }
        let (is_whole_slide, slide) = (slide.is_some(), slide.map(OnceLock::from).unwrap_or_default());
        Ok(Self { selection, first: Arc::new(picture), is_whole_slide, slide, last_read: Mutex::default() })
    }

    /// Opens the image that a mask was read from.
    pub fn of(source: &ImageSource, progress: &Progress) -> Result<Self> {
        Self::open(source.file.as_ref(), &source.choices, progress)
    }

    /// A picture that holds a rectangle of the image, with up to `most_step` of the image's pixels to each of its own.
    pub fn part(&self, rect: &PixelRect, most_step: f64, progress: &Progress) -> Result<Arc<Picture>> {
        let file = self.first.file.clone();
        if self.is_whole_slide
            && self.slide.get().is_none()
            && let (_, Some(slide)) = decode_file(file.as_ref(), &self.selection, progress)?
        {
            self.slide.get_or_init(|| slide);
        }
        let Some(slide) = self.slide.get() else { return Ok(self.first.clone()) };
        let picture = slide.read(rect, most_step, progress).map_err(|error| error.in_file(file.as_ref()))?;
        let mut picture = Picture { file, ..picture };
        picture.fit_shown_range();
        Ok(Arc::new(picture))
    }

    /// Where a mask that was read from this image lies on it. It fails if the image no longer gives a mask of that size.
    pub fn placement_of(&self, choices: &ReadingOptions, mask_size_px: [usize; 2]) -> Result<Placement> {
        let placement = Placement::new(&self.first, choices)?;
        if placement.mask_size_px() != mask_size_px {
            refuse!("{} no longer has the size of the mask. Put the image back, or read it again.", self.first.file);
        }
        self.first.check_channel(choices.channel)?;
        Ok(placement)
    }

    /// The part of this image that lies under a mask that was read from it, for showing behind the mask.
    pub fn original(
        &self,
        choices: &ReadingOptions,
        mask_size_px: [usize; 2],
        progress: &Progress,
    ) -> Result<Original> {
        let placement = self.placement_of(choices, mask_size_px)?;
        let picture = self.part(&placement.crop, Original::step(&placement), progress)?;
        Ok(Original::new(&PictureRegion::whole(&picture, choices.channel), &placement))
    }

    /// The options, set to resample to `USUAL_UM` if a whole slide of finer pixels would make too large a mask.
    pub fn complete(&self, choices: &ReadingOptions) -> ReadingOptions {
        let is_too_large = Placement::crop(&self.first, choices)
            .is_ok_and(|crop| Mask::check_size(crop.width(), crop.height()).is_err());
        let resamples = self.is_whole_slide && is_too_large && PixelSize::of(&self.first, choices).um < USUAL_UM;
        ReadingOptions { resample_um: choices.resample_um.or(resamples.then_some(USUAL_UM)), ..choices.clone() }
    }

    pub fn read(&self, choices: &ReadingOptions, progress: &Progress) -> Result<Reading> {
        self.read_as(&self.learn(&self.complete(choices), progress)?, progress)
    }

    /// Loads the options' examples and trains a classifier on them, on this image or on the one that `examples_on` names.
    pub fn learn(&self, choices: &ReadingOptions, progress: &Progress) -> Result<Recipe> {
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
        let step = teacher.reading_step(&choices);
        let quiet = progress.part();
        let part = |rect: &PixelRect| teacher.part(rect, step, &quiet);
        let picture = teacher.picture_to_read(&teacher.complete(&choices), &quiet)?;
        let whole = PictureRegion::whole(&picture, choices.channel);
        let automatic = read_automatically(&whole, &choices, None, &quiet)?.filter(|read| read.known_stain.is_some());
        let known_stain = automatic.map(|read| (whole, Arc::unwrap_or_clone(read.classes)));
        let size_px = teacher.first.image_size_px();
        let classifier = Classifier::teach(&choices.strokes, size_px, choices.channel, step, known_stain, part)?;
        Ok(Recipe { choices, classifier: Some(Arc::new(classifier)) })
    }

    /// The options, with their picture of examples turned into strokes, which a scenario can keep.
    pub fn with_strokes(&self, choices: &ReadingOptions, progress: &Progress) -> Result<ReadingOptions> {
        let mut choices = choices.clone();
        if let Some(file) = choices.examples.take() {
            let marks = Self::open(file.as_ref(), &ReadingOptions::default(), progress)?;
            let strokes = marks::strokes(&marks.first, &self.first).map_err(|error| error.in_file(file.as_ref()))?;
            choices.strokes.splice(0..0, strokes);
        }
        Ok(choices)
    }

    pub fn read_as(&self, recipe: &Recipe, progress: &Progress) -> Result<Reading> {
        let choices = self.complete(&recipe.choices);
        let picture = self.picture_to_read(&choices, progress)?;
        Reading::of(&picture, &choices, recipe.classifier.clone(), progress)
    }

    /// A picture that holds the crop: the whole image, or the cropped region of a whole slide.
    fn picture_to_read(&self, choices: &ReadingOptions, progress: &Progress) -> Result<Arc<Picture>> {
        if !self.is_whole_slide {
            return Ok(self.first.clone());
        }
        let rect = Placement::new(&self.first, choices)?.crop;
        let step = self.reading_step(choices);
        let last_read = || self.last_read.lock().unwrap_or_else(PoisonError::into_inner);
        let known = last_read().clone().filter(|known| known.rect == rect && known.step == step);
        let picture = match known {
            Some(known) => known.picture,
            None => {
                progress.begin("Reading the tiles");
                self.part(&rect, step, progress)?
            }
        };
        *last_read() = Some(ReadPart { rect, step, picture: picture.clone() });
        Ok(picture)
    }

    /// How many of the image's pixels may go to each pixel that is classified.
    fn reading_step(&self, choices: &ReadingOptions) -> f64 {
        let per_mask_pixel = choices.resample_um.map_or(1.0, |um| um / PixelSize::of(&self.first, choices).um);
        if self.is_whole_slide { (per_mask_pixel / SAMPLES_ACROSS_PIXEL).max(1.0) } else { 1.0 }
    }
}

/// A doubt about channels that look like slices of a mask: each has the same two values, and they come in more mixtures than a
/// picture of a few classes has colours.
fn slices_as_colours_doubt(picture: &Picture) -> Option<Doubt> {
    const MOST_SAMPLES: usize = 100_000;
    if !(3..=MOST_CLASSES).contains(&picture.channels) || picture.format.contains("PNG") {
        return None;
    }
    let (mut marked, mut mixtures) = (None, 0_u16);
    for pixel in (0..picture.area()).step_by(picture.area() / MOST_SAMPLES + 1) {
        let mut mixture = 0;
        for (channel, value) in (0..picture.channels)
            .map(|channel| (channel, picture.stored(pixel, channel)))
            .filter(|&(_, value)| value != 0.0)
        {
            (*marked.get_or_insert(value) == value).then_some(())?;
            mixture |= 1 << channel;
        }
        mixtures |= 1 << mixture;
    }
    let text = format!(
        "The file's {} channels were taken for colours, but look like slices of a mask. If they are, say so (--volume).",
        picture.channels
    );
    (mixtures.count_ones() as usize > MOST_CLASSES + 1).then(|| Doubt::new(Topic::Labels, text))
}

fn one_slice_doubt(picture: &Picture) -> Option<Doubt> {
    let text = format!(
        "The file is a stack of {} slices, and only the first was read. One slice blocks a wave far sooner than its volume would. Choose a slice (--page), or read them all (--volume).",
        picture.slices
    );
    (picture.slices > 1).then(|| Doubt::new(Topic::Labels, text))
}

/// A doubt if the file's few pages add up to one, as a one-hot array's or a network's probabilities do.
fn classes_as_pages(path: &Path, first: &Picture, selection: &Selection, progress: &Progress) -> Result<Option<Doubt>> {
    if first.channels > 1 || !(2..=MOST_CLASSES).contains(&first.pages) {
        return Ok(None);
    }
    let sampled =
        |picture: &Picture| (0..picture.area()).step_by(7).map(|at| picture.stored(at, 0)).collect::<Vec<_>>();
    let mut totals = sampled(first);
    let is_blank = totals.iter().all(|&value| value == totals[0]);
    for page in 2..=first.pages {
        match decode_file(path, &Selection { page: Some(page), ..selection.clone() }, &progress.part()) {
            Ok((other, _)) if (other.width, other.height, other.channels) == (first.width, first.height, 1) => {
                totals.iter_mut().zip(sampled(&other)).for_each(|(total, value)| *total += value);
            }
            _ => return progress.check().map(|()| None),
        }
    }
    // Empty space may belong to no class.
    let whole = totals.iter().copied().fold(0.0, f64::max);
    let covered = totals.iter().filter(|&&total| total >= 0.98 * whole).count();
    let adds_up = totals.iter().all(|&total| total == 0.0 || total >= 0.98 * whole)
        && 2 * covered > totals.len()
        && whole <= 1.02 * first.shown_range[1];
    let text = format!(
        "The file's {} pages add up to one, so each is a class, and nothing says which is collagen. The first was read: choose \
         the collagen's page (--page).",
        first.pages
    );
    Ok((adds_up && !is_blank).then(|| Doubt::new(Topic::Polarity, text)))
}

pub fn read_image(path: &Path, choices: &ReadingOptions, progress: &Progress) -> Result<Reading> {
    Image::open(path, choices, progress)?.read(choices, progress)
}

/// Reads a mask's image again. A scenario holds the mask and not the image, which may since have gone.
pub fn read_original(
    path: &Path,
    choices: &ReadingOptions,
    mask_size_px: [usize; 2],
    progress: &Progress,
) -> Result<Original> {
    Image::open(path, choices, progress)?.original(choices, mask_size_px, progress)
}
