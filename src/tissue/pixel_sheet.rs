//! The fine model with closed corners.

use std::sync::Arc;

use super::corners::Corners;
use super::diffusivity::Diffusivity;
use super::grid::Grid;
use super::mask::Mask;
use super::nodes::Nodes;
use super::quarter::Junction;

#[derive(Clone, Debug)]
pub struct PixelSheet {
    pub mask: Arc<Mask>,
    pub pixel_mm: f64,
    pub diffusivity: Diffusivity,
}

/// The entries of K between a pixel and its later neighbours, with lengths in pixels.
pub struct PixelLinks {
    pub east: f64,
    pub south: f64,
    pub south_east: f64,
    pub south_west: f64,
    /// The one at its bottom right corner.
    pub junction: Junction,
}

impl PixelSheet {
    pub fn nodes(&self) -> Nodes {
        let (width_px, height_px) = (self.mask.width_px(), self.mask.height_px());
        Corners::Closed.nodes(Grid { width_px, height_px, step_px: 1, pixel_mm: self.pixel_mm })
    }

    /// Those of each pixel of a row.
    pub fn links(&self, row: usize) -> impl Iterator<Item = PixelLinks> {
        let mut junctions = self.junctions(row).zip(self.junctions(row + 1));
        let mut left = junctions.next().unwrap_or_default().1;
        junctions.map(move |(above, junction)| {
            let left = std::mem::replace(&mut left, junction);
            PixelLinks {
                east: above.horizontal[0] + junction.horizontal[1],
                south: left.vertical[1] + junction.vertical[0],
                south_east: junction.falling,
                south_west: left.rising,
                junction,
            }
        })
    }

    /// Round each vertex of a row.
    fn junctions(&self, vertex_row: usize) -> impl Iterator<Item = Junction> {
        let tensor =
            move |col: usize, row: usize| self.mask.holds_muscle_at(col, row).then(|| self.diffusivity.at(col, row));
        let mut left = [None; 2];
        (0..=self.mask.width_px()).map(move |col| {
            let right = [tensor(col, vertex_row), tensor(col, vertex_row.wrapping_sub(1))];
            let [lower, upper] = std::mem::replace(&mut left, right);
            Junction::new([lower, right[0], upper, right[1]])
        })
    }
}
