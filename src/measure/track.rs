//! The path along which a wave is timed.

use crate::tissue::area::Area;
use crate::tissue::grid::{Field, Grid};
use crate::tissue::mask::PixelRect;
use crate::tissue::point::{Axis, PointPx};
use crate::tissue::region::Side;

/// Velocity is measured between these shares of the way, clear of the stimulus and of the far edge.
const MARKS: [f64; 2] = [0.3, 0.8];
const CM_PER_S_IN_MM_PER_MS: f64 = 100.0;
const STATIONS_ON_A_LINE: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub enum Track {
    /// A plane wave across the tissue, timed by whole lines of nodes.
    Across { from: Side, extent: PixelRect },
    /// A wave that spreads from a point, timed on its way straight to a side.
    Outward { from: PointPx, to: Side, extent: PixelRect },
    /// From one point to another.
    Between(PointPx, PointPx),
}

/// When the wave passed a place on the track.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Passage {
    pub distance_mm: f64,
    pub time_ms: f64,
    /// When the last of the nodes behind that mean activated.
    latest_ms: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timing {
    /// In order along the track, wherever the wave has been.
    pub passages: Vec<Passage>,
    pub cv_cm_per_s: Option<f64>,
    pub far_edge_ms: Option<f64>,
}

impl Track {
    /// The track of a wave that starts in an area.
    pub fn from_area(area: &Area, extent: PixelRect) -> Self {
        let from = area.centre();
        let distance = |side: &Side| (side.of(&extent) - from.along(side.axis())).abs();
        let sides = [Side::Top, Side::Bottom, Side::Left, Side::Right];
        let to = sides.into_iter().max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(Side::Right);
        Self::Outward { from, to, extent }
    }

    pub fn ends_px(&self) -> [PointPx; 2] {
        let moved = |point: PointPx, side: Side, extent: &PixelRect| point.with(side.axis(), side.of(extent));
        match self {
            Self::Across { from, extent } => [*from, from.opposite()].map(|side| moved(extent.centre(), side, extent)),
            Self::Outward { from, to, extent } => [*from, moved(*from, *to, extent)],
            Self::Between(from, to) => [*from, *to],
        }
    }

    pub fn length_px(&self) -> f64 {
        let [from, to] = self.ends_px();
        from.distance_to(to)
    }

    /// Times the wave in an activation map. Where the tissue ends inside the image, the far edge may be `slack_px` short
    /// of it: a block whose skin reaches past the end conducts nothing that way.
    pub fn time(&self, activation: &Field, slack_px: usize) -> Timing {
        let (grid, [from, to]) = (activation.grid, self.ends_px());
        let point = |share: f64| from.towards(to, share);
        let on_line = |share: f64| {
            let time_ms = mean_near(activation, point(share))?;
            Some(Passage { distance_mm: share * self.length_px() * grid.pixel_mm, time_ms, latest_ms: time_ms })
        };
        let line = || {
            (0..=STATIONS_ON_A_LINE).filter_map(|station| on_line(station as f64 / STATIONS_ON_A_LINE as f64)).collect()
        };
        let (passages, marks, far_edge_ms) = match self {
            Self::Across { from: side, extent } => {
                let axis = side.axis();
                let means = line_means(activation, side.axis());
                let on_nodes = |line: usize| {
                    let [time_ms, latest_ms] = means[line]?;
                    Some(Passage {
                        distance_mm: (line_px(&grid, axis, line) - from.along(axis)).abs() * grid.pixel_mm,
                        time_ms,
                        latest_ms,
                    })
                };
                let [first, last] = [from, to].map(|end| nearest_line(&grid, axis, end.along(axis)));
                let mut passages: Vec<_> = (first.min(last)..=first.max(last)).filter_map(on_nodes).collect();
                passages.sort_by(|a, b| a.distance_mm.total_cmp(&b.distance_mm));
                let marks = MARKS.map(|share| on_nodes(nearest_line(&grid, axis, point(share).along(axis))));
                (passages, marks, far_edge(&grid, &means, side.opposite(), extent, slack_px))
            }
            Self::Outward { to, extent, .. } => {
                (line(), MARKS.map(on_line), far_edge(&grid, &line_means(activation, to.axis()), *to, extent, slack_px))
            }
            Self::Between(..) => (line(), [0.0, 1.0].map(on_line), on_line(1.0).map(|end| end.time_ms)),
        };
        let cv_cm_per_s = far_edge_ms.and(marks[0].zip(marks[1])).and_then(|(a, b)| velocity_cm_per_s(a, b));
        Timing { passages, cv_cm_per_s, far_edge_ms }
    }
}

impl Timing {
    /// Leaves out the lines that the front is still crossing: their means are of the early nodes alone.
    pub fn drop_unfinished(&mut self, now_ms: f64) {
        self.passages.retain(|passage| now_ms - passage.latest_ms > 0.3 || now_ms - passage.time_ms > 5.0);
    }

