//! Local conduction velocity, from planes fitted to activation times, and the observer that maps it.

use std::sync::Arc;

use arrayvec::ArrayVec;
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::beat::Pacing;
use super::observer::{Observations, Observer};
use super::timing::CM_PER_S_IN_MM_PER_MS;
use super::track::Track;
use super::verdict::Outcome;
use crate::numbers::quantile_among;
use crate::simulate::Simulation;
use crate::simulate::mapped::Mapped;
use crate::tissue::area::Area;
use crate::tissue::field::Field;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::point::{Axis, PointPx};
use crate::transfer::raw;
use crate::volume::fibres::dot;
use crate::volume::field::VolumeField;
use crate::volume::grid::Voxel;

/// Sites are this far apart, unless the pixels are larger or there would be too many.
const SPACING_MM: f64 = 0.05;
const MOST_SITES: f64 = 40_000.0;
/// A fit takes this many sites each way.
const REACH: usize = 2;
/// A time is left out of a fit if it is further from the plane than this many median distances.
const OUTLIER: f32 = 4.0;
/// There is no single front where times scatter by over this multiple of the time that the wave takes from site to site.
const MOST_SCATTER: f32 = 1.0;

/// A list with a value for each site of a fit. It is on the stack, since allocating it would cost as much as the fit.
type FitSamples<T> = ArrayVec<T, { (2 * REACH + 1).pow(2) }>;

/// The sites at which local velocity is measured. The same sites serve both models, so their maps can be compared.
pub struct Lattice {
    /// A grid with one element for each site.
    grid: Grid,
    /// Each element's site: the centre of the pixel of muscle nearest its middle. None if it has no muscle.
    sites: Vec<Option<PointPx>>,
    /// The fastest possible wave. A faster fit means that the muscle fired all at once, and is dropped.
    pub fastest_cm_per_s: f64,
}

/// The activation time and the conduction velocity at a site.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct LocalVelocity {
    pub time_ms: f32,
    /// The velocity vector, with y down.
    pub cm_per_s: [f32; 2],
}

impl LocalVelocity {
    pub fn speed_cm_per_s(&self) -> f32 {
        self.cm_per_s[0].hypot(self.cm_per_s[1])
    }
}

/// A map of local conduction velocity. That of a mesh has a site for each element, and no directions.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LocalMap {
    pub grid: Grid,
    /// The velocity in each element of the grid, row by row. None where no front could be fitted.
    #[serde(with = "raw::with_gaps")]
    pub velocities: Vec<Option<LocalVelocity>>,
}

impl LocalMap {
    pub fn at(&self, point: PointPx) -> Option<LocalVelocity> {
        let (col, row) = self.grid.element_at(point);
        self.velocities[row * self.grid.cols() + col]
    }

    /// The speeds of all the sites that have one, in cm/s.
    pub fn speeds(&self) -> Vec<f32> {
        self.velocities.iter().flatten().map(LocalVelocity::speed_cm_per_s).collect()
    }
}

/// A site's activation time and its position, both relative to the site being fitted.
#[derive(Clone, Copy)]
struct TimeSample {
    at_mm: [f32; 2],
    time_ms: f32,
}

impl Lattice {
    pub fn new(mask: &Mask, pixels: Grid, fastest_cm_per_s: f64) -> Self {
        let for_count = ((pixels.width_px * pixels.height_px) as f64 / MOST_SITES).sqrt().ceil();
        let grid = pixels.with_step((SPACING_MM / pixels.pixel_mm).round().max(for_count) as usize);
        let site = |(col, row)| {
            let element = grid.element(col, row);
            let centre = element.centre();
            let (col, row) = (centre.x as usize, centre.y as usize);
            if mask.conducts(col, row) {
                return Some(PointPx::centre_of(col, row));
            }
            let muscle = element.pixels().filter(|&(col, row)| mask.conducts(col, row));
            let points = muscle.map(|(col, row)| PointPx::centre_of(col, row));
            points.min_by(|a, b| centre.distance_to(*a).total_cmp(&centre.distance_to(*b)))
        };
        Self { grid, sites: grid.elements().map(site).collect(), fastest_cm_per_s }
    }

    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// A place in each element: its site, or its middle if it has no muscle.
    pub fn places(&self) -> impl Iterator<Item = PointPx> {
        let middles = self.grid.elements().map(|(col, row)| self.grid.element(col, row).centre());
        self.sites.iter().zip(middles).map(|(site, middle)| site.unwrap_or(middle))
    }

