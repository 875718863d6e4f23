//! The tensor of healthy muscle in each voxel.

use std::array::from_fn;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::fibres::VolumeFibres;
use super::grid::{Voxel, VoxelBox, VoxelGrid, voxels_in};
use super::tensor::Tensor3;
use crate::tissue::region_map::{Mix, RegionMap};
use crate::transfer::shared;

/// The number of diffusivities at which a calibration is tabulated.
const CALIBRATION_POINTS: usize = 12;
/// A box's mean tensor is taken from at most so many voxels along each axis.
const MOST_SAMPLES: usize = 8;

/// How the muscle of a volume conducts. Its voxels may have been cut.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VolumeDiffusivity {
    /// The grid of the cut voxels.
    pub grid: VoxelGrid,
    /// How many of those lie along each side of one voxel of the fibres and the regions.
    cuts: [usize; 3],
    pub along_mm2_per_ms: f64,
    pub across_mm2_per_ms: f64,
    pub fibres: VolumeFibres,
    /// The regions, with the slices one below another.
    #[serde(with = "shared::optional")]
    pub regions: Option<Arc<RegionMap>>,
    calibration: Option<GridCalibration>,
    /// The tensor, if it is the same everywhere.
    uniform: Option<Tensor3>,
}

/// For each axis, the root of the factor on the diffusivity along it, at points that are even in the logarithm of that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct GridCalibration {
    log_range: [f64; 2],
    roots: [[f64; CALIBRATION_POINTS]; 3],
}

impl GridCalibration {
    fn applied(&self, Tensor3(tensor): Tensor3) -> Tensor3 {
        let [low, high] = self.log_range;
        let roots: [f64; 3] = from_fn(|axis| {
            let share = ((tensor[axis][axis].ln() - low) / (high - low).max(1e-9)).clamp(0.0, 1.0);
            let place = share * (CALIBRATION_POINTS - 1) as f64;
            let point = (place as usize).min(CALIBRATION_POINTS - 2);
            let [before, after] = [point, point + 1].map(|point| self.roots[axis][point]);
            before + (after - before) * (place - point as f64)
        });
        Tensor3(from_fn(|i| from_fn(|j| roots[i] * tensor[i][j] * roots[j])))
    }
}

impl VolumeDiffusivity {
    pub fn new(
        grid: VoxelGrid,
        [along_mm2_per_ms, across_mm2_per_ms]: [f64; 2],
        fibres: VolumeFibres,
        regions: Option<Arc<RegionMap>>,
    ) -> Self {
        Self {
            grid,
            cuts: [1; 3],
            along_mm2_per_ms,
            across_mm2_per_ms,
            fibres,
            regions,
            calibration: None,
            uniform: None,
        }
        .settled()
    }

    fn settled(self) -> Self {
        let is_regional = self.regions.as_ref().is_some_and(|regions| regions.changes_diffusivity());
        let has_one_direction = self.fibres.is_uniform() || self.along_mm2_per_ms == self.across_mm2_per_ms;
        Self { uniform: (has_one_direction && !is_regional).then(|| self.worked_out([0; 3])), ..self }
    }

    /// The same diffusivity on voxels that are cut into so many parts along each axis.
    pub fn cut(self, times: [usize; 3]) -> Self {
        Self { grid: self.grid.cut(times), cuts: from_fn(|axis| self.cuts[axis] * times[axis]), ..self }
    }

    /// The diffusivity that gives a plane wave along each axis its right speed on this grid. `factor` gives what a cable needs, from
    /// its diffusivity and its spacing.
    pub fn calibrated(self, factor: impl Fn(f64, f64) -> f64) -> Self {
        let log_range @ [low, high] = self.range_mm2_per_ms().map(f64::ln);
        let mm2_per_ms = |point: usize| (low + (high - low) * point as f64 / (CALIBRATION_POINTS - 1) as f64).exp();
        let roots = self.grid.voxel_mm.map(|side_mm| from_fn(|point| factor(mm2_per_ms(point), side_mm).sqrt()));
        Self { calibration: Some(GridCalibration { log_range, roots }), ..self }.settled()
    }

    /// The least and the greatest diffusivity of any region, before any calibration.
    fn range_mm2_per_ms(&self) -> [f64; 2] {
        let factors = self.regions.iter().flat_map(|regions| &regions.traits).map(|own| own.factors).chain([[1.0; 2]]);
        let values =
            factors.flat_map(|[along, across]| [along * self.along_mm2_per_ms, across * self.across_mm2_per_ms]);
        values.fold([f64::MAX, 0.0], |[least, most], value| [least.min(value), most.max(value)])
    }

    pub fn as_uniform(&self) -> Option<Tensor3> {
        self.uniform
    }

    /// Whether current along one axis never follows from a gradient along another.
    pub fn is_diagonal(&self) -> bool {
        self.uniform.is_some_and(|tensor| tensor.is_diagonal())
    }

    #[inline]
    fn uncut(&self, voxel: Voxel) -> Voxel {
        if self.cuts == [1; 3] { voxel } else { from_fn(|axis| voxel[axis] / self.cuts[axis]) }
    }

    /// The regions of a voxel, if the tissue has any.
    #[inline]
    pub fn mix_at(&self, voxel: Voxel) -> Option<&Mix> {
        let regions = self.regions.as_ref()?;
        let [col, row, slice] = self.uncut(voxel);
        Some(regions.at(col, slice * (self.grid.size_px[1] / self.cuts[1]) + row))
    }

    /// The kind of cell that most of a voxel has.
    #[inline]
    pub fn cell_at(&self, voxel: Voxel) -> usize {
        self.mix_at(voxel).map_or(0, |mix| mix.main_cell)
    }

    #[inline]
    pub fn at(&self, voxel: Voxel) -> Tensor3 {
        self.uniform.unwrap_or_else(|| self.worked_out(voxel))
    }

    fn worked_out(&self, voxel: Voxel) -> Tensor3 {
        let [along, across] = self.mix_at(voxel).map_or([1.0; 2], |mix| mix.factors);
        let direction = self.fibres.at(self.uncut(voxel), self.grid.size_px[2] / self.cuts[2]);
        let tensor = Tensor3::of_fibres(along * self.along_mm2_per_ms, across * self.across_mm2_per_ms, direction);
        self.calibration.as_ref().map_or(tensor, |calibration| calibration.applied(tensor))
    }

    /// The mean tensor of a sample of the voxels in a box that count, or of its first voxel if none of those does.
    pub fn mean_in(&self, part: &VoxelBox, counts: impl Fn(Voxel) -> bool) -> Tensor3 {
        self.uniform.unwrap_or_else(|| {
            let samples = part.clone().map(|range| range.len().min(MOST_SAMPLES));
            let voxel_of = |sample: Voxel| {
                from_fn(|axis| part[axis].start + (2 * sample[axis] + 1) * part[axis].len() / (2 * samples[axis]))
            };
            let voxels = voxels_in(samples.map(|count| 0..count)).map(voxel_of).filter(|&voxel| counts(voxel));
            let add = |(sum, count): (Tensor3, f64), voxel| (sum.plus(self.at(voxel)), count + 1.0);
            match voxels.fold((Tensor3::default(), 0.0), add) {
                (_, 0.0) => self.at(part.clone().map(|range| range.start)),
                (sum, count) => sum.times(1.0 / count),
            }
        })
    }
}
