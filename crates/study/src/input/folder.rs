//! A folder of images that are all read alike.

use std::path::{Path, PathBuf};

use fibrolens_engine::error::{Error, Result};
use fibrolens_host::disk;
use fibrolens_imaging::choices::ReadingOptions;
use fibrolens_imaging::decode::is_image;

use crate::scenario::Scenario;

/// Examples belong to the base's image. If that was taught and `own` names no classes, the folder is read alike.
/// None if there are examples, and no image that they were drawn on.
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
    /// Those of a kind that cannot be read are among them, so that each gets its own error.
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

    /// A sentence that names all that is no image, if there is any.
    pub fn left_out(&self) -> Option<String> {
        (!self.others.is_empty())
            .then(|| format!("These are not images, and were left out: {}.", self.others.join(", ")))
    }
}
