//! A folder of images that are all read alike, each of which becomes a scenario of its own.

use std::path::{Path, PathBuf};

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk;
use fibrolens_imaging::decode::is_image;
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::options::ReadingOptions;
use serde::{Deserialize, Serialize};

use super::fibres::with_fibres;
use crate::scenario::Scenario;
use crate::scenario::change::Change;
use crate::scenario::checked::Checked;

/// The options for reading a folder. If the base's image was taught by examples, and `own` has no examples and names no
/// classes, the folder is read as that image was. None if there are examples, but no image that they were drawn on.
pub fn choices_for_folder(mut own: ReadingOptions, base: &Scenario) -> Option<ReadingOptions> {
    let source = base.tissue.source.as_ref();
    let is_open = !own.has_examples() && !own.names_classes();
    if let Some(taught) = source.map(|source| source.choices.clone()).filter(|taught| is_open && taught.has_examples())
    {
        own = ReadingOptions {
            strokes: taught.strokes,
            examples_on: taught.examples_on,
            channel: own.channel.or(taught.channel),
            page: own.page.or(taught.page),
            variable: own.variable.or(taught.variable),
            pixel_um: own.pixel_um.or(taught.pixel_um),
            resample_um: own.resample_um.or(taught.resample_um),
            speck_px: own.speck_px.or(taught.speck_px),
            keep_strands: own.keep_strands || taught.keep_strands,
            ..own
        };
    }
    if own.has_examples() && own.examples_on.is_none() {
        own.examples_on = Some(source?.file.clone());
    }
    Some(own)
}

/// What a folder holds, in order of name, but for hidden files and the picture of examples.
pub struct FolderListing {
    /// The image files. Those of a kind that cannot be read are included, so that each gets its own error.
    pub images: Vec<PathBuf>,
    /// The names of the other files, and of the folders within it.
    others: Vec<String>,
}

impl FolderListing {
    pub fn of(folder: &Path, choices: &ReadingOptions) -> Result<Self> {
        let entries = folder.read_dir().map_err(|error| {
            Error::Input(format!("Cannot list the folder {}: {error}. Check the path.", folder.display()))
        })?;
        let is_examples = |path: &Path| {
            choices.examples.as_ref().is_some_and(|examples| same_file::is_same_file(examples, path).unwrap_or(false))
        };
        let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        paths.retain(|path| !(disk::file_name(path).starts_with('.') || path.is_file() && is_examples(path)));
        paths.sort();
        let (images, others): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| is_image(path));
        let name = |path: &PathBuf| disk::file_name(path) + if path.is_dir() { "/" } else { "" };
        Ok(Self { images, others: others.iter().map(name).collect() })
    }

    /// A sentence that names the files and folders that are not images, if there are any.
    pub fn left_out(&self) -> Option<String> {
        (!self.others.is_empty())
            .then(|| format!("These are not images, and were left out: {}.", self.others.join(", ")))
    }
}

/// A folder of images, with how to read them and the settings that the scenario of each one gets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slides {
    pub folder: PathBuf,
    pub choices: ReadingOptions,
    /// The scenario from which each slide takes its cells, diffusivity, fibres, homogenisation and recording settings.
    pub base: Scenario,
    pub overrides: Change,
}

impl Slides {
    pub fn listing(&self) -> Result<FolderListing> {
        FolderListing::of(&self.folder, &self.choices)
    }

    /// Gives the function that reads a slide as a scenario. What would fail for every slide is refused, and examples are
    /// learnt, here and only once.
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
            let scenario = self.overrides.opened_over(&scenario, progress)?;
            match &fibres {
                Some(wanted) => with_fibres(wanted, &scenario, Some(&image), progress),
                None => Ok(scenario),
            }
        })
    }

    fn blank(&self, title: String) -> Scenario {
        let Scenario { tissue, homogenisation, run, .. } = self.base.clone();
        let mut scenario = Scenario { title, tissue, homogenisation, ..Scenario::blank(1, 1) };
        (scenario.run.recording, scenario.run.protocol, scenario.run.inducibility) =
            (run.recording, run.protocol, run.inducibility);
        scenario
    }
}
