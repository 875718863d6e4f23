//! Gives the tiles of a sheet their regions.

use std::sync::Arc;

use rayon::prelude::*;

use super::SheetSolver;
use super::strip::TILE_ROWS;
use crate::cell::prepared::Cell;
use crate::numeric::vector::LANES;
use crate::simulate::background::{Background, Rest};
use crate::simulate::membrane::{Makeup, Membrane};
use crate::simulate::solver::SharesOf;

impl SheetSolver {
    /// Gives each node its cells. Where regions meet, current flows from one rest to another, so those tiles are woken.
    pub(super) fn lay_out_regions(&mut self, cells: &[Arc<Cell>], background: &Background, shares_of: &SharesOf) {
        let Self { strips, stencil, node_cols, chebyshev, .. } = self;
        let of_strips = strips.par_iter_mut().enumerate().map(|(number, strip)| {
            let (mut shares, mut makeups) = (Vec::new(), Vec::new());
            for tile in 0..strip.tiles() {
                let of_place = |place: usize| {
                    let (col, row) = (tile * LANES + place % LANES, place / LANES);
                    stencil
                        .is_unknown(number, (col, row))
                        .then(|| shares_of((number * TILE_ROWS + row) * *node_cols + col))
                };
                let makeup = Makeup::append(strip.rows, of_place, &mut shares);
                strip.regions[tile] = makeup.map_or(0, |makeup| makeup.region as u8);
                makeups.push(makeup);
            }
            strip.membrane = Membrane::of_regions(cells, background, &shares);
            makeups
        });
        let makeups: Vec<_> = of_strips.collect();
        for (number, strip) in strips.iter_mut().enumerate() {
            let near = &makeups[number.saturating_sub(1)..(number + 2).min(makeups.len())];
            let is_at_border = |&tile: &usize| {
                let around = near.iter().flat_map(|row| &row[tile.saturating_sub(1)..(tile + 2).min(row.len())]);
                makeups[number][tile].is_some_and(|own| own.is_at_border(around.flatten().copied()))
            };
            (0..stencil.tiles).filter(is_at_border).for_each(|tile| strip.start_loud(tile, chebyshev.most));
        }
        self.follow_rests(&background.rests);
    }

    pub(super) fn follow_rests(&mut self, rests: &[Rest]) {
        let pitch = self.stencil.pitch;
        for (strip, mid_step) in self.strips.iter_mut().zip(self.mid_step[pitch..].chunks_mut(TILE_ROWS * pitch)) {
            strip.follow_rests(rests, mid_step, pitch);
        }
    }
}
