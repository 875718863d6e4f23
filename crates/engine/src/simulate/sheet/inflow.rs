//! What diffusion brings to each node of a sheet at one moment.

use std::ops::Range;

use rayon::prelude::*;

use super::kernels::Outflow;
use super::level::StepLevels;
use super::stencil::Stencil;
use super::strip::{Strip, TILE_ROWS};
use super::tile_span::KernelPass;
use crate::numeric::vector::{Instructions, Kernel, LANES, Octet, Vector};

/// The fewest nodes that are worth a thread.
const NODES_PER_THREAD: usize = 20_000;

/// Writes −K·V for each node.
pub fn inflow(
    stencil: &Stencil,
    strips: &[Strip],
    levels: &StepLevels,
    steps: usize,
    dt_ms: f64,
    instructions: Instructions,
    out: &mut [f32],
) {
    let (cols, pitch) = (stencil.nodes.cols(), stencil.pitch);
    let to_inflow_per_ms = (-2.0 / dt_ms) as f32;
    let of_strips =
        out.par_chunks_mut(TILE_ROWS * cols).enumerate().with_min_len(NODES_PER_THREAD / (TILE_ROWS * cols) + 1);
    let padded_rows = || (vec![Octet::ZERO; (TILE_ROWS + 2) * pitch], vec![Octet::ZERO; 2 * pitch]);
    of_strips.for_each_init(padded_rows, |(voltages_mv, outflow), (strip, out)| {
        instructions.run(StripInflow {
            stencil,
            strips,
            levels,
            steps,
            to_inflow_per_ms,
            strip,
            voltages_mv,
            outflow,
            out,
        });
    });
}

struct StripInflow<'a> {
    stencil: &'a Stencil,
    strips: &'a [Strip],
    levels: &'a StepLevels,
    steps: usize,
    to_inflow_per_ms: f32,
    strip: usize,
    /// Scratch for the padded rows from the one above the strip to the one below. `outflow` holds two rows of results.
    voltages_mv: &'a mut [Octet],
    outflow: &'a mut [Octet],
    out: &'a mut [f32],
}

impl Kernel for StripInflow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { stencil, strips, levels, steps, to_inflow_per_ms, strip, voltages_mv, outflow, out } = self;
        let (cols, pitch, first_row) = (stencil.nodes.cols(), stencil.pitch, strip * TILE_ROWS);
        let tiles = disturbed_tiles(strips, strip);
        if tiles.is_empty() {
            return out.fill(0.0);
        }
        let read = tiles.start.saturating_sub(1)..(tiles.end + 1).min(stencil.tiles);
        let own_rows = strips[strip].rows;
        let above = strip.checked_sub(1).map(|above| &strips[above]);
        let parts = [
            (above, TILE_ROWS - 1..TILE_ROWS, 0),
            (Some(&strips[strip]), 0..own_rows, 1),
            (strips.get(strip + 1), 0..1, own_rows + 1),
        ];
        for (source, rows, padded_row) in parts {
            let out = &mut voltages_mv[padded_row * pitch + 1 + read.start..];
            match source {
                Some(source) => source.read(rows, read.clone(), levels, steps, out, pitch),
                None => out[..read.len()].fill(Octet::ZERO),
            }
        }
        outflow.fill(Octet::ZERO);
        let scale = V::splat(to_inflow_per_ms);
        for (top, pair) in (0..).step_by(2).zip(out.chunks_mut(2 * cols)) {
            let rows = [0, 1, 2, 3].map(|down| ((top + down) * pitch) as u32);
            let kernel = Outflow { voltages_mv, rows, out: outflow, out_rows: [0, 0, pitch as u32, 0] };
            V::apart(KernelPass {
                planes: stencil.planes(first_row + top),
                spans: std::slice::from_ref(&tiles),
                kernel,
            });
            for (out, outflow) in pair.chunks_mut(cols).zip(outflow.chunks(pitch)) {
                let (whole, rest) = out.as_chunks_mut::<LANES>();
                for (out, octet) in whole.iter_mut().zip(&outflow[1..]) {
                    *out = (V::load(octet) * scale).octet().0;
                }
                for (out, value) in rest.iter_mut().zip(outflow[1 + whole.len()].0) {
                    *out = value * to_inflow_per_ms;
                }
            }
        }
    }
}

/// A span that holds the tiles of a strip which are awake, or touch one that is.
fn disturbed_tiles(strips: &[Strip], strip: usize) -> Range<usize> {
    let near = &strips[strip.saturating_sub(1)..(strip + 2).min(strips.len())];
    let count = strips[strip].tiles();
    let is_awake = |&tile: &usize| near.iter().any(|strip| strip.is_awake(tile));
    let ends = (0..count).find(is_awake).zip((0..count).rfind(is_awake));
    ends.map_or(0..0, |(first, last)| first.saturating_sub(1)..(last + 2).min(count))
}
