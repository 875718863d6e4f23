//! Opening and saving scenario files, and the inputs that stand for one.

use std::path::Path;
use std::sync::Arc;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_host::{disk, text};
use fibrolens_imaging::image_file::read_image;
use fibrolens_imaging::mesh::is_mesh;
use fibrolens_imaging::options::{ImageSource, ReadingOptions};
use fibrolens_imaging::slide::reading::Reading;
use fibrolens_imaging::volume::{VolumeReading, VolumeSource};

use super::fibres::with_fibres_after_reading;
use super::named_files::{is_cell_file, read_named_files};
use crate::files::toml_text::{line_of, parse_versioned, read_text};
use crate::migrate::{Stated, older_format_note};
use crate::scenario::check::Fault;
use crate::scenario::volume::Volume;
use crate::scenario::{Scenario, presets};

/// What follows `format =` near the start of a file, if anything does.
fn stated_format(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    let (file, _) = disk::open(path).ok()?;
    std::io::Read::read_to_end(&mut std::io::Read::take(file, 4096), &mut start).ok()?;
    let (text, _) = text::decode(&start);
    let (_, value) = text.lines().filter_map(|line| line.split_once('=')).find(|(key, _)| key.trim() == "format")?;
    Some(value.split('#').next()?.trim().into())
}

/// Whether a file is a scenario and not an image: by its name, or by a line that gives its format.
pub fn is_scenario(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) || stated_format(path).is_some()
}

/// What to tell someone who opens a scenario or a sweep whose defaults are not today's.
pub fn format_note(path: &Path) -> Option<String> {
    older_format_note(stated_format(path)?.parse().ok()?)
}

/// How a tissue was read from its file.
pub enum InputReading {
    Image(Box<Reading>),
    /// The reading of a volume or a mesh: what it was read as, and its size.
    Words {
        description: String,
        size: String,
    },
}

impl InputReading {
    /// What to tell the user before any long work starts.
    pub fn summary(&self) -> String {
        let (description, size, resampling) = match self {
            Self::Image(reading) => (&reading.description, &reading.size, reading.resampling()),
            Self::Words { description, size } => (description, size, None),
        };
        format!("Read as: {description}.\nSize: {size}.")
            + &resampling.map_or(String::new(), |text| format!("\n{text}"))
    }

    pub fn image_source(&self) -> Option<&ImageSource> {
        if let Self::Image(reading) = self { Some(&reading.source) } else { None }
    }
}

/// Opens `preset:NAME`, a scenario file, an image, a volume or a mesh. Its reading is returned too, if it was read.
pub fn open_input(
    input: &Path,
    choices: &ReadingOptions,
    progress: &Progress,
) -> Result<(Scenario, Option<InputReading>)> {
    let preset = presets::named_by(input);
    if is_cell_file(input) {
        refuse!(
            "{0} is a cell model, and no tissue. Give it to a tissue (--cell {0}), or see one cell with `fibrolens cell {0}`.",
            input.display()
        );
    }
    if preset.is_none() && !is_scenario(input) {
        let mut scenario = Scenario::blank(1, 1);
        let reading = scenario.read_tissue(input, choices, progress)?;
        scenario.title = disk::file_name(input);
        return Ok((scenario, Some(reading)));
    }
    if (ReadingOptions { pixel_um: None, ..choices.clone() }) != ReadingOptions::default() {
        refuse!(
            "{} is a scenario, and its mask is already read. The options for reading an image need the image itself.",
            input.display()
        );
    }
    let (mut scenario, reading) = match preset {
        Some(name) => parse(presets::text(name)?, Path::new(""), progress)?,
        None => parse(&read_text(input)?, input.parent().unwrap_or(Path::new("")), progress)
            .map_err(|error| error.in_file(input))?,
    };
    if choices.pixel_um.is_some() && scenario.tissue.mesh.is_some() {
        refuse!("{} holds a mesh, which has no pixel size. Leave out --pixel-um.", input.display());
    }
    choices.pixel_um.inspect(|&pixel_um| scenario.rescale(pixel_um));
    Ok((scenario, reading))
}

