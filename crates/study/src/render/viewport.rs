//! The part of a mask that a picture shows.

use fibrolens_engine::tissue::point::{Axis, PointPx};
use serde::{Deserialize, Serialize};

/// The part of the mask that a picture shows. The picture's own pixels are called dots, to tell them from the mask's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Viewport {
    pub corner_px: PointPx,
    pub px_per_dot: f64,
    pub dots: [usize; 2],
}

impl Viewport {
    /// The viewport that shows a whole mask, as large as fits in `most_dots`.
    pub fn fitting(size_px: [usize; 2], most_dots: [usize; 2]) -> Self {
        let px_per_dot = (size_px[0] as f64 / most_dots[0] as f64).max(size_px[1] as f64 / most_dots[1] as f64);
        Self {
            corner_px: PointPx::TOP_LEFT,
            px_per_dot,
            dots: size_px.map(|px| ((px as f64 / px_per_dot).round() as usize).max(1)),
        }
    }

    pub fn px_at(&self, axis: Axis, dot: f64) -> f64 {
        self.corner_px.along(axis) + dot * self.px_per_dot
    }

    /// The point of the mask at a place in the picture, given in dots.
    pub fn point_at(&self, right: f64, down: f64) -> PointPx {
        PointPx::new(self.px_at(Axis::X, right), self.px_at(Axis::Y, down))
    }

    pub fn far_corner(&self) -> PointPx {
        self.point_at(self.dots[0] as f64, self.dots[1] as f64)
    }

    pub fn dot_at(&self, at_px: PointPx) -> [f32; 2] {
        Axis::BOTH.map(|axis| ((at_px.along(axis) - self.corner_px.along(axis)) / self.px_per_dot) as f32)
    }
}
