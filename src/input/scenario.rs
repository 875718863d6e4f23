//! Scenario files, and the inputs that stand for one.

use std::path::Path;

use super::fibres::with_fibres_after_reading;
use super::image::read_image;
use crate::error::{Error, Result, refuse};
use crate::files::toml_text::{line_of, parse_versioned, read_text};
use crate::files::{disk, text};
use crate::progress::Progress;
use crate::scenario::check::Fault;
use crate::scenario::{FIRST_FORMAT, Scenario, presets};
use crate::slide::reading::Reading;
use crate::tissue::import::Choices;

/// Whether a file is a scenario and not an image: by its name, or by a line that gives its format.
pub fn is_scenario(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = disk::open(path)
        .is_ok_and(|(file, _)| std::io::Read::read_to_end(&mut std::io::Read::take(file, 4096), &mut start).is_ok());
    let says_format = |line: &str| line.split_once('=').is_some_and(|(key, _)| key.trim() == "format");
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        || read && text::decode(&start).0.lines().any(says_format)
}

/// What an INPUT names: `preset:NAME`, a scenario file or an image. The reading is there if an image was read.
pub fn open_input(input: &Path, choices: &Choices, progress: &Progress) -> Result<(Scenario, Option<Reading>)> {
    let preset = presets::named_by(input);
    if preset.is_none() && !is_scenario(input) {
        let reading = read_image(input, choices, progress)?;
        let mut scenario = Scenario::blank(1, 1);
        reading.apply(&mut scenario);
        scenario.title = disk::file_name(input);
        return Ok((scenario, Some(reading)));
    }
    if (Choices { pixel_um: None, ..choices.clone() }) != Choices::default() {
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
    choices.pixel_um.inspect(|&pixel_um| scenario.rescale(pixel_um));
    Ok((scenario, reading))
}

/// A scenario that names an image and holds no mask has the image read, from `folder`. So are fibres that it has no angles for.
pub fn parse(text: &str, folder: &Path, progress: &Progress) -> Result<(Scenario, Option<Reading>)> {
    let mut scenario = Scenario { format: FIRST_FORMAT, ..parse_versioned(text)? };
    let fibres = scenario.tissue.fibres.take();
    let reading = match scenario.tissue.source.clone() {
        Some(source) if scenario.tissue.mask.is_none() => {
            let states_pixel_size =
                text.parse::<toml::Table>().is_ok_and(|table| table["tissue"].get("pixel_um").is_some());
            let mut choices = source.choices.in_folder(folder);
            if states_pixel_size && choices.resample_um.is_none() {
                choices.pixel_um.get_or_insert(scenario.tissue.pixel_um);
            }
            let reading = read_image(&folder.join(source.file), &choices, progress)?;
            let patterns = std::mem::take(&mut scenario.tissue.patterns);
            reading.apply(&mut scenario);
            scenario.tissue.patterns = patterns;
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
    scenario.find_fault().map_err(|fault| placed(&fault, text))?;
    if let Some(mut wanted) = wanted {
        wanted.from = wanted.from.map(|from| from.in_folder(folder));
        let read_from = reading.as_ref().map(|reading| &reading.source);
        scenario = with_fibres_after_reading(&wanted, &scenario.checked()?, read_from, progress)?.to_scenario();
    }
    Ok((scenario, reading))
}

/// Opens what [`Scenario::draft_toml`] wrote, with any setting that cannot be used.
pub fn open_draft(path: &Path) -> Result<Scenario> {
    let text = read_text(path)?;
    let scenario = Scenario { format: FIRST_FORMAT, ..parse_versioned(&text)? };
    scenario.find_fault_in_canvas().map_err(|fault| placed(&fault, &text))?;
    Ok(scenario)
}

fn placed(Fault { key, cause }: &Fault, text: &str) -> Error {
    let place = line_of(text, key).map_or(String::new(), |line| format!(", on line {line}"));
    Error::Input(format!("Cannot use {key}{place}: {cause}."))
}
