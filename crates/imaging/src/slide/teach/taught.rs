//! A classifier joined with the automatic reading of one picture.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use fibrolens_engine::tissue::resample::Classes;
use fibrolens_engine::transfer::raw;
use serde::{Deserialize, Serialize};

use super::Classifier;
use crate::doubt::Doubt;
use crate::slide::region::PictureRegion;

/// The classes that a rectangle of a picture is given without the strokes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AutomaticReading {
    pub rect: PixelRect,
    #[serde(with = "raw::array")]
    pub classes: Arc<Classes>,
    /// A description of the stain and its colours, if the stain was recognised without doubt.
    pub known_stain: Option<String>,
}

impl AutomaticReading {
    fn class(&self, col: usize, row: usize) -> Pixel {
        self.classes[(row - self.rect.rows.start, col - self.rect.cols.start)]
    }
}

/// The rule for a picture with examples: the trained classifier, and the automatic reading that it corrects or replaces.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TaughtRule {
    pub classifier: Arc<Classifier>,
    /// The picture's classes without the strokes. None if it cannot be read without them.
    pub automatic: Option<AutomaticReading>,
}

impl TaughtRule {
    /// The automatic reading, if the strokes only correct it.
    fn corrected(&self) -> Option<&AutomaticReading> {
        self.automatic.as_ref().filter(|automatic| automatic.known_stain.is_some() && self.classifier.has_corrections())
    }

    /// Whether a pixel stays empty: it was automatically read as empty, and no stroke shows what empty space is like.
    fn stays_empty(&self, col: usize, row: usize) -> bool {
        self.classifier.lacks_empty()
            && self.automatic.as_ref().is_some_and(|read| read.class(col, row) == Pixel::Empty)
    }

    pub fn doubt(&self, part: &PictureRegion) -> Option<Doubt> {
        self.corrected().is_none().then(|| self.classifier.doubt(part, |col, row| self.stays_empty(col, row)))?
    }

    pub fn classify(&self, part: &PictureRegion, progress: &Progress) -> Result<Classes> {
        part.classify(progress, |tile| match self.corrected() {
            Some(automatic) => self.classifier.corrected(tile, |col, row| automatic.class(col, row)),
            None => {
                let (learnt, left, top) = (self.classifier.classes(tile), tile.rect.cols.start, tile.rect.rows.start);
                tile.map(
                    |col, row| if self.stays_empty(col, row) { Pixel::Empty } else { learnt[(row - top, col - left)] },
                )
            }
        })
    }

    pub fn describe(&self) -> String {
        let strokes = self.classifier.stroke_count();
        match self.corrected().and_then(|automatic| automatic.known_stain.as_ref()) {
            Some(stain) => format!("{stain}; corrected where any of {strokes} strokes contradicts that"),
            None => format!("classes are learnt from the colour and texture under {strokes} strokes"),
        }
    }
}
