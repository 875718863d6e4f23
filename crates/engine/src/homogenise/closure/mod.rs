//! The closure problems of one window: a block and its skin.

mod closed;
pub mod conditions;
mod open;
pub mod solutions;

use self::closed::OnPixels;
use self::conditions::Conditions;
use self::open::OnVertices;
use self::solutions::{Solutions, Volume};
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::medium::Material;
use crate::tissue::runs::RowRun;
use crate::tissue::split::parts_in;

enum Scheme {
    Open(OnVertices),
    Closed(OnPixels),
}

/// The closure problems of every window of one size.
pub struct Closure {
    diffusivity: Diffusivity,
    scheme: Scheme,
}

impl Closure {
    pub fn new(window: &PixelRect, diffusivity: &Diffusivity, conditions: Conditions, corners: Corners) -> Self {
        let (width, height) = (window.width(), window.height());
        let scheme = match corners {
            Corners::Open => Scheme::Open(OnVertices::new(width, height, diffusivity, conditions)),
            Corners::Closed => Scheme::Closed(OnPixels::new(width, height, diffusivity, conditions)),
        };
        Self { diffusivity: diffusivity.clone(), scheme }
    }

    /// Solves K·w = −K·xᵢ for both gradients, in from one to `L` windows of this size.
    pub fn solve<const L: usize>(
        &self,
        mask: &Mask,
        volumes: &[Volume],
        out: &mut Solutions<L>,
        progress: &Progress,
    ) -> Result<()> {
        let windows: Vec<_> = volumes.iter().map(|volume| &volume.window).collect();
        out.windows.read(mask, &self.diffusivity, &windows);
        match &self.scheme {
            Scheme::Open(scheme) => scheme.solve(out, progress),
            Scheme::Closed(scheme) => {
                let blocks = volumes.iter().map(|volume| volume.block.within(&volume.window));
                blocks.reduce(|a, b| a.joined(&b)).map_or(Ok(()), |averaged| scheme.solve(&averaged, out, progress))
            }
        }
    }

    /// φ and the effective tensor of the block that was solved in `lane`.
    pub fn average<const L: usize>(&self, solved: &Solutions<L>, lane: usize, volume: &Volume) -> Material {
        self.average_over(solved, lane, volume, volume.block.pixels())
    }

    /// φ and the effective tensor of each connected part of the block that was solved in `lane`, in the order of [`parts_in`].
    pub fn average_parts<const L: usize>(
        &self,
        mask: &Mask,
        solved: &Solutions<L>,
        lane: usize,
        volume: &Volume,
    ) -> Box<[Material]> {
        let corners = if matches!(self.scheme, Scheme::Open(_)) { Corners::Open } else { Corners::Closed };
        let (mut runs, _) = parts_in(mask, &volume.block, corners);
        runs.sort_by_key(|run| run.piece);
        let of_part = |runs: &[RowRun]| {
            self.average_over(
                solved,
                lane,
                volume,
                runs.iter().flat_map(|run| run.cols.clone().map(|col| (col, run.row))),
            )
        };
        runs.chunk_by(|a, b| a.piece == b.piece).map(of_part).collect()
    }

    fn average_over<const L: usize>(
        &self,
        solved: &Solutions<L>,
        lane: usize,
        volume: &Volume,
        pixels: impl Iterator<Item = (usize, usize)>,
    ) -> Material {
        match &self.scheme {
            Scheme::Open(scheme) => scheme.average(solved, lane, volume, pixels),
            Scheme::Closed(scheme) => scheme.average(solved, lane, volume, pixels),
        }
    }

    /// The stream function, whose contours are the flux lines under a gradient along `axis`. It lies between the nodes of w.
    pub fn stream_function(&self, solved: &Solutions<1>, axis: usize, window: &PixelRect) -> Vec<f64> {
        match &self.scheme {
            Scheme::Open(scheme) => scheme.stream_function(solved, axis, window),
            Scheme::Closed(scheme) => scheme.stream_function(solved, axis),
        }
    }
}

/// About the memory for solving windows of this area, `lanes` at a time. The factors are fitted to measured peaks.
/// `is_plain` says that the corners are open and the diffusivity uniform.
pub fn closure_bytes(area_px: usize, conditions: Conditions, lanes: usize, is_plain: bool) -> usize {
    let (systems, fill_factor) = match conditions {
        Conditions::Linear => (1.0, 2.9),
        Conditions::Confined => (2.0, 2.9),
        Conditions::Periodic => (1.0, 3.5),
    };
    // Under nested dissection, the factor's entries for each unknown grow as the logarithm of their number.
    let fill = fill_factor * (area_px as f64).log2();
    let structure = 200.0 + 8.0 * fill;
    let values = 8.0 * (fill + if is_plain { 7.0 } else { 15.0 });
    (area_px as f64 * (systems * structure + lanes as f64 * values)) as usize
}
