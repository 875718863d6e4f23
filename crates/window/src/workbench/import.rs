//! An image while it is being read: the options so far, and the mask that they give.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::survey::{Survey, fibre_angle_deg};
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_host::disk::file_name;
use fibrolens_imaging::decode::Selection;
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::slide::reading::Reading;
use fibrolens_imaging::stroke::mark_both_tissues;
use fibrolens_study::scenario::change::Change;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::{Scenario, settings};
use serde::{Deserialize, Serialize};

use super::job::Derived;
use super::offer::{InheritedFibres, Offer};
use super::platform::Platform;

/// What becomes of the imported mask.
#[derive(Clone, Serialize, Deserialize)]
pub enum ImportPurpose {
    NewDocument,
    /// A new document from an image on the command line, with the options given there.
    Argument(Box<Change>),
    /// The mask replaces the document's own, and the other settings stay. Any fibres are carried along.
    SameDocument(Option<Box<InheritedFibres>>),
}

impl ImportPurpose {
    fn inherited(&self) -> Option<InheritedFibres> {
        match self {
            Self::NewDocument => None,
            Self::Argument(overrides) => {
                Some(InheritedFibres::Wanted(overrides.wanted_fibres()?, overrides.get(&settings::FIBRE_ANGLE)))
            }
            Self::SameDocument(inherited) => inherited.as_deref().cloned(),
        }
    }
}

/// How the fibres are laid on the new mask.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum FibreChoice {
    /// As they are in the document, or in the command line's options.
    AsGiven,
    /// At the one angle that the collagen suggests.
    AlongCollagen,
    /// Along the image's texture.
    AsFound,
}

/// Everything that the user has set in the import dialog.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answers {
    pub choices: ReadingOptions,
    pub laying: FibreChoice,
    /// Whether a stroke is being drawn, in which case the options change in every frame.
    pub is_drawing: bool,
}

/// An image that is being imported: the user's answers so far, and the mask and fibres that they give.
#[derive(Serialize, Deserialize)]
pub struct Import {
    pub path: PathBuf,
    pub image: Arc<Image>,
    pub purpose: ImportPurpose,
    pub answers: Answers,
    /// The last page or variable that was asked for, so that one that cannot be opened is not asked for again.
    requested: Selection,
    #[serde(skip)]
    pub preview: Derived<ReadingOptions, Arc<Preview>>,
    #[serde(skip)]
    offer: Derived<ByIdentity<Preview>, Offer>,
}

impl Import {
    /// Decodes the image, so it belongs on a background thread.
    pub fn open(path: &Path, choices: &ReadingOptions, purpose: ImportPurpose, progress: &Progress) -> Result<Self> {
        let image = Image::open(path, choices, progress)?;
        let mut choices = image.complete(choices);
        choices.examples_on.take_if(|file| *file == image.first.file);
        if choices.examples_on.is_none() {
            choices = image.with_strokes(&choices, progress)?;
        }
        Ok(Self {
            path: path.into(),
            requested: image.selection.clone(),
            image: Arc::new(image),
            answers: Answers { choices, laying: FibreChoice::AsGiven, is_drawing: false },
            purpose,
            preview: Derived::default(),
            offer: Derived::default(),
        })
    }

    /// The options that the preview is read with. Strokes count only once they mark both muscle and collagen, and then
    /// replace the other options for classes.
    fn in_effect(&self) -> ReadingOptions {
        let mut choices = self.answers.choices.clone();
        if mark_both_tissues(&choices.strokes) {
            choices.reset_classes();
            choices.stain = None;
        } else {
            choices.strokes.clear();
        }
        choices
    }

    /// Whether strokes have been drawn that `current`, the open scenario, does not hold.
    pub fn has_strokes_beyond(&self, current: &Scenario) -> bool {
        let drawn = &self.answers.choices.strokes;
        let held = current.tissue.source.as_ref().map(|source| &source.choices.strokes);
        !drawn.is_empty() && held != Some(drawn)
    }

    /// Whether the page and variable that were asked for are the ones that are decoded.
    pub fn has_its_picture(&self) -> bool {
        self.image.selection == self.requested
    }

    /// The preview, if it is up to date with the options.
    fn current(&self) -> Option<&Arc<Preview>> {
        self.preview.value().filter(|preview| self.has_its_picture() && preview.asked == self.in_effect())
    }

    /// The preview, if it is up to date and any fibres that it needs are known too, so that it can be accepted.
    pub fn ready(&self) -> Option<&Arc<Preview>> {
        let needs_fibres = self.answers.laying == FibreChoice::AsFound || self.purpose.inherited().is_some();
        self.current()
            .filter(|preview| !needs_fibres || self.offer().is_some_and(|offer| Arc::ptr_eq(&offer.of.0, preview)))
    }

