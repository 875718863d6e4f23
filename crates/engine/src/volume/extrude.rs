//! Grows a wall behind a section, with the section's share of collagen and the sizes of its features.
//!
//! Every so many slices there is a key slice: the section itself, shifted at random by a few of its features. Between two keys, their
//! signed distances to the collagen's edge are blended, and the deepest pixels become collagen. So features end along z as they do
//! across the section, and whatever is far larger than they are runs through the wall. The outline stays that of the section.
//!
//! Scenario files store the seed, so a seed's voxels must never change.

use std::f64::consts::{E, FRAC_PI_2};

use rayon::prelude::*;

use super::voxels::Voxels;
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::distance::distances_px;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::noise::{hash, white};
use crate::tissue::pattern::make_collagen_of_highest;

/// The distance between key slices, and the longest shift of one, in correlation lengths.
const KEY_SPACING: f64 = 1.2;
const LONGEST_SHIFT: f64 = 8.0;
/// Even the finest speckle is shifted by up to this much, so that two keys are seldom alike.
const LEAST_SHIFT_PX: f64 = 12.0;

/// The distance at which the correlation of some collagen with itself has fallen to 1/e, or at which its first slope would reach zero
/// if that is less, as for thin strands in wide patches. `pairs` gives the pixels that lie some steps apart, up to `most_steps`.
fn correlation_length_px<Pairs: Iterator<Item = (Pixel, Pixel)>>(
    most_steps: usize,
    pairs: impl Fn(usize) -> Pairs,
) -> f64 {
    let correlation = |steps: usize| {
        let (mut count, mut either, mut both) = (0.0, 0.0, 0.0);
        for pair in pairs(steps).filter(|&(a, b)| a != Pixel::Empty && b != Pixel::Empty) {
            let [a, b] = [pair.0, pair.1].map(|pixel| f64::from(pixel == Pixel::Collagen));
            (count, either, both) = (count + 1.0, either + (a + b) / 2.0, both + a * b);
        }
        let share: f64 = either / count;
        (both / count - share * share) / (share - share * share)
    };
    let by_slope_px = (1.0 / (1.0 - correlation(most_steps.min(1)))).min(most_steps as f64);
    let (mut before, mut steps) = ((0, 1.0), 1);
    while steps <= most_steps {
        let now = correlation(steps);
        if now.is_nan() || now < 1.0 / E {
            return by_slope_px
                .min(before.0 as f64 + (steps - before.0) as f64 * (before.1 - 1.0 / E) / (before.1 - now.max(0.0)));
        }
        (before, steps) = ((steps, now), steps + 1 + steps / 4);
    }
    by_slope_px
}

/// The correlation length of a section's collagen, along the rows or the columns, whichever is less.
fn feature_px(section: &Mask) -> f64 {
    let (width, pixels) = (section.width_px(), section.as_slice());
    let along_rows =
        |steps: usize| pixels.chunks(width).flat_map(move |row| row.iter().copied().zip(row[steps..].iter().copied()));
    let down_columns = |steps: usize| pixels.iter().copied().zip(pixels[steps * width..].iter().copied());
    correlation_length_px(width / 2, along_rows).min(correlation_length_px(section.height_px() / 2, down_columns))
}

/// A wall of so many slices, each `slice_aspect` pixels thick. Its front slice is the section.
pub fn extruded(section: &Mask, slices: usize, slice_aspect: f64, seed: u32, progress: &Progress) -> Result<Voxels> {
    let (size_px @ [width, height], pixels) = ([section.width_px(), section.height_px()], section.as_slice());
    let mut wall = Voxels::from_fn([width, height, slices], |[col, row, _]| section.get(col, row))?;
    let (collagen, feature_px) = (section.count(Pixel::Collagen), feature_px(section));
    if collagen == 0 || section.count(Pixel::Muscle) == 0 {
        return Ok(wall);
    }
    let [to_muscle, to_collagen] =
        [Pixel::Muscle, Pixel::Collagen].map(|class| distances_px(size_px, |pixel| pixels[pixel] == class));
    // Far from any edge, one pixel is no surer of its class than another.
    let depth = |pixel: usize| (f64::from(to_muscle[pixel] - to_collagen[pixel]) / feature_px.max(1.0)).tanh();
    let longest_px = (LONGEST_SHIFT * feature_px).max(LEAST_SHIFT_PX);
    let shifted = |key: usize, pixel: usize| {
        let [col, row] = [(0, pixel % width), (1, pixel / width)].map(|(axis, line)| {
            let shift = if key == 0 { 0.0 } else { longest_px * (2.0 * white(seed.into(), key, axis) - 1.0) };
            // The section is mirrored in its edges.
            let folded = (line as isize + shift as isize).rem_euclid(2 * size_px[axis] as isize) as usize;
            folded.min(2 * size_px[axis] - 1 - folded)
        });
        Some(row * width + col).filter(|&source| pixels[source] != Pixel::Empty).unwrap_or(pixel)
    };
    let slices_per_key = (KEY_SPACING * feature_px / slice_aspect).round().max(1.0) as usize;
    wall.as_mut_slice().par_chunks_mut(width * height).rev().enumerate().skip(1).try_for_each(
        |(behind, classes)| {
            let (key, share) = (behind / slices_per_key, (behind % slices_per_key) as f64 / slices_per_key as f64);
            let (of_next, of_key) = (FRAC_PI_2 * share).sin_cos();
            let score = |pixel: usize| {
                let tie_break = 1e-4 * white(hash(seed.into(), key as i64, -1), pixel, 0);
                (
                    (of_key * depth(shifted(key, pixel)) + of_next * depth(shifted(key + 1, pixel)) + tie_break) as f32,
                    pixel as u32,
                )
            };
            let scores = (0..pixels.len()).filter(|&pixel| pixels[pixel] != Pixel::Empty).map(score).collect();
            classes.iter_mut().filter(|class| **class == Pixel::Collagen).for_each(|class| *class = Pixel::Muscle);
            make_collagen_of_highest(scores, collagen, classes);
            progress.check()
        },
    )?;
    Ok(wall)
}
