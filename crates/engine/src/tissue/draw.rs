//! Painting on a mask, and combing its fibres. Points may lie outside it.

use super::area::Area;
use super::fibres::{Fibre, FibreField};
use super::mask::{Mask, Pixel};
use super::noise::white;
use super::point::PointPx;
use super::runs::{Connectivity, label};

/// The pixels of a line, each sharing an edge with the last: a line that only met at corners would not block a wave.
pub fn line_pixels(from: [i64; 2], to: [i64; 2]) -> impl Iterator<Item = [i64; 2]> {
    let lengths = [0, 1].map(|i| (to[i] - from[i]).abs());
    let steps = std::iter::successors(Some([0, 0]), move |&[x, y]| {
        let across_first = (2 * x + 1) * lengths[1] < (2 * y + 1) * lengths[0];
        ([x, y] != lengths).then_some(if across_first { [x + 1, y] } else { [x, y + 1] })
    });
    steps.map(move |done| [0, 1].map(|i| from[i] + done[i] * (to[i] - from[i]).signum()))
}

/// What a brush covers between two points. It centres on a pixel if its size is odd, and on a corner if even.
pub fn brush_area(from: PointPx, to: PointPx, diameter_px: usize) -> Area {
    let snap = |at: f64| if diameter_px % 2 == 1 { at.floor() + 0.5 } else { at.round() };
    Area::Round { from: from.map(snap), to: to.map(snap), radius: diameter_px as f64 / 2.0 }
}

impl Mask {
    #[doc(hidden)]
    pub fn paint(&mut self, area: Area, pixel: Pixel) {
        area.pixels(self.width_px(), self.height_px()).for_each(|(col, row)| self.set(col, row, pixel));
    }

    #[doc(hidden)]
    pub fn stroke(&mut self, from: PointPx, to: PointPx, diameter_px: usize, pixel: Pixel) {
        self.paint(brush_area(from, to, diameter_px), pixel);
        let pixel_at = |point: PointPx| [point.x.floor() as i64, point.y.floor() as i64];
        for [x, y] in line_pixels(pixel_at(from), pixel_at(to)) {
            if (x as usize) < self.width_px() && (y as usize) < self.height_px() {
                self.set(x as usize, y as usize, pixel);
            }
        }
    }

    /// Paints a share of an area. With one seed, going over it again adds nothing, so a slow hand sprays no denser.
    #[doc(hidden)]
    pub fn spray(&mut self, area: Area, density: f64, seed: u64, pixel: Pixel) {
        let hit = area.pixels(self.width_px(), self.height_px()).filter(|&(col, row)| white(seed, col, row) < density);
        hit.for_each(|(col, row)| self.set(col, row, pixel));
    }

    /// Paints the edge-connected piece of one kind that holds a pixel.
    #[doc(hidden)]
    pub fn flood(&mut self, col: usize, row: usize, pixel: Pixel) {
        let old = self.get(col, row);
        let (runs, _) =
            label(self.width_px(), self.height_px(), Connectivity::Edge, |col, row| self.get(col, row) == old);
        let piece = runs.iter().find(|run| run.row == row && run.cols.contains(&col)).map(|run| run.piece);
        for run in runs.iter().filter(|run| Some(run.piece) == piece) {
            run.cols.clone().for_each(|col| self.set(col, run.row, pixel));
        }
    }

    /// Swaps muscle and collagen.
    #[doc(hidden)]
    pub fn invert(&mut self) {
        for pixel in self.as_mut_slice() {
            *pixel = match *pixel {
                Pixel::Muscle => Pixel::Collagen,
                Pixel::Collagen => Pixel::Muscle,
                Pixel::Empty => Pixel::Empty,
            };
        }
    }
}

impl FibreField {
    /// Lays the fibres along a stroke. The outer half of the comb turns them less and less, so that it leaves no seam.
    pub fn comb(&mut self, from: PointPx, to: PointPx, diameter_px: usize) {
        let [width, height] = self.size_px();
        let radius = diameter_px as f64 / 2.0;
        let along = Fibre::along([to.x - from.x, to.y - from.y]).angle_deg();
        for (col, row) in (Area::Round { from, to, radius }).pixels(width, height) {
            let share =
                (2.0 - 2.0 * PointPx::centre_of(col, row).squared_distance_to_line(from, to).sqrt() / radius).min(1.0);
            let fibre = &mut self.as_mut_slice()[row * width + col];
            let turn_deg = (along - fibre.angle_deg() + 90.0).rem_euclid(180.0) - 90.0;
            *fibre = Fibre::at_deg(fibre.angle_deg() + share * turn_deg).guessed(fibre.is_guessed() && share < 0.5);
        }
    }
}
