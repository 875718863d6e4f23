//! Sweep files.

use std::path::Path;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk;
use fibrolens_imaging::image_file::{Image, Recipe};
use fibrolens_imaging::options::ReadingOptions;
use serde::{Deserialize, Serialize};

use super::fibres::{find_fibres, with_fibres_after_reading};
use super::folder::{FolderListing, choices_for_folder};
use super::named_files::read_named_files;
use super::scenario::{is_scenario, open_input};
use crate::experiment::sweep::{Base, Sweep};
use crate::files::toml_text::{parse_versioned, read_text};
use crate::migrate::migrate_sweep;
use crate::scenario::Scenario;
use crate::scenario::fibres::{FibreSource, Fibres};
use crate::scenario::run::ModelKind;
use crate::scenario::vary::Vary;

/// A sweep as its TOML file states it: what to start from, and which settings to vary.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SweepFile {
    pub format: u32,
    /// An image, a scenario or `preset:NAME`. A path is relative to the sweep file's folder.
    pub input: Option<String>,
    /// A folder of images, each of which takes the place of the input's tissue.
    pub masks: Option<String>,
    /// Whether the input takes the paper's choices before anything is varied.
    #[serde(default)]
    pub paper: bool,
    pub models: Option<Vec<ModelKind>>,
    /// Where each tissue's fibres come from, in place of the input's.
    pub fibres: Option<FibreSource>,
    pub fibre_smoothing_um: Option<f64>,
    #[serde(default)]
    pub choices: ReadingOptions,
    #[serde(default)]
    pub vary: Vary,
}

impl SweepFile {
    pub fn open(path: &Path) -> Result<Self> {
        parse_versioned(&read_text(path)?)
            .map_err(|error| Error::Input(format!("Cannot open {}. {error}", path.display())))
    }

    /// Reads the input and the masks, with paths relative to `folder`, and plans the runs.
    pub fn plan(&self, folder: &Path, progress: &Progress) -> Result<Sweep> {
        let input_choices =
            if self.masks.is_some() { ReadingOptions::default() } else { self.choices.clone().in_folder(folder) };
        let mut base = match &self.input {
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
        let is_on_images =
            self.input.as_ref().is_none_or(|input| !input.starts_with("preset:") && !is_scenario(&folder.join(input)));
        let mut migrated = self.clone();
        migrate_sweep(self.format, is_on_images, &mut base, &mut migrated.vary);
        migrated.plan_from(base, folder, progress)
    }

    pub fn plan_from(&self, mut base: Scenario, folder: &Path, progress: &Progress) -> Result<Sweep> {
        if self.paper {
            base.use_paper_choices();
        }
        base.run.models = self.models.clone().unwrap_or(base.run.models);
        let asked = self.fibres.clone().map(|from| Fibres::wanted(from.in_folder(folder), self.fibre_smoothing_um));
        if asked.is_none() && self.fibre_smoothing_um.is_some() {
            refuse!(
                "The sweep has fibre_smoothing_um, but no fibres to smooth. Add fibres = \"image\", or leave it out."
            );
        }
        let complete = &|scenario: &mut Scenario| read_named_files(&mut scenario.tissue, folder, progress);
        let Some(masks) = self.masks.as_ref().map(|masks| folder.join(masks)) else {
            if let Some(wanted) = &asked {
                let read_from = self
                    .input
                    .as_ref()
                    .filter(|input| !is_scenario(&folder.join(input)))
                    .and(base.tissue.source.as_ref());
                base = with_fibres_after_reading(wanted, &base.checked()?, read_from, progress)?.to_scenario();
            }
            return Sweep::new(vec![base.into()], &self.vary, complete);
        };
        let Some(choices) = choices_for_folder(self.choices.clone().in_folder(folder), &base) else {
            refuse!("The sweep has examples, but not the image that they were drawn on. Give it as input = \"IMAGE\".")
        };
        let wanted = asked.or(base.tissue.fibres_in_use().cloned());
        if wanted.as_ref().is_some_and(|wanted| wanted.combed) {
            refuse!(
                "The fibres were combed for one tissue, and do not fit a folder of masks. Use one angle, or take the fibres from each image."
            );
        }
        let mut recipe = None;
        let mut bases = Vec::new();
        let mut passed_over = Vec::new();
        let listing = FolderListing::of(&masks, &choices)?;
        let left_out = listing.left_out();
        for path in listing.images {
            let scenario = match Image::open(&path, &choices, progress) {
                Ok(image) => {
                    let recipe = match &mut recipe {
                        Some(recipe) => recipe,
                        None => recipe.insert(image.learn(&choices, progress)?),
                    };
                    on_image(&base, &image, recipe, wanted.as_ref(), progress).map_err(|error| error.in_file(&path))
                }
                Err(error) => Err(error),
            };
            match scenario {
                Ok(scenario) => bases.push(Base { name: disk::file_name(&path), scenario }),
                Err(Error::Input(cause)) => passed_over.push(format!("A file was left out. {cause}")),
                Err(error) => return Err(error),
            }
        }
        passed_over.extend(left_out);
        if let Some(cause) = passed_over.first().filter(|_| bases.is_empty()) {
            refuse!("The sweep has no masks. {cause}");
        }
        let mut sweep = Sweep::new(bases, &self.vary, complete)?;
        sweep.passed_over.splice(0..0, passed_over);
        Ok(sweep)
    }
}

/// The base scenario, with an image's mask and fibres in place of its own.
fn on_image(
    base: &Scenario,
    image: &Image,
    recipe: &Recipe,
    fibres: Option<&Fibres>,
    progress: &Progress,
) -> Result<Scenario> {
    let mut scenario = base.clone();
    scenario.take_tissue_from(&image.read_as(recipe, progress)?);
    let Some(wanted) = fibres else { return Ok(scenario) };
    scenario.tissue.fibres = Some(find_fibres(wanted, &scenario.tissue_alone()?, Some(image), progress)?);
    Ok(scenario)
}
