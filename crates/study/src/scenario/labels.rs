//! A label for each pixel, from an image or from the brush.

use std::fmt::{self, Write};
use std::str::FromStr;
use std::sync::Arc;

use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::mask::{MAX_MASK_SIDE_PX, Mask};
use fibrolens_engine::transfer::{raw, shared};
use fibrolens_imaging::options::{Rgb, from_hex, hex};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The most different labels in an image.
pub const MOST_LABELS: usize = 256;

/// A pixel's value in a label image. In a file it is a whole number, or a colour such as `"#ff0000"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    Number(i64),
    Colour(Rgb),
}

impl Label {
    /// The label of the background, and of what was never painted.
    pub const NONE: Self = Self::Number(0);
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(number) => number.fmt(f),
            Self::Colour(rgb) => f.pad(&hex(rgb)),
        }
    }
}

impl FromStr for Label {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse()
            .ok()
            .map(Self::Number)
            .or_else(|| from_hex(text).map(Self::of_colour))
            .ok_or(format!("{text} is no label; give a whole number, or a colour such as \"#ff0000\""))
    }
}

impl Label {
    /// A grey is the number of its level, so that an image gives the same labels whether it is saved as grey or as colour.
    pub fn of_colour(rgb @ [r, g, b]: Rgb) -> Self {
        if r == g && g == b { Self::Number(r.into()) } else { Self::Colour(rgb) }
    }
}

impl Serialize for Label {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(number) => number.serialize(serializer),
            Self::Colour(_) => serializer.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Label {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        value.as_str().map_or(value.to_string().parse(), str::parse).map_err(D::Error::custom)
    }
}

/// The `[tissue.labels]` table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Labels {
    /// The label image. It is read if there are no `rows`, and is then kept as a name alone.
    pub file: Option<String>,
    pub rows: Option<LabelText>,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct LabelImage {
    width_px: usize,
    /// The labels that the image has, or had before it was painted over.
    pub palette: Vec<Label>,
    /// Each pixel's place in the palette, row by row.
    #[serde(with = "raw")]
    places: Vec<u8>,
}

impl LabelImage {
    pub fn blank([width_px, height_px]: [usize; 2]) -> Self {
        Self { width_px, palette: vec![Label::NONE], places: vec![0; width_px * height_px] }
    }

    /// None if there are more than [`MOST_LABELS`] different labels.
    pub fn new(width_px: usize, labels: impl Iterator<Item = Label>) -> Option<Self> {
        let mut image = Self { width_px, palette: Vec::new(), places: Vec::new() };
        for label in labels {
            let as_before = image.places.last().copied().filter(|&place| image.palette[usize::from(place)] == label);
            let place = as_before.or_else(|| image.place_of(label))?;
            image.places.push(place);
        }
        Some(image)
    }

    fn place_of(&mut self, label: Label) -> Option<u8> {
        let place =
            u8::try_from(self.palette.iter().position(|&known| known == label).unwrap_or(self.palette.len())).ok()?;
        self.palette.resize(self.palette.len().max(usize::from(place) + 1), label);
        Some(place)
    }

    pub fn size_px(&self) -> [usize; 2] {
        [self.width_px, self.places.len() / self.width_px]
    }

    /// Each pixel's place in the palette, row by row.
    pub fn as_slice(&self) -> &[u8] {
        &self.places
    }

    /// The label of a pixel, by its number in row order.
    pub fn at(&self, pixel: usize) -> Label {
        self.palette[usize::from(self.places[pixel])]
    }

    /// Labels an area, unless the palette is full.
    pub fn paint(&mut self, area: Area, label: Label) {
        let (Some(place), [width_px, height_px]) = (self.place_of(label), self.size_px()) else { return };
        area.pixels(width_px, height_px).for_each(|(col, row)| self.places[row * width_px + col] = place);
    }
}

impl fmt::Debug for LabelImage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "LabelImage({:?})", self.palette)
    }
}

/// A label image that serialises as text: a line for each row, with `LABEL*COUNT` for each run.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelText(pub Arc<LabelImage>);

impl Serialize for LabelText {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return shared::serialize(&self.0, serializer);
        }
        let LabelImage { width_px, palette, places } = &*self.0;
        let mut text = String::new();
        for row in places.chunks(*width_px) {
            for run in row.chunk_by(|a, b| a == b) {
                write!(text, "{}*{} ", palette[usize::from(run[0])], run.len()).map_err(serde::ser::Error::custom)?;
            }
            text.pop();
            text.push('\n');
        }
        serializer.serialize_str(&text)
    }
}

impl<'de> Deserialize<'de> for LabelText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return shared::deserialize(deserializer).map(Self);
        }
        parse(&String::deserialize(deserializer)?).map(|image| Self(Arc::new(image))).map_err(D::Error::custom)
    }
}

fn parse(text: &str) -> Result<LabelImage, String> {
    let run = |word: &str| {
        let (label, count) = word.split_once('*').unwrap_or((word, "1"));
        let count = count.parse().ok().filter(|&count| count <= MAX_MASK_SIDE_PX);
        Ok((label.parse()?, count.ok_or(format!("{word} has no count that a row could hold"))?))
    };
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    let rows: Vec<Vec<(Label, usize)>> =
        lines.map(|line| line.split_whitespace().map(run).collect()).collect::<Result<_, String>>()?;
    let width_of = |runs: &Vec<(Label, usize)>| runs.iter().map(|&(_, count)| count).sum::<usize>();
    let width_px = rows.first().map_or(0, width_of);
    Mask::check_size(width_px, rows.len()).map_err(|error| error.to_string())?;
    if let Some(row) = rows.iter().position(|runs| width_of(runs) != width_px) {
        return Err(format!(
            "row {} of the labels has {} pixels, but the first has {width_px}",
            row + 1,
            width_of(&rows[row])
        ));
    }
    let labels = rows.iter().flatten().flat_map(|&(label, count)| std::iter::repeat_n(label, count));
    LabelImage::new(width_px, labels).ok_or(format!("there are more than {MOST_LABELS} different labels"))
}
