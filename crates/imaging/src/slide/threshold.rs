//! Dividing an image by a threshold, and how its share of collagen depends on that.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::tissue::mask::Pixel;
use serde::{Deserialize, Serialize};

use super::colour::{brightness, distance};
use super::colour_map::ColourMap;
use super::picture::{Look, Sample};
use super::region::PictureRegion;
use crate::options::{PixelSelector, ReadingOptions, Rgb};

/// A pixel within this `distance` of the colour of bare glass is glass.
pub const SAME_GLASS: u32 = 36;

/// The quantity that is read from a pixel and compared with the threshold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Tone {
    Stored,
    /// The displayed brightness. Pixels of the colour of glass have no tone, and are empty.
    Brightness {
        glass: Option<Rgb>,
    },
    Mapped(ColourMap),
}

impl Tone {
    /// The stored value if a pixel has just one, and otherwise the brightness.
    pub fn plain(part: &PictureRegion) -> Self {
        let has_value = matches!(part.picture.look, Look::Grey { .. }) || part.channel.is_some();
        if has_value { Self::Stored } else { Self::Brightness { glass: None } }
    }

    #[inline]
    fn of(&self, sample: Sample) -> Option<f64> {
        match self {
            Self::Stored => Some(sample.value),
            Self::Brightness { glass } => {
                glass.is_none_or(|glass| distance(glass, sample.rgb) > SAME_GLASS).then(|| brightness(sample.rgb))
            }
            Self::Mapped(map) => Some(map.place(sample.rgb) as f64),
        }
    }
}

/// The rule that divides pixels into two classes by whether their tone is above a level.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Threshold {
    tone: Tone,
    pub level: f64,
    range: [f64; 2],
    /// The class of the tones up to the level, and the class of those above it.
    pub classes: [Pixel; 2],
    pub light_is_high: bool,
    /// Whether the tones form one group, which the level merely cuts.
    pub is_arbitrary: bool,
}

impl Threshold {
    /// Whether the picture is of a section on bare glass.
    pub fn has_glass(&self) -> bool {
        matches!(self.tone, Tone::Brightness { glass: Some(_) })
    }

    pub fn choose(part: &PictureRegion, sampled: &[Sample], tone: Tone, choices: &ReadingOptions) -> Result<Self> {
        let picture = part.picture;
        let light_is_high = picture.look != Look::Grey { inverted: true };
        let tones: Vec<_> = sampled.iter().filter_map(|&sample| tone.of(sample)).collect();
        let range = tones.iter().fold([f64::MAX, f64::MIN], |[low, high], &tone| [low.min(tone), high.max(tone)]);
        let range = if range[0] < range[1] { range } else { picture.shown_range };
        let split = HistogramSplit::otsu(&histogram(tones.into_iter(), range));
        // Where the channels are the probabilities of the classes, the likelier class wins.
        let are_probabilities = tone == Tone::Stored && picture.holds_probabilities();
        let otsu = range[0] + split.edge as f64 * (range[1] - range[0]) / BINS as f64;
        let level = choices.threshold.unwrap_or(if are_probabilities { picture.full_scale / 2.0 } else { otsu });
        let high = |which: &PixelSelector| match which {
            PixelSelector::White | PixelSelector::Black => Ok(Some((*which == PixelSelector::White) == light_is_high)),
            PixelSelector::Colours(colours) if colours.len() == 1 => Ok(Some(match &tone {
                Tone::Mapped(map) => map.place(colours[0]) as f64 > level,
                _ => (brightness(colours[0]) > 127.0) == light_is_high,
            })),
            PixelSelector::None => Ok(None),
            _ => refuse!("In a grey image, name the collagen or the empty space as white or black."),
        };
        let empty = choices.empty.as_ref().map(high).transpose()?.flatten();
        let default = empty.is_none().then_some(light_is_high || picture.has_inverting_lut());
        let collagen = choices.collagen.as_ref().map(high).transpose()?.unwrap_or(default);
        if collagen.is_some() && collagen == empty {
            refuse!("The same pixels are named as both collagen and empty. Choose one.");
        }
        let classes = [false, true].map(|side| match Some(side) {
            side if side == collagen => Pixel::Collagen,
            side if side == empty => Pixel::Empty,
            _ => Pixel::Muscle,
        });
        let is_arbitrary = choices.threshold.is_none() && !are_probabilities && !split.is_clear;
        Ok(Self { tone, level, range, classes, light_is_high, is_arbitrary })
    }

    #[inline]
    pub fn class(&self, sample: Sample) -> Pixel {
        self.tone.of(sample).map_or(Pixel::Empty, |tone| self.classes[usize::from(tone > self.level)])
    }

    /// How the share of collagen depends on the level. None unless the threshold divides collagen from muscle.
    pub fn dial(&self, part: &PictureRegion) -> Option<Dial> {
        if self.classes.contains(&Pixel::Empty) || self.classes[0] == self.classes[1] {
            return None;
        }
        let tones = part.sampled().into_iter().filter_map(|sample| self.tone.of(sample?));
        let collagen_is_high = self.classes[1] == Pixel::Collagen;
        Some(Dial { level: self.level, range: self.range, collagen_is_high, histogram: histogram(tones, self.range) })
    }

