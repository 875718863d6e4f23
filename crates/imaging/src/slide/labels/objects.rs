//! Images in which each object has a number of its own, as Cellpose, StarDist and `bwlabel` make them.

use std::collections::HashMap;

use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use serde::{Deserialize, Serialize};

use crate::doubt::{Doubt, Topic};
use crate::options::{PixelSelector, ReadingOptions};
use crate::slide::picture::Sample;
use crate::slide::region::PictureRegion;

/// With fewer distinct numbers than this, the numbers may as well be classes as objects.
const LEAST_OBJECTS: usize = 16;
/// Only a central square of this side is examined, since the middle of a larger image tells as much as the whole.
const MOST_SIDE_PX: usize = 2000;

/// The rule for an image of numbered objects on a background of zero.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Objects {
    /// Whether the objects are collagen. If not, they are muscle cells, and the collagen lies between them.
    pub are_collagen: bool,
    pub doubt: Option<Doubt>,
}

impl Objects {
    /// Finds numbered objects. None unless most values form one compact patch each: a photograph's levels are scattered.
    pub fn find(part: &PictureRegion, choices: &ReadingOptions) -> Option<Self> {
        let named = match &choices.collagen {
            _ if choices.empty.as_ref().is_some_and(|empty| *empty != PixelSelector::None) => return None,
            None => None,
            Some(PixelSelector::White) => Some(true),
            Some(PixelSelector::Black) => Some(false),
            Some(PixelSelector::Values(values)) if values == &[0.0] => Some(false),
            Some(_) => return None,
        };
        let middle = |range: &std::ops::Range<usize>| {
            let margin = range.len().saturating_sub(MOST_SIDE_PX) / 2;
            range.start + margin..range.end - margin
        };
        let rect = PixelRect { cols: middle(&part.rect.cols), rows: middle(&part.rect.rows) };
        let mut patches = HashMap::<u64, (usize, PixelRect)>::new();
        let mut contacts = 0;
        for row in rect.rows.clone() {
            let values: Vec<_> =
                rect.cols.clone().map(|col| part.sample(col, row).map_or(0.0, |sample| sample.value)).collect();
            if values.iter().any(|value| *value < 0.0 || value.fract() != 0.0) {
                return None;
            }
            contacts += values.windows(2).filter(|pair| pair[0] != pair[1] && pair[0] * pair[1] > 0.0).count();
            let mut col = 0;
            for run in values.chunk_by(|a, b| a == b) {
                let here = PixelRect { cols: col..col + run.len(), rows: row..row + 1 };
                col += run.len();
                let (area, bounds) = patches.entry(run[0] as u64).or_insert((0, here.clone()));
                *area += run.len();
                *bounds = bounds.joined(&here);
            }
        }
        let (background, _) = patches.remove(&0)?;
        let compact = patches.values().filter(|(area, bounds)| *area * 8 >= bounds.area()).count();
        let covered = rect.area() - background;
        // Where most pixels differ from the next, the values are noise, each of which occurs but once.
        if patches.len() < LEAST_OBJECTS || compact * 4 < patches.len() * 3 || contacts * 2 > covered {
            return None;
        }
        let are_collagen = named.unwrap_or(covered < background);
        // Pieces of collagen that touched would have one number, so objects that touch leave a doubt.
        let is_sure = named.is_some() || are_collagen && contacts == 0;
        let text = format!(
            "The image numbers its objects, which were taken for {}. If they are not, swap the classes (--collagen {}).",
            if are_collagen { "pieces of collagen" } else { "muscle cells with collagen between them" },
            if are_collagen { "0" } else { "white" }
        );
        Some(Self { are_collagen, doubt: (!is_sure).then(|| Doubt::new(Topic::Polarity, text)) })
    }

    #[inline]
    pub fn class(&self, sample: Sample) -> Pixel {
        if (sample.value != 0.0) == self.are_collagen { Pixel::Collagen } else { Pixel::Muscle }
    }

    pub fn describe(&self) -> String {
        let (objects, rest) = if self.are_collagen { ("collagen", "muscle") } else { ("muscle", "collagen") };
        format!("{objects} is the numbered objects; {rest} is value 0")
    }
}
