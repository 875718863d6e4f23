//! The colours of empty space: bare glass, and whatever was painted round the section.

use std::collections::BTreeMap;

use crate::options::Rgb;
use crate::slide::colour::{brightness, distance, peak, saturation, spread};

/// Glass is smooth: its pixels lie within this `distance` of one colour, which those of pale tissue do not.
const GLASS_SPREAD: u32 = 20;

/// The colours of empty space: each greyish colour that smoothly covers some of the picture, the commonest first.
pub fn surrounds(pixels: &[Rgb]) -> Vec<Rgb> {
    let is_colourless = |rgb: &Rgb| spread(*rgb) <= 10 || saturation(*rgb) < 0.15;
    let mut bins = BTreeMap::<Rgb, (Rgb, usize)>::new();
    for rgb in pixels.iter().copied().filter(is_colourless) {
        bins.entry(rgb.map(|level| level / 4)).or_insert((rgb, 0)).1 += 1;
    }
    let mut bins: Vec<_> = bins.into_values().collect();
    bins.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let within = |rgb: Rgb, reach: u32| -> usize {
        bins.iter().filter(|(other, _)| distance(*other, rgb) <= reach).map(|(_, count)| count).sum()
    };
    let mut found = Vec::<Rgb>::new();
    for &(rgb, _) in bins.iter().take(100) {
        let core = within(rgb, GLASS_SPREAD);
        let is_new = found.iter().all(|&known| distance(known, rgb) > 2 * GLASS_SPREAD);
        // Two stains may blend to a middling grey, so such a grey must cover more and be smoother to count.
        let (least_share, least_core) = if (40..160).contains(&peak(rgb)) { (0.03, 0.6) } else { (0.005, 0.2) };
        if is_new
            && core as f64 > least_share * pixels.len() as f64
            && core as f64 > least_core * within(rgb, 3 * GLASS_SPREAD) as f64
        {
            found.push(rgb);
        }
    }
    found
}

/// The colour of bare glass among the surrounds: the darkest of the pale ones, since pure white may have been painted in.
pub fn glass(surrounds: &[Rgb], white: f32) -> Option<Rgb> {
    let pale = surrounds.iter().copied().filter(|&rgb| f32::from(peak(rgb)) > 0.7 * white);
    pale.min_by(|a, b| brightness(*a).total_cmp(&brightness(*b)))
}
