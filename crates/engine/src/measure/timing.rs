//! Timing a wave in its activation map.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::track::{MARKS, Track};
use crate::tissue::area::Area;
use crate::tissue::field::Field;
use crate::tissue::mask::PixelRect;
use crate::tissue::nodes::{Centring, Nodes};
use crate::tissue::point::{Axis, PointPx};
use crate::tissue::region::Side;
use crate::volume::field::VolumeField;
use crate::volume::grid::voxels_in;

pub const CM_PER_S_IN_MM_PER_MS: f64 = 100.0;

/// When the wave passed a place on the track.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Passage {
    pub distance_mm: f64,
    pub time_ms: f64,
}

impl Passage {
    pub fn cm_per_s_to(self, later: Self) -> Option<f64> {
        let distance_mm = later.distance_mm - self.distance_mm;
        let time_ms = later.time_ms - self.time_ms;
        // Below a microsecond the difference is rounding: both places were stimulated together.
        (distance_mm > 0.0 && time_ms > 1e-3).then(|| CM_PER_S_IN_MM_PER_MS * distance_mm / time_ms)
    }
}

/// The velocities of a wave and the time at which it arrived. All are None unless it reached the track's end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    /// The paper's velocity, by the mean time on each mark.
    pub cv_cm_per_s: Option<f64>,
    /// The front's velocity, by the earliest time on each mark. Between two points it starts as the paper's, and
    /// `Wave::result` then checks it against the local velocities.
    pub front_cm_per_s: Option<f64>,
    /// Whether the wave ran across the path between two points. The front's velocity is then the median local one.
    pub crossed_path: bool,
    pub far_edge_ms: Option<f64>,
}

impl Timing {
    /// `stimulus` is where the wave started, if that is known. Where the tissue ends inside the image, the far edge may be
    /// `slack_px` short of it: a block whose skin reaches past the end conducts nothing that way.
    pub fn of(activation: &Field, track: &Track, stimulus: Option<&Area>, slack_px: usize) -> Self {
        let at_points = |shares: [f64; 2]| velocity(shares.map(|share| point_passage(activation, track, share)));
        let stimulated = stimulus.map_or(0.0, |area| track.covered_px(area) / track.length_px());
        let marks_past_stimulus = MARKS.map(|share| stimulated + share * (1.0 - stimulated));
        let timing = match track {
            Track::Across { from, extent } => {
                let lines = Lines::of(activation, from.axis());
                let front_marks = if stimulated < MARKS[0] { MARKS } else { marks_past_stimulus };
                Self {
                    cv_cm_per_s: lines.velocity(track, MARKS, |line| line.mean_ms),
                    front_cm_per_s: lines.velocity(track, front_marks, |line| line.earliest_ms),
                    far_edge_ms: lines.far_edge_ms(from.opposite(), extent, slack_px),
                    crossed_path: false,
                }
            }
            Track::Outward { to, extent, .. } => {
                let lines = Lines::of(activation, to.axis());
                Self {
                    cv_cm_per_s: at_points(MARKS),
                    front_cm_per_s: lines.velocity(track, marks_past_stimulus, |line| line.earliest_ms),
                    far_edge_ms: lines.far_edge_ms(*to, extent, slack_px),
                    crossed_path: false,
                }
            }
            Track::Through { depths_px, .. } => {
                let marks = if stimulated < MARKS[0] { MARKS } else { marks_past_stimulus };
                activation.volume.as_ref().map(|volume| through_slices(volume, *depths_px, marks)).unwrap_or_default()
            }
            Track::OverMesh { route, .. } => {
                activation.mesh.as_ref().map(|mesh| mesh.timing(route)).unwrap_or_default()
            }
            Track::Between(_, to) => {
                let cv_cm_per_s = at_points([0.0, 1.0]);
                Self {
                    cv_cm_per_s,
                    front_cm_per_s: cv_cm_per_s,
                    far_edge_ms: mean_near(activation, *to),
                    crossed_path: false,
                }
            }
        };
        if timing.far_edge_ms.is_some() { timing } else { Self::default() }
    }
}

fn velocity([first, second]: [Option<Passage>; 2]) -> Option<f64> {
    first?.cm_per_s_to(second?)
}

/// The mean and the earliest time of the activated nodes on one line.
#[derive(Clone, Copy)]
struct LineTimes {
    mean_ms: f64,
    earliest_ms: f64,
}

#[derive(Clone, Copy)]
struct LineSums {
    sum_ms: f64,
    count: u32,
    earliest_ms: f32,
}

impl LineSums {
    const NONE: Self = Self { sum_ms: 0.0, count: 0, earliest_ms: f32::MAX };

    fn add(&mut self, time_ms: f32) {
        if !time_ms.is_nan() {
            *self = self.joined(Self { sum_ms: time_ms.into(), count: 1, earliest_ms: time_ms });
        }
    }

    fn joined(self, other: Self) -> Self {
        Self {
            sum_ms: self.sum_ms + other.sum_ms,
            count: self.count + other.count,
            earliest_ms: self.earliest_ms.min(other.earliest_ms),
        }
    }

    fn times(self) -> Option<LineTimes> {
        (self.count > 0)
            .then(|| LineTimes { mean_ms: self.sum_ms / f64::from(self.count), earliest_ms: self.earliest_ms.into() })
    }
}

