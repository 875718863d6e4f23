//! The direction of the fibres in each voxel.

use std::array::from_fn;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::grid::{Voxel, number_of};
use super::voxels::for_each_voxel;
use crate::tissue::fibres::FibreField;
use crate::transfer::{raw, shared};

/// A vector's x, y and z.
pub type Direction = [f64; 3];

pub fn dot(a: Direction, b: Direction) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Direction, b: Direction) -> Direction {
    from_fn(|axis| a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3])
}

/// A vector scaled to unit length. None if it has no direction.
pub fn unit(vector: Direction) -> Option<Direction> {
    let length = dot(vector, vector).sqrt();
    length.is_normal().then(|| vector.map(|part| part / length))
}

/// A direction for each voxel, to about half a degree.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct VectorField {
    size_px: [usize; 3],
    /// Each direction's x, y and z in 127ths. All are zero where a voxel has none.
    #[serde(with = "raw")]
    parts: Vec<[i8; 3]>,
}

impl VectorField {
    pub fn from_fn(size_px: [usize; 3], direction: impl Fn(Voxel) -> Option<Direction> + Sync) -> Self {
        let packed =
            |voxel| direction(voxel).and_then(unit).unwrap_or_default().map(|part| (127.0 * part).round() as i8);
        Self { size_px, parts: for_each_voxel(size_px, packed) }
    }

    /// None unless there are three bytes for each voxel.
    pub fn from_bytes(size_px: [usize; 3], bytes: &[u8]) -> Option<Self> {
        let parts: &[[i8; 3]] = bytemuck::try_cast_slice(bytes).ok()?;
        (parts.len() == size_px.iter().product()).then(|| Self { size_px, parts: parts.to_vec() })
    }

    pub fn as_bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.parts)
    }

    pub fn size_px(&self) -> [usize; 3] {
        self.size_px
    }

    #[inline]
    pub fn at(&self, voxel: Voxel) -> Option<Direction> {
        unit(self.parts[number_of(voxel, self.size_px)].map(f64::from))
    }
}

impl std::fmt::Debug for VectorField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "VectorField({:?})", self.size_px)
    }
}

/// The fibres of a volume. Where there is a vector, they follow it, and elsewhere the angles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VolumeFibres {
    /// The direction half way through the slices, anticlockwise from +x as seen from the front.
    pub angle_deg: f64,
    /// An angle for each column and row, which takes the place of `angle_deg`.
    #[serde(with = "shared::optional")]
    pub of_section: Option<Arc<FibreField>>,
    /// How far the fibres turn anticlockwise about z, from the back face to the front one.
    pub turn_deg: f64,
    /// How far they rise out of the slices, towards +z.
    pub tilt_deg: f64,
    #[serde(with = "shared::optional")]
    pub vectors: Option<Arc<VectorField>>,
}

impl VolumeFibres {
    pub fn at_deg(angle_deg: f64) -> Self {
        Self { angle_deg, of_section: None, turn_deg: 0.0, tilt_deg: 0.0, vectors: None }
    }

    pub fn is_uniform(&self) -> bool {
        self.of_section.is_none() && self.vectors.is_none() && self.turn_deg == 0.0
    }

    /// The direction in a voxel of a volume that has so many slices.
    #[inline]
    pub fn at(&self, voxel @ [col, row, slice]: Voxel, slices: usize) -> Direction {
        self.vectors.as_ref().and_then(|vectors| vectors.at(voxel)).unwrap_or_else(|| {
            let middle_deg = self.of_section.as_ref().map_or(self.angle_deg, |field| field.get(col, row).angle_deg());
            let angle_deg = middle_deg + self.turn_deg * ((slice as f64 + 0.5) / slices as f64 - 0.5);
            let [(sin, cos), (rise, run)] = [angle_deg, self.tilt_deg].map(|deg| deg.to_radians().sin_cos());
            [run * cos, run * sin, rise]
        })
    }
}
