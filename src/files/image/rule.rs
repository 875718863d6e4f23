//! Deciding which pixels of a picture are muscle, collagen and empty.

use std::collections::BTreeMap;

use super::stain::{Separation, chroma, recognise};
use super::{Look, Picture, Sample};
use crate::error::{Error, Result, refuse};
use crate::progress::Progress;
use crate::tissue::import::{Choices, Rgb, Stain, Which, hex};
use crate::tissue::mask::Pixel;

/// With more levels than this, an image is a picture unless its values are small whole numbers.
const FEW_LEVELS: usize = 16;
const MOST_LEVELS: usize = 256;
/// Histograms and stains are judged from about this many pixels.
const SAMPLED_PIXELS: usize = 1 << 20;
/// Colours this close, in the sum of their channels' differences, are one colour blurred by compression.
const SAME_COLOUR: u32 = 48;
const BINS: usize = 256;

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

fn brightness(rgb: Rgb) -> f64 {
    0.299 * f64::from(rgb[0]) + 0.587 * f64::from(rgb[1]) + 0.114 * f64::from(rgb[2])
}

fn distance(a: Rgb, b: Rgb) -> u32 {
    (0..3).map(|i| u32::from(a[i].abs_diff(b[i]))).sum()
}

fn is_grey(rgb: Rgb) -> bool {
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

fn tone(sample: Sample, by_value: bool) -> f64 {
    if by_value { sample.value } else { brightness(sample.rgb) }
}

/// Every distinct pixel, in order of value, if there are few enough.
fn levels(picture: &Picture, channel: Option<usize>, progress: &Progress) -> Result<Option<Vec<Label>>> {
    let (mut counts, mut last) = (Vec::<(Sample, usize)>::new(), 0);
    for row in 0..picture.height {
        progress.check()?;
        for sample in (row * picture.width..(row + 1) * picture.width).filter_map(|at| picture.sample(at, channel)) {
            if counts.get(last).is_none_or(|(known, _)| *known != sample) {
                last = counts.iter().position(|(known, _)| *known == sample).unwrap_or(counts.len());
                if last == MOST_LEVELS {
                    return Ok(None);
                }
                counts.resize(counts.len().max(last + 1), (sample, 0));
            }
            counts[last].1 += 1;
        }
    }
    counts.sort_by(|a, b| a.0.value.total_cmp(&b.0.value));
    Ok(Some(
        counts
            .into_iter()
            .map(|(sample, count)| Label { sample, share: count as f64 / picture.area() as f64, class: Pixel::Muscle })
            .collect(),
    ))
}

/// The flat colours of a mask that compression or anti-aliasing has blurred. None for a photograph, whose tones spread.
fn dominant_colours(sampled: &[Sample], all: usize) -> Option<Vec<Label>> {
    let mut bins = BTreeMap::<Rgb, (Sample, usize)>::new();
    sampled.iter().for_each(|sample| bins.entry(sample.rgb.map(|level| level / 4)).or_insert((*sample, 0)).1 += 1);
    let mut bins: Vec<_> = bins.into_values().collect();
    bins.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let within = |rgb: Rgb, reach: u32| {
        bins.iter().filter(|(sample, _)| distance(sample.rgb, rgb) <= reach).map(|(_, count)| count).sum::<usize>()
    };
    let mut labels = Vec::<Label>::new();
    for &(sample, _) in bins.iter().take(500) {
        let (core, near) = (within(sample.rgb, SAME_COLOUR / 3), within(sample.rgb, SAME_COLOUR));
        if labels.iter().all(|label| distance(label.sample.rgb, sample.rgb) > 2 * SAME_COLOUR)
            && near * 100 > sampled.len()
            && core * 5 > near * 2
        {
            labels.push(Label { sample, share: near as f64 / all as f64, class: Pixel::Muscle });
        }
    }
    let explained: f64 = labels.iter().map(|label| label.share * all as f64).sum();
    (labels.len() > 1 && explained > 0.75 * sampled.len() as f64).then_some(labels)
}

/// Whether the stored 255 of an ImageJ mask is shown black.
fn has_inverting_lut(picture: &Picture) -> bool {
    picture.from_imagej
        && match &picture.look {
            Look::Grey { inverted } => *inverted,
            Look::Palette(colours) => colours.first() == Some(&[255; 4]) && colours.last() == Some(&[0, 0, 0, 255]),
            Look::Rgb => false,
        }
}

fn assign(labels: &mut [Label], picture: &Picture, by_value: bool, choices: &Choices) -> Result<()> {
    let all: Vec<usize> = (0..labels.len()).collect();
    let light = |label: usize| brightness(labels[label].sample.rgb);
    let is_light = |among: &[usize], label: usize| {
        let (low, high) = among
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &other| (low.min(light(other)), high.max(light(other))));
        light(label) > if low < high { (low + high) / 2.0 } else { 127.0 }
    };
    let named = |which: &Which| -> Result<Vec<usize>> {
        let absent = |what: String| {
            let present: Vec<_> =
                labels.iter().take(12).map(|label| label.name(by_value && matches!(which, Which::Values(_)))).collect();
            Error::Input(format!("No pixel has {what}. The image holds {}.", present.join(", ")))
        };
        let extreme = |white: bool| {
            let ranked = all.iter().copied().filter(|&label| is_light(&all, label) == white);
            if labels.iter().all(|label| is_grey(label.sample.rgb)) && labels.len() > 3 {
                ranked.collect()
            } else {
                Vec::from_iter(ranked.max_by_key(|&label| light(label) as i32 * if white { 1 } else { -1 }))
            }
        };
        match which {
            Which::White | Which::Black => Ok(extreme(*which == Which::White)),
            Which::None => Ok(Vec::new()),
            Which::Values(values) => values
                .iter()
                .map(|&value| {
                    labels
                        .iter()
                        .position(|label| by_value && label.sample.value as f32 == value as f32)
                        .ok_or_else(|| absent(format!("the stored value {value}")))
                })
                .collect(),
            Which::Colours(colours) => {
                let gap = |label: &usize, rgb: Rgb| distance(labels[*label].sample.rgb, rgb);
                let nearest = |rgb: Rgb| {
                    all.iter()
                        .copied()
                        .min_by_key(|label| gap(label, rgb))
                        .filter(|label| gap(label, rgb) <= SAME_COLOUR)
                };
                colours
                    .iter()
                    .map(|&rgb| nearest(rgb).ok_or_else(|| absent(format!("the colour {}", hex(rgb)))))
                    .collect()
            }
        }
    };
    let coloured = |label: &usize| !is_grey(labels[*label].sample.rgb);
    let collagen = choices.collagen.as_ref().map(named).transpose()?;
    // Beside two stains, white is glass.
    let glass = all.iter().copied().filter(|label| {
        !coloured(label) && light(*label) > 220.0 && all.iter().filter(|label| coloured(label)).count() == 2
    });
    let glass = glass.filter(|label| collagen.as_ref().is_none_or(|collagen| !collagen.contains(label))).collect();
    let empty = choices.empty.as_ref().map(named).transpose()?.unwrap_or(glass);
    let collagen = collagen.unwrap_or_else(|| {
        let rest: Vec<_> = all.iter().copied().filter(|label| !empty.contains(label)).collect();
        let colours: Vec<_> = rest.iter().copied().filter(coloured).collect();
        let rgb = |label: usize| labels[label].sample.rgb.map(i32::from);
        let is_index =
            |label: &usize| labels[*label].sample.value.fract() == 0.0 && labels[*label].sample.value.abs() <= 64.0;
        match colours[..] {
            _ if rest.len() == 1 && (!empty.is_empty() || !colours.is_empty()) => Vec::new(),
            [] if rest.len() > 2 && rest.iter().all(is_index) => rest[1..].to_vec(),
            [] => rest.iter().copied().filter(|&label| is_light(&rest, label) != has_inverting_lut(picture)).collect(),
            [one] => vec![one],
            // Trichrome's collagen is blue; every other stain's is the redder.
            [a, b] => vec![if [a, b].iter().any(|&label| rgb(label)[2] > rgb(label)[0].max(rgb(label)[1])) {
                std::cmp::max_by_key(a, b, |&label| rgb(label)[2] - rgb(label)[0])
            } else {
                std::cmp::max_by_key(a, b, |&label| rgb(label)[0] - rgb(label)[1])
            }],
            _ => {
                let background = if by_value {
                    rest[0]
                } else {
                    rest.iter().copied().max_by(|&a, &b| labels[a].share.total_cmp(&labels[b].share)).unwrap_or(0)
                };
                rest.into_iter().filter(|&label| label != background).collect()
            }
        }
    });
    if let Some(&both) = collagen.iter().find(|label| empty.contains(label)) {
        refuse!("{} is named as both collagen and empty. Choose one.", labels[both].name(by_value));
    }
    collagen.into_iter().for_each(|label| labels[label].class = Pixel::Collagen);
    empty.into_iter().for_each(|label| labels[label].class = Pixel::Empty);
    Ok(())
}