    /// Maps local velocity from the activation times since `start_ms`, outside the areas that were stimulated.
    pub fn map(&self, activation: &Field, start_ms: f64, stimulated: &[Area]) -> LocalMap {
        if let Some(mesh) = &activation.mesh {
            return mesh.local_velocities(start_ms, self.fastest_cm_per_s);
        }
        if let Some(volume) = &activation.volume {
            let half_way_through = |at: PointPx| {
                let [col, row] = volume.model.middle_of(at.x as usize, at.y as usize);
                let column = (0..volume.model.grid().size_px[2]).map(|slice| [col, row, slice]);
                let reached: Vec<_> = column.filter(|&voxel| !volume.at(voxel).is_nan()).collect();
                reached.get(reached.len() / 2).copied().filter(|_| !stimulated.iter().any(|area| area.contains(at)))
            };
            return self.map_in_volume(volume, start_ms, half_way_through, [0, 1]);
        }
        let times_ms = self.times_ms(activation, start_ms, stimulated);
        let cols = self.grid.cols();
        let velocities = (0..times_ms.len()).into_par_iter().map(|at| self.fit(&times_ms, at % cols, at / cols));
        LocalMap { grid: self.grid, velocities: velocities.collect() }
    }

    /// Maps the velocity in a volume, at the voxel that `voxel_of` gives for each site. A velocity has its whole speed, and the
    /// direction of its parts along two `axes`, of which the second runs up the map.
    pub fn map_in_volume(
        &self,
        activation: &VolumeField,
        start_ms: f64,
        voxel_of: impl Fn(PointPx) -> Option<Voxel> + Sync,
        axes: [usize; 2],
    ) -> LocalMap {
        let spacing_mm = self.grid.step_px as f64 * self.grid.pixel_mm;
        let fit = |site: &Option<PointPx>| {
            let voxel = voxel_of((*site)?)?;
            let cm_per_s =
                activation.velocity_at(voxel, spacing_mm, start_ms)?.map(|mm_per_ms| CM_PER_S_IN_MM_PER_MS * mm_per_ms);
            let (speed, (sin, cos)) =
                (dot(cm_per_s, cm_per_s).sqrt(), cm_per_s[axes[1]].atan2(cm_per_s[axes[0]]).sin_cos());
            (speed < self.fastest_cm_per_s).then(|| LocalVelocity {
                time_ms: activation.at(voxel),
                cm_per_s: [speed * cos, -speed * sin].map(|part| part as f32),
            })
        };
        LocalMap { grid: self.grid, velocities: self.sites.par_iter().map(fit).collect() }
    }

    /// The local speeds along a track, in cm/s.
    pub fn speeds_along(&self, activation: &Field, track: &Track, stimulated: Area) -> Vec<f32> {
        let times_ms = self.times_ms(activation, 0.0, &[stimulated]);
        let count = (track.length_px() / self.grid.step_px as f64).clamp(1.0, MOST_SITES) as usize;
        let sites = (0..=count).map(|site| self.grid.element_at(track.point_at(site as f64 / count as f64)));
        let fits = sites.filter_map(|(col, row)| self.fit(&times_ms, col, row));
        fits.map(|local| local.speed_cm_per_s()).collect()
    }

    fn times_ms(&self, activation: &Field, start_ms: f64, stimulated: &[Area]) -> Vec<Option<f32>> {
        let time_at = |site: &Option<PointPx>| {
            let site = site.filter(|&site| !stimulated.iter().any(|area| area.contains(site)))?;
            activation.sample(site).filter(|&time_ms| f64::from(time_ms) >= start_ms)
        };
        self.sites.iter().map(time_at).collect()
    }

