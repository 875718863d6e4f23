//! Images of a few flat values or colours: finding them, and giving each its class.

use std::collections::BTreeMap;

use super::picture::{Picture, Sample};
use super::rule::{Label, brightness, distance, has_inverting_lut, is_grey};
use crate::error::{Error, Result, refuse};
use crate::progress::Progress;
use crate::tissue::import::{Choices, Rgb, Which, hex};
use crate::tissue::mask::Pixel;

const MOST_LEVELS: usize = 256;
/// Colours this close, in the sum of their channels' differences, are one colour blurred by compression.
const SAME_COLOUR: u32 = 48;

/// Every distinct pixel, in order of value, if there are few enough.
pub fn levels(picture: &Picture, channel: Option<usize>, progress: &Progress) -> Result<Option<Vec<Label>>> {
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
pub fn dominant_colours(sampled: &[Sample], all: usize) -> Option<Vec<Label>> {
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

pub fn assign(labels: &mut [Label], picture: &Picture, by_value: bool, choices: &Choices) -> Result<()> {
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
