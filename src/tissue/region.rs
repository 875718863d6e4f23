//! Parts of the sheet, as users give them in mm and as areas of pixels.

use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::mask::PixelRect;

/// The width of an edge strip, where the tissue is at least four times as long.
pub const EDGE_WIDTH_MM: f64 = 0.5;

/// A side of the tissue, as the picture is seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    /// The least x.
    #[default]
    Left,
    /// The greatest x.
    Right,
    /// The least y.
    Bottom,
    /// The greatest y.
    Top,
}

impl Side {
    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
            Self::Bottom => Self::Top,
            Self::Top => Self::Bottom,
        }
    }

    /// The axis that crosses this side: 0 for x, 1 for y.
    pub(crate) fn axis(self) -> usize {
        usize::from(matches!(self, Self::Bottom | Self::Top))
    }

    /// Where this side of a rectangle lies on its axis, in pixels from the top left.
    pub(crate) fn of(self, rect: &PixelRect) -> f64 {
        (match self {
            Self::Left => rect.cols.start,
            Self::Right => rect.cols.end,
            Self::Bottom => rect.rows.end,
            Self::Top => rect.rows.start,
        }) as f64
    }

    /// The length of a rectangle from this side to the opposite one.
    pub(crate) fn depth_px(self, rect: &PixelRect) -> f64 {
        [rect.width(), rect.height()][self.axis()] as f64
    }
}

/// A part of the sheet. Points are `[x, y]` in mm from the bottom left of the image.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Region {
    /// A strip along one side of the tissue.
    Edge {
        /// Which side.
        side: Side,
        /// If absent, 0.5 mm or a quarter of the tissue, whichever is less.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        width_mm: Option<f64>,
    },
    /// An upright rectangle.
    Rectangle {
        /// One corner.
        from_mm: [f64; 2],
        /// The opposite corner.
        to_mm: [f64; 2],
    },
    /// A disc.
    Disc {
        /// Its centre.
        centre_mm: [f64; 2],
        /// Its radius.
        radius_mm: f64,
    },
    /// A straight line with round ends.
    Line {
        /// One end.
        from_mm: [f64; 2],
        /// The other end.
        to_mm: [f64; 2],
        /// Half its width.
        radius_mm: f64,
    },
}

impl Default for Region {
    fn default() -> Self {
        Self::Edge { side: Side::Left, width_mm: None }
    }
}

impl Region {
    /// The coordinates and radii that tie it to places on the sheet.
    pub(crate) fn lengths_mm(&mut self) -> Vec<&mut f64> {
        match self {
            Self::Edge { .. } => Vec::new(),
            Self::Rectangle { from_mm, to_mm } => from_mm.iter_mut().chain(to_mm).collect(),
            Self::Disc { centre_mm, radius_mm } => centre_mm.iter_mut().chain([radius_mm]).collect(),
            Self::Line { from_mm, to_mm, radius_mm } => from_mm.iter_mut().chain(to_mm).chain([radius_mm]).collect(),
        }
    }

    /// The region in pixels. Edges are those of `extent`.
    pub(crate) fn area(&self, grid: &Grid, extent: &PixelRect) -> Area {
        let round = |from, to, radius_mm: f64| Area::Round {
            from: grid.px_of(from),
            to: grid.px_of(to),
            radius: radius_mm / grid.pixel_mm,
        };
        match *self {
            Self::Edge { side, width_mm } => {
                let depth = side.depth_px(extent);
                let width = width_mm.map_or((EDGE_WIDTH_MM / grid.pixel_mm).min(depth / 4.0), |mm| mm / grid.pixel_mm);
                let (mut from, mut to) = ([0.0; 2], [grid.width_px as f64, grid.height_px as f64]);
                from[side.axis()] = side.of(extent);
                to[side.axis()] = side.of(extent) + (side.opposite().of(extent) - side.of(extent)) * width / depth;
                Area::between(from, to)
            }
            Self::Rectangle { from_mm, to_mm } => Area::between(grid.px_of(from_mm), grid.px_of(to_mm)),
            Self::Disc { centre_mm, radius_mm } => round(centre_mm, centre_mm, radius_mm),
            Self::Line { from_mm, to_mm, radius_mm } => round(from_mm, to_mm, radius_mm),
        }
    }
}

/// A shape in pixels from the top left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Area {
    Box {
        low: [f64; 2],
        high: [f64; 2],
    },
    /// All within `radius` of a line.
    Round {
        from: [f64; 2],
        to: [f64; 2],
        radius: f64,
    },
    Ellipse {
        centre: [f64; 2],
        radii: [f64; 2],
    },
}

impl Area {
    pub fn between(a: [f64; 2], b: [f64; 2]) -> Self {
        Self::Box { low: [a[0].min(b[0]), a[1].min(b[1])], high: [a[0].max(b[0]), a[1].max(b[1])] }
    }

    /// The least and the greatest corner of the box around it.
    pub fn corners(&self) -> [[f64; 2]; 2] {
        match *self {
            Self::Box { low, high } => [low, high],
            Self::Round { from, to, radius } => {
                [[0, 1].map(|i| from[i].min(to[i]) - radius), [0, 1].map(|i| from[i].max(to[i]) + radius)]
            }
            Self::Ellipse { centre, radii } => [-1.0, 1.0].map(|sign| [0, 1].map(|i| centre[i] + sign * radii[i])),
        }
    }

    pub fn centre(&self) -> [f64; 2] {
        let [low, high] = self.corners();
        [0, 1].map(|i| (low[i] + high[i]) / 2.0)
    }

    /// The pixels of an image that it may touch.
    pub fn bounds(&self, width_px: usize, height_px: usize) -> PixelRect {
        let [low, high] = self.corners();
        let span = |i: usize, size: usize| (low[i].floor() as usize).min(size)..(high[i].ceil() as usize).min(size);
        PixelRect { cols: span(0, width_px), rows: span(1, height_px) }
    }

    pub fn contains(&self, [x, y]: [f64; 2]) -> bool {
        match *self {
            Self::Box { low, high } => (low[0]..high[0]).contains(&x) && (low[1]..high[1]).contains(&y),
            Self::Round { from, to, radius } => {
                let ([dx, dy], [x, y]) = ([to[0] - from[0], to[1] - from[1]], [x - from[0], y - from[1]]);
                let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
                (x - along * dx).powi(2) + (y - along * dy).powi(2) <= radius * radius
            }
            Self::Ellipse { centre, radii } => {
                ((x - centre[0]) / radii[0]).powi(2) + ((y - centre[1]) / radii[1]).powi(2) <= 1.0
            }
        }
    }

    /// The pixels of an image whose centres it holds.
    pub fn pixels(self, width_px: usize, height_px: usize) -> impl Iterator<Item = (usize, usize)> {
        self.bounds(width_px, height_px)
            .pixels()
            .filter(move |&(col, row)| self.contains([col as f64 + 0.5, row as f64 + 0.5]))
    }

    /// The share of a small square that it covers: exact for a box, else by the square's centre.
    pub fn coverage(&self, corner: [f64; 2], side: f64) -> f64 {
        match *self {
            Self::Box { low, high } => {
                (0..2).map(|i| (high[i].min(corner[i] + side) - low[i].max(corner[i])).max(0.0) / side).product()
            }
            _ => f64::from(self.contains(corner.map(|at| at + side / 2.0))),
        }
    }
}
