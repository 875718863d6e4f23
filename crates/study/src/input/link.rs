//! An experiment in the fragment of a web address: `lesson=NAME` or `scenario=DATA`, and `embed`, joined by `&`.
//!
//! The data are the text of the scenario's file as a zlib stream, in Base64 for addresses.

use std::io::{Read, Write};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use fibrolens_engine::error::{Error, Result, refuse};
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;

use super::scenario::parse_draft;
use crate::scenario::Scenario;
use crate::scenario::fibres::FibreSource;

/// The longest fragment that is made. Some browsers and course sites cut off an address of over 64,000 characters.
pub const MOST_CHARACTERS: usize = 60_000;
/// No scenario that a browser can run has a longer text. The limit keeps a short link from unpacking to fill the memory.
const MOST_TEXT_BYTES: u64 = 16 << 20;
const ASK_AGAIN: &str = "Copy the whole link again, or ask its sender for the scenario's file.";

/// Whether a fragment asks for only the panes and the lesson's buttons.
pub fn is_embedded(fragment: &str) -> bool {
    fields(fragment).any(|(key, _)| key == "embed")
}

/// The experiment that a fragment names, if it names one.
pub fn open(fragment: &str) -> Result<Option<Scenario>> {
    let scenario = match fields(fragment).find(|(key, _)| *key != "embed") {
        None => return Ok(None),
        Some(("lesson", name)) => Scenario::preset(&name.chars().take(40).collect::<String>()),
        Some(("scenario", data)) => unpack(data).and_then(complete),
        Some(_) => Err(Error::Input(format!("It names no lesson and no scenario. {ASK_AGAIN}"))),
    };
    scenario.map(Some).map_err(|error| error.after("This link cannot be opened."))
}

fn fields(fragment: &str) -> impl Iterator<Item = (&str, &str)> {
    let fields = fragment.trim_start_matches('#').split('&').filter(|field| !field.is_empty());
    fields.map(|field| field.split_once('=').unwrap_or((field, "")))
}

/// Refuses a scenario that cannot run by itself.
fn complete(scenario: Scenario) -> Result<Scenario> {
    let tissue = &scenario.tissue;
    if (tissue.source.is_some() && tissue.mask.is_none())
        || tissue.fibres.as_ref().is_some_and(|fibres| fibres.angles.is_none())
    {
        refuse!("It lacks its mask or its fibres. {ASK_AGAIN}");
    }
    scenario.checked().map(|_| scenario)
}

pub fn to_lesson(name: &str) -> String {
    format!("lesson={name}")
}

/// The fragment that holds a scenario. It holds no image, and nothing of the folders that the user's files are in.
pub fn to_scenario(scenario: &Scenario) -> Result<String> {
    let mut shared = Scenario { underlay: None, ..scenario.checked()?.to_scenario() };
    let without_folder = |path: &mut String| *path = path.rsplit(['/', '\\']).next().unwrap_or_default().into();
    if let Some(source) = &mut shared.tissue.source {
        [&mut source.file]
            .into_iter()
            .chain(&mut source.choices.examples)
            .chain(&mut source.choices.examples_on)
            .for_each(without_folder);
    }
    if let Some(FibreSource::File(path)) = shared.tissue.fibres.as_mut().and_then(|fibres| fibres.from.as_mut()) {
        without_folder(path);
    }
    let fragment = format!("scenario={}", pack(&shared)?);
    if fragment.len() > MOST_CHARACTERS {
        refuse!(
            "This experiment is too large for a link: it needs {} thousand characters, and the limit is {} thousand. Save it, and \
             send the file.",
            fragment.len().div_ceil(1000),
            MOST_CHARACTERS / 1000
        );
    }
    Ok(fragment)
}

/// A scenario as letters that are safe in an address, even if it has a setting that cannot be used.
pub fn pack(scenario: &Scenario) -> Result<String> {
    let (text, mut stream) = (scenario.draft_toml()?, ZlibEncoder::new(Vec::new(), Compression::default()));
    let bytes = stream.write_all(text.as_bytes()).and_then(|()| stream.finish());
    bytes
        .map(|bytes| BASE64_URL_SAFE_NO_PAD.encode(bytes))
        .map_err(|error| Error::Failed(format!("Cannot pack the scenario: {error}.")))
}

