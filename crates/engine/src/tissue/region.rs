//! Parts of the sheet, as users give them in mm.

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::area::Area;
use super::grid::Grid;
use super::mask::PixelRect;
use super::point::{Axis, PointPx};
use crate::spelled_by_name;

/// The width of an edge strip, where the tissue is at least four times as long.
pub const EDGE_WIDTH_MM: f64 = 0.5;

/// A side of the tissue, as the picture is seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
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
spelled_by_name!(Side);

impl Side {
    #[doc(hidden)]
    pub fn opposite(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
            Self::Bottom => Self::Top,
            Self::Top => Self::Bottom,
        }
    }

    /// The axis that crosses this side.
    #[doc(hidden)]
    pub fn axis(self) -> Axis {
        match self {
            Self::Left | Self::Right => Axis::X,
            Self::Bottom | Self::Top => Axis::Y,
        }
    }

    /// Where this side of a rectangle lies on its axis, in pixels from the top left.
    #[doc(hidden)]
    pub fn of(self, rect: &PixelRect) -> f64 {
        (match self {
            Self::Left => rect.cols.start,
            Self::Right => rect.cols.end,
            Self::Bottom => rect.rows.end,
            Self::Top => rect.rows.start,
        }) as f64
    }

    /// The length of a rectangle from this side to the opposite one.
    #[doc(hidden)]
    pub fn depth_px(self, rect: &PixelRect) -> f64 {
        self.axis().pick(rect.width(), rect.height()) as f64
    }
}

/// A part of the sheet. Points are `[x, y]` in mm from the bottom left of the image.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Region {
    /// A strip along one side of the tissue.
    Edge {
        /// Which side.
        side: Side,
        /// The strip's width. If absent, 0.5 mm or a quarter of the tissue, whichever is less.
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
    #[doc(hidden)]
    pub fn lengths_mm(&mut self) -> Vec<&mut f64> {
        match self {
            Self::Edge { .. } => Vec::new(),
            Self::Rectangle { from_mm, to_mm } => from_mm.iter_mut().chain(to_mm).collect(),
            Self::Disc { centre_mm, radius_mm } => centre_mm.iter_mut().chain([radius_mm]).collect(),
            Self::Line { from_mm, to_mm, radius_mm } => from_mm.iter_mut().chain(to_mm).chain([radius_mm]).collect(),
        }
    }

    /// The region in pixels. Edges are those of `extent`.
    #[doc(hidden)]
    pub fn area(&self, grid: &Grid, extent: &PixelRect) -> Area {
        let in_px = |mm: [f64; 2]| grid.px_of(mm.into());
        let round = |from, to, radius_mm: f64| Area::Round {
            from: in_px(from),
            to: in_px(to),
            radius: radius_mm / grid.pixel_mm,
        };
        match *self {
            Self::Edge { side, width_mm } => {
                let depth = side.depth_px(extent);
                let width = width_mm.map_or((EDGE_WIDTH_MM / grid.pixel_mm).min(depth / 4.0), |mm| mm / grid.pixel_mm);
                let outer = side.of(extent);
                let inner = outer + (side.opposite().of(extent) - outer) * width / depth;
                Area::between(PointPx::TOP_LEFT.with(side.axis(), outer), grid.far_corner().with(side.axis(), inner))
            }
            Self::Rectangle { from_mm, to_mm } => Area::between(in_px(from_mm), in_px(to_mm)),
            Self::Disc { centre_mm, radius_mm } => round(centre_mm, centre_mm, radius_mm),
            Self::Line { from_mm, to_mm, radius_mm } => round(from_mm, to_mm, radius_mm),
        }
    }
}
