//! Teaching by example. Where the stain is known, strokes correct the automatic reading. Where it is not, they train a
//! classifier on colour and texture, which labels all the tissue.
//!
//! The classifier is a forest of extremely randomised trees on smoothed colours, their ratios and the local contrast. Each tree
//! sees the strokes with noise added, so that a stray one does little harm. Where the stain is known, a forest is grown only
//! for each automatic class that strokes contradict, and it relabels only that class's pixels.

mod correction;
mod features;
mod forest;
pub mod marks;
pub mod taught;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use fibrolens_engine::tissue::resample::Classes;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::correction::Corrections;
use self::features::{FeaturePlanes, MOST_CHANNELS, halo_px};
use self::forest::{Example, Forest};
use self::marks::Mark;
use super::picture::Picture;
use super::region::PictureRegion;
use crate::doubt::{Doubt, Topic};
use crate::stroke::{Stroke, mark_both_tissues};

/// Examples are gathered in square tiles whose side is this many of the picture's pixels.
const GATHERING_PX: f64 = 96.0;
/// A pixel is unlike an example if a channel differs by this share of the examples' range.
const UNLIKE: f32 = 0.15;
const MOST_UNLIKE_SHARE: f64 = 0.25;

/// What was learnt from the user's strokes: a forest that classifies any pixel, and corrections to the automatic reading.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Classifier {
    forest: Forest,
    /// The corrections to the automatic reading, if the stain of the image that was drawn on is known.
    corrections: Option<Corrections>,
    /// Whether any stroke marks empty space.
    knows_empty: bool,
    channels: usize,
    /// A sample of the training examples, for telling whether an image is like them.
    examples: Vec<Example>,
    strokes: usize,
}

impl Classifier {
    /// Trains a classifier on strokes. `known_stain` is the region that is read, with its automatic classes, if its stain is
    /// known. `part` gives a picture that holds a rectangle of the image, with about `step` of the image's pixels to each of
    /// its own.
    pub fn teach(
        strokes: &[Stroke],
        [width, height]: [usize; 2],
        channel: Option<usize>,
        step: f64,
        known_stain: Option<(PictureRegion, Classes)>,
        part: impl Fn(&PixelRect) -> Result<Arc<Picture>> + Sync,
    ) -> Result<Self> {
        if !mark_both_tissues(strokes) {
            refuse!("The examples must mark both muscle and collagen. Add a stroke of each.");
        }
        if strokes
            .iter()
            .flat_map(|stroke| &stroke.points)
            .any(|&[col, row]| col as usize >= width || row as usize >= height)
        {
            refuse!(
                "Some examples lie outside the image's {width} × {height} pixels. Name the image that they were drawn on (--examples-on)."
            );
        }
        let tile_px = (GATHERING_PX * step) as usize;
        let mut tiles = BTreeMap::<[usize; 2], Vec<Mark>>::new();
        for mark in marks::points(strokes) {
            let col = (mark.at_px.x as usize).min(width - 1);
            let row = (mark.at_px.y as usize).min(height - 1);
            tiles.entry([col / tile_px, row / tile_px]).or_default().push(mark);
        }
        let gather = |([col, row], marks): ([usize; 2], Vec<Mark>)| {
            let span = |tile: usize, end: usize| tile * tile_px..((tile + 1) * tile_px).min(end);
            let rect = PixelRect { cols: span(col, width), rows: span(row, height) };
            let picture = part(&rect.grown((halo_px() as f64 * step) as usize, width, height))?;
            let tile = PictureRegion::whole(&picture, channel).within(picture.rect_over(&rect)).grown(1);
            let channels = features::channels(&tile);
            if channels > MOST_CHANNELS {
                refuse!(
                    "The image has {channels} channels, and examples can teach up to {MOST_CHANNELS}. Choose one (--channel)."
                );
            }
            let planes = FeaturePlanes::of(&tile);
            let example = |mark: &Mark| {
                let (col, row) = picture.pixel_at(mark.at_px);
                tile.sample(col, row).map(|_| (*mark, Example { features: planes.at(col, row), class: mark.class }))
            };
            Ok((marks.iter().filter_map(example).collect::<Vec<_>>(), [channels, planes.count()]))
        };
        let gathered = tiles.into_par_iter().map(gather).collect::<Result<Vec<_>>>()?;
        let [channels, features] = gathered.first().map_or([0; 2], |(_, counts)| *counts);
        let mut marked: Vec<_> = gathered.into_iter().flat_map(|(marked, _)| marked).collect();
        let examples: Vec<_> = marked.iter().map(|(_, example)| *example).collect();
        let corrections = known_stain.map(|(part, automatic)| {
            marked.retain(|(mark, _)| part.picture.holds(mark.at_px));
            Corrections::learn(&marked, &part, &automatic, features)
        });
        let knows_empty = strokes.iter().any(|stroke| stroke.class == Pixel::Empty);
        let few = examples.iter().copied().step_by(examples.len() / 600 + 1).collect();
        Ok(Self {
            forest: Forest::grow(&examples, features),
            corrections,
            knows_empty,
            channels,
            examples: few,
            strokes: strokes.len(),
        })
    }

