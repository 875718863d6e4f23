//! The path along which a wave is timed.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::mesh::route::Route;
use crate::simulate::mapped::Mapped;
use crate::tissue::area::Area;
use crate::tissue::mask::PixelRect;
use crate::tissue::point::PointPx;
use crate::tissue::region::Side;
use crate::transfer::shared;

/// Velocity is measured between these shares of the way, clear of the stimulus and of the far edge.
pub const MARKS: [f64; 2] = [0.3, 0.8];

/// The path along which a wave is timed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Track {
    /// A plane wave across the tissue, timed by whole lines of nodes.
    Across { from: Side, extent: PixelRect },
    /// A wave that spreads from a point, timed on its way straight to a side.
    Outward { from: PointPx, to: Side, extent: PixelRect },
    /// A wave that is timed from one point to another.
    Between(PointPx, PointPx),
    /// A wave that runs through the slices of a volume, between two depths behind its front face. The stimulus covers the first
    /// `covered_px` of the way, around the point `at` of the plan.
    Through { at: PointPx, depths_px: [f64; 2], covered_px: f64 },
    /// A wave that is timed by its distance within a mesh, from the stimulus at the point `at` of the plan.
    OverMesh {
        at: PointPx,
        #[serde(with = "shared")]
        route: Arc<Route>,
        pixel_mm: f64,
    },
}

impl Track {
    /// The track of a wave that starts in an area: to the side farthest from its centre. If the area itself covers the
    /// first mark on the way there, to the side farthest from its rim.
    pub fn from_area(area: &Area, extent: PixelRect) -> Self {
        let tracks = [Side::Top, Side::Bottom, Side::Left, Side::Right].map(|to| Self::Outward {
            from: area.centre(),
            to,
            extent: extent.clone(),
        });
        let longest = |length_px: &dyn Fn(&Self) -> f64| {
            tracks.iter().max_by(|a, b| length_px(a).total_cmp(&length_px(b))).unwrap_or(&tracks[0]).clone()
        };
        let track = longest(&Self::length_px);
        if track.covered_px(area) < MARKS[0] * track.length_px() {
            track
        } else {
            longest(&|track| track.length_px() - track.covered_px(area))
        }
    }

    pub fn ends_px(&self) -> [PointPx; 2] {
        let moved = |point: PointPx, side: Side, extent: &PixelRect| point.with(side.axis(), side.of(extent));
        match self {
            Self::Across { from, extent } => [*from, from.opposite()].map(|side| moved(extent.centre(), side, extent)),
            Self::Outward { from, to, extent } => [*from, moved(*from, *to, extent)],
            Self::Between(from, to) => [*from, *to],
            Self::Through { at, .. } | Self::OverMesh { at, .. } => [*at; 2],
        }
    }

    pub fn length_px(&self) -> f64 {
        let [from, to] = self.ends_px();
        match self {
            Self::Through { depths_px: [from_px, to_px], .. } => (to_px - from_px).abs(),
            Self::OverMesh { route, pixel_mm, .. } => route.length_mm / pixel_mm,
            _ => from.distance_to(to),
        }
    }

    /// Whether the track is a straight line in the plan.
    pub fn lies_in_plan(&self) -> bool {
        !matches!(self, Self::Through { .. } | Self::OverMesh { .. })
    }

    pub fn point_at(&self, share: f64) -> PointPx {
        let [from, to] = self.ends_px();
        from.towards(to, share)
    }

    pub fn ruler(&self) -> Ruler {
        let [from, to] = self.ends_px();
        let length_px = self.length_px().max(f64::MIN_POSITIVE);
        let [from_depth_px, to_depth_px] =
            if let Self::Through { depths_px, .. } = self { *depths_px } else { [0.0; 2] };
        let direction = [(to.x - from.x) / length_px, (to.y - from.y) / length_px];
        let route = if let Self::OverMesh { route, .. } = self { Some(route.clone()) } else { None };
        Ruler { route, from, direction, from_depth_px, inwards: (to_depth_px - from_depth_px) / length_px }
    }

    /// How far along the track the stimulated area reaches.
    pub fn covered_px(&self, area: &Area) -> f64 {
        let length_px = self.length_px();
        if let Self::Through { covered_px, .. } = self {
            return *covered_px;
        }
        if matches!(self, Self::Between(..)) {
            let is_covered = |&px: &usize| area.contains(self.point_at((px as f64 + 0.5) / length_px));
            return (0..length_px as usize).take_while(is_covered).count() as f64;
        }
        let [low, high] = area.corners().map(|corner| self.ruler().along_px(corner));
        low.max(high).clamp(0.0, length_px)
    }

    /// How far an unknown is from the track's end, which is a whole side unless the track is between two points.
    pub fn left_to_go_px(&self, model: &impl Mapped, unknown: usize) -> f64 {
        match self {
            Self::Between(_, to) => model.place_px(unknown).distance_to(*to),
            _ => self.length_px() - self.ruler().reached_px(model, unknown),
        }
    }
}

/// Coordinates along a track and across it.
#[derive(Clone, Debug)]
pub struct Ruler {
    /// The distances within a mesh, which take the place of all else.
    route: Option<Arc<Route>>,
    from: PointPx,
    /// The unit vector along the track, with y down.
    pub direction: [f64; 2],
    from_depth_px: f64,
    /// The part of that vector that runs into a volume.
    inwards: f64,
}

impl Ruler {
    /// How far along the track an unknown lies.
    pub fn reached_px(&self, model: &impl Mapped, unknown: usize) -> f64 {
        if let Some((route, mesh)) = self.route.as_ref().zip(model.mesh()) {
            mesh.interpolated(&route.distances_mm, unknown) / mesh.plan.pixel_mm
        } else if self.inwards == 0.0 {
            self.along_px(model.place_px(unknown))
        } else {
            self.inwards * (model.depth_px(unknown) - self.from_depth_px)
        }
    }

    pub fn along_px(&self, point: PointPx) -> f64 {
        (point.x - self.from.x) * self.direction[0] + (point.y - self.from.y) * self.direction[1]
    }

    pub fn across_px(&self, point: PointPx) -> f64 {
        (point.y - self.from.y) * self.direction[0] - (point.x - self.from.x) * self.direction[1]
    }
}
