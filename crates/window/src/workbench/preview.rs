//! The mask that the present choices give, worked out in the background.

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::survey::{Survey, fibre_angle_deg};
use fibrolens_imaging::choices::ReadingOptions;
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::slide::reading::Reading;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::checked::Checked;

pub struct Preview {
    /// The choices that it is of.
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
