//! Fibres as streamlines that keep their distance, after Jobard and Lefer (1997).

use fibrolens_engine::tissue::fibres::Fibre;
use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use fibrolens_engine::tissue::point::{Axis, PointPx};
use ndarray::Array2;
use tiny_skia::{PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

use super::colour::{FIBRE, GUESSED_FIBRE, paint_of};
use super::scene::Scene;
use super::viewport::Viewport;

/// The picture is ruled into cells, this many along its longer side. Lines start three cells apart, and end within one.
const CELLS: f64 = 150.0;
const LEAST_CELL_DOTS: f64 = 3.0;
/// A line crosses a cleft of up to this many cells.
const WIDEST_GAP: usize = 2;
const SHORTEST_LINE: usize = 4;
/// A line may pass beside its own last this many steps, which is more than it takes to clear the cells next to one of its own.
const OWN_STEPS: usize = 8;

#[derive(Clone, Copy)]
struct LinePoint {
    at_px: PointPx,
    is_guessed: bool,
}

/// The line that came through a cell, and at which of its steps.
#[derive(Clone, Copy)]
struct LineVisit {
    line: usize,
    step: isize,
}

struct Tracer<'a> {
    scene: &'a Scene,
    corner_px: PointPx,
    /// The side of a cell, in the mask's pixels. A line advances by one cell in a step.
    cell_px: f64,
    cells: Array2<Option<LineVisit>>,
}

impl Tracer<'_> {
    fn fibre(&self, at: PointPx) -> Fibre {
        self.scene.scenario.tissue.fibre_at(at)
    }

    fn is_tissue(&self, at: PointPx) -> bool {
        let (col, row) = (at.x as usize, at.y as usize);
        self.scene.mask.bounds().contains(col, row) && self.scene.mask.get(col, row) != Pixel::Empty
    }

    /// The row and column of the cell that holds a point, unless that is off the picture.
    fn cell(&self, at: PointPx) -> Option<(usize, usize)> {
        let [x, y] = Axis::BOTH.map(|axis| (at.along(axis) - self.corner_px.along(axis)) / self.cell_px);
        Some((y as usize, x as usize)).filter(|&cell| x >= 0.0 && y >= 0.0 && self.cells.get(cell).is_some())
    }

    fn traces_near(&self, (row, col): (usize, usize), reach: usize) -> impl Iterator<Item = LineVisit> {
        let near =
            PixelRect { cols: col..col + 1, rows: row..row + 1 }.grown(reach, self.cells.ncols(), self.cells.nrows());
        near.pixels().filter_map(|(col, row)| self.cells[(row, col)])
    }

    /// A step along the fibre at a point, in whichever of its two senses is nearer to the `last` step.
    fn step_at(&self, at: PointPx, last: [f64; 2]) -> [f64; 2] {
        let [x, up] = self.fibre(at).direction();
        let length_px = self.cell_px.copysign(x * last[0] - up * last[1]);
        [length_px * x, -length_px * up]
    }

    /// Traces a streamline from a seed, in one sense along the fibres. `sense` is 1 or −1.
    fn follow(&mut self, line: usize, seed: PointPx, sense: isize) -> Vec<LinePoint> {
        let [x, up] = self.fibre(seed).direction();
        let (mut at, mut last) = (seed, [sense as f64 * x, -sense as f64 * up]);
        let mut points = Vec::new();
        let mut on_tissue = 0;
        while let Some(cell) = self.cell(at) {
            let step = sense * points.len() as isize;
            let is_crowded =
                self.traces_near(cell, 1).any(|trace| trace.line != line || trace.step.abs_diff(step) > OWN_STEPS);
            if is_crowded || points.len() > on_tissue + WIDEST_GAP {
                break;
            }
            self.cells[cell].get_or_insert(LineVisit { line, step });
            points.push(LinePoint { at_px: at, is_guessed: self.fibre(at).is_guessed() });
            if self.is_tissue(at) {
                on_tissue = points.len();
            }
            let first = self.step_at(at, last);
            last = self.step_at(PointPx::new(at.x + first[0] / 2.0, at.y + first[1] / 2.0), first);
            at = PointPx::new(at.x + last[0], at.y + last[1]);
        }
        points.truncate(on_tissue);
        points
    }

    fn lines(mut self) -> Vec<Vec<LinePoint>> {
        let mut lines = Vec::new();
        for (col, row) in (PixelRect { cols: 0..self.cells.ncols(), rows: 0..self.cells.nrows() }).pixels() {
            let offset = PointPx::centre_of(col, row).map(|cells| cells * self.cell_px);
            let seed = PointPx::new(self.corner_px.x + offset.x, self.corner_px.y + offset.y);
            if self.is_tissue(seed) && self.traces_near((row, col), 2).next().is_none() {
                let mut points = self.follow(lines.len(), seed, -1);
                points.reverse();
                points.extend(self.follow(lines.len(), seed, 1).into_iter().skip(1));
                lines.push(points);
            }
        }
        lines
    }
}

pub fn draw_fibres(pixmap: &mut Pixmap, scene: &Scene, viewport: &Viewport) {
    let cell_dots = (viewport.dots[0].max(viewport.dots[1]) as f64 / CELLS).max(LEAST_CELL_DOTS);
    let [cols, rows] = viewport.dots.map(|dots| (dots as f64 / cell_dots).ceil() as usize);
    let cells = Array2::from_elem((rows, cols), None);
    let lines =
        Tracer { scene, corner_px: viewport.corner_px, cell_px: cell_dots * viewport.px_per_dot, cells }.lines();
    let unit = (cell_dots / LEAST_CELL_DOTS) as f32;
    for (is_guessed, colour) in [(false, FIBRE), (true, GUESSED_FIBRE)] {
        let mut paths = PathBuilder::new();
        for line in lines.iter().filter(|line| line.len() >= SHORTEST_LINE) {
            let mut is_drawing = false;
            for point in line {
                let [x, y] = viewport.dot_at(point.at_px);
                if is_drawing {
                    paths.line_to(x, y);
                } else if point.is_guessed == is_guessed {
                    paths.move_to(x, y);
                }
                is_drawing = point.is_guessed == is_guessed;
            }
        }
        let Some(path) = paths.finish() else { continue };
        let dash = StrokeDash::new(vec![5.0 * unit, 3.0 * unit], 0.0).filter(|_| is_guessed);
        pixmap.stroke_path(
            &path,
            &paint_of(colour, 235),
            &Stroke { width: unit, dash, ..Stroke::default() },
            Transform::identity(),
            None,
        );
    }
}
