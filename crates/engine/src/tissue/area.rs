//! Shapes in pixels.

use serde::{Deserialize, Serialize};

use super::mask::PixelRect;
use super::point::PointPx;

/// A shape on a mask, in pixels from its top left.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Area {
    Box {
        low: PointPx,
        high: PointPx,
    },
    /// All points within `radius` of a line segment, which is a disc if the ends coincide.
    Round {
        from: PointPx,
        to: PointPx,
        radius: f64,
    },
    Ellipse {
        centre: PointPx,
        radius_x: f64,
        radius_y: f64,
    },
}

impl Area {
    pub fn between(a: PointPx, b: PointPx) -> Self {
        Self::Box { low: a.min(b), high: a.max(b) }
    }

    pub fn of_rect(rect: &PixelRect) -> Self {
        Self::between(
            PointPx::corner_of(rect.cols.start, rect.rows.start),
            PointPx::corner_of(rect.cols.end, rect.rows.end),
        )
    }

    /// The same shape on pixels that are `times` smaller.
    pub fn refined(self, times: usize) -> Self {
        let scale = |px: f64| times as f64 * px;
        match self {
            Self::Box { low, high } => Self::Box { low: low.map(scale), high: high.map(scale) },
            Self::Round { from, to, radius } => {
                Self::Round { from: from.map(scale), to: to.map(scale), radius: scale(radius) }
            }
            Self::Ellipse { centre, radius_x, radius_y } => {
                Self::Ellipse { centre: centre.map(scale), radius_x: scale(radius_x), radius_y: scale(radius_y) }
            }
        }
    }

    /// The least and the greatest corner of the box around it.
    pub fn corners(&self) -> [PointPx; 2] {
        match *self {
            Self::Box { low, high } => [low, high],
            Self::Round { from, to, radius } => {
                [from.min(to).map(|px| px - radius), from.max(to).map(|px| px + radius)]
            }
            Self::Ellipse { centre, radius_x, radius_y } => [
                PointPx::new(centre.x - radius_x, centre.y - radius_y),
                PointPx::new(centre.x + radius_x, centre.y + radius_y),
            ],
        }
    }

    pub fn centre(&self) -> PointPx {
        let [low, high] = self.corners();
        PointPx::new((low.x + high.x) / 2.0, (low.y + high.y) / 2.0)
    }

    /// The pixels of an image that it may touch.
    pub fn bounds(&self, width_px: usize, height_px: usize) -> PixelRect {
        let [low, high] = self.corners();
        let span =
            |low: f64, high: f64, size: usize| (low.floor() as usize).min(size)..(high.ceil() as usize).min(size);
        PixelRect { cols: span(low.x, high.x, width_px), rows: span(low.y, high.y, height_px) }
    }

    pub fn contains(&self, point: PointPx) -> bool {
        match *self {
            Self::Box { low, high } => (low.x..high.x).contains(&point.x) && (low.y..high.y).contains(&point.y),
            Self::Round { from, to, radius } => point.squared_distance_to_line(from, to) <= radius * radius,
            Self::Ellipse { centre, radius_x, radius_y } => {
                ((point.x - centre.x) / radius_x).powi(2) + ((point.y - centre.y) / radius_y).powi(2) <= 1.0
            }
        }
    }

    /// The pixels of an image whose centres it holds.
    pub fn pixels(self, width_px: usize, height_px: usize) -> impl Iterator<Item = (usize, usize)> {
        self.bounds(width_px, height_px).pixels().filter(move |&(col, row)| self.contains(PointPx::centre_of(col, row)))
    }

    /// The share of a small square that it covers: exact for a box, else by the square's centre.
    pub fn coverage(&self, corner: PointPx, side: f64) -> f64 {
        match *self {
            Self::Box { low, high } => {
                let share = |low: f64, high: f64, start: f64| (high.min(start + side) - low.max(start)).max(0.0) / side;
                share(low.x, high.x, corner.x) * share(low.y, high.y, corner.y)
            }
            _ => f64::from(self.contains(corner.map(|px| px + side / 2.0))),
        }
    }
}
