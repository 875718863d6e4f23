//! The currents that leave the cells, gathered on ever coarser lattices.
//!
//! Far from an electrode 1/r is smooth, so a cubic through a coarse lattice stands for it. Each lattice's currents are
//! those of the one before, shared out with that cubic's weights. One such pyramid serves any number of electrodes.

use std::sync::Arc;

use rayon::prelude::*;

use crate::simulate::Simulation;
use crate::simulate::mapped::{Mapped, NodeLayout};
use crate::tissue::point::{Axis, PointPx};

/// The cubic's weights halfway between the middle two of four points.
pub const HALFWAY: [f64; 4] = [-1.0 / 16.0, 9.0 / 16.0, 9.0 / 16.0, -1.0 / 16.0];
/// A lattice resolves what changes over this many of its spacings.
pub const RESOLVED_SPACINGS: f64 = 10.0;
/// The coarsest lattice has no more lines than this along either axis.
pub const FEWEST_LINES: usize = 24;
/// The fewest lattice points that are worth a thread.
const POINTS_PER_THREAD: usize = 10_000;

/// One lattice of current sources. Its line j lies on line 2j − 2 of the next finer one, so that it reaches past both ends.
#[derive(Clone)]
pub struct SourceLattice {
    pub spacing_px: f64,
    /// Where the lines cross each axis.
    pub lines_px: [Arc<[f64]>; 2],
    /// The current at each point, in mV·px²/ms, row by row.
    pub inflow: Vec<f32>,
}

impl SourceLattice {
    fn new(spacing_px: f64, lines_px: [Arc<[f64]>; 2]) -> Self {
        Self { spacing_px, inflow: vec![0.0; lines_px[0].len() * lines_px[1].len()], lines_px }
    }

    fn regular(first_px: PointPx, spacing_px: f64, lines: impl Fn(Axis) -> usize) -> Self {
        let along = |axis| (0..lines(axis)).map(|line| first_px.along(axis) + line as f64 * spacing_px).collect();
        Self::new(spacing_px, Axis::BOTH.map(along))
    }

    pub fn lines(&self, axis: Axis) -> usize {
        self.lines_px[axis as usize].len()
    }

    pub fn point_px(&self, col: usize, row: usize) -> PointPx {
        PointPx::new(self.lines_px[0][col], self.lines_px[1][row])
    }

    fn coarser(&self) -> Option<Self> {
        let first_px = self.point_px(0, 0).map(|px| px - 2.0 * self.spacing_px);
        let is_large = Axis::BOTH.iter().any(|&axis| self.lines(axis) > FEWEST_LINES);
        is_large.then(|| Self::regular(first_px, 2.0 * self.spacing_px, |axis| self.lines(axis) / 2 + 3))
    }

    fn gather(&mut self, finer: &Self) {
        const MARGIN: usize = 5;
        let [outer, inner, ..] = HALFWAY.map(|weight| weight as f32);
        let (cols, finer_cols) = (self.lines(Axis::X), finer.lines(Axis::X));
        let zeros = vec![0.0; finer_cols];
        let rows = self.inflow.par_chunks_mut(cols).enumerate().with_min_len(POINTS_PER_THREAD / cols + 1);
        let padded_row = || vec![0.0; 2 * cols + MARGIN + 1];
        rows.for_each_init(padded_row, |summed, (row, out)| {
            let [a, b, c, d, e] = [0, 2, 3, 4, 6].map(|down| {
                let finer_row = (2 * row + down).checked_sub(MARGIN);
                finer_row.and_then(|row| finer.inflow.get(row * finer_cols..(row + 1) * finer_cols)).unwrap_or(&zeros)
            });
            let columns = a.iter().zip(b).zip(c).zip(d).zip(e);
            for (sum, ((((a, b), c), d), e)) in summed[MARGIN..].iter_mut().zip(columns) {
                *sum = c + inner * (b + d) + outer * (a + e);
            }
            let pairs = summed.as_chunks::<2>().0;
            let fours = pairs.iter().zip(&pairs[1..]).zip(&pairs[2..]).zip(&pairs[3..]);
            for (out, ((([a, _], [b, c]), [d, _]), [e, _])) in out.iter_mut().zip(fours) {
                *out = c + inner * (b + d) + outer * (a + e);
            }
        });
    }
}

/// The currents at one depth behind the map.
#[derive(Clone)]
pub struct SourceLayer {
    pub depth_px: f64,
    /// The lattices, from fine to coarse. For a model on a grid, the first is the model's own nodes.
    pub levels: Vec<SourceLattice>,
}

impl SourceLayer {
    fn new(depth_px: f64, finest: SourceLattice) -> Self {
        Self { depth_px, levels: std::iter::successors(Some(finest), SourceLattice::coarser).collect() }
    }

