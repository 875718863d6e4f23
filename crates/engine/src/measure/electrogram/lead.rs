//! An electrode's lead field: what each current adds to its potential.

use std::f64::consts::PI;

use super::recording::Recording;
use super::sources::{FEWEST_LINES, HALFWAY, RESOLVED_SPACINGS, SourceLattice, SourceLayer};
use crate::numeric::vector::{Kernel, LANES, Octet, Vector};
use crate::tissue::mask::PixelRect;
use crate::tissue::point::{Axis, PointPx};

pub const THICKNESS_MM: f64 = 1.0;
pub const BATH_S_PER_M: f64 = 0.7;
/// The intracellular conductivity that corresponds to a diffusivity of 1 mm²/ms.
const CELLS_S_PER_M: f64 = 4.0;
/// The factor that turns the sum of inflow over distance, in mV·mm/ms, into a potential in mV.
pub const GAIN_MS_PER_MM: f64 = CELLS_S_PER_M * THICKNESS_MM / (4.0 * PI * BATH_S_PER_M);
const MOST_RIM_POINTS: f64 = 64.0;

/// A disc electrode above the sheet, which senses the mean of 1/r over its face.
pub struct Disc {
    height_mm: f64,
    radius_mm: f64,
    /// The cosines of evenly spaced angles round half the rim. Empty if the disc is small enough to count as a point.
    cosines: Vec<f64>,
}

impl Disc {
    pub fn of(&Recording { height_mm, diameter_mm, .. }: &Recording) -> Self {
        let radius_mm = diameter_mm / 2.0;
        let ratio = radius_mm / height_mm;
        let count = if ratio < 0.01 { 0.0 } else { (4.0 * ratio).clamp(4.0, MOST_RIM_POINTS).ceil() };
        let cosines = (0..count as usize).map(|point| (PI * (point as f64 + 0.5) / count).cos()).collect();
        Self { height_mm, radius_mm, cosines }
    }

    /// The mean of 1/r for a source `aside_mm` from the disc's axis. Green's theorem turns it into a sum round the rim.
    pub fn per_mm(&self, aside_mm: f64) -> f64 {
        self.per_mm_at(aside_mm, self.height_mm)
    }

    /// The same for a source that lies any distance below the disc's plane.
    pub fn per_mm_at(&self, aside_mm: f64, below_mm: f64) -> f64 {
        let (z, a, cosines) = (below_mm, self.radius_mm, &self.cosines);
        let square_mm2 = aside_mm * aside_mm + z * z;
        if cosines.is_empty() {
            return 1.0 / square_mm2.sqrt();
        }
        let at_rim = |cos: &f64| (a - aside_mm * cos) / ((square_mm2 + a * (a - 2.0 * aside_mm * cos)).sqrt() + z);
        2.0 * cosines.iter().map(at_rim).sum::<f64>() / (a * cosines.len() as f64)
    }

    /// About the length over which the disc's lead field changes.
    fn blur_mm(&self) -> f64 {
        self.height_mm.max(self.radius_mm / 2.0)
    }
}

/// An electrode's lead field, as weights on the source lattices. The coarsest carries the whole field, and each finer one
/// adds what that lacks, in a window round the electrode.
pub struct Lead(Vec<LeadPatch>);

struct LeadPatch {
    layer: usize,
    level: usize,
    points: PixelRect,
    weights: Vec<f32>,
}

impl Lead {
    pub fn new(layers: &[SourceLayer], recording: &Recording, centre_px: PointPx, pixel_mm: f64) -> Self {
        let of_layer = |(number, SourceLayer { depth_px, levels }): (usize, &SourceLayer)| {
            let disc = Disc::of(&Recording { height_mm: recording.height_mm + depth_px * pixel_mm, ..*recording });
            Self::patches(number, levels, &disc, centre_px, pixel_mm)
        };
        Self(layers.iter().enumerate().flat_map(of_layer).collect())
    }

