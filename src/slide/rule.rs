//! Deciding which pixels of a picture are muscle, collagen and empty.

use super::labels::{assign, dominant_colours, levels};
use super::picture::{Look, Picture, Sample};
use super::stain::{Separation, chroma, recognise};
use super::threshold::threshold;
use crate::error::{Error, Result, refuse};
use crate::progress::Progress;
use crate::tissue::import::{Choices, Rgb, Stain, Which, hex};
use crate::tissue::mask::Pixel;

/// With more levels than this, an image is a picture unless its values are small whole numbers.
const FEW_LEVELS: usize = 16;
/// Histograms and stains are judged from about this many pixels.
const SAMPLED_PIXELS: usize = 1 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub sample: Sample,
    /// Of all pixels.
    pub share: f64,
    pub class: Pixel,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    /// By stored value, or else by the nearest colour.
    Labels {
        labels: Vec<Label>,
        by_value: bool,
    },
    /// By stored value, or else by the brightness shown. `classes` are those of the tones up to `level` and above it.
    Threshold {
        level: f64,
        classes: [Pixel; 2],
        by_value: bool,
        light_is_high: bool,
        range: [f64; 2],
        histogram: Vec<usize>,
    },
    Stain(Separation),
}

pub fn brightness(rgb: Rgb) -> f64 {
    0.299 * f64::from(rgb[0]) + 0.587 * f64::from(rgb[1]) + 0.114 * f64::from(rgb[2])
}

pub fn distance(a: Rgb, b: Rgb) -> u32 {
    (0..3).map(|i| u32::from(a[i].abs_diff(b[i]))).sum()
}

pub fn is_grey(rgb: Rgb) -> bool {
    chroma(rgb) <= 16
}

impl Label {
    pub fn name(&self, by_value: bool) -> String {
        if by_value { format!("value {}", self.sample.value as f32) } else { hex(self.sample.rgb) }
    }
}

impl Rule {
    pub fn choose(picture: &Picture, choices: &Choices, progress: &Progress) -> Result<Self> {
        if let Some(channel) = choices.channel.filter(|&channel| channel >= picture.channels) {
            refuse!("The image has no channel {channel}. Choose one from 0 to {}.", picture.channels - 1);
        }
        // An odd stride, so that the sample does not fall in a few columns.
        let sampled = (0..picture.area())
            .step_by((picture.area() / SAMPLED_PIXELS) | 1)
            .filter_map(|at| picture.sample(at, choices.channel));
        let sampled: Vec<_> = sampled.collect();
        let grey = sampled.iter().filter(|sample| !is_grey(sample.rgb)).count() * 1000 <= sampled.len();
        let by_value = picture.look != Look::Rgb
            || choices.channel.is_some()
            || sampled.iter().all(|sample| chroma(sample.rgb) == 0);
        let named_values =
            [&choices.collagen, &choices.empty].iter().any(|which| matches!(which, Some(Which::Values(_))));
        let small_labels = |labels: &[Label]| {
            labels.iter().all(|label| label.sample.value.fract() == 0.0 && (0.0..=64.0).contains(&label.sample.value))
        };
        let levels = levels(picture, choices.channel, progress)?
            .filter(|labels| labels.len() <= FEW_LEVELS || named_values || by_value && small_labels(labels));
        let stain = choices.stain.filter(|&stain| stain != Stain::None);
        let colours = || dominant_colours(&sampled, picture.area() / ((picture.area() / SAMPLED_PIXELS) | 1));
        let labels = if stain.is_some() || choices.threshold.is_some() {
            None
        } else {
            levels.or_else(|| (!grey && choices.stain.is_none()).then(colours).flatten())
        };
        if let Some(mut labels) = labels {
            assign(&mut labels, picture, by_value, choices)?;
            return Ok(Self::Labels { labels, by_value });
        }
        if named_values {
            refuse!(
                "The image has too many levels, or is thresholded or stained, so pixels cannot be named by value. Give a threshold (--threshold), with white or black as collagen."
            );
        }
        if stain.is_none() && (grey || choices.stain.is_some()) {
            threshold(picture, &sampled, choices)
        } else {
            separate(&sampled, stain, choices)
        }
    }

