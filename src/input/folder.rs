//! A folder of images that are all read alike.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::disk;
use crate::files::image::EXTENSIONS;
use crate::scenario::Scenario;
use crate::tissue::import::Choices;

/// Examples belong to the base's image. If that was taught and `own` names no classes, the folder is read alike.
/// None if there are examples, and no image that they were drawn on.
pub fn choices_for_folder(mut own: Choices, base: &Scenario) -> Option<Choices> {
    let source = base.tissue.source.as_ref();
    let is_open = !own.has_examples() && !own.names_classes();
    if let Some(taught) = source.map(|source| source.choices.clone()).filter(|taught| is_open && taught.has_examples())
    {
        own = Choices {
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

/// In order of name, and without the picture of examples.
pub fn images_in(folder: &Path, choices: &Choices) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| {
        Error::Input(format!("Cannot list the folder {}: {error}. Check the path.", folder.display()))
    })?;
    let examples = choices.examples.as_ref().and_then(|file| Path::new(file).canonicalize().ok());
    let is_image = |path: &PathBuf| {
        let name = disk::file_name(path).to_lowercase();
        let is_examples = examples.is_some() && path.canonicalize().ok() == examples;
        !name.starts_with('.')
            && !is_examples
            && EXTENSIONS.iter().any(|extension| name.ends_with(&format!(".{extension}")))
    };
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).filter(is_image).collect();
    paths.sort();
    Ok(paths)
}