    fn patches(
        layer: usize,
        levels: &[SourceLattice],
        disc: &Disc,
        centre_px: PointPx,
        pixel_mm: f64,
    ) -> Vec<LeadPatch> {
        let field = |level: &SourceLattice, col: usize, row: usize| {
            GAIN_MS_PER_MM * pixel_mm.powi(2) * disc.per_mm(pixel_mm * centre_px.distance_to(level.point_px(col, row)))
        };
        let mut windows = Vec::new();
        for (number, level) in levels.iter().enumerate() {
            let coarser = levels.get(number + 1);
            let spacing_mm = level.spacing_px * pixel_mm;
            let is_needed = RESOLVED_SPACINGS * spacing_mm > 1.001 * disc.blur_mm();
            if coarser.is_some() && !is_needed {
                continue;
            }
            let lines = FEWEST_LINES + (2.0 * disc.radius_mm / spacing_mm).ceil() as usize;
            let points = window(level, centre_px, lines.next_multiple_of(LANES));
            let mut weights: Vec<_> = points.pixels().map(|(col, row)| field(level, col, row)).collect();
            if let Some(coarser) = coarser {
                subtract_cubic(&mut weights, &points, |col, row| field(coarser, col, row));
            }
            windows.push(LeadPatch {
                layer,
                level: number,
                points,
                weights: weights.iter().map(|&weight| weight as f32).collect(),
            });
        }
        windows
    }

    /// How many multiplications one reading of the electrode takes.
    pub fn terms(&self) -> usize {
        self.0.iter().map(|window| window.weights.len()).sum()
    }
}

/// The window of `lines` × `lines` lattice points round a centre, or all that the lattice has.
fn window(level: &SourceLattice, centre_px: PointPx, lines: usize) -> PixelRect {
    let [cols, rows] = Axis::BOTH.map(|axis| {
        let count = lines.min(level.lines(axis));
        let before = level.lines_px[axis as usize].partition_point(|&px| px < centre_px.along(axis));
        let start = before.saturating_sub(count / 2).min(level.lines(axis) - count);
        start..start + count
    });
    PixelRect { cols, rows }
}

/// Subtracts from the values at some points what cubic interpolation from the coarser lattice gives there.
fn subtract_cubic(values: &mut [f64], points: &PixelRect, coarser: impl Fn(usize, usize) -> f64) {
    let around = |lines: &std::ops::Range<usize>| lines.start / 2..lines.end / 2 + 3;
    let support = PixelRect { cols: around(&points.cols), rows: around(&points.rows) };
    let known: Vec<_> = support.pixels().map(|(col, row)| coarser(col, row)).collect();
    let taps = |line: usize| (line / 2..).zip(if line.is_multiple_of(2) { &[0.0, 1.0][..] } else { &HALFWAY });
    for (value, (col, row)) in values.iter_mut().zip(points.pixels()) {
        for (row, of_row) in taps(row) {
            let known = &known[(row - support.rows.start) * support.width()..];
            *value -= of_row * taps(col).map(|(col, weight)| weight * known[col - support.cols.start]).sum::<f64>();
        }
    }
}

/// The kernel that sums a lead's potential, in mV, over the source lattices.
pub struct Potential<'a>(pub &'a Lead, pub &'a [SourceLayer]);

impl Kernel for Potential<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let Self(Lead(windows), layers) = self;
        let (mut sums, mut of_rest) = (V::splat(0.0), 0.0);
        for LeadPatch { layer, level, points, weights } in windows {
            let level = &layers[*layer].levels[*level];
            for (row, weights) in points.rows.clone().zip(weights.chunks_exact(points.width())) {
                let inflow = &level.inflow[row * level.lines(Axis::X)..][points.cols.clone()];
                let ((inflow, last_inflow), (weights, last_weights)) = (inflow.as_chunks(), weights.as_chunks());
                let mut of_row = V::splat(0.0);
                for (&inflow, &weights) in inflow.iter().zip(weights) {
                    of_row = V::load(&Octet(inflow)).mul_add(V::load(&Octet(weights)), of_row);
                }
                sums = sums + of_row;
                of_rest += last_inflow.iter().zip(last_weights).map(|(inflow, weight)| inflow * weight).sum::<f32>();
            }
        }
        sums.octet().0.iter().sum::<f32>() + of_rest
    }
}
