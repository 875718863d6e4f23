//! Scenario files, and the inputs that stand for one.

use std::path::Path;

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use super::{disk, presets, text};
use crate::error::{Error, Result, refuse};
use crate::progress::Progress;
use crate::scenario::{FIRST_FORMAT, FORMAT, Scenario};
use crate::slide::reading::Reading;
use crate::tissue::import::{Choices, Source};

const MAX_BYTES: u64 = 256 << 20;

pub fn read_text(path: &Path) -> Result<String> {
    match text::decode(&disk::read(path, MAX_BYTES)?) {
        (text, true) => Ok(text),
        _ => refuse!("{} is not UTF-8 or UTF-16 text. Save it as UTF-8.", path.display()),
    }
}

/// The line, counted from 1, that holds a byte.
fn line_at(text: &str, byte: usize) -> usize {
    text.bytes().take(byte).filter(|&byte| byte == b'\n').count() + 1
}

/// The line of a dotted key, or of as much of it as the file holds. Numbers in the key count tables from 1.
fn line_of(text: &str, key: &str) -> Option<usize> {
    let root = DeTable::parse(text).ok()?;
    let mut parts = key.split('.');
    let mut value = root.get_ref().get(parts.next()?)?;
    for part in parts {
        let inner = match value.get_ref() {
            DeValue::Array(items) => part.parse::<usize>().ok().and_then(|number| items.get(number - 1)),
            other => other.get(part),
        };
        value = inner.unwrap_or(value);
    }
    Some(line_at(text, value.span().start))
}

/// Parses a TOML file that starts with `format = N`, and places any error by its line.
pub fn parse_versioned<T: DeserializeOwned>(text: &str) -> Result<T> {
    let placed = |error: toml::de::Error| {
        let line = line_at(text, error.span().map_or(0, |span| span.start));
        let shown: String = text.lines().nth(line - 1).unwrap_or_default().trim().chars().take(60).collect();
        Error::Input(format!("Line {line} (`{shown}`): {}.", error.message().trim_end_matches(['.', '\n'])))
    };
    // The version comes first, since a newer file may hold anything.
    let first_table = text.find("\n[").unwrap_or(text.len());
    let head = text[..first_table].parse::<toml::Table>().or_else(|_| text.parse()).map_err(placed)?;
    match head.get("format").map(toml::Value::as_integer) {
        Some(Some(format)) if format > FORMAT.into() => refuse!(
            "It is in format {format}, from a newer Fibrolens; this one reads up to format {FORMAT}. Update Fibrolens."
        ),
        Some(Some(1..)) => toml::from_str(text).map_err(placed),
        Some(_) => refuse!("Its format must be a whole number from 1, with no quotes: format = {FIRST_FORMAT}"),
        None => refuse!("It does not say its format. Start it with the line: format = {FIRST_FORMAT}"),
    }
}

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
    let preset = input.to_str().and_then(|input| input.strip_prefix("preset:"));
    if preset.is_none() && !is_scenario(input) {
        let (reading, mut scenario) = (Reading::of_file(input, choices, progress)?, Scenario::blank(1, 1));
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
        Some(name) => (Scenario::preset(name)?, None),
        None => parse(&read_text(input)?, input.parent().unwrap_or(Path::new("")), progress)
            .map_err(|error| error.in_file(input))?,
    };
    choices.pixel_um.inspect(|&pixel_um| scenario.rescale(pixel_um));
    Ok((scenario, reading))
}

/// A scenario that names an image and holds no mask has the image read, from `folder`.
fn parse(text: &str, folder: &Path, progress: &Progress) -> Result<(Scenario, Option<Reading>)> {
    let mut scenario: Scenario = parse_versioned(text)?;
    scenario.format = FIRST_FORMAT;
    let mut reading = None;
    if let Some(Source { file, mut choices, .. }) =
        scenario.tissue.source.clone().filter(|_| scenario.tissue.mask.is_none())
    {
        let states_size = text.parse::<toml::Table>().is_ok_and(|table| table["tissue"].get("pixel_um").is_some());
        choices.pixel_um =
            choices.pixel_um.or((states_size && choices.resample_um.is_none()).then_some(scenario.tissue.pixel_um));
        let choices = choices.in_folder(folder);
        let (path, patterns) = (folder.join(file), std::mem::take(&mut scenario.tissue.patterns));
        reading.insert(Reading::of_file(&path, &choices, progress)?).apply(&mut scenario);
        scenario.tissue.patterns = patterns;
    }
    if let Some(mask) =
        scenario.tissue.mask.as_ref().filter(|_| (scenario.tissue.width_px, scenario.tissue.height_px) == (0, 0))
    {
        (scenario.tissue.width_px, scenario.tissue.height_px) = (mask.0.width_px(), mask.0.height_px());
    }
    scenario.find_fault().map_err(|fault| {
        let place = line_of(text, &fault.key).map_or(String::new(), |line| format!(", on line {line}"));
        Error::Input(format!("Cannot use {}{place}: {}.", fault.key, fault.cause))
    })?;
    Ok((scenario, reading))
}

impl Scenario {
    /// Opens a scenario file, or makes the default experiment from an image.
    ///
    /// # Errors
    /// If the file cannot be read or used, or on cancellation.
    pub fn open(path: impl AsRef<Path>, progress: &Progress) -> Result<Self> {
        Ok(open_input(path.as_ref(), &Choices::default(), progress)?.0)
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
    /// With the line and the key of what is wrong.
    pub fn from_toml(text: &str) -> Result<Self> {
        Ok(parse(text, Path::new(""), &Progress::default())?.0)
    }

    /// The text of a self-contained scenario file.
    ///
    /// # Errors
    /// If a setting is out of range, so that the file would not open.
    pub fn to_toml(&self) -> Result<String> {
        self.check()?;
        let versioned = Self { format: self.oldest_format(), ..self.clone() };
        let body = toml::to_string(&versioned)
            .map_err(|error| Error::Failed(format!("Cannot write the scenario: {error}.")))?;
        let legend = if self.tissue.mask.is_some() {
            "# In the mask, . is muscle, # collagen and _ empty; a number repeats the symbol after it.\n"
        } else {
            ""
        };
        Ok(format!("# A scenario, written by Fibrolens {}.\n{legend}{body}", env!("CARGO_PKG_VERSION")))
    }

    /// Writes a scenario file. An existing file is replaced whole, or not at all.
    ///
    /// # Errors
    /// If a setting is out of range or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        disk::write(path.as_ref(), self.to_toml()?.as_bytes())
    }
}
