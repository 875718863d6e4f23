//! The flat values or colours of a mask, and how they are found.

use std::collections::BTreeMap;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Pixel;
use serde::{Deserialize, Serialize};

use crate::options::{Rgb, hex};
use crate::slide::colour::{Blend, brightness, distance, median};
use crate::slide::picture::Sample;
use crate::slide::region::PictureRegion;

const MOST_LEVELS: usize = 256;
/// Colours this close, in the sum of their channels' differences, are one colour blurred by compression.
pub const SAME_COLOUR: u32 = 48;
/// Fewer pixels than this, of a colour of their own, are noise.
const LEAST_PIXELS: usize = 8;

/// A label for each distinct pixel value, in order of value. None if there are more than `MOST_LEVELS`.
pub fn levels(part: &PictureRegion, progress: &Progress) -> Result<Option<Vec<Label>>> {
    let mut counts = Vec::<(Sample, usize)>::new();
    let mut last = 0;
    for row in part.rect.rows.clone() {
        progress.check()?;
        for sample in part.rect.cols.clone().filter_map(|col| part.sample(col, row)) {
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
    let label = |(sample, count)| Label { sample, share: count as f64 / part.rect.area() as f64, class: Pixel::Muscle };
    Ok(Some(counts.into_iter().map(label).collect()))
}

/// The colours of a mask that compression or anti-aliasing has blurred.
pub struct Blurred {
    pub labels: Vec<Label>,
    /// Whether the colours are more uniform than those of any stained tissue.
    pub is_flat: bool,
}

/// Finds the few colours of a blurred mask. None for a photograph, whose tones spread. `all` is the number of pixels that
/// were sampled, transparent ones included.
pub fn blurred_colours(sampled: &[Sample], all: usize) -> Option<Blurred> {
    let mut bins = BTreeMap::<Rgb, (Sample, usize)>::new();
    sampled.iter().for_each(|sample| bins.entry(sample.rgb.map(|level| level / 2)).or_insert((*sample, 0)).1 += 1);
    let mut bins: Vec<_> = bins.into_values().collect();
    bins.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let within = |rgb: Rgb, reach: u32| -> usize {
        bins.iter().filter(|(sample, _)| distance(sample.rgb, rgb) <= reach).map(|(_, count)| count).sum()
    };
    let mut colours = Vec::<Sample>::new();
    let mut explained = 0;
    let mut flat = Vec::new();
    for &(sample, _) in bins.iter().take(300) {
        if colours.iter().any(|known| distance(known.rgb, sample.rgb) <= 2 * SAME_COLOUR) {
            continue;
        }
        let near = within(sample.rgb, SAME_COLOUR);
        if near * 100 > sampled.len() && within(sample.rgb, SAME_COLOUR / 3) * 5 > near * 2 {
            colours.push(sample);
            explained += near;
            flat.push((near, within(sample.rgb, 4) * 2 > near));
        }
    }
    if explained * 4 < sampled.len() * 3 {
        return None;
    }
    // A painted surround is flat in any section, so flatness is judged on the coloured pixels.
    let is_grey = |sample: &Sample| crate::slide::colour::is_grey(sample.rgb);
    let commonest_coloured =
        colours.iter().zip(&flat).filter(|(sample, _)| !is_grey(sample)).map(|(_, flat)| flat).max();
    let is_flat =
        commonest_coloured.map_or(explained * 100 > sampled.len() * 95 && colours.len() > 1, |&(_, is_flat)| is_flat);
    colours.extend(rare_colour(&bins, &colours));

    let mut labels: Vec<_> = colours.iter().map(|&sample| Label { sample, share: 0.0, class: Pixel::Muscle }).collect();
    for &(sample, count) in &bins {
        labels.iter_mut().min_by_key(|label| distance(label.sample.rgb, sample.rgb))?.share +=
            count as f64 / all as f64;
    }
    (labels.len() > 1).then_some(Blurred { labels, is_flat })
}

/// Finds a colour that is too rare to have made a peak in the histogram, and is not a blend of the `common` colours.
fn rare_colour(bins: &[(Sample, usize)], common: &[Sample]) -> Option<Sample> {
    let gap = |rgb: Rgb| {
        let to_blend = |from: Rgb, to: Rgb| {
            let share = Blend::new(from, to).share(rgb).clamp(0.0, 1.0);
            distance(
                rgb,
                std::array::from_fn(|i| (f32::from(from[i]) * (1.0 - share) + f32::from(to[i]) * share) as u8),
            )
        };
        common.iter().flat_map(|a| common.iter().map(|b| to_blend(a.rgb, b.rgb))).min().unwrap_or(0)
    };
    let strays = bins.iter().map(|&(sample, count)| (gap(sample.rgb), sample.rgb, count));
    let mut strays: Vec<_> = strays.filter(|&(gap, ..)| gap > 2 * SAME_COLOUR).collect();
    strays.sort_by_key(|&(gap, ..)| std::cmp::Reverse(gap));
    let count: usize = strays.iter().map(|&(.., count)| count).sum();
    // The pixels furthest from any blend are the least blurred, so the further half gives the colour.
    let pixels = strays.iter().flat_map(|&(_, rgb, count)| std::iter::repeat_n(rgb, count));
    let rgb = median(pixels.take(count / 2)).filter(|_| count >= LEAST_PIXELS)?;
    Some(Sample { value: rgb.map(f64::from).iter().sum::<f64>() / 3.0, rgb })
}

/// One flat value or colour of a mask, and the class that it stands for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Label {
    pub sample: Sample,
    /// The share of all the region's pixels that have this label.
    pub share: f64,
    pub class: Pixel,
}

impl Label {
    pub fn name(&self, by_value: bool) -> String {
        if by_value { format!("value {}", self.sample.value as f32) } else { hex(self.sample.rgb) }
    }
}

/// Whether a label is in the lighter half of the range of some labels.
pub fn is_light(labels: &[Label], among: &[usize], label: usize) -> bool {
    let light = |label: usize| brightness(labels[label].sample.rgb);
    let low = among.iter().map(|&other| light(other)).fold(f64::MAX, f64::min);
    let high = among.iter().map(|&other| light(other)).fold(f64::MIN, f64::max);
    light(label) > if low < high { (low + high) / 2.0 } else { 127.0 }
}
