//! The lengths of step that a tile can take. At level 0 it takes the usual ones, and at each level above, longer ones.

use super::chebyshev::{Chebyshev, Spectrum};
use crate::cell::prepared::Cell;
use crate::numeric::vector::LANES;
use crate::simulate::clock::{IMPLICIT_SHARE, most_curvature_mv};

/// The usual steps in one step of each level from 1. Each divides the next, and a step starts on a multiple of its length.
const STRIDES: [usize; 4] = [4, 16, 32, 64];
/// A long step is also solved for this many of its reaches beyond its tiles, so that their edge is free to move.
const MARGIN_REACHES: f64 = 1.5;

/// One length of long step, with its solve and the conditions under which a tile may take it.
#[derive(Clone)]
pub struct StepLevel {
    pub stride: usize,
    /// The time into a long step at which diffusion acts, in usual steps.
    pub implicit_steps: f32,
    pub chebyshev: Chebyshev,
    /// A tile takes this level only if all tiles within this many tiles of it allow the level.
    pub margin_tiles: usize,
    /// The level's solve goes on this many tiles beyond its own.
    pub overlap_tiles: usize,
    most_curvature_mv: f32,
}

impl StepLevel {
    /// The level whose steps are `stride` usual ones long. None if its solve would need too many iterations.
    fn new(stride: usize, spectrum: Spectrum, cell: &Cell) -> Option<Self> {
        let implicit_steps = IMPLICIT_SHARE * stride as f64;
        let margin_nodes = MARGIN_REACHES * spectrum.reach() * (stride as f64).sqrt();
        Some(Self {
            stride,
            implicit_steps: implicit_steps as f32,
            chebyshev: Chebyshev::of_long_step(spectrum, implicit_steps).ok()?,
            margin_tiles: (margin_nodes / LANES as f64).ceil() as usize,
            overlap_tiles: (margin_nodes / LANES as f64).round() as usize,
            most_curvature_mv: most_curvature_mv(stride, cell.tolerances.scale),
        })
    }
}

/// The levels of long steps that a sheet can take, from level 1 up.
#[derive(Clone)]
pub struct StepLevels(Vec<StepLevel>);

impl StepLevels {
    pub fn new(spectrum: Spectrum, cell: &Cell) -> Self {
        let strides = STRIDES.into_iter().filter(|_| cell.tolerances.coasts);
        Self(strides.map_while(|stride| StepLevel::new(stride, spectrum, cell)).collect())
    }

    pub fn top(&self) -> u8 {
        self.0.len() as u8
    }

    pub fn get(&self, level: u8) -> &StepLevel {
        &self.0[usize::from(level) - 1]
    }

    /// The highest level whose steps can start at the usual step numbered `step`.
    #[inline(always)]
    pub fn starting_at(&self, step: usize) -> u8 {
        self.0.iter().take_while(|level| step.is_multiple_of(level.stride)).count() as u8
    }

    /// The highest level that can follow this curvature: how much the voltage's change differs from one usual step to the
    /// next.
    #[inline(always)]
    pub fn allowed_by(&self, curvature_mv: f32) -> u8 {
        self.0.iter().filter(|level| curvature_mv <= level.most_curvature_mv).count() as u8
    }

    /// How many usual steps the stored voltages of a level's tiles are behind, once `steps` usual steps are done.
    #[inline(always)]
    pub fn lag(&self, level: u8, steps: usize) -> usize {
        (steps - 1) % self.get(level).stride + 1
    }
}
