//! The closure problems with closed corners, on the pixels of a window. The scheme is that of [`quarter`](crate::tissue::quarter).
//!
//! Where the boundary conditions fix the closure variable w, they fix it on the window's edge, half a pixel from the centres.

use super::conditions::Conditions;
use super::solutions::{Solutions, Tensors, Volume, Windows, integrate};
use crate::error::Result;
use crate::numeric::batch::PerLane;
use crate::numeric::ldl::Sparsity;
use crate::numeric::vector::{Instructions, Kernel, Vector};
use crate::progress::Progress;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::mask::PixelRect;
use crate::tissue::medium::Material;
use crate::tissue::tensor::Tensor;

/// Indices into a pixel's five entries of K: its diagonal one, and its links to the neighbours that follow it in row order.
const OWN: usize = 0;
const EAST: usize = 1;
const SOUTH: usize = 2;
const SOUTH_EAST: usize = 3;
const SOUTH_WEST: usize = 4;

/// What lies beyond a face of a pixel.
#[derive(Clone, Copy, PartialEq)]
enum Neighbour {
    /// Another column or row of pixels, by its index.
    Line(usize),
    /// An edge on which w is zero.
    Fixed,
    Sealed,
}

/// The linear system for one shape of window and one kind of edge on each axis.
struct PixelSystem {
    /// What lies to the left and right of each column. `rows` has what lies above and below each row.
    cols: Vec<[Neighbour; 2]>,
    rows: Vec<[Neighbour; 2]>,
    has_diagonals: bool,
    sparsity: Sparsity,
    /// For each entry of the matrix, its pixel and its index among that pixel's five entries.
    entries: Vec<(u32, u8)>,
}

/// A face of a pixel, in each of `L` windows. Each quarter of the pixel lies behind two faces.
#[derive(Clone, Copy)]
struct Face<const L: usize> {
    neighbour: Option<usize>,
    /// 1 if current can cross the face, else 0.
    open: PerLane<L>,
    /// The gradient, with y up, for each unit by which w beyond the face exceeds the pixel's own.
    slope: f64,
}

impl PixelSystem {
    /// `edges` is what lies past the ends of each axis; none if the window wraps round.
    fn new(width: usize, height: usize, edges: Option<[Neighbour; 2]>, has_diagonals: bool) -> Self {
        let lines = |count: usize, axis: usize| -> Vec<_> {
            let edge = |wrapped: usize| edges.map_or(Neighbour::Line(wrapped), |edges| edges[axis]);
            let before = |line: usize| if line > 0 { Neighbour::Line(line - 1) } else { edge(count - 1) };
            let after = |line: usize| if line + 1 < count { Neighbour::Line(line + 1) } else { edge(0) };
            (0..count).map(|line| [before(line), after(line)]).collect()
        };
        let (cols, rows) = (lines(width, 0), lines(height, 1));
        let (mut positions, mut places, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for (pixel, (col, row)) in (0..).zip(PixelRect { cols: 0..width, rows: 0..height }.pixels()) {
            positions.push([col as i32, row as i32]);
            let ([left, right], [_, below]) = (cols[col], rows[row]);
            let (own_col, own_row) = (Neighbour::Line(col), Neighbour::Line(row));
            let ends = [(own_col, own_row), (right, own_row), (own_col, below), (right, below), (left, below)];
            for (place, end) in ends.into_iter().enumerate().take(if has_diagonals { 5 } else { SOUTH_EAST }) {
                let (Neighbour::Line(col), Neighbour::Line(row)) = end else { continue };
                let other = (row * width + col) as u32;
                // A link that wraps round to its own pixel stands on both sides of the diagonal.
                for _ in 0..1 + usize::from(other == pixel && place != OWN) {
                    places.push((pixel, other));
                    entries.push((pixel, place as u8));
                }
            }
        }
        Self { cols, rows, has_diagonals, sparsity: Sparsity::new(&positions, &places), entries }
    }

    /// The left and right faces of a pixel, and its upper and lower ones.
    #[inline(always)]
    fn faces<const L: usize>(&self, muscle: &[PerLane<L>], col: usize, row: usize) -> [[Face<L>; 2]; 2] {
        let width = self.cols.len();
        let ([left, right], [above, below]) = (self.cols[col], self.rows[row]);
        [
            [Face::new(left, -1.0, muscle, row * width, 1), Face::new(right, 1.0, muscle, row * width, 1)],
            [Face::new(above, 1.0, muscle, col, width), Face::new(below, -1.0, muscle, col, width)],
        ]
    }
}

impl<const L: usize> Face<L> {
    /// The face towards `beyond`. If that is column or row n, the neighbour is pixel `first + n·stride`.
    #[inline(always)]
    fn new(beyond: Neighbour, sign: f64, muscle: &[PerLane<L>], first: usize, stride: usize) -> Self {
        match beyond {
            Neighbour::Line(line) => {
                Self { neighbour: Some(first + line * stride), open: muscle[first + line * stride], slope: sign }
            }
            Neighbour::Fixed => Self { neighbour: None, open: PerLane::ONE, slope: 2.0 * sign },
            Neighbour::Sealed => Self { neighbour: None, open: PerLane::ZERO, slope: 0.0 },
        }
    }

