//! The conductances between neighbouring voxels, which follow from the energy of their [octants](super::octants).
//!
//! A voxel's energy links it to the voxels beyond its faces. Unless its tensor is diagonal, it also links those to each other, across
//! its edges. Some of these conductances are negative.

use std::array::from_fn;

use super::diffusivity::VolumeDiffusivity;
use super::grid::{Voxel, VoxelBox, moved, number_of, voxels_in};
use super::octants::{FACES, FaceMatrix, FaceSet, Octants, face_matrix};
use super::voxels::Voxels;

/// The number of a voxel's links: across its faces, and then across its edges.
pub const WAYS: usize = 18;

/// The step of each link, in columns, rows and slices. Links come in opposite pairs, and the first six are numbered as the faces.
#[rustfmt::skip]
pub const STEPS: [[isize; 3]; WAYS] = [
    [-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0], [0, 0, -1], [0, 0, 1],
    [-1, -1, 0], [1, 1, 0], [-1, 1, 0], [1, -1, 0],
    [-1, 0, -1], [1, 0, 1], [-1, 0, 1], [1, 0, -1],
    [0, -1, -1], [0, 1, 1], [0, -1, 1], [0, 1, -1],
];

/// For each link across an edge, the two faces that meet at that edge.
const FACES_AT_EDGES: [[usize; 2]; WAYS - FACES] =
    [[0, 2], [1, 3], [0, 3], [1, 2], [0, 4], [1, 5], [0, 5], [1, 4], [2, 4], [3, 5], [2, 5], [3, 4]];

/// The scheme on one volume.
pub struct VoxelLinks<'a> {
    pub voxels: &'a Voxels,
    pub diffusivity: &'a VolumeDiffusivity,
    /// The energy for each set of open faces, if the tensor is the same everywhere.
    uniform: Option<Octants>,
    /// For each pair of faces, one over the product of the signed steps across them, in 1/mm².
    per_mm2: FaceMatrix,
}

impl<'a> VoxelLinks<'a> {
    pub fn new(voxels: &'a Voxels, diffusivity: &'a VolumeDiffusivity) -> Self {
        let step_mm = |face: usize| STEPS[face][face / 2] as f64 * diffusivity.grid.voxel_mm[face / 2];
        Self {
            voxels,
            diffusivity,
            uniform: diffusivity.as_uniform().map(|tensor| Octants::new(tensor.mirrored_in_y())),
            per_mm2: from_fn(|face| from_fn(|other| (1.0 / (step_mm(face) * step_mm(other))) as f32)),
        }
    }

    /// How many of the [`STEPS`] can have a link.
    pub fn ways(&self) -> usize {
        if self.diffusivity.is_diagonal() { FACES } else { WAYS }
    }

    /// The matrix of a voxel's energy in the differences across its faces, per ms. It is zero outside the muscle.
    fn energy(&self, voxel: Voxel) -> FaceMatrix {
        if !self.voxels.conducts(voxel) {
            return FaceMatrix::default();
        }
        let is_open = |face: usize| FaceSet::from(self.voxels.conducts(moved(voxel, STEPS[face]))) << face;
        let open = (0..FACES).map(is_open).sum();
        let in_gradients = match &self.uniform {
            Some(octants) => *octants.matrix(open),
            None => face_matrix(self.diffusivity.at(voxel).mirrored_in_y(), open),
        };
        from_fn(|face| from_fn(|other| in_gradients[face][other] * self.per_mm2[face][other]))
    }

    /// The conductances of each voxel of a box, per ms, in the order of [`STEPS`]. The box may reach past the volume.
    pub fn in_box(&self, part: &VoxelBox) -> Vec<[f32; WAYS]> {
        let (size_px, first) = (part.clone().map(|range| range.len() + 2), part.clone().map(|range| range.start));
        let in_volume = |padded: Voxel| moved(from_fn(|axis| first[axis] + padded[axis]), [-1; 3]);
        let energies: Vec<_> =
            voxels_in(size_px.map(|side| 0..side)).map(|padded| self.energy(in_volume(padded))).collect();
        let sums: Vec<[f32; FACES]> = energies.iter().map(|energy| energy.map(|row| row.iter().sum())).collect();
        let (strides, ways) = ([1, size_px[0], size_px[0] * size_px[1]].map(|stride| stride as isize), self.ways());
        let of_voxel = |padded: Voxel| {
            let own = number_of(padded, size_px);
            let beyond = |face: usize| own.wrapping_add_signed(STEPS[face][face / 2] * strides[face / 2]);
            let mut conductances = [0.0; WAYS];
            for face in 0..FACES {
                conductances[face] = sums[own][face] + sums[beyond(face)][face ^ 1];
            }
            for (conductance, [a, b]) in conductances[FACES..ways].iter_mut().zip(FACES_AT_EDGES) {
                *conductance = -(energies[beyond(a)][a ^ 1][b] + energies[beyond(b)][b ^ 1][a]);
            }
            conductances
        };
        voxels_in(size_px.map(|side| 1..side - 1)).map(of_voxel).collect()
    }
}
