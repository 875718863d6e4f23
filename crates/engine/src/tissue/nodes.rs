//! Where on a grid a model has its values.

use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::mask::PixelRect;
use super::point::{Axis, PointPx};

/// Where on a grid the nodes lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Centring {
    /// At the corners of the elements.
    Vertex,
    /// At the centres of the pixels.
    Cell,
}

/// The nodes of a grid, numbered row by row from the top left.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Nodes {
    pub grid: Grid,
    pub centring: Centring,
}

impl Nodes {
    pub fn at_vertices(grid: Grid) -> Self {
        Self { grid, centring: Centring::Vertex }
    }

    /// How many lines of nodes cross an axis.
    pub fn lines(&self, axis: Axis) -> usize {
        axis.pick(self.grid.cols(), self.grid.rows()) + usize::from(self.centring == Centring::Vertex)
    }

    pub fn cols(&self) -> usize {
        self.lines(Axis::X)
    }

    pub fn rows(&self) -> usize {
        self.lines(Axis::Y)
    }

    pub fn count(&self) -> usize {
        self.cols() * self.rows()
    }

    /// Where a line crosses an axis.
    pub fn line_px(&self, axis: Axis, line: usize) -> f64 {
        match self.centring {
            Centring::Vertex => axis.pick(self.grid.node_x_px(line), self.grid.node_y_px(line)) as f64,
            Centring::Cell => line as f64 + 0.5,
        }
    }

    pub fn point_px(&self, col: usize, row: usize) -> PointPx {
        PointPx::new(self.line_px(Axis::X, col), self.line_px(Axis::Y, row))
    }

    pub fn place_px(&self, node: usize) -> PointPx {
        self.point_px(node % self.cols(), node / self.cols())
    }

    /// The line of nodes nearest a coordinate along an axis. Of two lines equally near, it is the first.
    pub fn nearest_line(&self, axis: Axis, at_px: f64) -> usize {
        match self.centring {
            Centring::Vertex => {
                let (element, across) = self.grid.locate(axis, at_px);
                element + usize::from(across > 0.5001)
            }
            Centring::Cell => self.grid.locate(axis, at_px - 1e-4).0,
        }
    }

    /// The elements that a node's control volume lies in.
    pub fn elements_of(&self, col: usize, row: usize) -> PixelRect {
        match self.centring {
            Centring::Vertex => self.grid.elements_around(col, row),
            Centring::Cell => PixelRect { cols: col..col + 1, rows: row..row + 1 },
        }
    }

    /// The nodes of some elements.
    pub fn of_elements(&self, elements: &PixelRect) -> PixelRect {
        let more = usize::from(self.centring == Centring::Vertex);
        PixelRect {
            cols: elements.cols.start..elements.cols.end + more,
            rows: elements.rows.start..elements.rows.end + more,
        }
    }

    /// The nodes of an element, with their weights at its centre.
    pub fn weights_in(&self, col: usize, row: usize) -> impl Iterator<Item = (usize, f32)> + use<> {
        let own = self.of_elements(&PixelRect { cols: col..col + 1, rows: row..row + 1 });
        let (cols, weight) = (self.cols(), 1.0 / own.area() as f32);
        own.pixels().map(move |(col, row)| (row * cols + col, weight))
    }
}
