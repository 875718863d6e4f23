//! A value at each node of a grid, and its contour lines.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::grid::bilinear;
use super::nodes::{Centring, Nodes};
use super::point::{Axis, PointPx};
use crate::mesh::field::MeshField;
use crate::transfer::{raw, shared};
use crate::volume::field::VolumeField;

/// The weighted mean of the values that are not NaN, or NaN if those carry under half of the weight.
#[inline]
pub fn blend(weighted: impl IntoIterator<Item = (f32, f32)>) -> f32 {
    let (mut sum, mut known) = (0.0, 0.0);
    for (value, weight) in weighted {
        if !value.is_nan() {
            sum += value * weight;
            known += weight;
        }
    }
    if known >= 0.5 { sum / known } else { f32::NAN }
}

/// A value on each node of a grid, row by row from the top. NaN marks a node that has none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Field {
    pub nodes: Nodes,
    #[serde(with = "raw")]
    pub values: Vec<f32>,
    /// The values throughout a volume, if the nodes are those of its plan.
    #[serde(with = "shared::optional")]
    pub volume: Option<Arc<VolumeField>>,
    /// The same for a mesh.
    #[serde(with = "shared::optional")]
    pub mesh: Option<Arc<MeshField>>,
}

impl Field {
    pub fn new(nodes: Nodes, values: Vec<f32>) -> Self {
        Self { nodes, values, volume: None, mesh: None }
    }

    /// The field with each value replaced.
    pub fn map(&self, change: impl Fn(f32) -> f32) -> Self {
        let changed = |values: &[f32]| values.iter().map(|&value| change(value)).collect();
        match (&self.volume, &self.mesh) {
            (Some(volume), _) => VolumeField::new(volume.model.clone(), changed(&volume.values)).into_plan(),
            (_, Some(mesh)) => MeshField { model: mesh.model.clone(), values: changed(&mesh.values) }.into_plan(),
            _ => Self::new(self.nodes, changed(&self.values)),
        }
    }

    /// The values of the unknowns of a volume or a mesh, and else those of the nodes.
    pub fn all_values(&self) -> &[f32] {
        let of_mesh = self.mesh.as_ref().map(|mesh| &mesh.values);
        self.volume.as_ref().map(|volume| &volume.values).or(of_mesh).unwrap_or(&self.values)
    }

    pub fn at(&self, node_col: usize, node_row: usize) -> f32 {
        self.values[node_row * self.nodes.cols() + node_col]
    }

    pub fn sample(&self, at_px: PointPx) -> Option<f32> {
        let value = match self.nodes.centring {
            Centring::Vertex => blend(self.nodes.grid.stencil(at_px).map(|(node, weight)| (self.values[node], weight))),
            Centring::Cell => self.between_centres(at_px),
        };
        (!value.is_nan()).then_some(value)
    }

    /// The value at a point, interpolated bilinearly among its own pixel and those that are joined to that by an edge.
    fn between_centres(&self, at_px: PointPx) -> f32 {
        let [(col, other_col, right), (row, other_row, down)] = Axis::BOTH.map(|axis| {
            let (line, across) = self.nodes.grid.locate(axis, at_px.along(axis));
            let other = if across < 0.5 { line.saturating_sub(1) } else { (line + 1).min(self.nodes.lines(axis) - 1) };
            (line, other, (across - 0.5).abs())
        });
        let own = self.at(col, row);
        let beside = [self.at(other_col, row), self.at(col, other_row)];
        let is_cut_off = beside.iter().all(|value| value.is_nan());
        let opposite = if is_cut_off { f32::NAN } else { self.at(other_col, other_row) };
        let values = [beside[1], opposite, own, beside[0]].map(|value| if value.is_nan() { own } else { value });
        values.into_iter().zip(bilinear(right, down)).map(|(value, weight)| value * weight).sum()
    }

    /// The field moved to the corners of the elements. A corner takes the mean of the pixels round it that have a value.
    pub fn into_vertices(self) -> Self {
        if self.nodes.centring == Centring::Vertex {
            return self;
        }
        let nodes = Nodes::at_vertices(self.nodes.grid);
        let mean = |node: usize| {
            let around = nodes.elements_of(node % nodes.cols(), node / nodes.cols());
            let known = around.pixels().map(|(col, row)| self.at(col, row)).filter(|value| !value.is_nan());
            let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            sum / count
        };
        Self::new(nodes, (0..nodes.count()).map(mean).collect())
    }

    /// The field on pixels that are `times` larger. A pixel takes the mean of its parts, if half of them have a value.
    pub fn coarsened(&self, nodes: Nodes, times: usize) -> Self {
        let weight = 1.0 / times.pow(2) as f32;
        let value = |node: usize| {
            let (col, row) = (times * (node % nodes.cols()), times * (node / nodes.cols()));
            if nodes.centring == Centring::Vertex {
                return self.at(col, row);
            }
            let parts = (row..row + times).flat_map(|row| &self.values[row * self.nodes.cols() + col..][..times]);
            blend(parts.map(|&value| (value, weight)))
        };
        Self::new(nodes, (0..nodes.count()).into_par_iter().map(value).collect())
    }

    /// The values as an array that is indexed by row and column.
    pub fn into_array(self) -> ndarray::Array2<f32> {
        let shape = (self.nodes.rows(), self.nodes.cols());
        ndarray::Array2::from_shape_vec(shape, self.values).expect("a field has a value for each node")
    }

    /// The least and the greatest value.
    pub fn range(&self) -> Option<(f32, f32)> {
        let (low, high) = self.values.iter().fold((f32::MAX, f32::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        (low <= high).then_some((low, high))
    }
}

/// A line segment, as its two ends, each a column and a row.
pub type Segment = [[f32; 2]; 2];

/// The lines along which `value(col, row)` is a whole number.
pub fn contour(cols: usize, rows: usize, value: impl Fn(usize, usize) -> f32) -> Vec<Segment> {
    let mut segments = Vec::new();
    for row in 1..rows {
        for col in 1..cols {
            let corners = [(col - 1, row - 1), (col, row - 1), (col, row), (col - 1, row)];
            let values = corners.map(|(col, row)| value(col, row));
            let (low, high) = values.iter().fold((f32::MAX, f32::MIN), |(low, high), &v| (low.min(v), high.max(v)));
            for level in low.ceil() as i32..=high.floor() as i32 {
                let level = level as f32;
                let mut crossings = (0..4).filter_map(|from| {
                    let to = (from + 1) % 4;
                    ((values[from] < level) != (values[to] < level)).then(|| {
                        let along = (level - values[from]) / (values[to] - values[from]);
                        let mix = |a: usize, b: usize| a as f32 + along * (b as f32 - a as f32);
                        [mix(corners[from].0, corners[to].0), mix(corners[from].1, corners[to].1)]
                    })
                });
                while let (Some(start), Some(end)) = (crossings.next(), crossings.next()) {
                    segments.push([start, end]);
                }
            }
        }
    }
    segments
}