    /// The local velocity in cm/s against distance, over stretches of at least `span_mm`, up to a moment.
    pub fn velocities(&self, span_mm: f64, until_ms: f64) -> Vec<[f64; 2]> {
        let over_span = |(at, start): (usize, &Passage)| {
            let ahead = &self.passages[at..];
            let end = ahead.get(ahead.partition_point(|end| end.distance_mm - start.distance_mm < span_mm))?;
            (end.time_ms <= until_ms)
                .then_some([(start.distance_mm + end.distance_mm) / 2.0, velocity_cm_per_s(*start, *end)?])
        };
        self.passages.iter().enumerate().filter_map(over_span).collect()
    }
}

fn velocity_cm_per_s(from: Passage, to: Passage) -> Option<f64> {
    let distance_mm = to.distance_mm - from.distance_mm;
    let time_ms = to.time_ms - from.time_ms;
    // Below a microsecond the difference is rounding: both places were stimulated together.
    (distance_mm > 0.0 && time_ms > 1e-3).then(|| CM_PER_S_IN_MM_PER_MS * distance_mm / time_ms)
}

fn line_px(grid: &Grid, axis: Axis, line: usize) -> f64 {
    axis.pick(grid.node_x_px(line), grid.node_y_px(line)) as f64
}

/// Of two lines equally near, the first.
fn nearest_line(grid: &Grid, axis: Axis, at_px: f64) -> usize {
    let (element, across) = grid.locate(axis, at_px);
    element + usize::from(across > 0.5001)
}

/// The mean and the latest time over the activated nodes of each line that crosses an axis.
fn line_means(activation: &Field, axis: Axis) -> Vec<Option<[f64; 2]>> {
    let cols = activation.grid.node_cols();
    let mut sums = vec![(0.0, 0_u32, 0.0_f32); axis.pick(cols, activation.grid.node_rows())];
    for (row, values) in activation.values.chunks(cols).enumerate() {
        for (col, &time_ms) in values.iter().enumerate().filter(|(_, time_ms)| !time_ms.is_nan()) {
            let (sum, count, latest_ms) = &mut sums[axis.pick(col, row)];
            *sum += f64::from(time_ms);
            *count += 1;
            *latest_ms = latest_ms.max(time_ms);
        }
    }
    sums.into_iter()
        .map(|(sum, count, latest_ms)| (count > 0).then(|| [sum / f64::from(count), latest_ms.into()]))
        .collect()
}

/// The mean time on the first line of nodes at or beyond a side of the tissue, or on the nearest within the slack.
fn far_edge(grid: &Grid, means: &[Option<[f64; 2]>], side: Side, extent: &PixelRect, slack_px: usize) -> Option<f64> {
    let at_px = side.of(extent) as usize;
    let step = grid.step_px;
    let slack = if at_px == 0 || at_px == grid.length_px(side.axis()) { 0 } else { slack_px.div_ceil(step) };
    let line = |inwards: usize| {
        if matches!(side, Side::Left | Side::Top) {
            at_px / step + inwards
        } else {
            at_px.div_ceil(step).wrapping_sub(inwards)
        }
    };
    (0..=slack).find_map(|inwards| *means.get(line(inwards))?).map(|[mean_ms, _]| mean_ms)
}

/// The time at a point, or if that lies in collagen, the mean of the activated nodes just around it.
fn mean_near(activation: &Field, at_px: PointPx) -> Option<f64> {
    let grid = activation.grid;
    activation.sample(at_px).map(f64::from).or_else(|| {
        let [col, row] = Axis::BOTH.map(|axis| nearest_line(&grid, axis, at_px.along(axis)));
        let near = PixelRect { cols: col..col + 1, rows: row..row + 1 }.grown(
            3 / grid.step_px,
            grid.node_cols(),
            grid.node_rows(),
        );
        let times: Vec<_> =
            near.pixels().map(|(col, row)| f64::from(activation.at(col, row))).filter(|time| !time.is_nan()).collect();
        (!times.is_empty()).then(|| times.iter().sum::<f64>() / times.len() as f64)
    })
}

/// The speed of the wave at each node in cm/s, from the gradient of activation time over `reach` nodes each way.
pub fn local_velocity(activation: &Field, reach: usize) -> Field {
    let grid = activation.grid;
    let (cols, rows) = (grid.node_cols(), grid.node_rows());
    let speed = |(col, row): (usize, usize)| {
        let slowness = |axis: Axis| {
            let here = axis.pick(col, row);
            let lines = axis.pick(cols, rows);
            let time = |line: usize| if axis == Axis::X { activation.at(line, row) } else { activation.at(col, line) };
            // Stop at collagen: what lies behind it belongs to another path.
            let farthest = |lines: &mut dyn Iterator<Item = usize>| {
                lines.take(reach).take_while(|&line| !time(line).is_nan()).last().unwrap_or(here)
            };
            let (low, high) = (farthest(&mut (0..here).rev()), farthest(&mut (here + 1..lines)));
            f64::from(time(high) - time(low))
                / ((line_px(&grid, axis, high) - line_px(&grid, axis, low)).max(1.0) * grid.pixel_mm)
        };
        if activation.at(col, row).is_nan() {
            f32::NAN
        } else {
            (CM_PER_S_IN_MM_PER_MS / slowness(Axis::X).hypot(slowness(Axis::Y)).max(1e-3)) as f32
        }
    };
    Field { grid, values: PixelRect { cols: 0..cols, rows: 0..rows }.pixels().map(speed).collect() }
}
