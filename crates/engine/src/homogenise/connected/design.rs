//! The settings of a connected model, and the sizes and times that follow from them.

use std::f64::consts::PI;

use crate::simulate::clock::DT_MS;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::grid::Grid;
use crate::tissue::region::EDGE_WIDTH_MM;

/// The largest side of a block. Larger pieces take long to cut and to solve.
const LARGEST_BLOCK_PX: usize = 64;
/// The least τ. Pieces that even out faster gain nothing, and each would be linked to hundreds.
const SHORTEST_RELAXATION_MS: f64 = 0.002;
/// The greatest τ. Slower pieces are so much wider than a front that it may not pass them.
const LONGEST_RELAXATION_MS: f64 = 1.1;
/// The exchange time s, in time steps. The little over a half keeps errors in the links from making the fastest modes grow.
const EXCHANGE_STEPS: f64 = 0.52;

/// Everything but the mask that decides a connected model.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    /// The grid of blocks, whose side sets the pieces' relaxation time τ.
    pub blocks: Grid,
    pub diffusivity: Diffusivity,
    pub corners: Corners,
    /// The time step that the links are made for.
    pub dt_ms: f64,
    /// The grid correction β: how much faster than by diffusion a piece evens out. It is negative for small pieces.
    pub levelling_per_ms: f64,
}

impl Design {
    /// A design with no grid correction. The block size is clamped to the range that the method takes.
    pub fn new(blocks: Grid, diffusivity: Diffusivity, corners: Corners, cell_dt_ms: f64) -> Self {
        let mut design = Self { blocks, diffusivity, corners, dt_ms: cell_dt_ms.min(DT_MS), levelling_per_ms: 0.0 };
        let smallest_px = design.block_px_for(SHORTEST_RELAXATION_MS).round() as usize;
        design.blocks.step_px = blocks.step_px.max(smallest_px).min(design.largest_block_px());
        design
    }

    pub fn largest_block_px(&self) -> usize {
        (self.block_px_for(LONGEST_RELAXATION_MS) as usize).clamp(1, LARGEST_BLOCK_PX)
    }

    /// Whether `other` differs at most in the directions of its fibre field, so that its cached work can be reused.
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

    /// The longest τ of a piece at the sheet's edge. The usual stimulus covers too little of a longer one to excite it.
    pub fn edge_relaxation_ms(&self) -> f64 {
        (EDGE_WIDTH_MM / PI).powi(2) / self.diffusivity.greatest_mm2_per_ms()
    }

    /// The side of the clean block whose relaxation time τ is `relaxation_ms`.
    pub fn block_px_for(&self, relaxation_ms: f64) -> f64 {
        PI * (relaxation_ms * self.across_mm2_per_ms()).sqrt() / self.blocks.pixel_mm
    }

    /// How far out a basis function is solved. It falls by e in each √s, or by about four in each piece if that is slower.
    pub fn reach_root_ms(&self) -> f64 {
        let relaxation_ms = self.relaxation_ms();
        let decays = if self.has_short_pieces() { 10.0 } else { 8.5 };
        (decays * self.exchange_ms().sqrt()).max(12.0 * relaxation_ms / (relaxation_ms + self.exchange_ms()).sqrt())
    }

    /// Whether a basis function spans several pieces. Its faint tail then carries much of the current, and must be exact.
    pub fn has_short_pieces(&self) -> bool {
        self.relaxation_ms() < 0.75 * self.exchange_ms()
    }

    /// Pieces that even out within this time exchange much of their charge through the far tails of the basis functions.
    pub fn very_short_ms(&self) -> f64 {
        0.3 * self.exchange_ms()
    }

    /// The area below which a piece counts as small for its block, as at a neck.
    pub fn small_piece_px(&self) -> f32 {
        0.15 * self.blocks.step_px.pow(2) as f32
    }

    /// The share below which a link is dropped. It is lower for small pieces, whose many faint links together matter, and
    /// for large pieces, all of whose links are faint.
    pub fn least_share(&self) -> f32 {
        let ratio = self.relaxation_ms() / self.exchange_ms();
        let usual = if self.has_short_pieces() { 5e-5 } else { 1e-4 };
        (usual * ratio.min(4.0 / ratio).min(1.0)) as f32
    }
}
