//! A folder of slides, each of which becomes a scenario of its own.

use std::path::{Path, PathBuf};

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk;
use fibrolens_imaging::choices::ReadingOptions;
use fibrolens_imaging::image_file::Image;

use super::fibres::with_fibres;
use super::folder::{FolderListing, choices_for_folder};
use crate::scenario::Scenario;
use crate::scenario::change::Change;
use crate::scenario::checked::Checked;

#[derive(Clone, Debug)]
pub struct Slides {
    pub folder: PathBuf,
    pub choices: ReadingOptions,
    /// Each slide takes its cells, diffusivity, fibres, homogenisation and way of recording.
    pub base: Scenario,
    pub overrides: Change,
}

impl Slides {
    pub fn listing(&self) -> Result<FolderListing> {
        FolderListing::of(&self.folder, &self.choices)
    }

    /// What would fail for every slide is refused here. Examples are learnt once.
    pub fn reader(&self, progress: &Progress) -> Result<impl Fn(&Path, &Progress) -> Result<Checked>> {
        let Some(choices) = choices_for_folder(self.choices.clone(), &self.base) else {
            refuse!("There are examples, but not the image that they were drawn on. Name it (--examples-on).");
        };
        let fibres = self.overrides.wanted_fibres().or(self.base.tissue.fibres_in_use().cloned());
        if fibres.as_ref().is_some_and(|fibres| fibres.combed) {
            refuse!(
                "The fibres were combed for one tissue, and do not fit a folder of slides. Use one angle, or take the fibres from each image."
            );
        }
        let teacher = choices.examples_on.as_ref().map(|file| Image::open(file.as_ref(), &choices, progress));
        let recipe = teacher.map(|image| image?.learn(&choices, progress)).transpose()?;
        Ok(move |path: &Path, progress: &Progress| {
            let image = Image::open(path, &choices, progress)?;
            let reading = match &recipe {
                Some(recipe) => image.read_as(recipe, progress),
                None => image.read(&choices, progress),
            };
            let mut scenario = self.blank(disk::file_name(path));
            scenario.take_tissue_from(&reading?);
            let scenario = self.overrides.over(&scenario)?;
            match &fibres {
                Some(wanted) => with_fibres(wanted, &scenario, Some(&image), progress),
                None => Ok(scenario),
            }
        })
    }

    fn blank(&self, title: String) -> Scenario {
        let Scenario { tissue, homogenisation, run, .. } = self.base.clone();
        let mut scenario = Scenario { title, tissue, homogenisation, ..Scenario::blank(1, 1) };
        scenario.run.recording = run.recording;
        scenario
    }
}
