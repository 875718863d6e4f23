//! The links of one brick, and their product with the values in and around it.

use std::array::from_fn;

use crate::numeric::vector::{LANES, Octet, Vector};
use crate::volume::bricks::{BRICK_OCTETS, BRICK_PX};
use crate::volume::grid::Voxel;
use crate::volume::links::{STEPS, VoxelLinks, WAYS};
use crate::volume::octants::FACES;

const ROWS: usize = BRICK_PX[1];
const SLICES: usize = BRICK_PX[2];

/// A value for each voxel of a brick.
pub type BrickValues = [Octet; BRICK_OCTETS];

/// The number of a brick among the 27 that are no more than a step from one.
pub const fn nearby(steps: [isize; 3]) -> usize {
    (steps[0] + 1 + 3 * (steps[1] + 1) + 9 * (steps[2] + 1)) as usize
}

/// A brick's rows of A, which gives what diffusion adds in a usual step.
pub struct BrickStencil {
    /// For each octet in turn, the weights of its links: of the six faces, or of all the ways. They have 16 bits, since on a
    /// large model a step waits for them to come from memory.
    weights: Vec<[i16; LANES]>,
    /// What a weight of 1 stands for, in each pair of opposite ways.
    units: [f32; WAYS / 2],
    /// No eigenvalue of −A exceeds the greatest of these over all bricks.
    pub spectral_bound: f32,
}

impl BrickStencil {
    pub fn new(links: &VoxelLinks, first: Voxel, dt_ms: f64) -> Self {
        let (conductances, ways) =
            (links.in_box(&from_fn(|axis| first[axis]..first[axis] + BRICK_PX[axis])), links.ways());
        let greatest = |pair: usize| {
            conductances.iter().flat_map(|own| &own[2 * pair..][..2]).fold(0.0, |most, link| link.abs().max(most))
        };
        let units: [f32; WAYS / 2] = from_fn(|pair| greatest(pair).max(f32::MIN_POSITIVE.sqrt()) / f32::from(i16::MAX));
        let of_octet =
            |voxels: &[[f32; WAYS]], way: usize| from_fn(|lane| (voxels[lane][way] / units[way / 2]).round() as i16);
        let row_bound = |own: &[f32; WAYS]| own.iter().sum::<f32>() + own.iter().map(|link| link.abs()).sum::<f32>();
        Self {
            weights: conductances
                .chunks(LANES)
                .flat_map(|voxels| (0..ways).map(move |way| of_octet(voxels, way)))
                .collect(),
            units: units.map(|unit| unit * dt_ms as f32),
            spectral_bound: conductances.iter().map(row_bound).fold(0.0, f32::max) * dt_ms as f32,
        }
    }

    fn has_edges(&self) -> bool {
        self.weights.len() > FACES * BRICK_OCTETS
    }

    /// Writes A times the values of the brick and those around it.
    #[inline(always)]
    pub fn multiply<V: Vector>(&self, around: &impl Surroundings, halo: &mut Halo, out: &mut BrickValues) {
        if self.has_edges() {
            halo.gather::<V, true>(around);
            self.multiply_ways::<V, WAYS>(halo, out);
        } else {
            halo.gather::<V, false>(around);
            self.multiply_ways::<V, FACES>(halo, out);
        }
    }

    #[inline(always)]
    fn multiply_ways<V: Vector, const N: usize>(&self, halo: &Halo, out: &mut BrickValues) {
        for (at, (weights, out)) in self.weights.as_chunks::<N>().0.iter().zip(out).enumerate() {
            let (row, slice) = (at % ROWS + 1, at / ROWS + 1);
            let (own, mut sums) = (V::load(&halo.0[slice][row][1]), [V::splat(0.0); 2]);
            // It is a macro so that each step is a constant.
            macro_rules! add_pairs {
                ($($pair:literal)*) => {$(if 2 * $pair < N {
                    let (back, on) = (halo.beside::<V>(row, slice, STEPS[2 * $pair]), halo.beside::<V>(row, slice, STEPS[2 * $pair + 1]));
                    let both = (on - own).mul_add(V::load_whole(&weights[(2 * $pair + 1) % N]), (back - own) * V::load_whole(&weights[2 * $pair % N]));
                    sums[$pair % 2] = both.mul_add(V::splat(self.units[$pair]), sums[$pair % 2]);
                })*};
            }
            add_pairs!(0 1 2 3 4 5 6 7 8);
            *out = (sums[0] + sums[1]).octet();
        }
    }
}

/// The values of the bricks that are no more than a step from one.
pub trait Surroundings {
    /// Octet `at` of a brick that is numbered by [`nearby`].
    fn octet<V: Vector>(&self, brick: usize, at: usize) -> V;
}

/// A brick's rows with a margin of one voxel. Each is there three times: moved so that a lane holds its left neighbour, as it is,
/// and moved the other way.
pub struct Halo([[[Octet; 3]; ROWS + 2]; SLICES + 2]);

impl Halo {
    pub fn new() -> Self {
        Self([[[Octet::ZERO; 3]; ROWS + 2]; SLICES + 2])
    }

    #[inline(always)]
    fn gather<V: Vector, const HAS_EDGES: bool>(&mut self, around: &impl Surroundings) {
        for (slice, rows) in self.0.iter_mut().enumerate() {
            let (slice_step, own_slice) = (slice.div_ceil(SLICES) as isize - 1, (slice + SLICES - 1) % SLICES);
            for (row, [left, middle, right]) in rows.iter_mut().enumerate() {
                let (row_step, own_row) = (row.div_ceil(ROWS) as isize - 1, (row + ROWS - 1) % ROWS);
                let (brick, at) = (nearby([0, row_step, slice_step]), own_slice * ROWS + own_row);
                let steps_out = row_step.abs() + slice_step.abs();
                if steps_out > 1 + isize::from(HAS_EDGES) {
                    continue;
                }
                let own = around.octet::<V>(brick, at);
                *middle = own.octet();
                if steps_out <= isize::from(HAS_EDGES) {
                    *left = own.after(around.octet(brick - 1, at)).octet();
                    *right = own.before(around.octet(brick + 1, at)).octet();
                }
            }
        }
    }

    #[inline(always)]
    fn beside<V: Vector>(&self, row: usize, slice: usize, [cols, rows, slices]: [isize; 3]) -> V {
        V::load(&self.0[slice.wrapping_add_signed(slices)][row.wrapping_add_signed(rows)][(cols + 1) as usize])
    }
}