    pub fn has_corrections(&self) -> bool {
        self.corrections.is_some()
    }

    /// Refuses a picture with a different number of channels from the one that the examples were drawn on.
    pub fn check(&self, part: &PictureRegion) -> Result<()> {
        let channels = features::channels(part);
        if channels != self.channels {
            refuse!(
                "The image has {channels} channels, and the examples were drawn on one with {}. Mark examples on this image.",
                self.channels
            );
        }
        Ok(())
    }

    /// Whether a pixel's colour is far from that of every example.
    pub fn is_unlike(&self, part: &PictureRegion, col: usize, row: usize) -> bool {
        let channels = self.channels;
        let values = || self.examples.iter().flat_map(|example| &example.features[..channels]).copied();
        let reach = UNLIKE * (values().fold(f32::MIN, f32::max) - values().fold(f32::MAX, f32::min));
        let own = FeaturePlanes::of(&part.within(PixelRect { cols: col..col + 1, rows: row..row + 1 })).at(col, row);
        !self.examples.iter().any(|example| (0..channels).all(|i| (example.features[i] - own[i]).abs() <= reach))
    }

    /// A doubt if the picture is unlike the examples. Pixels that are known to be empty do not count.
    pub fn doubt(&self, part: &PictureRegion, is_empty: impl Fn(usize, usize) -> bool) -> Option<Doubt> {
        let places: Vec<_> =
            part.places(200).filter(|&(col, row)| part.sample(col, row).is_some() && !is_empty(col, row)).collect();
        let share = places.par_iter().filter(|&&(col, row)| self.is_unlike(part, col, row)).count() as f64
            / places.len().max(1) as f64;
        let text = format!(
            "About {:.0}% of the image has colours unlike any of the examples, so its class there is a guess. Mark examples of those parts too.",
            100.0 * share
        );
        (share > MOST_UNLIKE_SHARE).then(|| Doubt::new(Topic::Stain, text))
    }

    /// Whether no stroke marks empty space, so that the strokes alone cannot tell it from tissue.
    pub fn lacks_empty(&self) -> bool {
        !self.knows_empty
    }

    /// Classifies a tile by the forest that was trained on the strokes, without the automatic reading.
    pub fn classes(&self, tile: &PictureRegion) -> Classes {
        let planes = FeaturePlanes::of(tile);
        let (cols, rows) = (&tile.rect.cols, &tile.rect.rows);
        let classes: Vec<_> = rows.clone().map(|row| self.forest.classes(&planes.along(cols.clone(), row))).collect();
        tile.map(|col, row| tile.sample(col, row).map_or(Pixel::Empty, |_| classes[row - rows.start][col - cols.start]))
    }

    /// The automatic classes of a tile, as the strokes correct them.
    pub fn corrected(&self, tile: &PictureRegion, automatic: impl Fn(usize, usize) -> Pixel) -> Classes {
        let mut classes = tile.map(automatic);
        let Some(corrections) = &self.corrections else { return classes };
        let planes = FeaturePlanes::of(tile);
        for (mut line, row) in classes.rows_mut().into_iter().zip(tile.rect.rows.clone()) {
            let line = line.as_slice_mut().expect("a tile's rows are whole");
            corrections.apply(line, &planes.along(tile.rect.cols.clone(), row));
        }
        let (left, top) = (tile.rect.cols.start, tile.rect.rows.start);
        tile.map(|col, row| tile.sample(col, row).map_or(Pixel::Empty, |_| classes[(row - top, col - left)]))
    }

    pub fn stroke_count(&self) -> usize {
        self.strokes
    }
}