/// The times in each plane of a volume across an axis, where a plane is `thickness` of the model's own voxels thick.
fn plane_times(activation: &VolumeField, axis: usize, thickness: usize) -> Vec<Option<LineTimes>> {
    let size_px @ [width, height, depth] = activation.model.grid().size_px;
    let planes = size_px[axis] / thickness;
    let of_slice = |slice: usize| {
        let mut sums = vec![LineSums::NONE; if axis == 2 { 1 } else { size_px[axis] }];
        voxels_in([0..width, 0..height, slice..slice + 1])
            .for_each(|voxel| sums[if axis == 2 { 0 } else { voxel[axis] }].add(activation.at(voxel)));
        sums
    };
    let mut sums = vec![LineSums::NONE; planes];
    for (slice, of_slice) in (0..depth).into_par_iter().map(of_slice).collect::<Vec<_>>().into_iter().enumerate() {
        for (line, own) in (if axis == 2 { slice } else { 0 }..).zip(of_slice) {
            sums[line / thickness] = sums[line / thickness].joined(own);
        }
    }
    sums.into_iter().map(LineSums::times).collect()
}

/// Times a wave that runs through a volume between two depths. `front_marks` are the shares of the way at which its front is timed.
fn through_slices(activation: &VolumeField, [from_px, to_px]: [f64; 2], front_marks: [f64; 2]) -> Timing {
    let (grid, times) = (activation.model.grid(), plane_times(activation, 2, 1));
    let [from_mm, to_mm] =
        [from_px, to_px].map(|depth_px| grid.size_mm()[2] - depth_px * activation.model.plan.pixel_mm);
    let slice_at = |share: f64| grid.voxel_at([0.0, 0.0, from_mm + share * (to_mm - from_mm)])[2];
    let between = |shares: [f64; 2], time_ms: fn(LineTimes) -> f64| {
        velocity(shares.map(slice_at).map(|slice| {
            Some(Passage {
                distance_mm: (grid.centre_mm([0, 0, slice])[2] - from_mm).abs(),
                time_ms: time_ms(times[slice]?),
            })
        }))
    };
    Timing {
        cv_cm_per_s: between(MARKS, |line| line.mean_ms),
        front_cm_per_s: between(front_marks, |line| line.earliest_ms),
        crossed_path: false,
        far_edge_ms: times[slice_at(1.0 - 1e-9)].map(|line| line.mean_ms),
    }
}

/// The lines of nodes that cross an axis.
struct Lines {
    nodes: Nodes,
    axis: Axis,
    times: Vec<Option<LineTimes>>,
}

impl Lines {
    fn of(activation: &Field, axis: Axis) -> Self {
        let nodes = activation.nodes;
        if let Some(volume) = &activation.volume {
            return Self { nodes, axis, times: plane_times(volume, axis as usize, volume.model.refinement()) };
        }
        let mut sums = vec![LineSums::NONE; nodes.lines(axis)];
        for (row, values) in activation.values.chunks(nodes.cols()).enumerate() {
            values.iter().enumerate().for_each(|(col, &time_ms)| sums[axis.pick(col, row)].add(time_ms));
        }
        Self { nodes, axis, times: sums.into_iter().map(LineSums::times).collect() }
    }

    /// The velocity in cm/s between the lines nearest two shares of the way along a track.
    fn velocity(&self, track: &Track, shares: [f64; 2], time_ms: fn(LineTimes) -> f64) -> Option<f64> {
        let Self { nodes, axis, times } = self;
        let passage = |share: f64| {
            let line = nodes.nearest_line(*axis, track.point_at(share).along(*axis));
            let line_px = nodes.line_px(*axis, line);
            let distance_px = (line_px - track.point_at(0.0).along(*axis)).abs();
            Some(Passage { distance_mm: distance_px * nodes.grid.pixel_mm, time_ms: time_ms(times[line]?) })
        };
        velocity(shares.map(passage))
    }

    /// The mean time on the first line at or beyond a side of the tissue, or on the nearest within the slack.
    fn far_edge_ms(&self, side: Side, extent: &PixelRect, slack_px: usize) -> Option<f64> {
        let at_px = side.of(extent) as usize;
        let step = self.nodes.grid.step_px;
        // The last pixel lies before the side, and the last vertex on it.
        let short = usize::from(self.nodes.centring == Centring::Cell);
        let slack =
            if at_px == 0 || at_px == self.nodes.grid.length_px(self.axis) { 0 } else { slack_px.div_ceil(step) };
        let line = |inwards: usize| {
            if matches!(side, Side::Left | Side::Top) {
                at_px / step + inwards
            } else {
                at_px.div_ceil(step).wrapping_sub(short + inwards)
            }
        };
        (0..=slack).find_map(|inwards| *self.times.get(line(inwards))?).map(|line| line.mean_ms)
    }
}

fn point_passage(activation: &Field, track: &Track, share: f64) -> Option<Passage> {
    let time_ms = mean_near(activation, track.point_at(share))?;
    Some(Passage { distance_mm: share * track.length_px() * activation.nodes.grid.pixel_mm, time_ms })
}

/// The time at a point, or if that lies in collagen, the mean of the activated nodes just around it.
fn mean_near(activation: &Field, at_px: PointPx) -> Option<f64> {
    let nodes = activation.nodes;
    activation.sample(at_px).map(f64::from).or_else(|| {
        let [col, row] = Axis::BOTH.map(|axis| nodes.nearest_line(axis, at_px.along(axis)));
        let near = PixelRect { cols: col..col + 1, rows: row..row + 1 }.grown(
            3 / nodes.grid.step_px,
            nodes.cols(),
            nodes.rows(),
        );
        let times: Vec<_> =
            near.pixels().map(|(col, row)| f64::from(activation.at(col, row))).filter(|time| !time.is_nan()).collect();
        (!times.is_empty()).then(|| times.iter().sum::<f64>() / times.len() as f64)
    })
}