/// Parses a scenario. If it names an image but holds no mask, or fibres but no angles, those are read or found from `folder`, as are its other files.
pub fn parse(text: &str, folder: &Path, progress: &Progress) -> Result<(Scenario, Option<InputReading>)> {
    let (mut scenario, stated) = parse_migrated(text)?;
    let fibres = scenario.tissue.fibres.take();
    let reading = match scenario.tissue.source.clone() {
        Some(source) if scenario.tissue.mask.is_none() && scenario.tissue.simplices().is_none() => {
            let mut choices = source.choices.in_folder(folder);
            if stated.tissue.pixel_um.is_some() && !is_mesh(&folder.join(&source.file)) && choices.resample_um.is_none()
            {
                choices.pixel_um.get_or_insert(scenario.tissue.pixel_um);
            }
            let kept = (std::mem::take(&mut scenario.tissue.patterns), scenario.tissue.labels.take());
            let reading = scenario.read_tissue(&folder.join(source.file), &choices, progress)?;
            (scenario.tissue.patterns, scenario.tissue.labels) = kept;
            Some(reading)
        }
        _ => None,
    };
    let tissue = &mut scenario.tissue;
    if let Some(mask) = &tissue.mask
        && (tissue.width_px, tissue.height_px) == (0, 0)
    {
        tissue.width_px = mask.0.width_px();
        tissue.height_px = mask.0.height_px();
    }
    let (found, wanted) = match fibres {
        Some(fibres) if fibres.angles.is_none() => (None, Some(fibres)),
        found => (found, None),
    };
    scenario.tissue.fibres = found;
    scenario.find_fault_in_canvas().map_err(|fault| placed(&fault, text))?;
    read_named_files(&mut scenario.tissue, folder, progress)?;
    scenario.find_fault().map_err(|fault| placed(&fault, text))?;
    if let Some(mut wanted) = wanted {
        wanted.from = wanted.from.map(|from| from.in_folder(folder));
        let read_from = reading.as_ref().and_then(InputReading::image_source);
        scenario = with_fibres_after_reading(&wanted, &scenario.checked()?, read_from, progress)?.to_scenario();
    }
    Ok((scenario, reading))
}

/// Opens what [`Scenario::draft_toml`] wrote, even if it has a setting that cannot be used.
pub fn open_draft(path: &Path) -> Result<Scenario> {
    parse_draft(&read_text(path)?)
}

/// Parses such a draft. It reads no file and finds no fibres, whatever the text names.
pub fn parse_draft(text: &str) -> Result<Scenario> {
    let (scenario, _) = parse_migrated(text)?;
    scenario.find_fault_in_canvas().map_err(|fault| placed(&fault, text))?;
    Ok(scenario)
}

fn parse_migrated(text: &str) -> Result<(Scenario, Stated)> {
    let mut scenario: Scenario = parse_versioned(text)?;
    scenario.tissue.fit_to_mesh();
    let stated = parse_versioned(text)?;
    Ok((scenario.migrated(&stated).map_err(|fault| placed(&fault, text))?, stated))
}

fn placed(Fault { key, cause }: &Fault, text: &str) -> Error {
    let place = line_of(text, key).map_or(String::new(), |line| format!(", on line {line}"));
    Error::Input(format!("Cannot use {key}{place}: {cause}."))
}