    /// The face's `slope` where it is open, and zero where it is sealed.
    #[inline(always)]
    fn weight(&self) -> PerLane<L> {
        self.open * self.slope
    }

    #[inline(always)]
    fn gradient(&self, w: &[[f64; L]], pixel: usize) -> PerLane<L> {
        let beyond = match self.neighbour {
            Some(neighbour) => PerLane(w[neighbour]),
            None => PerLane::ZERO,
        };
        (beyond - PerLane(w[pixel])) * self.slope
    }
}

/// A pixel's tensor divided by four, and what each diagonal entry loses if the face on the other axis is sealed.
#[derive(Clone, Copy)]
struct Share<const L: usize> {
    tensor: Tensors<L>,
    losses: [PerLane<L>; 2],
}

impl<const L: usize> Share<L> {
    #[inline(always)]
    fn of(windows: &Windows<L>, uniform: Option<&Share<1>>, pixel: usize) -> Self {
        let muscle = windows.muscle[pixel];
        if let Some(Share { tensor: Tensors { xx, xy, yy }, losses: [x, y] }) = uniform {
            let tensor = Tensors { xx: muscle * xx.0[0], xy: muscle * xy.0[0], yy: muscle * yy.0[0] };
            return Self { tensor, losses: [muscle * x.0[0], muscle * y.0[0]] };
        }
        Self::new(windows.tensors[pixel])
    }

    #[inline(always)]
    fn new(Tensors { xx, xy, yy }: Tensors<L>) -> Self {
        let coupling = xy * xy * 0.25;
        // Outside the muscle the tensor is zero, and the floor avoids 0/0.
        let floor = PerLane([f64::MIN_POSITIVE; L]);
        Self {
            tensor: Tensors { xx: xx * 0.25, xy: xy * 0.25, yy: yy * 0.25 },
            losses: [coupling / (yy + floor), coupling / (xx + floor)],
        }
    }

    /// The tensor of the quarter behind two faces: a branch-free [`behind_faces`](crate::tissue::quarter::behind_faces).
    #[inline(always)]
    fn behind(&self, x: &Face<L>, y: &Face<L>) -> Tensors<L> {
        Tensors {
            xx: x.open * (self.tensor.xx - (PerLane::ONE - y.open) * self.losses[0]),
            xy: x.open * y.open * self.tensor.xy,
            yy: y.open * (self.tensor.yy - (PerLane::ONE - x.open) * self.losses[1]),
        }
    }
}

/// The closure problems of every window of one size, with closed corners: w lies on the pixels.
pub struct OnPixels {
    width: usize,
    height: usize,
    uniform: Option<Share<1>>,
    /// One linear system for both gradients, or with confined conditions one for each.
    systems: Vec<PixelSystem>,
}

impl OnPixels {
    pub fn new(width: usize, height: usize, diffusivity: &Diffusivity, conditions: Conditions) -> Self {
        let uniform = diffusivity.as_uniform();
        let system = |edges| PixelSystem::new(width, height, edges, uniform.is_none_or(|tensor| tensor.xy != 0.0));
        let systems = match conditions {
            Conditions::Linear => vec![system(Some([Neighbour::Fixed; 2]))],
            Conditions::Confined => {
                vec![
                    system(Some([Neighbour::Fixed, Neighbour::Sealed])),
                    system(Some([Neighbour::Sealed, Neighbour::Fixed])),
                ]
            }
            Conditions::Periodic => vec![system(None)],
        };
        let share =
            |Tensor { xx, xy, yy }| Share::new(Tensors { xx: PerLane([xx]), xy: PerLane([xy]), yy: PerLane([yy]) });
        Self { width, height, uniform: uniform.map(share), systems }
    }