    fn fit(&self, times_ms: &[Option<f32>], col: usize, row: usize) -> Option<LocalVelocity> {
        let cols = self.grid.cols();
        let (here, time_ms) = self.sites[row * cols + col].zip(times_ms[row * cols + col])?;
        let window = PixelRect { cols: col..col + 1, rows: row..row + 1 }.grown(REACH, cols, self.grid.rows());
        let sample = |(col, row): (usize, usize)| {
            let (site, site_ms) = self.sites[row * cols + col].zip(times_ms[row * cols + col])?;
            let at_mm = Axis::BOTH.map(|axis| ((site.along(axis) - here.along(axis)) * self.grid.pixel_mm) as f32);
            Some(TimeSample { at_mm, time_ms: site_ms - time_ms })
        };
        let samples: FitSamples<_> = window.pixels().map(sample).collect();
        // Median slopes through the site's own time pay no heed to what lies behind a strand of collagen.
        let rough = Axis::BOTH.map(|axis| median_slope(&samples, window.width(), axis));
        let miss_ms =
            |sample: &TimeSample| (sample.time_ms - rough[0] * sample.at_mm[0] - rough[1] * sample.at_mm[1]).abs();
        let mut samples: FitSamples<_> = samples.into_iter().flatten().collect();
        let scatter_ms = median(samples.iter().map(miss_ms).collect())?;
        let spacing_mm = (self.grid.step_px as f64 * self.grid.pixel_mm) as f32;
        let step_ms = rough[0].hypot(rough[1]) * spacing_mm;
        samples.retain(|sample| miss_ms(sample) <= (OUTLIER * scatter_ms).clamp(step_ms / 4.0, 2.0 * step_ms));
        let [x, y] = least_squares_slopes(&samples, spacing_mm)?;
        let ms_per_mm = x.hypot(y);
        let is_front = CM_PER_S_IN_MM_PER_MS / f64::from(ms_per_mm) < self.fastest_cm_per_s
            && scatter_ms <= MOST_SCATTER * step_ms;
        let cm_per_s = [x, y].map(|slope| CM_PER_S_IN_MM_PER_MS as f32 * slope / (ms_per_mm * ms_per_mm));
        is_front.then_some(LocalVelocity { time_ms, cm_per_s })
    }
}

fn median(mut values: FitSamples<f32>) -> Option<f32> {
    quantile_among(&mut values, 0.5)
}

/// The median slope along an axis, in ms/mm, between samples that are next to each other in a window of this width.
fn median_slope(samples: &[Option<TimeSample>], width: usize, axis: Axis) -> f32 {
    let slope = |at: usize| {
        let next = axis.pick((at % width + 1 < width).then_some(at + 1), Some(at + width))?;
        let (from, to) = samples[at].zip(*samples.get(next)?)?;
        Some((to.time_ms - from.time_ms) / (to.at_mm[axis as usize] - from.at_mm[axis as usize]))
    };
    median((0..samples.len()).filter_map(slope).collect()).unwrap_or(0.0)
}

/// The least-squares gradient of time, in ms/mm. Samples along a line, as in a thin strand, give the slope along it.
fn least_squares_slopes(samples: &[TimeSample], spacing_mm: f32) -> Option<[f32; 2]> {
    let count = samples.len() as f32;
    let mean = |value: fn(&TimeSample) -> f32| samples.iter().map(value).sum::<f32>() / count;
    let (mean_x, mean_y) = (mean(|sample| sample.at_mm[0]), mean(|sample| sample.at_mm[1]));
    let mean_ms = mean(|sample| sample.time_ms);
    let [mut xx, mut xy, mut yy, mut xt, mut yt] = [0.0; 5];
    for sample in samples {
        let (x, y, time_ms) = (sample.at_mm[0] - mean_x, sample.at_mm[1] - mean_y, sample.time_ms - mean_ms);
        xx += x * x;
        xy += x * y;
        yy += y * y;
        xt += x * time_ms;
        yt += y * time_ms;
    }
    let ridge = 1e-3 * spacing_mm * spacing_mm;
    let determinant = (xx + ridge) * (yy + ridge) - xy * xy;
    let slopes = [(yy + ridge) * xt - xy * yt, (xx + ridge) * yt - xy * xt].map(|slope| slope / determinant);
    (samples.len() > 2 * REACH).then_some(slopes)
}

/// The observer that maps the local velocity of the latest beat.
#[derive(Clone)]
pub struct Mapping(pub Arc<Lattice>);

impl<G: Mapped> Observer<G> for Mapping {
    fn record(&self, _: &Simulation<G>, _: &Pacing, seen: &mut Observations) {
        let Some((beat, activation)) = seen.beat.as_ref().zip(seen.beat_map()) else { return };
        // A wave through the slices starts behind much of the plan.
        let stimulated = if beat.has_reentered || matches!(beat.lead.track, Track::Through { .. }) {
            &[]
        } else {
            &beat.stimulated[..]
        };
        // What a pulse excited without starting a wave has no velocity.
        let since_ms =
            if seen.outcome == Outcome::NoCapture && !beat.has_reentered { f64::INFINITY } else { beat.lead.beat_ms };
        seen.local = Some(self.0.map(activation, since_ms, stimulated));
    }
}
