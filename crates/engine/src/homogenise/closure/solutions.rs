//! The data that the open and the closed scheme share: a few windows of one size, side by side in vector lanes.

use crate::numeric::batch::PerLane;
use crate::numeric::ldl::Factors;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::mask::{Mask, Pixel, PixelRect};

/// An averaging volume: the block that is averaged, and the window that is solved. Both are in the mask's columns and rows.
#[derive(Clone)]
pub struct Volume {
    pub block: PixelRect,
    pub window: PixelRect,
}

/// A tensor in each lane.
#[derive(Clone, Copy)]
pub struct Tensors<const L: usize> {
    pub xx: PerLane<L>,
    pub xy: PerLane<L>,
    pub yy: PerLane<L>,
}

impl<const L: usize> Tensors<L> {
    pub const ZERO: Self = Self { xx: PerLane::ZERO, xy: PerLane::ZERO, yy: PerLane::ZERO };
}

/// The pixels of the windows, row by row.
#[derive(Default)]
pub struct Windows<const L: usize> {
    /// 1 for muscle, else 0.
    pub muscle: Vec<PerLane<L>>,
    /// The diffusion tensor of each pixel, which is zero outside the muscle. Empty if the diffusivity is uniform.
    pub tensors: Vec<Tensors<L>>,
}

impl<const L: usize> Windows<L> {
    /// Loads up to `L` windows, all of one size, from a mask.
    pub fn read(&mut self, mask: &Mask, diffusivity: &Diffusivity, windows: &[&PixelRect]) {
        let area = windows[0].area();
        // Lanes to spare repeat the last window.
        let windows: [_; L] = std::array::from_fn(|lane| windows[lane.min(windows.len() - 1)]);
        self.muscle.resize(area, PerLane::ZERO);
        let width = windows[0].width();
        for (row, slots) in self.muscle.chunks_mut(width).enumerate() {
            let pixels = windows.map(|window| &mask.row(window.rows.start + row)[window.cols.start..][..slots.len()]);
            for (col, slot) in slots.iter_mut().enumerate() {
                for (share, pixels) in slot.0.iter_mut().zip(pixels) {
                    // A table, since a branch on scattered collagen is mispredicted.
                    *share = [0.0, 1.0][usize::from(pixels[col] == Pixel::Muscle)];
                }
            }
        }
        self.tensors.clear();
        self.tensors.resize(if diffusivity.as_uniform().is_some() { 0 } else { area }, Tensors::ZERO);
        for (lane, window) in windows.into_iter().enumerate() {
            for ((slot, muscle), (col, row)) in self.tensors.iter_mut().zip(&self.muscle).zip(window.pixels()) {
                let tensor = diffusivity.at(col, row).scaled(muscle.0[lane]);
                slot.xx.0[lane] = tensor.xx;
                slot.xy.0[lane] = tensor.xy;
                slot.yy.0[lane] = tensor.yy;
            }
        }
    }
}

/// The closure solutions of `L` windows, and the work space for finding them.
#[derive(Default)]
pub struct Solutions<const L: usize> {
    pub(super) windows: Windows<L>,
    pub(super) factors: Factors<L>,
    /// With closed corners: each pixel's entries of K, and its mean current under each gradient.
    pub(super) entries: Vec<[PerLane<L>; 5]>,
    pub(super) currents: [Vec<[PerLane<L>; 2]>; 2],
    /// The closure variables w₁ and w₂ on each node, in pixels: the solutions for a gradient along x and along y.
    pub w: [Vec<[f64; L]>; 2],
}

/// Integrates on a lattice, row by row: `rightwards` is the rise to each point of the top row, and `downwards` to each below.
pub fn integrate(
    cols: usize,
    rows: usize,
    rightwards: impl Fn(usize) -> f64,
    downwards: impl Fn(usize, usize) -> f64,
) -> Vec<f64> {
    let mut values = vec![0.0; cols * rows];
    for (col, row) in (PixelRect { cols: 0..cols, rows: 0..rows }).pixels().skip(1) {
        let at = row * cols + col;
        values[at] = if row == 0 { values[at - 1] + rightwards(col) } else { values[at - cols] + downwards(col, row) };
    }
    values
}
