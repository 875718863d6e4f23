//! Grey images: one threshold divides them.

use super::picture::{Look, Picture, Sample};
use super::rule::{Rule, brightness, has_inverting_lut, tone};
use crate::error::{Result, refuse};
use crate::tissue::import::{Choices, Which};
use crate::tissue::mask::Pixel;

const BINS: usize = 256;

pub fn threshold(picture: &Picture, sampled: &[Sample], choices: &Choices) -> Result<Rule> {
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