    pub fn describe(&self) -> String {
        let side = |high: bool| {
            let pixels = match &self.tone {
                Tone::Mapped(map) => format!("of 255, along the colour map {}", map.name),
                _ if high == self.light_is_high => "the lighter pixels".into(),
                _ => "the darker pixels".into(),
            };
            format!("{} {} ({pixels})", if high { "above" } else { "up to" }, self.level as f32)
        };
        let named = [(Pixel::Collagen, "collagen"), (Pixel::Empty, "empty")].into_iter().filter_map(|(class, word)| {
            Some(format!("{word} is {}", side(self.classes.iter().position(|&other| other == class)? == 1)))
        });
        let glass = matches!(self.tone, Tone::Brightness { glass: Some(_) }).then(|| "bare glass is empty".into());
        named.chain(glass).collect::<Vec<_>>().join("; ")
    }
}

/// A division of a histogram into two parts at a bin edge.
struct HistogramSplit {
    edge: usize,
    /// Whether the parts are two groups, far apart or with a valley between them.
    is_clear: bool,
}

impl HistogramSplit {
    /// Splits a histogram at the bin edge that parts it best (Otsu 1979), or the middle one of several equally good.
    fn otsu(histogram: &[usize]) -> Self {
        let moment = |bins: std::ops::Range<usize>, power: i32| -> f64 {
            bins.map(|bin| histogram[bin] as f64 * (bin as f64).powi(power)).sum()
        };
        let counts = |edge: usize| [moment(0..edge, 0), moment(edge..BINS, 0)];
        let gap = |edge: usize| moment(edge..BINS, 1) / counts(edge)[1] - moment(0..edge, 1) / counts(edge)[0];
        let between = |edge: usize| match counts(edge) {
            [low, high] if low * high > 0.0 => low * high * gap(edge).powi(2),
            _ => 0.0,
        };
        let best = (1..BINS).map(between).fold(0.0, f64::max);
        let edges: Vec<_> = (1..BINS).filter(|&edge| between(edge) >= best).collect();
        let edge = edges[edges.len() / 2];
        let total = moment(0..BINS, 0) * moment(0..BINS, 2) - moment(0..BINS, 1).powi(2);
        let reach = (0.1 * gap(edge)).ceil() as usize;
        let valley = moment(edge.saturating_sub(reach)..(edge + reach).min(BINS), 0);
        // For a single bell curve these two ratios are 0.64 and 0.25, so it passes neither test.
        let is_clear = best >= 0.78 * total || valley < 0.12 * counts(edge)[0].min(counts(edge)[1]);
        Self { edge, is_clear }
    }
}

pub const BINS: usize = 256;
/// A nudge moves the threshold by this share of its range.
const NUDGE: f64 = 0.1;

/// A threshold and the histogram that it divides, which show how the share of collagen changes as the threshold moves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dial {
    pub level: f64,
    pub range: [f64; 2],
    pub collagen_is_high: bool,
    /// The counts of the tissue's pixels in `BINS` equal bins over `range`.
    pub histogram: Vec<usize>,
}

/// Counts values in `BINS` equal bins over a range. Values beyond the range count in its end bins, and NaN not at all.
pub fn histogram(values: impl Iterator<Item = f64>, [low, high]: [f64; 2]) -> Vec<usize> {
    let mut counts = vec![0; BINS];
    for value in values.filter(|value| !value.is_nan()) {
        counts[(((value - low) / (high - low) * BINS as f64) as usize).min(BINS - 1)] += 1;
    }
    counts
}

impl Dial {
    /// The share of the tissue that would be collagen with the threshold at `level`.
    pub fn collagen_share(&self, level: f64) -> f64 {
        let place = (level - self.range[0]) / (self.range[1] - self.range[0]) * BINS as f64;
        let edge = (place.round() as usize).min(BINS);
        let collagen = if self.collagen_is_high { &self.histogram[edge..] } else { &self.histogram[..edge] };
        collagen.iter().sum::<usize>() as f64 / self.histogram.iter().sum::<usize>().max(1) as f64
    }

    /// The levels one nudge below and above the threshold, for showing how sensitive the result is to it.
    pub fn nudged_levels(&self) -> [f64; 2] {
        let nudge = NUDGE * (self.range[1] - self.range[0]);
        [self.level - nudge, self.level + nudge].map(|level| level.clamp(self.range[0], self.range[1]))
    }

    pub fn describe(&self) -> String {
        let [lower, higher] = self.nudged_levels().map(|level| {
            format!("{:.1}% at {}", 100.0 * self.collagen_share(level), fibrolens_engine::numbers::figures(level, 3))
        });
        format!("With the threshold moved, collagen would be {lower}, and {higher}.")
    }
}