    /// Solves for w under both gradients, and finds the currents in `averaged`, the part of the windows that will be averaged.
    pub fn solve<const L: usize>(
        &self,
        averaged: &PixelRect,
        out: &mut Solutions<L>,
        progress: &Progress,
    ) -> Result<()> {
        for w in &mut out.w {
            w.clear();
            w.resize(self.width * self.height, [0.0; L]);
        }
        for (first, system) in self.systems.iter().enumerate() {
            let axes = if self.systems.len() == 1 { 0..2 } else { first..first + 1 };
            Instructions::chosen().run(Assemble { closure: self, system, axes: axes.clone(), out });
            let entry = |number: usize| {
                let (pixel, place) = system.entries[number];
                out.entries[pixel as usize][usize::from(place)].0
            };
            out.factors.factorise(&system.sparsity, entry, progress)?;
            for axis in axes {
                out.factors.solve(&system.sparsity, [&mut out.w[axis]]);
                Instructions::chosen().run(FindCurrents { closure: self, axis, averaged, out });
            }
        }
        Ok(())
    }

    /// What each quarter of a pixel adds to its mean current, indexed by face along x, face along y and component.
    #[inline(always)]
    fn currents<const L: usize>(
        &self,
        solved: &Solutions<L>,
        axis: usize,
        col: usize,
        row: usize,
    ) -> [[[PerLane<L>; 2]; 2]; 2] {
        let pixel = row * self.width + col;
        let share = Share::of(&solved.windows, self.uniform.as_ref(), pixel);
        let [xs, ys] = self.systems[axis % self.systems.len()].faces(&solved.windows.muscle, col, row);
        let mut currents = [[[PerLane::ZERO; 2]; 2]; 2];
        for (x, currents) in xs.iter().zip(&mut currents) {
            for (y, current) in ys.iter().zip(currents) {
                let Tensors { xx, xy, yy } = share.behind(x, y);
                let along_x = x.gradient(&solved.w[axis], pixel) + PerLane::ONE * f64::from(axis == 0);
                let along_y = y.gradient(&solved.w[axis], pixel) + PerLane::ONE * f64::from(axis == 1);
                *current = [xx * along_x + xy * along_y, xy * along_x + yy * along_y];
            }
        }
        currents
    }

    /// φ and the effective tensor of some pixels of a volume's block, which are given in the mask's columns and rows.
    pub fn average<const L: usize>(
        &self,
        solved: &Solutions<L>,
        lane: usize,
        Volume { block, window }: &Volume,
        pixels: impl Iterator<Item = (usize, usize)>,
    ) -> Material {
        let mut sums = [[0.0; 2]; 2];
        let mut muscle_px = 0.0;
        for pixel in pixels.map(|(col, row)| (row - window.rows.start) * self.width + col - window.cols.start) {
            muscle_px += solved.windows.muscle[pixel].0[lane];
            for (sum, currents) in sums.iter_mut().zip(&solved.currents) {
                sum[0] += currents[pixel][0].0[lane];
                sum[1] += currents[pixel][1].0[lane];
            }
        }
        if muscle_px == 0.0 {
            return Material::default();
        }
        let columns = sums.map(|column| column.map(|sum| sum / muscle_px));
        Material { phi: muscle_px / block.area() as f64, tensor: Tensor::nearest_to(columns) }
    }

