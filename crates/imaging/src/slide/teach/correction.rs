//! Strokes as corrections of an automatic reading, which stands wherever they do not contradict it.

use std::collections::BTreeMap;

use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use fibrolens_engine::tissue::resample::Classes;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::features::{FeaturePlanes, Features, channels};
use super::forest::{CLASSES, Example, Forest};
use super::marks::Mark;
use crate::slide::region::PictureRegion;

/// Strokes are compared with the automatic reading in squares whose side is this many of the picture's pixels.
const SQUARE_PX: usize = 32;
/// A stroke is wider than a strand and strays over edges, so a mark agrees with any pixel of its class that is this near.
const STRAY_PX: usize = 3;
/// A stroke contradicts the reading in a square if under this share of its marks agree, there and in the squares round it.
const LEAST_AGREEING_SHARE: f64 = 0.2;
/// A class of the automatic reading is corrected only if at least this many marks of another class contradict it.
const LEAST_CONTRADICTIONS: usize = 8;
/// The marks that contradict a class count only if they are at least this share of all the marks of their own class.
const LEAST_CONTRADICTING_SHARE: f64 = 0.1;
/// About this many pixels that were automatically read as a class serve as examples of what the reading has right.
const KEPT_EXAMPLES: usize = 1500;
/// A kept example is dropped if its colour is this many times nearer to a contradiction's than to its class's strokes.
const SUSPECT_NEARNESS: f32 = 3.0;

/// For each class of the automatic reading, a forest that reclassifies its pixels. None if no stroke contradicts that class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Corrections([Option<Forest>; 3]);

struct Marked {
    example: Example,
    /// The class that the automatic reading gave the marked pixel.
    read: Pixel,
    agrees: bool,
}

impl Corrections {
    /// Learns corrections from the marks that contradict `automatic`, which holds a class for each pixel of the region.
    pub fn learn(marked: &[(Mark, Example)], part: &PictureRegion, automatic: &Classes, features: usize) -> Self {
        let mut squares = BTreeMap::<_, Vec<Marked>>::new();
        for &(mark, example) in marked {
            let (col, row) = part.picture.pixel_at(mark.at_px);
            let near = PixelRect { cols: col..col + 1, rows: row..row + 1 }.grown(
                STRAY_PX,
                automatic.ncols(),
                automatic.nrows(),
            );
            let agrees = near.pixels().any(|(col, row)| automatic[(row, col)] == mark.class);
            let square = squares.entry((mark.class as usize, col / SQUARE_PX, row / SQUARE_PX)).or_default();
            square.push(Marked { example, read: automatic[(row, col)], agrees });
        }
        let mut contradicting_squares = Vec::new();
        for (&(class, col, row), square) in &squares {
            let around =
                (0..9).map(|place| (class, (col + place % 3).wrapping_sub(1), (row + place / 3).wrapping_sub(1)));
            let marks = || around.clone().filter_map(|place| squares.get(&place)).flatten();
            if (marks().filter(|mark| mark.agrees).count() as f64) < LEAST_AGREEING_SHARE * marks().count() as f64 {
                contradicting_squares.push(square);
            }
        }
        let correct = |read: Pixel| {
            let over_it = |square: &Vec<Marked>, class: Pixel| -> Vec<_> {
                let marks = square.iter().filter(|mark| mark.read == read && mark.example.class == class);
                marks.map(|mark| mark.example).collect()
            };
            let contradictions = |class: Pixel| {
                let groups: Vec<_> = contradicting_squares.iter().map(|square| over_it(square, class)).collect();
                let all = marked.iter().filter(|(mark, _)| mark.class == class).count();
                let least = LEAST_CONTRADICTIONS.max((LEAST_CONTRADICTING_SHARE * all as f64) as usize);
                Some(groups).filter(|groups| class != read && groups.iter().map(Vec::len).sum::<usize>() >= least)
            };
            let contradicting: Vec<_> = CLASSES.into_iter().filter_map(contradictions).flatten().collect();
            let confirming: Vec<_> = squares.values().flat_map(|square| over_it(square, read)).collect();
            (!contradicting.is_empty()).then(|| {
                let mut kept = examples_of(read, part, automatic);
                drop_suspects(&mut kept, &contradicting, &confirming, channels(part));
                Forest::correcting(read, &[contradicting.concat(), confirming, kept].concat(), features)
            })
        };
        Self(CLASSES.map(correct))
    }

    /// Corrects a run of automatic classes in place. `features` holds the features of the same pixels.
    pub fn apply(&self, classes: &mut [Pixel], features: &[Features]) {
        let read = classes.to_vec();
        for (class, forest) in CLASSES.into_iter().zip(&self.0) {
            let Some(forest) = forest else { continue };
            let places: Vec<_> = (0..read.len()).filter(|&place| read[place] == class).collect();
            let pixels: Vec<_> = places.iter().map(|&place| features[place]).collect();
            places.into_iter().zip(forest.classes(&pixels)).for_each(|(place, class)| classes[place] = class);
        }
    }
}

/// Up to `KEPT_EXAMPLES` examples, spread evenly over the pixels that were automatically read as `class`.
fn examples_of(class: Pixel, part: &PictureRegion, automatic: &Classes) -> Vec<Example> {
    let places = || automatic.indexed_iter().filter(|(_, read)| **read == class).map(|(place, _)| place);
    let chosen: Vec<_> = places().step_by(places().count() / KEPT_EXAMPLES + 1).collect();
    let example = |(row, col): (usize, usize)| {
        let features =
            FeaturePlanes::of(&part.within(PixelRect { cols: col..col + 1, rows: row..row + 1 })).at(col, row);
        Example { features, class }
    };
    chosen.into_par_iter().map(example).collect()
}

/// Leaves out the pixels that look like a mistake which a stroke has pointed out. They may be most of their class.
fn drop_suspects(kept: &mut Vec<Example>, contradicting: &[Vec<Example>], confirming: &[Example], channels: usize) {
    let mean_colour = |examples: &[Example]| {
        let mean =
            |channel| examples.iter().map(|example| example.features[channel]).sum::<f32>() / examples.len() as f32;
        (!examples.is_empty()).then(|| (0..channels).map(mean).collect::<Vec<_>>())
    };
    let Some(right) = mean_colour(confirming) else { return };
    let mistaken: Vec<_> = contradicting.iter().filter_map(|group| mean_colour(group)).collect();
    kept.retain(|example| {
        let distance =
            |colour: &Vec<f32>| colour.iter().zip(example.features).map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt();
        mistaken.iter().all(|colour| SUSPECT_NEARNESS * distance(colour) > distance(&right))
    });
}
