//! A classifier joined with the automatic reading of one picture.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use fibrolens_engine::tissue::resample::Classes;

use super::Classifier;
use crate::doubt::Doubt;
use crate::slide::region::PictureRegion;

/// What was read of a rectangle of a picture without the strokes.
#[derive(Clone, Debug, PartialEq)]
pub struct AutomaticReading {
    pub rect: PixelRect,
    pub classes: Arc<Classes>,
    /// In words, if the stain is known.
    pub known_stain: Option<String>,
}

impl AutomaticReading {
    fn class(&self, col: usize, row: usize) -> Pixel {
        self.classes[(row - self.rect.rows.start, col - self.rect.cols.start)]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct TaughtRule {
    pub classifier: Arc<Classifier>,
    /// None if the picture has no automatic reading.
    pub automatic: Option<AutomaticReading>,
}

impl TaughtRule {
    /// The automatic reading, if the strokes only correct it.
    fn corrected(&self) -> Option<&AutomaticReading> {
        self.automatic.as_ref().filter(|automatic| automatic.known_stain.is_some() && self.classifier.has_corrections())
    }

    /// Glass stays empty unless some stroke shows what empty space is like.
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
