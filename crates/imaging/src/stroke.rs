//! A stroke that marks an example of one class on an image.

use std::fmt;

use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::point::PointPx;
use serde::{Deserialize, Serialize};

pub const WIDTH_PX: std::ops::RangeInclusive<u32> = 1..=10_000;

/// A stroke that marks examples of a class. As text it is the class, width and points: `collagen 5: 10,20 14,22`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Stroke {
    pub class: Pixel,
    pub width_px: u32,
    /// The vertices of the stroke's line, as columns and rows of the image. Never empty.
    pub points: Vec<[u32; 2]>,
}

impl Stroke {
    /// Each straight piece, between the centres of its pixels. A dot is one piece of no length.
    pub fn segments(&self) -> impl Iterator<Item = [PointPx; 2]> + '_ {
        let centre = |&[col, row]: &[u32; 2]| PointPx::centre_of(col as usize, row as usize);
        let ends = self.points.iter().skip(usize::from(self.points.len() > 1));
        self.points.iter().zip(ends).map(move |(from, to)| [centre(from), centre(to)])
    }

    pub fn covers(&self, at_px: PointPx) -> bool {
        let radius = f64::from(self.width_px) / 2.0;
        self.segments().any(|[from, to]| Area::Round { from, to, radius }.contains(at_px))
    }
}

/// Whether the strokes mark both muscle and collagen, which is the least that a classifier can be taught from.
pub fn mark_both_tissues(strokes: &[Stroke]) -> bool {
    [Pixel::Muscle, Pixel::Collagen].iter().all(|class| strokes.iter().any(|stroke| stroke.class == *class))
}

impl fmt::Display for Stroke {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}:", self.class.word(), self.width_px)?;
        self.points.iter().try_for_each(|[col, row]| write!(f, " {col},{row}"))
    }
}

fn parse(text: &str) -> Option<Stroke> {
    let (head, points) = text.split_once(':')?;
    let (class, width) = head.trim().split_once(' ')?;
    let point = |pair: &str| pair.split_once(',').and_then(|(col, row)| Some([col.parse().ok()?, row.parse().ok()?]));
    let stroke = Stroke {
        class: fibrolens_engine::spelling::choice_named(class)?,
        width_px: width.trim().parse().ok().filter(|width| WIDTH_PX.contains(width))?,
        points: points.split_whitespace().map(point).collect::<Option<_>>()?,
    };
    (!stroke.points.is_empty()).then_some(stroke)
}

impl TryFrom<String> for Stroke {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        parse(&text).ok_or(
            "a stroke is a class, a width from 1 to 10000, and columns and rows, as in \"collagen 5: 10,20 14,22\"",
        )
    }
}

impl From<Stroke> for String {
    fn from(stroke: Stroke) -> Self {
        stroke.to_string()
    }
}
