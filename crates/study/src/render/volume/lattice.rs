//! A volume's picture is cast through a coarse lattice, whose cost does not grow with the volume.
//!
//! The lattice is smoothed, so that a front is one surface even where it runs through speckled collagen.

use std::array::from_fn;

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::volume::grid::{Voxel, VoxelGrid, number_of};
use fibrolens_engine::volume::voxels::{Voxels, for_each_voxel};
use rayon::prelude::*;

use crate::render::layers::KEY;

const MOST_POINTS: f64 = if IN_BROWSER { 80_000.0 } else { 400_000.0 };
/// Muscle under this share of a point's surroundings does not make it solid, however much of that muscle has a value.
const LEAST_MUSCLE_SHARE: f32 = 0.04;

/// What lies around one point. Each is a share of its surroundings.
#[derive(Clone, Copy, Default)]
pub struct Point {
    /// The muscle that has a value. Once the lattice is made, it is a share of all but the collagen.
    pub solid: f32,
    pub collagen: f32,
    /// The muscle that has none.
    pub bare: f32,
    /// The mean of the values, which until the lattice is made is their sum. NaN if there are none.
    pub value: f32,
}

impl Point {
    fn plus(self, other: Self, weight: f32) -> Self {
        let [solid, collagen, bare, value] = [
            (self.solid, other.solid),
            (self.collagen, other.collagen),
            (self.bare, other.bare),
            (self.value, other.value),
        ]
        .map(|(own, other)| own + weight * other);
        Self { solid, collagen, bare, value }
    }
}

pub struct Lattice {
    pub grid: VoxelGrid,
    points: Vec<Point>,
    /// The legend's key at each point, as a value, or else zero. Keys have no mean.
    keys: Vec<f32>,
}

impl Lattice {
    /// `value` gives what is shown in a voxel of muscle, or NaN where the muscle is seen through.
    pub fn new(voxels: &Voxels, volume: VoxelGrid, value: impl Fn(Voxel) -> f32 + Sync) -> Self {
        let size_mm = volume.size_mm();
        let spacings_mm =
            std::iter::successors(Some(volume.voxel_mm.into_iter().fold(f64::MAX, f64::min)), |mm| Some(1.05 * mm));
        let mut sizes_px = spacings_mm.map(|mm| size_mm.map(|side_mm| ((side_mm / mm).round() as usize).max(2)));
        let size_px = sizes_px
            .find(|size_px| size_px.iter().map(|&side| side as f64).product::<f64>() <= MOST_POINTS)
            .unwrap_or([2; 3]);
        let grid = VoxelGrid { size_px, voxel_mm: from_fn(|axis| size_mm[axis] / size_px[axis] as f64) };
        let sampled = |point: Voxel| {
            let voxel = volume.voxel_at(grid.centre_mm(point));
            match (voxels.get(voxel), Point::default()) {
                (Pixel::Empty, nothing) => (nothing, 0.0),
                (Pixel::Collagen, nothing) => (Point { collagen: 1.0, ..nothing }, 0.0),
                (Pixel::Muscle, nothing) => match value(voxel) {
                    key @ KEY.. => (Point { solid: 1.0, ..nothing }, key),
                    value if value.is_nan() => (Point { bare: 1.0, ..nothing }, 0.0),
                    value => (Point { solid: 1.0, value, ..nothing }, 0.0),
                },
            }
        };
        let (mut points, keys): (Vec<_>, Vec<_>) = for_each_voxel(size_px, sampled).into_iter().unzip();
        for axis in 0..3 {
            points = for_each_voxel(size_px, |point| {
                let beside = |line: usize| {
                    points[number_of(
                        from_fn(|own| if own == axis { line.min(size_px[axis] - 1) } else { point[own] }),
                        size_px,
                    )]
                };
                [point[axis].saturating_sub(1), point[axis], point[axis] + 1]
                    .into_iter()
                    .fold(Point::default(), |sum, line| sum.plus(beside(line), 1.0 / 3.0))
            });
        }
        points.par_iter_mut().for_each(|point| {
            point.value /= point.solid;
            point.solid /= (1.0 - point.collagen).max(2.0 * LEAST_MUSCLE_SHARE);
        });
        Self { grid, points, keys }
    }

    /// The mean share of the points that is collagen, and that which is muscle with no value or with one.
    pub fn mean_shares(&self) -> [f32; 2] {
        let add = |[collagen, muscle]: [f32; 2], point: &Point| {
            [collagen + point.collagen, muscle + point.bare + point.solid * (1.0 - point.collagen)]
        };
        self.points.iter().fold([0.0; 2], add).map(|sum| sum / self.points.len() as f32)
    }

    /// A position in columns, rows and slices from the middle of the first point.
    pub fn place_of(&self, [x, y, z]: PositionMm) -> [f32; 3] {
        let [x_mm, y_mm, z_mm] = self.grid.voxel_mm;
        [x / x_mm, self.grid.size_px[1] as f64 - y / y_mm, z / z_mm].map(|px| px as f32 - 0.5)
    }

    #[inline]
    fn number_near(&self, place: [f32; 3]) -> usize {
        number_of(
            from_fn(|axis| ((place[axis] + 0.5) as u32 as usize).min(self.grid.size_px[axis] - 1)),
            self.grid.size_px,
        )
    }

    #[inline]
    pub fn nearest(&self, place: [f32; 3]) -> Point {
        self.points[self.number_near(place)]
    }

    pub fn key_near(&self, place: [f32; 3]) -> Option<f32> {
        Some(self.keys[self.number_near(place)]).filter(|&key| key > 0.0)
    }

    /// A key of any of the eight points around a place, for a place on the surface of the muscle that has one.
    pub fn key_around(&self, place: [f32; 3]) -> Option<f32> {
        (0..8).find_map(|corner| self.key_near(from_fn(|axis| place[axis] + (corner >> axis & 1) as f32 - 0.5)))
    }

    /// The point at a place, interpolated. Its value is the mean of those around it that have one.
    pub fn between(&self, place: [f32; 3]) -> Point {
        let size_px = self.grid.size_px;
        let low: Voxel = from_fn(|axis| (place[axis] as u32 as usize).min(size_px[axis] - 2));
        let onwards: [f32; 3] = from_fn(|axis| (place[axis] - low[axis] as f32).clamp(0.0, 1.0));
        let (first, mut sum) = (number_of(low, size_px), Point::default());
        for corner in 0..8 {
            let weight: f32 =
                (0..3).map(|axis| if corner >> axis & 1 == 1 { onwards[axis] } else { 1.0 - onwards[axis] }).product();
            let point = self.points[first + number_of(from_fn(|axis| corner >> axis & 1), size_px)];
            sum = sum.plus(
                Point { value: if point.solid > 0.0 { point.solid * point.value } else { 0.0 }, ..point },
                weight,
            );
        }
        Point { value: sum.value / sum.solid, ..sum }
    }

    /// The gradient of something at a place, per mm along x, y and z.
    pub fn gradient(&self, place: [f32; 3], of: impl Fn(Point) -> f32) -> [f64; 3] {
        let [x, down, z] = from_fn(|axis| {
            let ends = [-1.0, 1.0].map(|step| (place[axis] + step).clamp(0.0, self.grid.size_px[axis] as f32 - 1.0));
            let [back, on] =
                ends.map(|end| of(self.between(from_fn(|own| if own == axis { end } else { place[own] }))));
            f64::from((on - back) / (ends[1] - ends[0])) / self.grid.voxel_mm[axis]
        });
        [x, -down, z]
    }
}
