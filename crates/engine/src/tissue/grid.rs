//! A regular grid of elements laid over an image.

use serde::{Deserialize, Serialize};

use super::mask::PixelRect;
use super::point::{Axis, PointMm, PointPx};

/// Square elements of `step_px` pixels, indexed from the top left. The last column and row may be narrower.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub width_px: usize,
    pub height_px: usize,
    pub step_px: usize,
    pub pixel_mm: f64,
    /// The position of its bottom left corner. It is zero but for the plan of a mesh, which has coordinates of its own.
    pub origin_mm: [f64; 2],
}

impl Grid {
    /// A grid with an element for each pixel of an image.
    pub fn of_pixels([width_px, height_px]: [usize; 2], pixel_mm: f64) -> Self {
        Self { width_px, height_px, step_px: 1, pixel_mm, origin_mm: [0.0; 2] }
    }

    pub fn with_step(self, step_px: usize) -> Self {
        Self { step_px, ..self }
    }

    /// The same elements, with each pixel cut into `times` × `times`.
    pub fn refined(self, times: usize) -> Self {
        let [width_px, height_px, step_px] = [self.width_px, self.height_px, self.step_px].map(|px| times * px);
        Self { width_px, height_px, step_px, pixel_mm: self.pixel_mm / times as f64, ..self }
    }

    pub fn cols(&self) -> usize {
        self.width_px.div_ceil(self.step_px)
    }

    pub fn rows(&self) -> usize {
        self.height_px.div_ceil(self.step_px)
    }

    pub fn node_cols(&self) -> usize {
        self.cols() + 1
    }

    pub fn node_rows(&self) -> usize {
        self.rows() + 1
    }

    pub fn nodes(&self) -> usize {
        self.node_cols() * self.node_rows()
    }

    /// The distance of a column of nodes from the left edge.
    pub fn node_x_px(&self, node_col: usize) -> usize {
        (node_col * self.step_px).min(self.width_px)
    }

    /// The distance of a row of nodes from the top edge.
    pub fn node_y_px(&self, node_row: usize) -> usize {
        (node_row * self.step_px).min(self.height_px)
    }

    pub fn node_px(&self, node: usize) -> PointPx {
        PointPx::corner_of(self.node_x_px(node % self.node_cols()), self.node_y_px(node / self.node_cols()))
    }

    pub fn node_mm(&self, node: usize) -> PointMm {
        self.mm_of(self.node_px(node))
    }

    pub fn element(&self, col: usize, row: usize) -> PixelRect {
        PixelRect {
            cols: self.node_x_px(col)..self.node_x_px(col + 1),
            rows: self.node_y_px(row)..self.node_y_px(row + 1),
        }
    }

    /// Every element's `(col, row)`, row by row.
    pub fn elements(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        PixelRect { cols: 0..self.cols(), rows: 0..self.rows() }.pixels()
    }

    /// The elements that touch a node.
    pub fn elements_around(&self, node_col: usize, node_row: usize) -> PixelRect {
        PixelRect {
            cols: node_col.saturating_sub(1)..(node_col + 1).min(self.cols()),
            rows: node_row.saturating_sub(1)..(node_row + 1).min(self.rows()),
        }
    }

    /// An element's nodes: bottom left, bottom right, top left, top right.
    pub fn corners(&self, col: usize, row: usize) -> [usize; 4] {
        let top_left = row * self.node_cols() + col;
        let bottom_left = top_left + self.node_cols();
        [bottom_left, bottom_left + 1, top_left, top_left + 1]
    }

    pub fn size_mm(&self) -> [f64; 2] {
        [self.width_px as f64 * self.pixel_mm, self.height_px as f64 * self.pixel_mm]
    }

    /// The width or the height of the image.
    pub fn length_px(&self, axis: Axis) -> usize {
        axis.pick(self.width_px, self.height_px)
    }

    /// The bottom right corner of the image.
    pub fn far_corner(&self) -> PointPx {
        PointPx::corner_of(self.width_px, self.height_px)
    }

    pub fn px_of(&self, point: PointMm) -> PointPx {
        let [left_mm, bottom_mm] = self.origin_mm;
        PointPx::new((point.x - left_mm) / self.pixel_mm, self.height_px as f64 - (point.y - bottom_mm) / self.pixel_mm)
    }

    pub fn mm_of(&self, point: PointPx) -> PointMm {
        let [left_mm, bottom_mm] = self.origin_mm;
        PointMm {
            x: left_mm + point.x * self.pixel_mm,
            y: bottom_mm + (self.height_px as f64 - point.y) * self.pixel_mm,
        }
    }

    /// The column and row of the element that holds a point, or is nearest to it.
    pub fn element_at(&self, point: PointPx) -> (usize, usize) {
        (self.locate(Axis::X, point.x).0, self.locate(Axis::Y, point.y).0)
    }

    /// The element that holds a coordinate along an axis, and how far across it the coordinate is.
    pub fn locate(&self, axis: Axis, at_px: f64) -> (usize, f32) {
        let size_px = self.length_px(axis);
        let index = (at_px.max(0.0) as usize).min(size_px - 1) / self.step_px;
        let start = index * self.step_px;
        let across = (at_px - start as f64) / self.step_px.min(size_px - start) as f64;
        (index, across.clamp(0.0, 1.0) as f32)
    }

    /// The corners of the element under a point, with their bilinear weights.
    pub fn stencil(&self, point: PointPx) -> [(usize, f32); 4] {
        let (col, right) = self.locate(Axis::X, point.x);
        let (row, down) = self.locate(Axis::Y, point.y);
        let corners = self.corners(col, row);
        let weights = bilinear(right, down);
        std::array::from_fn(|i| (corners[i], weights[i]))
    }
}

/// The weights of an element's corners at a point given as shares of its sides, from its top left.
#[inline]
pub fn bilinear(right: f32, down: f32) -> [f32; 4] {
    [(1.0 - right) * down, right * down, (1.0 - right) * (1.0 - down), right * (1.0 - down)]
}
