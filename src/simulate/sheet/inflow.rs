//! What diffusion brings to each node of a sheet at one moment.

use std::ops::Range;

use rayon::prelude::*;

use super::kernels::Outflow;
use super::level::Levels;
use super::stencil::Stencil;
use super::strip::{Strip, TILE_ROWS};
use super::window::Sweep;
use crate::numeric::vector::{Instructions, LANES, Octet};

/// Fewer are not worth a thread.
const NODES_PER_THREAD: usize = 20_000;

/// Writes −K·V for each node.
pub fn inflow(
    stencil: &Stencil,
    strips: &[Strip],
    levels: &Levels,
    steps: usize,
    dt_ms: f64,
    instructions: Instructions,
    out: &mut [f32],
) {
    let (cols, pitch) = (stencil.nodes.cols(), stencil.pitch);
    let to_inflow_per_ms = (-2.0 / dt_ms) as f32;
    let of_strips =
        out.par_chunks_mut(TILE_ROWS * cols).enumerate().with_min_len(NODES_PER_THREAD / (TILE_ROWS * cols) + 1);
    let padded_rows = || (vec![Octet::ZERO; (TILE_ROWS + 2) * pitch], vec![Octet::ZERO; pitch]);
    of_strips.for_each_init(padded_rows, |(voltages_mv, outflow), (strip, out)| {
        let tiles = disturbed_tiles(strips, strip);
        if tiles.is_empty() {
            return out.fill(0.0);
        }
        let first_row = strip * TILE_ROWS;
        for (padded_row, padded) in (first_row..).zip(voltages_mv.chunks_mut(pitch)) {
            match padded_row.checked_sub(1).filter(|&row| row < stencil.nodes.rows()) {
                Some(row) => {
                    strips[row / TILE_ROWS].read_row(row % TILE_ROWS, levels, steps, &mut padded[1..=stencil.tiles])
                }
                None => padded.fill(Octet::ZERO),
            }
        }
        outflow.fill(Octet::ZERO);
        for (row, out) in out.chunks_mut(cols).enumerate() {
            let rows = [0, 1, 2, 2].map(|down| ((row + down) * pitch) as u32);
            let kernel = Outflow { voltages_mv, rows, out: outflow };
            instructions.run(Sweep {
                planes: stencil.planes(first_row + row),
                spans: std::slice::from_ref(&tiles),
                kernel,
            });
            let (whole, rest) = out.as_chunks_mut::<LANES>();
            for (out, octet) in whole.iter_mut().zip(&outflow[1..]) {
                *out = (*octet * Octet::splat(to_inflow_per_ms)).0;
            }
            for (out, value) in rest.iter_mut().zip(outflow[1 + whole.len()].0) {
                *out = value * to_inflow_per_ms;
            }
        }
    });
}

/// A span that holds the tiles of a strip which are awake, or touch one that is.
fn disturbed_tiles(strips: &[Strip], strip: usize) -> Range<usize> {
    let near = &strips[strip.saturating_sub(1)..(strip + 2).min(strips.len())];
    let count = strips[strip].tiles();
    let is_awake = |&tile: &usize| near.iter().any(|strip| strip.is_awake(tile));
    let ends = (0..count).find(is_awake).zip((0..count).rfind(is_awake));
    ends.map_or(0..0, |(first, last)| first.saturating_sub(1)..(last + 2).min(count))
}
