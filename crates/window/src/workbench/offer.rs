//! The fibres that go with a reading, worked out in the background once its mask is known.

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::slide::fibres::carry::carry;
use fibrolens_study::input::fibres::{find_fibres, with_fibres};
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::fibres::{FibreSource, Fibres};
use serde::{Deserialize, Serialize};

use super::import::Preview;

/// Fibres that the new mask gets unless the user takes the image's.
#[derive(Clone, Serialize, Deserialize)]
pub enum InheritedFibres {
    /// The fibres that the command line's options ask for, and any angle in degrees that they give.
    Wanted(Fibres, Option<f64>),
    /// The fibres of the last reading of the same image, and the options of that reading.
    Carried(Fibres, Box<ReadingOptions>),
}

/// The fibres that an imported mask could have: those that its image shows, and those that it inherits.
#[derive(Serialize, Deserialize)]
pub struct Offer {
    /// The preview that these fibres were worked out for.
    pub of: ByIdentity<Preview>,
    /// If the image shows fibres: the default experiment with them, and the share of the muscle that shows them.
    pub found: Option<(Checked, f64)>,
    pub inherited: Option<Result<Fibres>>,
}

impl Offer {
    pub fn new(
        of: ByIdentity<Preview>,
        image: &Image,
        inherited: Option<&InheritedFibres>,
        progress: &Progress,
    ) -> Result<Self> {
        let Preview { scenario, reading, .. } = &*of.0;
        let found = with_fibres(&Fibres::wanted(FibreSource::Image, None), scenario, Some(image), progress).ok();
        let with_share = |found: Checked| {
            let share = found.tissue.fibre_field()?.known_share(&reading.mask);
            (share > 0.0).then_some((found, share))
        };
        let inherited = inherited.map(|inherited| inherited.for_preview(&of.0, image, progress));
        progress.check()?;
        Ok(Self { found: found.and_then(with_share), inherited, of })
    }
}

impl InheritedFibres {
    fn for_preview(&self, preview: &Preview, image: &Image, progress: &Progress) -> Result<Fibres> {
        let mut scenario = preview.scenario.to_scenario();
        let (fibres, old_choices) = match self {
            Self::Wanted(wanted, angle_deg) => {
                scenario.tissue.fibre_angle_deg = angle_deg.unwrap_or_default();
                return find_fibres(wanted, &scenario.checked()?, Some(image), progress);
            }
            Self::Carried(fibres, choices) => (fibres, choices),
        };
        // Fibres from the image, the mask or the wall depend on the classes, which may have changed, so are found again.
        let is_from_pixels = !fibres.combed && fibres.from.as_ref().is_some_and(FibreSource::is_smoothed);
        let Some(field) = fibres.field().filter(|_| !is_from_pixels) else {
            return find_fibres(fibres, &preview.scenario, Some(image), progress);
        };
        let old = image.placement_of(old_choices, field.size_px())?;
        let new = &preview.reading.placement;
        let (to_image, to_old) = (new.mask_to_image(), old.image_to_mask());
        let carried = carry(new.mask_size_px(), |at| to_old(to_image(at)), |at| field.near(at), progress)?;
        let mut fibres = fibres.clone().with_field(carried);
        if let Some(FibreSource::Round { centre_mm }) = &mut fibres.from {
            let centre = new.image_to_mask()(old.mask_to_image()(old.grid().px_of((*centre_mm).into())));
            *centre_mm = new.grid().mm_of(centre).into();
        }
        Ok(fibres)
    }
}