    /// The latest offer of fibres, which may be for an earlier mask.
    pub fn offer(&self) -> Option<&Offer> {
        self.offer.value()
    }

    /// The progress of the work on the mask, or else on its fibres.
    pub fn progress(&self) -> Option<&Progress> {
        let of_mask = self.preview.job.as_ref().map(|job| &job.progress);
        of_mask.or(self.offer.job.as_ref().map(|job| &job.progress))
    }

    /// Keeps the preview up to date with the options.
    pub fn update(&mut self, platform: &Platform) {
        let image = ByIdentity(self.image.clone());
        let work = |(choices, ByIdentity(image)): (_, ByIdentity<Image>), progress: &Progress| {
            Preview::of(&image, &choices, progress).map(Arc::new)
        };
        if self.answers.is_drawing {
            self.preview.follow(platform, self.in_effect(), image.clone(), work);
        } else {
            self.preview.update(platform, self.in_effect(), image.clone(), work);
        }
        if let Some(preview) = self.current().filter(|_| !self.answers.is_drawing) {
            let (preview, context) = (ByIdentity(preview.clone()), (image, self.purpose.inherited()));
            self.offer.update(platform, preview, context, |(preview, (ByIdentity(image), inherited)), progress| {
                Offer::new(preview, &image, inherited.as_ref(), progress)
            });
        }
    }

    /// The options, if they now select another page or variable that must be decoded. Each request is returned only once.
    pub fn take_request(&mut self) -> Option<ReadingOptions> {
        let choices = self.in_effect();
        let wanted = Selection::of(&choices);
        let is_new = wanted != self.requested;
        self.requested = wanted;
        is_new.then_some(choices)
    }

    /// The scenario with the new mask, and an error if options or fibres had to be left out. `current` is the open scenario.
    pub fn scenario(&self, preview: &Preview, current: &Scenario) -> (Scenario, Option<Error>) {
        let mut scenario = match self.purpose {
            ImportPurpose::SameDocument(_) => current.clone(),
            _ => Scenario { title: file_name(&self.path), ..Scenario::blank(1, 1) },
        };
        scenario.take_tissue_from(&preview.reading);
        let mut refusal = None;
        match &self.purpose {
            ImportPurpose::NewDocument => {}
            ImportPurpose::Argument(overrides) => match overrides.opened_over(&scenario, &Progress::default()) {
                Ok(checked) => scenario = checked.to_scenario(),
                Err(error) => refusal = Some(error.after("The image was opened without the options.")),
            },
            ImportPurpose::SameDocument(_) => scenario.drop_points_outside(),
        }
        let offer = self.offer().filter(|offer| std::ptr::eq(&*offer.of.0, preview));
        match offer.and_then(|offer| offer.inherited.clone()) {
            Some(Ok(fibres)) => scenario.tissue.fibres = Some(fibres),
            Some(Err(error)) => {
                refusal = refusal.or(Some(error.after("The image was opened with one angle for its fibres.")))
            }
            None => {}
        }
        match (self.answers.laying, preview.fibre_angle_deg, offer.and_then(|offer| offer.found.as_ref())) {
            (FibreChoice::AlongCollagen, Some(deg), _) => {
                scenario.tissue.fibre_angle_deg = deg.round();
                scenario.apply(&Change::of(&settings::FIBRE_FIELD, false));
            }
            (FibreChoice::AsFound, _, Some((found, _))) => scenario.tissue.fibres.clone_from(&found.tissue.fibres),
            _ => {}
        }
        (scenario, refusal)
    }
}

/// The mask that one set of reading options gives, with its statistics.
#[derive(Serialize, Deserialize)]
pub struct Preview {
    /// The reading options that were asked for, which tell whether the preview is up to date.
    pub asked: ReadingOptions,
    pub reading: Reading,
    pub survey: Survey,
    pub fibre_angle_deg: Option<f64>,
    /// The default experiment on the mask.
    pub scenario: Checked,
}

impl Preview {
    pub fn of(image: &Image, choices: &ReadingOptions, progress: &Progress) -> Result<Self> {
        let reading = image.read(choices, progress)?;
        let (survey, fibre_angle_deg) =
            rayon::join(|| Survey::of(&reading.mask, Corners::default()), || fibre_angle_deg(&reading.mask));
        let mut scenario = Scenario::blank(1, 1);
        scenario.take_tissue_from(&reading);
        let scenario = scenario.checked()?;
        progress.check().map(|()| Self { asked: choices.clone(), reading, survey, fibre_angle_deg, scenario })
    }

    /// How the image was read, in two lines.
    pub fn summary(&self) -> Vec<String> {
        vec![format!("{}.", self.reading.size), format!("Read as: {}.", self.reading.description)]
    }
}
