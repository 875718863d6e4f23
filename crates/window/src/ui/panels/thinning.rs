//! Thins curves to no more points than the screen can show, since each point costs six triangles in every frame.

use egui_plot::PlotUi;

type PlotCoordinates = [f64; 2];

/// How far a line may pass from a point that it leaves out, in pixels of the screen.
const MOST_MISS_PX: f64 = 0.2;

pub fn for_screen(plot: &PlotUi, points: &[PlotCoordinates]) -> Vec<PlotCoordinates> {
    let size_px = plot.response().rect.size() * plot.ctx().pixels_per_point();
    // The bounds are those of the frame before, which may have shown something larger.
    let farthest = |axis: usize| points.iter().map(|point| point[axis].abs()).fold(0.0, f64::max);
    let width = plot.plot_bounds().width().min(farthest(0));
    let height = plot.plot_bounds().height().min(farthest(1));
    let points = column_extremes(points, width / f64::from(size_px.x));
    // More points are kept under the pointer, since its crosshair snaps to the nearest one.
    if plot.response().hovered() { points } else { corners(&points, MOST_MISS_PX * height / f64::from(size_px.y)) }
}

/// Keeps a curve's two ends, and the lowest and the highest of each run of points that fall in one column of the screen.
fn column_extremes(points: &[PlotCoordinates], column_width: f64) -> Vec<PlotCoordinates> {
    let column = |point: &PlotCoordinates| (point[0] / column_width).floor();
    let mut kept = Vec::from_iter(points.first().copied());
    for run in points.chunk_by(|a, b| column(a) == column(b)) {
        let by_height = |a: &usize, b: &usize| run[*a][1].total_cmp(&run[*b][1]);
        let lowest = (0..run.len()).min_by(by_height).unwrap_or(0);
        let highest = (0..run.len()).max_by(by_height).unwrap_or(0);
        kept.extend([run[lowest.min(highest)], run[lowest.max(highest)]]);
    }
    kept.extend(points.last());
    kept.dedup();
    kept
}

/// Leaves out the points that a straight line misses by no more than `most_miss` in y: swinging-door compression.
fn corners(points: &[PlotCoordinates], most_miss: f64) -> Vec<PlotCoordinates> {
    const ANY_SLOPE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
    let Some(&(mut corner)) = points.first() else { return Vec::new() };
    let mut kept = vec![corner];
    let mut slopes = ANY_SLOPE;
    for pair in points.windows(2) {
        let (before, [x, y]) = (pair[0], pair[1]);
        let goes_on = x > before[0] && (slopes[0]..=slopes[1]).contains(&((y - corner[1]) / (x - corner[0])));
        if !goes_on {
            corner = before;
            kept.push(corner);
            slopes = ANY_SLOPE;
        }
        let [least, most] = [y - most_miss, y + most_miss].map(|y| (y - corner[1]) / (x - corner[0]));
        // After a step straight up or backwards, the range of slopes is left empty, so that a new line starts.
        slopes = if x > corner[0] { [slopes[0].max(least), slopes[1].min(most)] } else { [1.0, -1.0] };
    }
    kept.extend(points.last());
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thinned_curve_keeps_its_ends_and_its_spikes_in_order() {
        let mut points: Vec<_> = (0..10_000).map(|step| [f64::from(step), f64::from(step % 7)]).collect();
        (points[4321][1], points[4322][1]) = (50.0, -50.0);
        let kept = column_extremes(&points, 100.0);
        assert!(kept.len() <= 202 && kept.is_sorted_by_key(|point| point[0]));
        assert!([0, 4321, 4322, 9999].iter().all(|&step| kept.contains(&points[step])));
    }

    #[test]
    fn a_short_or_an_upright_line_is_kept_whole() {
        let upright = [[3.0, 0.0], [3.0, 9.0]];
        assert_eq!(column_extremes(&upright, 0.0), upright);
        let step = [[0.0, 1.0], [5.0, 1.0], [5.0, 4.0], [10.0, 4.0]];
        assert_eq!(column_extremes(&step, 0.1), step);
        assert_eq!(corners(&upright, 0.1), upright);
        assert_eq!(corners(&step, 0.1), step);
    }

    #[test]
    fn the_lines_between_corners_pass_near_every_point() {
        let points: Vec<_> = (0..1000).map(|step| [f64::from(step), (f64::from(step) / 100.0).sin()]).collect();
        let kept = corners(&points, 0.01);
        assert!(kept.len() < 40, "{} corners", kept.len());
        for [x, y] in points {
            let ends = kept.windows(2).find(|ends| (ends[0][0]..=ends[1][0]).contains(&x)).unwrap();
            let ([left, from], [right, to]) = (ends[0], ends[1]);
            assert!((from + (to - from) * (x - left) / (right - left) - y).abs() <= 0.01 + 1e-12, "at {x}");
        }
    }
}
