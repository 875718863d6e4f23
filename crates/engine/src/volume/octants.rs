//! The scheme with closed corners, on voxels.
//!
//! Each of a voxel's eight octants lies behind three faces, and adds ⅛·gᵀD′g to the energy. There g holds the gradients across
//! those faces, and D′ is what is left of the tensor once the faces that are not open are sealed. One layer of voxels gives the
//! scheme of [`quarter`](crate::tissue::quarter), and a diagonal tensor gives the seven-point one.

use std::array::from_fn;

use super::tensor::Tensor3;

/// A voxel's faces. Face 2·axis looks back along that axis, and the next looks forward.
pub const FACES: usize = 6;

/// A bit for each of a voxel's faces.
pub type FaceSet = u8;

pub fn has(faces: FaceSet, face: usize) -> bool {
    faces >> face & 1 == 1
}

pub type FaceMatrix = [[f32; FACES]; FACES];

/// The matrix of a voxel's energy in the gradients across its faces.
pub fn face_matrix(tensor: Tensor3, open: FaceSet) -> FaceMatrix {
    if open == (1 << FACES) - 1 {
        // A face lies before four octants, and shares two with each face of another axis.
        let share = |face: usize, other: usize| {
            [0.25, 0.0, 0.5][usize::from(face / 2 == other / 2) + usize::from(face == other)]
        };
        return from_fn(|face| from_fn(|other| (share(face, other) * tensor.0[face / 2][other / 2]) as f32));
    }
    let mut sums = [[0.0; FACES]; FACES];
    for octant in 0..8 {
        let faces = [0, 1, 2].map(|axis| 2 * axis + (octant >> axis & 1));
        let left = (0..3).filter(|&axis| !has(open, faces[axis])).fold(tensor, Tensor3::sealed_along);
        for (face, row) in faces.into_iter().zip(left.0) {
            faces.into_iter().zip(row).for_each(|(other, entry)| sums[face][other] += entry / 8.0);
        }
    }
    sums.map(|row| row.map(|entry| entry as f32))
}

/// The [`face_matrix`] of one tensor, for each set of open faces.
pub struct Octants(Vec<FaceMatrix>);

impl Octants {
    pub fn new(tensor: Tensor3) -> Self {
        Self((0..1 << FACES).map(|open| face_matrix(tensor, open)).collect())
    }

    #[inline(always)]
    pub fn matrix(&self, open: FaceSet) -> &FaceMatrix {
        &self.0[usize::from(open)]
    }

    /// What each face adds to the voxel's mean of D·∇V along that face's axis.
    #[inline(always)]
    pub fn fluxes(&self, open: FaceSet, gradients: [f32; FACES]) -> [f32; FACES] {
        let mut fluxes = [0.0; FACES];
        for (row, gradient) in self.matrix(open).iter().zip(gradients) {
            fluxes.iter_mut().zip(row).for_each(|(flux, entry)| *flux += entry * gradient);
        }
        fluxes
    }
}
