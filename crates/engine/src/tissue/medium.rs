//! What the solver sees: a grid whose elements each have a tissue fraction and a tensor.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::diffusivity::Diffusivity;
use super::element::Element;
use super::grid::Grid;
use super::mask::{Mask, PixelRect};
use super::tensor::Tensor;
use crate::transfer::{raw, shared};

/// The properties of a block or a pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Material {
    /// The share of the area that is muscle, φ.
    pub phi: f64,
    /// The diffusivity within that muscle, in mm²/ms.
    pub tensor: Tensor,
}

impl Material {
    /// The mass and stiffness matrices of an element of it, both over the area of a pixel so that they are near 1.
    #[inline]
    #[doc(hidden)]
    pub fn matrices(self, element: &PixelRect, pixel_mm: f64) -> (Element, Element) {
        let (width, height) = (element.width() as f64, element.height() as f64);
        let in_pixels = self.tensor.scaled(self.phi / (pixel_mm * pixel_mm));
        (Element::mass(self.phi * width * height), Element::stiffness(in_pixels, width / height))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Filling {
    Pixels {
        #[serde(with = "shared")]
        mask: Arc<Mask>,
        diffusivity: Diffusivity,
    },
    Blocks {
        block_px: usize,
        cols: usize,
        #[serde(with = "raw")]
        materials: Vec<Material>,
    },
}

/// A grid of bilinear elements, each with a material: the fine model, the coarse homogenised one or the retained grid.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Medium {
    pub grid: Grid,
    filling: Filling,
}

impl Medium {
    pub fn fine(mask: Arc<Mask>, pixel_mm: f64, diffusivity: Diffusivity) -> Self {
        let grid = Grid::of_pixels([mask.width_px(), mask.height_px()], pixel_mm);
        Self { grid, filling: Filling::Pixels { mask, diffusivity } }
    }

    /// The coarse model, with one element for each block.
    pub fn coarse(blocks: Grid, materials: Vec<Material>) -> Self {
        Self { grid: blocks, filling: Filling::Blocks { block_px: blocks.step_px, cols: blocks.cols(), materials } }
    }

    /// The retained grid, with one element for each pixel, which has the material of its block.
    pub fn retained(blocks: Grid, materials: Vec<Material>) -> Self {
        Self { grid: blocks.with_step(1), ..Self::coarse(blocks, materials) }
    }

    #[inline]
    pub fn material(&self, col: usize, row: usize) -> Material {
        match &self.filling {
            Filling::Pixels { mask, diffusivity } => {
                Material { phi: f64::from(mask.conducts(col, row)), tensor: diffusivity.at(col, row) }
            }
            Filling::Blocks { block_px, cols, materials } if *block_px == self.grid.step_px => {
                materials[row * cols + col]
            }
            Filling::Blocks { block_px, cols, materials } => materials[row / block_px * cols + col / block_px],
        }
    }

    /// An element's mass and stiffness matrices.
    #[inline]
    pub fn matrices(&self, col: usize, row: usize) -> (Element, Element) {
        self.material(col, row).matrices(&self.grid.element(col, row), self.grid.pixel_mm)
    }
}
