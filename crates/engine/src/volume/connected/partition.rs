//! Cuts the muscle of each tile along its slowest mode, until every part evens out within τ.

use std::array::from_fn;
use std::f64::consts::PI;

use rayon::prelude::*;

use super::slowest_mode::{Mode, Sealed};
use super::{Piece, Place, voxel_of};
use crate::error::Result;
use crate::progress::Progress;
use crate::volume::diffusivity::VolumeDiffusivity;
use crate::volume::grid::{block_box, block_counts, voxel_numbered, voxels_in};
use crate::volume::tensor::Tensor3;
use crate::volume::voxels::Voxels;

/// The side of a tile, in clean pieces.
const TILE_PIECES: f64 = 3.0;
const WIDEST_TILE_PX: usize = 64;
/// A piece may take this multiple of τ, since its rate is only estimated.
pub const SLACK: f64 = 1.15;

/// The conductance across a face on each axis, per ms, where no current flows along the other axes.
pub fn face_conductances(tensor: Tensor3, voxel_mm: [f64; 3]) -> [f32; 3] {
    let alone = |axis: usize| tensor.sealed_along((axis + 1) % 3).sealed_along((axis + 2) % 3).0[axis][axis];
    from_fn(|axis| (alone(axis) / voxel_mm[axis].powi(2)) as f32)
}

pub fn cut(
    voxels: &Voxels,
    diffusivity: &VolumeDiffusivity,
    relaxation_ms: f64,
    progress: &Progress,
) -> Result<Vec<Piece>> {
    let (size_px, voxel_mm) = (voxels.size_px(), diffusivity.grid.voxel_mm);
    let usual =
        face_conductances(diffusivity.mean_in(&size_px.map(|side| 0..side), |voxel| voxels.conducts(voxel)), voxel_mm);
    let tile_px = from_fn(|axis| {
        let piece_px = (PI * (relaxation_ms * f64::from(usual[axis])).sqrt() + 0.01).floor().max(1.0);
        // The tiles along an axis are all about as long, so that none is a sliver.
        size_px[axis].div_ceil(size_px[axis].div_ceil(((TILE_PIECES * piece_px) as usize).min(WIDEST_TILE_PX)))
    });
    let counts = block_counts(tile_px, size_px);
    let of_tile = |number: usize| {
        progress.check()?;
        let tile = block_box(voxel_numbered(number, counts), tile_px, size_px);
        let muscle = voxels_in(tile.clone()).filter(|&voxel| voxels.conducts(voxel));
        let all = Sealed::new(muscle.map(|voxel| voxel.map(|line| line as u16)).collect());
        let conductances = face_conductances(diffusivity.mean_in(&tile, |voxel| voxels.conducts(voxel)), voxel_mm);
        Ok(cut_parts(all.parts(|voxel| diffusivity.cell_at(voxel_of(all.places[voxel]))), conductances, relaxation_ms))
    };
    let of_tiles =
        (0..counts.iter().product()).into_par_iter().with_max_len(1).map(of_tile).collect::<Result<Vec<_>>>()?;
    Ok(of_tiles.into_iter().flatten().collect())
}

fn cut_parts(mut waiting: Vec<Vec<Place>>, conductances_per_ms: [f32; 3], relaxation_ms: f64) -> Vec<Piece> {
    let mut pieces = Vec::new();
    while let Some(places) = waiting.pop() {
        if places.len() == 1 {
            pieces.push(Piece { places, relaxation_ms: 0.0 });
            continue;
        }
        let sealed = Sealed::new(places);
        let mode = sealed.slowest_mode(conductances_per_ms, 1.0 / relaxation_ms);
        let excess = 1.0 / (mode.rate_per_ms * relaxation_ms * SLACK);
        let parts = if excess > 1.0 { cut_across(&sealed, &mode, excess) } else { Vec::new() };
        if parts.len() > 1 {
            waiting.extend(parts);
        } else {
            pieces.push(Piece { places: sealed.places, relaxation_ms: 1.0 / mode.rate_per_ms });
        }
    }
    pieces
}

/// Cuts voxels whose slowest mode takes `excess` times too long. They need the root of that many lengths, of which each side gets
/// a whole number. Two lengths are parted where the mode changes sign, which is at a neck if there is one.
fn cut_across(sealed: &Sealed, Mode { values, .. }: &Mode, excess: f64) -> Vec<Vec<Place>> {
    let lengths = (excess.sqrt().ceil() as usize).min(8);
    let level = if lengths.is_multiple_of(2) {
        0.0
    } else {
        let mut sorted = values.clone();
        let (_, &mut below, above) =
            sorted.select_nth_unstable_by((values.len() * (lengths / 2) / lengths).max(1) - 1, f32::total_cmp);
        // Voxels of one layer differ only by rounding, and stay together.
        below + 1e-3 * (above.iter().copied().fold(below, f32::max) - below)
    };
    sealed.parts(|voxel| usize::from(values[voxel] > level))
}