fn threshold(picture: &Picture, sampled: &[Sample], choices: &Choices) -> Result<Rule> {
    let by_value = matches!(picture.look, Look::Grey { .. }) || choices.channel.is_some();
    let light_is_high = picture.look != Look::Grey { inverted: true };
    let tones = || sampled.iter().map(|&sample| tone(sample, by_value));
    let range = tones().fold([f64::MAX, f64::MIN], |[low, high], tone| [low.min(tone), high.max(tone)]);
    let range = if range[0] < range[1] { range } else { picture.shown_range };
    let bin_width = (range[1] - range[0]) / BINS as f64;
    let mut histogram = vec![0; BINS];
    tones().for_each(|tone| histogram[(((tone - range[0]) / bin_width) as usize).min(BINS - 1)] += 1);
    // Where the channels are the probabilities of the classes, the likelier class wins.
    let total = |at: usize| (0..picture.channels).map(|channel| picture.stored(at, channel)).sum::<f64>();
    let are_probabilities = by_value
        && picture.channels > 1
        && (0..picture.area()).step_by(97).all(|at| (total(at) / picture.full_scale - 1.0).abs() < 0.01);
    let level = choices.threshold.unwrap_or_else(|| {
        if are_probabilities { picture.full_scale / 2.0 } else { range[0] + otsu(&histogram) * bin_width }
    });
    let high = |which: &Which| match which {
        Which::White | Which::Black => Ok(Some((*which == Which::White) == light_is_high)),
        Which::Colours(colours) if colours.len() == 1 => Ok(Some((brightness(colours[0]) > 127.0) == light_is_high)),
        Which::None => Ok(None),
        _ => refuse!("In a grey image, name the collagen or the empty space as white or black."),
    };
    let empty = choices.empty.as_ref().map(high).transpose()?.flatten();
    let default = empty.is_none().then_some(light_is_high || has_inverting_lut(picture));
    let collagen = choices.collagen.as_ref().map(high).transpose()?.unwrap_or(default);
    if collagen.is_some() && collagen == empty {
        refuse!("The same pixels are named as both collagen and empty. Choose one.");
    }
    let classes = [false, true].map(|side| {
        if collagen == Some(side) {
            Pixel::Collagen
        } else if empty == Some(side) {
            Pixel::Empty
        } else {
            Pixel::Muscle
        }
    });
    Ok(Rule::Threshold { level, classes, by_value, light_is_high, range, histogram })
}

/// The bin edge that best parts a histogram in two (Otsu 1979); the middle one, where several are equally good.
fn otsu(histogram: &[usize]) -> f64 {
    let moments = |bins: std::ops::Range<usize>| {
        bins.fold((0.0, 0.0), |(count, sum), bin| (count + histogram[bin] as f64, sum + (bin * histogram[bin]) as f64))
    };
    let spread = |edge: usize| {
        let (low, high) = (moments(0..edge), moments(edge..histogram.len()));
        if low.0 * high.0 > 0.0 { low.0 * high.0 * (low.1 / low.0 - high.1 / high.0).powi(2) } else { 0.0 }
    };
    let best = (1..histogram.len()).map(spread).fold(0.0, f64::max);
    let edges: Vec<_> = (1..histogram.len()).filter(|&edge| spread(edge) >= best).collect();
    edges[edges.len() / 2] as f64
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
