//! Sweep files, and the folders of masks that they name.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::image::Image;
use super::scenario::open_input;
use crate::error::{Error, Result, refuse};
use crate::experiment::sweep::Sweep;
use crate::experiment::sweep::vary::Vary;
use crate::files::disk;
use crate::files::image::{EXTENSIONS, POSSIBLE_EXTENSIONS};
use crate::files::toml_text::{parse_versioned, read_text};
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::scenario::settings::ModelKind;
use crate::tissue::import::Choices;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SweepFile {
    pub format: u32,
    /// An image, a scenario or `preset:NAME`, from the sweep file's folder.
    pub input: Option<String>,
    /// A folder of images, each of which takes the place of the input's tissue.
    pub masks: Option<String>,
    pub models: Option<Vec<ModelKind>>,
    #[serde(default)]
    pub choices: Choices,
    #[serde(default)]
    pub vary: Vary,
}

impl SweepFile {
    pub fn open(path: &Path) -> Result<Self> {
        parse_versioned(&read_text(path)?)
            .map_err(|error| Error::Input(format!("Cannot open {}. {error}", path.display())))
    }

    /// Reads the input and the masks, from `folder`.
    pub fn plan(&self, folder: &Path, progress: &Progress) -> Result<Sweep> {
        let input_choices =
            if self.masks.is_some() { Choices::default() } else { self.choices.clone().in_folder(folder) };
        let base = match &self.input {
            Some(input) => {
                open_input(
                    &if input.starts_with("preset:") { input.into() } else { folder.join(input) },
                    &input_choices,
                    progress,
                )?
                .0
            }
            None if self.masks.is_some() => Scenario::blank(1, 1),
            None => refuse!("The sweep has nothing to start from. Give it input = \"FILE\" or masks = \"FOLDER\"."),
        };
        self.plan_from(base, folder, progress)
    }

    pub fn plan_from(&self, mut base: Scenario, folder: &Path, progress: &Progress) -> Result<Sweep> {
        base.run.models = self.models.clone().unwrap_or(base.run.models);
        let Some(masks) = self.masks.as_ref().map(|masks| folder.join(masks)) else {
            return Sweep::new(vec![(String::new(), base)], &self.vary);
        };
        let entries = masks.read_dir().map_err(|error| {
            Error::Input(format!("Cannot list the folder {}: {error}. Check the path.", masks.display()))
        })?;
        let is_named = |path: &Path, extensions: &[&str]| {
            let name = disk::file_name(path).to_lowercase();
            !name.starts_with('.') && extensions.iter().any(|extension| name.ends_with(&format!(".{extension}")))
        };
        let is_image = |path: &PathBuf| is_named(path, &EXTENSIONS) || is_named(path, &POSSIBLE_EXTENSIONS);
        let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).filter(is_image).collect();
        paths.sort();
        let choices = self.choices_for_masks(&base, folder)?;
        let is_examples = |path: &PathBuf| {
            choices
                .examples
                .as_ref()
                .is_some_and(|file| Path::new(file).canonicalize().ok() == path.canonicalize().ok())
        };
        paths.retain(|path| !is_examples(path));
        let (mut recipe, mut bases, mut passed_over) = (None, Vec::new(), Vec::new());
        for path in &paths {
            let image = match Image::open(path, &choices, progress) {
                Err(Error::Input(cause)) if is_named(path, &POSSIBLE_EXTENSIONS) => {
                    passed_over.push(format!("A file was left out. {cause}"));
                    continue;
                }
                image => image?,
            };
            let recipe = match &mut recipe {
                Some(recipe) => recipe,
                None => recipe.insert(image.learn(&choices, progress)?),
            };
            let named = |error| match error {
                Error::Input(cause) => Error::Input(format!("Cannot read {}. {cause}", path.display())),
                other => other,
            };
            let mut scenario = base.clone();
            image.read_as(recipe, progress).map_err(named)?.apply(&mut scenario);
            bases.push((disk::file_name(path), scenario));
        }
        if let Some(cause) = passed_over.first().filter(|_| bases.is_empty()) {
            refuse!("The sweep has no masks. {cause}");
        }
        Ok(Sweep { passed_over, ..Sweep::new(bases, &self.vary)? })
    }

    /// Examples belong to the input's image. If that was taught and the sweep names no classes, its masks are read alike.
    fn choices_for_masks(&self, base: &Scenario, folder: &Path) -> Result<Choices> {
        let mut own = self.choices.clone().in_folder(folder);
        let source = base.tissue.source.as_ref();
        let is_open = !own.has_examples() && !own.names_classes();
        if let Some(taught) =
            source.map(|source| source.choices.clone()).filter(|taught| is_open && taught.has_examples())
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
            let Some(source) = source else {
                refuse!(
                    "The sweep has examples, but not the image that they were drawn on. Give it as input = \"IMAGE\"."
                )
            };
            own.examples_on = Some(source.file.clone());
        }
        Ok(own)
    }
}