impl Scenario {
    /// Takes the tissue from a mesh or a volume, or else from an image. A thickness that the scenario has is kept for an image.
    fn read_tissue(&mut self, input: &Path, choices: &ReadingOptions, progress: &Progress) -> Result<InputReading> {
        if is_mesh(input) {
            return self.read_mesh_tissue(input, choices, progress);
        }
        if choices.mesh_unit.is_some() || choices.mesh_fibres.is_some() || choices.texture.is_some() {
            refuse!("{} is no mesh. Leave out --mesh-unit, --mesh-fibres and --texture.", input.display());
        }
        let Some(reading) = (VolumeSource { input, choices }).read(progress)? else {
            let (reading, volume) = (read_image(input, choices, progress)?, self.tissue.volume.take());
            self.take_tissue_from(&reading);
            self.tissue.volume = volume;
            return Ok(InputReading::Image(Box::new(reading)));
        };
        let words = InputReading::Words { description: reading.description.clone(), size: reading.size.clone() };
        self.take_volume_from(reading, input, choices);
        Ok(words)
    }

    /// Takes the voxels and their size from a volume's reading, and drops the fibres and labels that were made for another size.
    #[doc(hidden)]
    pub fn take_volume_from(&mut self, reading: VolumeReading, input: &Path, choices: &ReadingOptions) {
        let VolumeReading { voxels, voxel_mm: [side_mm, _, slice_mm], is_mirrored, doubts, notes, .. } = reading;
        let (tissue, whole) = (&mut self.tissue, |path: &Path| {
            std::path::absolute(path).unwrap_or(path.into()).to_string_lossy().into_owned()
        });
        let size_before_px = tissue.voxel_grid().map(|grid| grid.size_px);
        if size_before_px.is_some() && tissue.mask.is_some() && size_before_px != Some(voxels.size_px()) {
            (tissue.fibres, tissue.labels) = (None, None);
            tissue.volume.iter_mut().for_each(|volume| volume.vectors = None);
        }
        tissue.set_mask(Arc::new(Mask::plan_of(voxels)));
        tissue.pixel_um = 1000.0 * side_mm;
        tissue.volume = tissue.volume.take().map(|volume| Volume {
            slice_aspect: slice_mm / side_mm,
            mirrored: is_mirrored,
            ..volume
        });
        let choices =
            ReadingOptions { fibrosis: choices.fibrosis.as_ref().map(|file| whole(file.as_ref())), ..choices.clone() };
        tissue.source = Some(ImageSource { file: whole(input), choices, notes, doubts });
    }

    /// Takes the mask and pixel size from an image's reading, and drops the old fibres and labels. A micrograph becomes the underlay.
    #[doc(hidden)]
    pub fn take_tissue_from(&mut self, reading: &Reading) {
        self.tissue.set_mask(reading.mask.clone());
        (self.tissue.fibres, self.tissue.volume) = (None, None);
        self.tissue.labels.take_if(|labels| labels.rows.is_some());
        self.tissue.pixel_um = reading.placement.pixel_um;
        self.tissue.source = Some(reading.source.clone());
        if reading.rule.is_of_a_micrograph() {
            self.underlay.get_or_insert_default();
        }
    }
}

impl Scenario {
    /// Opens a scenario file, or makes the default experiment from an image.
    ///
    /// # Errors
    /// If the file cannot be read or used, or on cancellation.
    pub fn open(path: impl AsRef<Path>, progress: &Progress) -> Result<Self> {
        Ok(open_input(path.as_ref(), &ReadingOptions::default(), progress)?.0)
    }

    /// One of the scenarios that `fibrolens presets` lists.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn preset(name: &str) -> Result<Self> {
        Self::from_toml(presets::text(name)?)
    }

    /// Reads the text of a scenario file.
    ///
    /// # Errors
    /// If the text is not a usable scenario. The error gives the line and the key of what is wrong.
    pub fn from_toml(text: &str) -> Result<Self> {
        Ok(parse(text, Path::new(""), &Progress::default())?.0)
    }

    /// Writes a scenario file. An existing file is replaced whole, or not at all.
    ///
    /// # Errors
    /// If a setting is out of range or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        disk::save(path.as_ref(), self.to_toml()?.as_bytes())
    }
}