    /// The stream function under a gradient. It lies on the pixels' corners, since the scheme conserves current over pixels.
    pub fn stream_function(&self, solved: &Solutions<1>, axis: usize) -> Vec<f64> {
        let system = &self.systems[axis % self.systems.len()];
        // The current through a face is the mean of the currents in the quarters on either side of it.
        let beside = |lines: &[[Neighbour; 2]], face: usize| -> Vec<(usize, usize)> {
            let own = if face == 0 { (0, 0) } else { (face - 1, 1) };
            match lines[own.0][own.1] {
                Neighbour::Line(other) => vec![own, (other, 1 - own.1)],
                _ => vec![own; 2],
            }
        };
        let rightwards = |vertex: usize| {
            let through = |(row, side): (usize, usize)| {
                self.currents(solved, axis, vertex - 1, row).map(|half| half[side][1].0[0])
            };
            beside(&system.rows, 0).into_iter().flat_map(through).sum()
        };
        let downwards = |face: usize, vertex: usize| {
            let through =
                |(col, side): (usize, usize)| self.currents(solved, axis, col, vertex - 1)[side].map(|[x, _]| x.0[0]);
            beside(&system.cols, face).into_iter().flat_map(through).sum()
        };
        integrate(self.width + 1, self.height + 1, rightwards, downwards)
    }
}

/// The kernel that fills in the entries of K, and adds the right-hand side −K·xᵢ to w for each gradient in `axes`.
struct Assemble<'a, const L: usize> {
    closure: &'a OnPixels,
    system: &'a PixelSystem,
    axes: std::ops::Range<usize>,
    out: &'a mut Solutions<L>,
}

impl<const L: usize> Kernel for Assemble<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let OnPixels { width, height, ref uniform, .. } = *self.closure;
        let Solutions { windows, entries, w, .. } = self.out;
        entries.clear();
        entries.resize(width * height, [PerLane::ZERO; 5]);
        let entries = &mut entries[..];
        let loads = w.each_mut().map(|w| &mut w[..]);
        let is_loaded = [0, 1].map(|axis| self.axes.contains(&axis));
        for row in 0..height {
            for col in 0..width {
                let pixel = row * width + col;
                let share = Share::of(windows, uniform.as_ref(), pixel);
                let faces = self.system.faces(&windows.muscle, col, row);
                let Tensors { xx, xy, yy } = share.tensor;
                let mut own = PerLane::ZERO;
                let mut own_loads = [PerLane::ZERO; 2];
                for axis in 0..2 {
                    // A face has two quarters, one behind each face of the other axis.
                    let [first, second] = &faces[1 - axis];
                    let open = first.open + second.open;
                    let along = [xx, yy][axis] * 2.0 - (PerLane::ONE * 2.0 - open) * share.losses[axis];
                    let across = xy * open;
                    let skew = xy * (first.weight() + second.weight());
                    let currents = if axis == 0 { [along, across] } else { [across, along] };
                    for side in 0..2 {
                        let face = &faces[axis][side];
                        let weight = face.weight();
                        let square = along * weight * face.slope;
                        let link = square + skew * weight;
                        own += link;
                        own_loads[0] += currents[0] * weight;
                        own_loads[1] += currents[1] * weight;
                        let Some(neighbour) = face.neighbour else { continue };
                        entries[neighbour][OWN] += square;
                        entries[if side == 0 { neighbour } else { pixel }][[EAST, SOUTH][axis]] -= link;
                        for gradient in 0..2 {
                            if is_loaded[gradient] {
                                let load = &mut loads[gradient][neighbour];
                                *load = (PerLane(*load) - currents[gradient] * weight).0;
                            }
                        }
                    }
                }
                entries[pixel][OWN] += own;
                for gradient in 0..2 {
                    if is_loaded[gradient] {
                        loads[gradient][pixel] = (PerLane(loads[gradient][pixel]) + own_loads[gradient]).0;
                    }
                }
                if !self.system.has_diagonals {
                    continue;
                }
                for (is_right, is_below) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                    let (x, y) = (&faces[0][is_right], &faces[1][is_below]);
                    if let (Some(beside), Some(over)) = (x.neighbour, y.neighbour) {
                        let upper = if is_below == 1 { beside } else { over };
                        let place = if is_right == is_below { SOUTH_WEST } else { SOUTH_EAST };
                        entries[upper][place] += xy * x.weight() * y.weight();
                    }
                }
            }
        }
    }
}

struct FindCurrents<'a, const L: usize> {
    closure: &'a OnPixels,
    axis: usize,
    averaged: &'a PixelRect,
    out: &'a mut Solutions<L>,
}

impl<const L: usize> Kernel for FindCurrents<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { closure, axis, averaged, out } = self;
        out.currents[axis].resize(closure.width * closure.height, [PerLane::ZERO; 2]);
        for row in averaged.rows.clone() {
            for col in averaged.cols.clone() {
                let [[a, b], [c, d]] = closure.currents(out, axis, col, row);
                out.currents[axis][row * closure.width + col] = [a[0] + b[0] + c[0] + d[0], a[1] + b[1] + c[1] + d[1]];
            }
        }
    }
}
