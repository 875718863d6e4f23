//! The sizes and times that follow from the settings.

use std::f64::consts::PI;

use crate::simulate::clock::DT_MS;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::grid::Grid;
use crate::tissue::region::EDGE_WIDTH_MM;

/// Larger pieces take long to cut and to solve.
const LARGEST_BLOCK_PX: usize = 64;
/// Pieces that even out faster than this gain nothing, and each would be linked to hundreds.
const SHORTEST_RELAXATION_MS: f64 = 0.002;
/// Slower pieces are so much wider than a front that it may not pass them.
const LONGEST_RELAXATION_MS: f64 = 1.1;
/// s over the time step: a half, and a little more, which keeps the errors of the links from making the fastest modes grow.
const EXCHANGE_STEPS: f64 = 0.52;

/// Everything but the mask that decides the model.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    /// One element for each block.
    pub blocks: Grid,
    pub diffusivity: Diffusivity,
    pub corners: Corners,
    /// The time step that the links are made for.
    pub dt_ms: f64,
    /// The grid correction β: how much faster than by diffusion a piece evens out. It is negative for small pieces.
    pub levelling_per_ms: f64,
}

impl Design {
    /// The block is brought into the range that the method takes.
    pub fn new(blocks: Grid, diffusivity: Diffusivity, corners: Corners, cell_dt_ms: f64) -> Self {
        let mut design = Self { blocks, diffusivity, corners, dt_ms: cell_dt_ms.min(DT_MS), levelling_per_ms: 0.0 };
        let smallest_px = design.block_px_for(SHORTEST_RELAXATION_MS).round() as usize;
        design.blocks.step_px = blocks.step_px.max(smallest_px).min(design.largest_block_px());
        design
    }

    pub fn largest_block_px(&self) -> usize {
        (self.block_px_for(LONGEST_RELAXATION_MS) as usize).clamp(1, LARGEST_BLOCK_PX)
    }

    /// Whether another differs at most in the directions of its field, so that work can be taken over from it.
    pub fn is_like(&self, other: &Self) -> bool {
        let Self { blocks, diffusivity, corners, dt_ms, levelling_per_ms } = self;
        (*blocks, *corners, *dt_ms, *levelling_per_ms)
            == (other.blocks, other.corners, other.dt_ms, other.levelling_per_ms)
            && diffusivity.is_like(&other.diffusivity)
    }

    /// s: the time for which a link exchanges charge.
    pub fn exchange_ms(&self) -> f64 {
        EXCHANGE_STEPS * self.dt_ms
    }

    pub fn across_mm2_per_ms(&self) -> f64 {
        self.diffusivity.typical.axes().minor
    }

    fn block_mm(&self) -> f64 {
        self.blocks.step_px as f64 * self.blocks.pixel_mm
    }

    /// τ: the time in which a clean block evens out.
    pub fn relaxation_ms(&self) -> f64 {
        (self.block_mm() / PI).powi(2) / self.across_mm2_per_ms()
    }

    /// What a piece at the sheet's edge must meet. The usual stimulus would cover too little of a longer one to excite it.
    pub fn edge_relaxation_ms(&self) -> f64 {
        (EDGE_WIDTH_MM / PI).powi(2) / self.diffusivity.typical.axes().major
    }

    /// The block that has a given τ.
    pub fn block_px_for(&self, relaxation_ms: f64) -> f64 {
        PI * (relaxation_ms * self.across_mm2_per_ms()).sqrt() / self.blocks.pixel_mm
    }

    /// How far a field is followed. It falls by e in each √s, or by about four in each piece if that is slower.
    pub fn reach_root_ms(&self) -> f64 {
        let relaxation_ms = self.relaxation_ms();
        let decays = if self.has_short_pieces() { 10.0 } else { 8.5 };
        (decays * self.exchange_ms().sqrt()).max(12.0 * relaxation_ms / (relaxation_ms + self.exchange_ms()).sqrt())
    }

    /// Whether a field spreads over several pieces. Its faint tail then carries much of the current, and must be exact.
    pub fn has_short_pieces(&self) -> bool {
        self.relaxation_ms() < 0.75 * self.exchange_ms()
    }

    /// Pieces that even out within this time exchange much of their charge through the far tail of a field.
    pub fn very_short_ms(&self) -> f64 {
        0.3 * self.exchange_ms()
    }

    /// The area below which a piece counts as small for its block, as at a neck.
    pub fn small_piece_px(&self) -> f32 {
        0.15 * self.blocks.step_px.pow(2) as f32
    }

    /// Small pieces have many faint links, which together matter. All the links of large pieces are faint.
    pub fn least_share(&self) -> f32 {
        let ratio = self.relaxation_ms() / self.exchange_ms();
        let usual = if self.has_short_pieces() { 5e-5 } else { 1e-4 };
        (usual * ratio.min(4.0 / ratio).min(1.0)) as f32
    }
}
