//! The mask that the present choices give, worked out in the background.

use crate::error::Result;
use crate::input::image::Image;
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::slide::reading::Reading;
use crate::tissue::corners::Corners;
use crate::tissue::import::Choices;
use crate::tissue::survey::{Survey, fibre_angle_deg};

pub struct Preview {
    /// The choices that it is of.
    pub asked: Choices,
    pub reading: Reading,
    pub survey: Survey,
    pub fibre_angle_deg: Option<f64>,
    /// The default experiment on the mask.
    pub scenario: Checked,
}

impl Preview {
    pub fn of(image: &Image, choices: &Choices, progress: &Progress) -> Result<Self> {
        let reading = image.read(choices, progress)?;
        let (survey, fibre_angle_deg) =
            rayon::join(|| Survey::of(&reading.mask, Corners::default()), || fibre_angle_deg(&reading.mask));
        let mut scenario = Scenario::blank(1, 1);
        reading.apply(&mut scenario);
        let scenario = scenario.checked()?;
        progress.check().map(|()| Self { asked: choices.clone(), reading, survey, fibre_angle_deg, scenario })
    }

    /// How the image was read, in two lines.
    pub fn summary(&self) -> Vec<String> {
        vec![format!("{}.", self.reading.size), format!("Read as: {}.", self.reading.description)]
    }
}