    /// Shares a current among the four points of the finest lattice that lie around it.
    #[inline]
    fn add(&mut self, at_px: [f32; 2], inflow: f32) {
        let finest = &mut self.levels[0];
        let (cols, [x, y]) = (finest.lines(Axis::X), at_px.map(|px| px / finest.spacing_px as f32));
        let (top_left, right, down) = (y as usize * cols + x as usize, x.fract(), y.fract());
        for (left, of_row) in [(top_left, inflow * (1.0 - down)), (top_left + cols, inflow * down)] {
            finest.inflow[left] += of_row * (1.0 - right);
            finest.inflow[left + 1] += of_row * right;
        }
    }
}

/// Where an off-grid unknown lies: on the map, and among the layers, where a whole number is on one.
#[derive(Clone, Copy)]
struct ScatteredPlace {
    at_px: [f32; 2],
    layer: f32,
}

/// A model's membrane currents, gathered on pyramids of lattices. A sheet has one, and a volume has one for each of several depths.
#[derive(Clone)]
pub struct CurrentSources {
    pub layers: Vec<SourceLayer>,
    /// The place of each unknown. It and `inflow_of_scattered` are empty for a model on a grid.
    scattered: Arc<[ScatteredPlace]>,
    inflow_of_scattered: Vec<f32>,
}

impl CurrentSources {
    /// The lattices depend on the model's size and not on its tissue, so a lesion leaves them as they are.
    pub fn new(model: &impl Mapped, height_px: f64) -> Self {
        let finest_px = match model.layout() {
            NodeLayout::Scattered { finest_px } => finest_px,
            NodeLayout::OnGrid { nodes, times } => {
                let times = times as f64;
                let along = |axis| (0..nodes.lines(axis)).map(|line| nodes.line_px(axis, line) / times).collect();
                let layers = vec![SourceLayer::new(
                    0.0,
                    SourceLattice::new(nodes.grid.step_px as f64 / times, Axis::BOTH.map(along)),
                )];
                return Self { layers, scattered: Arc::default(), inflow_of_scattered: Vec::new() };
            }
        };
        let spacing_px = |depth_px: f64| ((height_px + depth_px) / RESOLVED_SPACINGS).max(finest_px);
        let thickness_px = model.volume().map_or(0.0, |volume| volume.grid().size_mm()[2] / model.grid().pixel_mm);
        let deeper = |&depth_px: &f64| (depth_px < thickness_px).then(|| depth_px + spacing_px(depth_px));
        let depths_px: Vec<_> = std::iter::successors(Some(0.0), deeper).collect();
        let layer = |&depth_px: &f64| {
            let lines = |axis| (model.grid().length_px(axis) as f64 / spacing_px(depth_px)) as usize + 2;
            SourceLayer::new(depth_px, SourceLattice::regular(PointPx::TOP_LEFT, spacing_px(depth_px), lines))
        };
        let place = |unknown: usize| {
            let (PointPx { x, y }, depth_px) = (model.place_px(unknown), model.depth_px(unknown).max(0.0));
            let layer = depths_px.partition_point(|&own_px| own_px <= depth_px) - 1;
            let onwards = depths_px
                .get(layer + 1)
                .map_or(0.0, |next_px| (depth_px - depths_px[layer]) / (next_px - depths_px[layer]));
            ScatteredPlace { at_px: [x as f32, y as f32], layer: (layer as f64 + onwards) as f32 }
        };
        Self {
            layers: depths_px.iter().map(layer).collect(),
            scattered: (0..model.node_count()).map(place).collect(),
            inflow_of_scattered: vec![0.0; model.node_count()],
        }
    }

    pub fn read(&mut self, simulation: &Simulation<impl Mapped>) {
        if let NodeLayout::Scattered { .. } = simulation.model.layout() {
            simulation.inflow(&mut self.inflow_of_scattered);
            self.share_out_scattered();
        } else {
            simulation.inflow(&mut self.layers[0].levels[0].inflow);
        }
        for SourceLayer { levels, .. } in &mut self.layers {
            for level in 1..levels.len() {
                let (finer, coarser) = levels.split_at_mut(level);
                coarser[0].gather(&finer[level - 1]);
            }
        }
    }

    fn share_out_scattered(&mut self) {
        self.layers.iter_mut().for_each(|layer| layer.levels[0].inflow.fill(0.0));
        // A node that is no unknown has no current, and may lie outside the lattices.
        for (&ScatteredPlace { at_px, layer }, &inflow) in
            self.scattered.iter().zip(&self.inflow_of_scattered).filter(|(_, inflow)| **inflow != 0.0)
        {
            self.layers[layer as usize].add(at_px, inflow * (1.0 - layer.fract()));
            if layer.fract() > 0.0 {
                self.layers[layer as usize + 1].add(at_px, inflow * layer.fract());
            }
        }
    }
}
