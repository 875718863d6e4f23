//! Points that know their unit and their axes. [`Grid`](super::grid::Grid) converts between them.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    X,
    Y,
}

impl Axis {
    pub const BOTH: [Self; 2] = [Self::X, Self::Y];

    /// The one of two values that belongs to this axis.
    #[inline]
    pub fn pick<T>(self, x: T, y: T) -> T {
        match self {
            Self::X => x,
            Self::Y => y,
        }
    }
}

/// A point in pixels from the top left of a mask or an image: y runs down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PointPx {
    pub x: f64,
    pub y: f64,
}

impl PointPx {
    pub const TOP_LEFT: Self = Self::new(0.0, 0.0);

    #[inline]
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The top left corner of a pixel.
    #[inline]
    pub fn corner_of(col: usize, row: usize) -> Self {
        Self::new(col as f64, row as f64)
    }

    #[inline]
    pub fn centre_of(col: usize, row: usize) -> Self {
        Self::new(col as f64 + 0.5, row as f64 + 0.5)
    }

    #[inline]
    pub fn from_fn(coordinate: impl Fn(Axis) -> f64) -> Self {
        Self::new(coordinate(Axis::X), coordinate(Axis::Y))
    }

    #[inline]
    pub fn along(self, axis: Axis) -> f64 {
        axis.pick(self.x, self.y)
    }

    /// The point with one coordinate replaced.
    pub fn with(self, axis: Axis, coordinate: f64) -> Self {
        axis.pick(Self { x: coordinate, ..self }, Self { y: coordinate, ..self })
    }

    #[inline]
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self::new(change(self.x), change(self.y))
    }

    /// The top left corner of the box round two points.
    pub fn min(self, other: Self) -> Self {
        Self::new(self.x.min(other.x), self.y.min(other.y))
    }

    /// The bottom right corner of the box round two points.
    pub fn max(self, other: Self) -> Self {
        Self::new(self.x.max(other.x), self.y.max(other.y))
    }

    pub fn distance_to(self, other: Self) -> f64 {
        (other.x - self.x).hypot(other.y - self.y)
    }

    /// The square of the distance to the nearest point between two others.
    #[inline]
    pub fn squared_distance_to_line(self, from: Self, to: Self) -> f64 {
        let (dx, dy) = (to.x - from.x, to.y - from.y);
        let (x, y) = (self.x - from.x, self.y - from.y);
        let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (x - along * dx).powi(2) + (y - along * dy).powi(2)
    }

    /// The point a share of the way to another.
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self::new(self.x + share * (other.x - self.x), self.y + share * (other.y - self.y))
    }
}

/// A point in mm from the bottom left of the image: y runs up. Files and the library's public types write it as `[x, y]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointMm {
    pub x: f64,
    pub y: f64,
}

impl From<[f64; 2]> for PointMm {
    fn from([x, y]: [f64; 2]) -> Self {
        Self { x, y }
    }
}

impl From<PointMm> for [f64; 2] {
    fn from(point: PointMm) -> Self {
        [point.x, point.y]
    }
}