pub fn unpack(data: &str) -> Result<Scenario> {
    let damaged = || Error::Input(format!("It is cut short or damaged. {ASK_AGAIN}"));
    // A mail program may take the punctuation after a link for a part of it.
    let data = data.trim_end_matches(['.', ',', ')', '=']);
    let (bytes, mut text) = (BASE64_URL_SAFE_NO_PAD.decode(data).map_err(|_| damaged())?, String::new());
    let mut stream = ZlibDecoder::new(&bytes[..]).take(MOST_TEXT_BYTES);
    stream.read_to_string(&mut text).map_err(|_| damaged())?;
    if stream.limit() == 0 {
        refuse!(
            "It holds more than the limit of {} MB. Ask its sender for the scenario's file.",
            MOST_TEXT_BYTES >> 20
        );
    }
    parse_draft(&text)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use fibrolens_engine::progress::Progress;
    use fibrolens_engine::tissue::mask::{Mask, Pixel};
    use fibrolens_imaging::options::ImageSource;

    use super::*;
    use crate::scenario::presets::PRESETS;

    fn painted() -> Scenario {
        let (mut scenario, mut mask) = (Scenario::blank(40, 20), Mask::filled(40, 20, Pixel::Muscle).unwrap());
        mask.as_mut_slice()[100..130].fill(Pixel::Collagen);
        scenario.tissue.set_mask(Arc::new(mask));
        Scenario { title: "<b>Tom & Jerry</b> #1".into(), ..scenario }
    }

    fn refusal(fragment: &str) -> String {
        open(fragment).unwrap_err().to_string()
    }

    #[test]
    fn a_link_opens_to_the_scenario_that_it_was_made_from() {
        for (name, _) in PRESETS {
            let lesson = Scenario::preset(name).unwrap();
            assert_eq!(open(&to_scenario(&lesson).unwrap()).unwrap().as_ref(), Some(&lesson), "{name}");
            assert_eq!(open(&format!("#embed&{}", to_lesson(name))).unwrap(), Some(lesson), "{name}");
        }
        let fragment = to_scenario(&painted()).unwrap();
        assert_eq!(open(&format!("#{fragment}).")).unwrap(), Some(painted()));
        assert_eq!([&fragment, "#lesson=ring&embed"].map(is_embedded), [false, true]);
        assert_eq!([open(""), open("#embed")], [Ok(None), Ok(None)]);
    }

    #[test]
    fn a_link_of_format_7_still_opens() {
        assert_eq!(open(include_str!("../../../../tests/data/format-7-link.txt").trim()).unwrap(), Some(painted()));
    }

    #[test]
    fn a_link_that_is_cut_or_changed_anywhere_is_refused() {
        let fragment = to_scenario(&painted()).unwrap();
        for place in "scenario=".len()..fragment.len() - 1 {
            assert!(refusal(&fragment[..place]).contains("cut short or damaged"), "cut at {place}");
            let other = if fragment.as_bytes()[place] == b'A' { 'B' } else { 'A' };
            let changed = format!("{}{other}{}", &fragment[..place], &fragment[place + 1..]);
            assert!(open(&changed).is_err() || open(&changed) == open(&fragment), "changed at {place}");
        }
        assert!(refusal("lesson=nozle").contains("nozzle"));
        assert!(refusal("chapter-3").contains("no lesson and no scenario"));
    }

    #[test]
    fn a_link_cannot_fill_the_memory_or_read_a_file() {
        let mut long = painted();
        long.title = "a".repeat(MOST_TEXT_BYTES as usize);
        assert!(refusal(&format!("scenario={}", pack(&long).unwrap())).contains("limit of 16 MB"));
        let mut reader = Scenario::blank(40, 20);
        reader.tissue.source = Some(ImageSource { file: "secret.png".into(), ..ImageSource::default() });
        assert!(refusal(&format!("scenario={}", pack(&reader).unwrap())).contains("lacks its mask"));
    }

    #[test]
    fn a_link_names_no_folder_and_a_large_mask_is_refused() {
        let mut scenario = painted();
        scenario.tissue.source =
            Some(ImageSource { file: r"C:\Users\someone\slide.png".into(), ..ImageSource::default() });
        assert_eq!(open(&to_scenario(&scenario).unwrap()).unwrap().unwrap().tissue.source.unwrap().file, "slide.png");

        let text = "format = 7\n[tissue]\nwidth_px = 900\nheight_px = 900\n[[tissue.pattern]]\nkind = \"diffuse\"\ndensity = 0.4";
        let mut speckled = Scenario::from_toml(text).unwrap();
        assert!(to_scenario(&speckled).is_ok());
        speckled.tissue.set_mask(speckled.checked().unwrap().build_mask(&Progress::default()).unwrap());
        assert!(to_scenario(&speckled).unwrap_err().to_string().contains("too large for a link"));
    }
}
