//! The fine model with closed corners.
//!
//! The closed scheme has one unknown in each pixel of muscle, and the identity for M. Each quarter of a pixel adds ¼·gᵀDg to
//! the energy VᵀKV, where g holds the differences to the two neighbours that it faces, over h. If one of them is not muscle,
//! only the other difference counts, with Dxx − Dxy²/Dyy or Dyy − Dxy²/Dxx. K is symmetric and nine-point, and is the usual
//! five-point scheme where Dxy = 0.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::corners::Corners;
use super::diffusivity::Diffusivity;
use super::grid::Grid;
use super::mask::Mask;
use super::nodes::Nodes;
use super::quarter::Junction;
use crate::transfer::shared;

/// The fine model with closed corners, which has an unknown in each pixel of muscle.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PixelSheet {
    #[serde(with = "shared")]
    pub mask: Arc<Mask>,
    pub pixel_mm: f64,
    pub diffusivity: Diffusivity,
}

/// The entries of K between a pixel and the neighbours that follow it in row order, with lengths in pixels.
pub struct PixelLinks {
    pub east: f64,
    pub south: f64,
    pub south_east: f64,
    pub south_west: f64,
    /// The junction at the pixel's bottom right corner.
    pub junction: Junction,
}

impl PixelSheet {
    pub fn nodes(&self) -> Nodes {
        let (width_px, height_px) = (self.mask.width_px(), self.mask.height_px());
        Corners::Closed.nodes(Grid::of_pixels([width_px, height_px], self.pixel_mm))
    }

    /// The links of each pixel of a row.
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

    /// The junction at each vertex of a row of vertices.
    fn junctions(&self, vertex_row: usize) -> impl Iterator<Item = Junction> {
        let rows = [vertex_row, vertex_row.wrapping_sub(1)];
        // With a uniform tensor there are only sixteen junctions, indexed by a bit for each pixel that is muscle.
        let uniform: Option<[Junction; 16]> = self.diffusivity.as_uniform().map(|tensor| {
            std::array::from_fn(|bits| Junction::new([1, 2, 4, 8].map(|bit| (bits & bit != 0).then_some(tensor))))
        });
        let mut bits = 0;
        (0..=self.mask.width_px()).map(move |col| {
            let [lower, upper] = rows.map(|row| usize::from(self.mask.holds_muscle_at(col, row)));
            bits = (bits >> 1 & 0b0101) | lower << 1 | upper << 3;
            if let Some(junctions) = &uniform {
                return junctions[bits];
            }
            let tensor = |corner: usize| self.diffusivity.at(col + corner % 2 - 1, rows[corner / 2]);
            Junction::new(std::array::from_fn(|corner| (bits >> corner & 1 == 1).then(|| tensor(corner))))
        })
    }
}
