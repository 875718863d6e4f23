//! The direction of the muscle's fibres in each pixel.

use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::mask::{Mask, Pixel};
use super::point::PointPx;
use crate::error::Result;
use crate::progress::Progress;
use crate::transfer::raw;

/// Angles are kept to a hundredth of a degree, and a fibre is the same after half a turn.
const STEPS_PER_DEGREE: f64 = 100.0;
pub const STEPS: u16 = 18_000;
const GUESSED: u16 = 1 << 15;

/// The cosine and sine of twice an angle. Unlike angles, these can be averaged.
pub type DoubledAngle = [f64; 2];

/// A fibre direction, to 0.01°, with a flag that says whether it was guessed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Fibre(u16);

impl Fibre {
    /// The fibre at an angle anticlockwise from +x.
    pub fn at_deg(angle_deg: f64) -> Self {
        Self((angle_deg * STEPS_PER_DEGREE).round().rem_euclid(STEPS.into()) as u16)
    }

    pub fn from_doubled([cos, sin]: DoubledAngle) -> Self {
        Self::at_deg(sin.atan2(cos).to_degrees() / 2.0)
    }

    /// The fibre along a displacement on the picture, where y runs down.
    pub fn along([right, down]: [f64; 2]) -> Self {
        Self::at_deg((-down).atan2(right).to_degrees())
    }

    pub fn from_bits(bits: u16) -> Option<Self> {
        (bits & !GUESSED < STEPS).then_some(Self(bits))
    }

    pub fn bits(self) -> u16 {
        self.0
    }

    /// The same direction, marked as guessed or not. A guessed fibre was filled in from those around it.
    pub fn guessed(self, is_guessed: bool) -> Self {
        Self(self.step() | if is_guessed { GUESSED } else { 0 })
    }

    pub fn is_guessed(self) -> bool {
        self.0 & GUESSED != 0
    }

    /// The angle in hundredths of a degree.
    #[inline]
    pub fn step(self) -> u16 {
        self.0 & !GUESSED
    }

    /// The angle anticlockwise from +x, from 0° up to 180°.
    pub fn angle_deg(self) -> f64 {
        f64::from(self.step()) / STEPS_PER_DEGREE
    }

    /// A unit vector along it, with y up.
    pub fn direction(self) -> [f64; 2] {
        let (sin, cos) = self.angle_deg().to_radians().sin_cos();
        [cos, sin]
    }

    #[inline]
    pub fn doubled(self) -> DoubledAngle {
        static BY_STEP: LazyLock<Vec<DoubledAngle>> = LazyLock::new(|| {
            let doubled = |step| (2.0 * Fibre(step).angle_deg()).to_radians().sin_cos();
            (0..STEPS).map(doubled).map(|(sin, cos)| [cos, sin]).collect()
        });
        BY_STEP[usize::from(self.step())]
    }
}

/// A fibre for each pixel of a mask.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FibreField(#[serde(with = "raw::array")] Array2<Fibre>);

impl FibreField {
    pub fn uniform([width_px, height_px]: [usize; 2], fibre: Fibre) -> Self {
        Self(Array2::from_elem((height_px, width_px), fibre))
    }

    /// Its fibre at `(col, row)` is `fibre(col, row)`.
    pub fn from_fn(
        size_px: [usize; 2],
        progress: &Progress,
        fibre: impl Fn(usize, usize) -> Fibre + Sync,
    ) -> Result<Self> {
        let mut field = Self::uniform(size_px, Fibre::default());
        field.as_mut_slice().par_chunks_mut(size_px[0]).enumerate().try_for_each(|(row, fibres)| {
            fibres.iter_mut().enumerate().for_each(|(col, slot)| *slot = fibre(col, row));
            progress.check()
        })?;
        Ok(field)
    }

    /// A field whose fibres run along the circles about a point.
    pub fn round(size_px: [usize; 2], centre: PointPx, progress: &Progress) -> Result<Self> {
        Self::from_fn(size_px, progress, |col, row| {
            let at = PointPx::centre_of(col, row);
            Fibre::along([centre.y - at.y, at.x - centre.x])
        })
    }

    /// The width and the height.
    pub fn size_px(&self) -> [usize; 2] {
        [self.0.ncols(), self.0.nrows()]
    }

    #[inline]
    pub fn get(&self, col: usize, row: usize) -> Fibre {
        self.0[(row, col)]
    }

    /// The fibre of the pixel under a point. Outside the field it is the nearest pixel's, marked as guessed.
    pub fn near(&self, at: PointPx) -> Fibre {
        let [width, height] = self.size_px();
        let fibre = self.get((at.x as usize).min(width - 1), (at.y as usize).min(height - 1));
        let is_inside = (0.0..=width as f64).contains(&at.x) && (0.0..=height as f64).contains(&at.y);
        if is_inside { fibre } else { fibre.guessed(true) }
    }

    /// All the fibres, row by row.
    pub fn as_slice(&self) -> &[Fibre] {
        self.0.as_slice().expect("fields are built in row order")
    }

    pub fn as_mut_slice(&mut self) -> &mut [Fibre] {
        self.0.as_slice_mut().expect("fields are built in row order")
    }

    pub fn row(&self, row: usize) -> &[Fibre] {
        &self.as_slice()[row * self.0.ncols()..][..self.0.ncols()]
    }

    /// The share of a mask's muscle whose fibres are no guess.
    pub fn known_share(&self, mask: &Mask) -> f64 {
        let pixels = self.as_slice().iter().zip(mask.as_slice());
        let known = pixels.filter(|&(fibre, &pixel)| pixel == Pixel::Muscle && !fibre.is_guessed());
        known.count() as f64 / mask.count(Pixel::Muscle).max(1) as f64
    }
}

impl std::fmt::Debug for FibreField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "FibreField({} × {})", self.0.ncols(), self.0.nrows())
    }
}