    #[inline]
    pub fn class(&self, sample: Sample) -> Pixel {
        match self {
            Self::Labels { labels, by_value } => {
                let exact = labels.iter().find(|label| *by_value && label.sample.value == sample.value);
                exact
                    .or_else(|| labels.iter().min_by_key(|label| distance(label.sample.rgb, sample.rgb)))
                    .map_or(Pixel::Empty, |label| label.class)
            }
            Self::Threshold { level, classes, by_value, .. } => classes[usize::from(tone(sample, *by_value) > *level)],
            Self::Stain(separation) => separation.class(sample.rgb),
        }
    }

    /// The choice that was made, in words.
    pub fn describe(&self) -> String {
        match self {
            Self::Labels { labels, by_value } => {
                let of_class = |(class, word): (Pixel, &str)| {
                    let shown = |label: &Label| {
                        if *by_value {
                            format!("{} (shown {})", label.name(true), hex(label.sample.rgb))
                        } else {
                            label.name(false)
                        }
                    };
                    let names: Vec<_> = labels.iter().filter(|label| label.class == class).map(shown).collect();
                    let more = if names.len() > 4 { format!(" and {} more", names.len() - 4) } else { String::new() };
                    (!names.is_empty()).then(|| format!("{word} is {}{more}", names[..names.len().min(4)].join(", ")))
                };
                [(Pixel::Collagen, "collagen"), (Pixel::Muscle, "muscle"), (Pixel::Empty, "empty")]
                    .into_iter()
                    .filter_map(of_class)
                    .collect::<Vec<_>>()
                    .join("; ")
            }
            Self::Threshold { level, classes, light_is_high, .. } => {
                let side = |high: bool| {
                    format!(
                        "{} {} (the {} pixels)",
                        if high { "above" } else { "up to" },
                        *level as f32,
                        if high == *light_is_high { "lighter" } else { "darker" }
                    )
                };
                let named = [(Pixel::Collagen, "collagen"), (Pixel::Empty, "empty")].into_iter();
                named
                    .filter_map(|(class, word)| {
                        Some(format!("{word} is {}", side(classes.iter().position(|&c| c == class)? == 1)))
                    })
                    .collect::<Vec<_>>()
                    .join("; ")
            }
            Self::Stain(Separation { stain, balance, .. }) => {
                let (name, colour) = if *stain == Stain::SiriusRed {
                    ("picrosirius red", "red")
                } else {
                    ("Masson's trichrome", "blue")
                };
                format!(
                    "{name}: collagen is where the {colour} stain is over {:.0}% of the two; bare glass is empty",
                    100.0 * balance
                )
            }
        }
    }
}

pub fn tone(sample: Sample, by_value: bool) -> f64 {
    if by_value { sample.value } else { brightness(sample.rgb) }
}

/// Whether the stored 255 of an ImageJ mask is shown black.
pub fn has_inverting_lut(picture: &Picture) -> bool {
    picture.from_imagej
        && match &picture.look {
            Look::Grey { inverted } => *inverted,
            Look::Palette(colours) => colours.first() == Some(&[255; 4]) && colours.last() == Some(&[0, 0, 0, 255]),
            Look::Rgb => false,
        }
}

fn separate(sampled: &[Sample], stain: Option<Stain>, choices: &Choices) -> Result<Rule> {
    let pixels: Vec<_> = sampled.iter().map(|sample| sample.rgb).collect();
    let picked = |which: &Option<Which>| match which {
        None => Ok(None),
        Some(Which::Colours(colours)) if colours.len() == 1 => Ok(Some(colours[0])),
        Some(_) => refuse!(
            "This is a colour micrograph, so name collagen, muscle or glass by one colour, as #rrggbb. To go by brightness, use --stain none."
        ),
    };
    let stain = stain.unwrap_or_else(|| recognise(&pixels));
    // Sirius red tints muscle too, so it must clearly outweigh the yellow.
    let balance = choices.threshold.unwrap_or(if stain == Stain::SiriusRed { 0.6 } else { 0.5 });
    if !(0.0..=1.0).contains(&balance) {
        refuse!(
            "For a stain the threshold is a share, from 0 to 1, not {balance}. To go by brightness, use --stain none."
        );
    }
    let picked = [picked(&choices.collagen)?, picked(&choices.muscle)?, picked(&choices.empty)?];
    let separation = Separation::new(stain, &pixels, picked, balance);
    separation.map(Rule::Stain).ok_or_else(|| {
        Error::Input(
            "The colours of collagen and muscle are too alike, or too pale, to tell apart. Pick them again.".into(),
        )
    })
}
