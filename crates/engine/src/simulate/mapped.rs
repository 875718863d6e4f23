//! How a geometry's values appear on a flat map, which is where velocities are timed and pictures are drawn.

use super::geometry::{Geometry, PositionMm, distance_mm};
use super::solver::Solver;
use crate::cell::prepared::Cell;
use crate::error::Result;
use crate::mesh::model::MeshModel;
use crate::tissue::area::Area;
use crate::tissue::field::Field;
use crate::tissue::grid::Grid;
use crate::tissue::nodes::Nodes;
use crate::tissue::point::PointPx;
use crate::volume::model::VolumeModel;

/// A geometry with a map. Every observer works on this, and [`TopView`] gives any geometry one.
pub trait Mapped: Geometry + 'static {
    /// The nodes of the map, on which fields lie.
    fn nodes(&self) -> Nodes;
    /// How far apart the unknowns lie.
    fn spacing_px(&self) -> usize;
    fn place_px(&self, unknown: usize) -> PointPx;
    /// Lays a value for each unknown out on the map.
    fn field(&self, values: Vec<f32>) -> Field;
    /// The unknowns whose weighted sum is the value at the centre of a pixel; none if it holds no tissue.
    fn weights_at(&self, col: usize, row: usize) -> Vec<(usize, f32)>;
    fn layout(&self) -> NodeLayout;
    /// The area in the map's px² of one unit of the solver's mass.
    fn px2_per_unit_mass(&self) -> f32;

    /// The volume that the map is the plan of, if any.
    fn volume(&self) -> Option<&VolumeModel> {
        None
    }

    /// The mesh that the map is the plan of, if any.
    fn mesh(&self) -> Option<&MeshModel> {
        None
    }

    /// How far an unknown lies behind the map.
    fn depth_px(&self, unknown: usize) -> f64 {
        self.volume().map_or(0.0, |volume| volume.depth_px(unknown))
    }

    fn grid(&self) -> Grid {
        self.nodes().grid
    }
}

/// The unknown that has the greatest weight.
pub fn heaviest(weights: impl IntoIterator<Item = (usize, f32)>) -> Option<usize> {
    weights.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(unknown, _)| unknown)
}

/// How the unknowns lie on the map.
pub enum NodeLayout {
    /// On the nodes of a grid, whose pixels are the map's cut into `times` × `times`.
    OnGrid { nodes: Nodes, times: usize },
    /// Anywhere. No detail of the tissue is finer than `finest_px`.
    Scattered { finest_px: f64 },
}

/// Any geometry in mm as it is seen along the z axis. Its map follows from the positions of its nodes alone.
pub struct TopView<G> {
    geometry: G,
    nodes: Nodes,
    spacing_px: usize,
    /// For each node of the map, the nearest unknown within one spacing. The uppermost hides those below it.
    nearest: Vec<Option<usize>>,
}

impl<G: Geometry + 'static> TopView<G> {
    pub fn new(geometry: G, pixels: Grid) -> Self {
        let mut spacing_mm = pixels.pixel_mm;
        for node in 0..geometry.node_count() {
            let at_mm = geometry.position_mm(node);
            let mut least_mm = f64::INFINITY;
            geometry.visit_neighbours(node, |other| {
                least_mm = if other == node {
                    least_mm
                } else {
                    least_mm.min(distance_mm(at_mm, geometry.position_mm(other)))
                };
            });
            spacing_mm = if least_mm.is_finite() { spacing_mm.max(least_mm) } else { spacing_mm };
        }
        let (nodes, spacing_px) = (Nodes::at_vertices(pixels), (spacing_mm / pixels.pixel_mm).round() as usize);
        let mut view = Self { geometry, nodes, spacing_px, nearest: vec![None; nodes.count()] };
        for unknown in 0..view.node_count() {
            let at = view.place_px(unknown);
            let around = Area::Round { from: at, to: at, radius: spacing_px as f64 };
            for (col, row) in around.pixels(nodes.cols(), nodes.rows()) {
                let node = row * nodes.cols() + col;
                let remoteness =
                    |unknown| (view.place_px(unknown).distance_to(nodes.place_px(node)), -view.position_mm(unknown)[2]);
                if view.nearest[node].is_none_or(|other| remoteness(unknown) < remoteness(other)) {
                    view.nearest[node] = Some(unknown);
                }
            }
        }
        view
    }
}

impl<G: Geometry> Geometry for TopView<G> {
    fn node_count(&self) -> usize {
        self.geometry.node_count()
    }

    fn position_mm(&self, node: usize) -> PositionMm {
        self.geometry.position_mm(node)
    }

    fn mass(&self, node: usize) -> f64 {
        self.geometry.mass(node)
    }

    fn visit_neighbours(&self, node: usize, visit: impl FnMut(usize)) {
        self.geometry.visit_neighbours(node, visit);
    }

    fn solver(&self, cell: &Cell) -> Result<Box<dyn Solver>> {
        self.geometry.solver(cell)
    }
}

impl<G: Geometry + 'static> Mapped for TopView<G> {
    fn nodes(&self) -> Nodes {
        self.nodes
    }

    fn spacing_px(&self) -> usize {
        self.spacing_px
    }

    fn place_px(&self, unknown: usize) -> PointPx {
        let [x_mm, y_mm, _] = self.position_mm(unknown);
        self.grid().px_of([x_mm, y_mm].into())
    }

    fn field(&self, values: Vec<f32>) -> Field {
        let values = self.nearest.iter().map(|unknown| unknown.map_or(f32::NAN, |unknown| values[unknown]));
        Field::new(self.nodes, values.collect())
    }

    fn weights_at(&self, col: usize, row: usize) -> Vec<(usize, f32)> {
        let corners = self.grid().stencil(PointPx::centre_of(col, row)).into_iter();
        corners.map(|(node, weight)| Some((self.nearest[node]?, weight))).collect::<Option<_>>().unwrap_or_default()
    }

    fn layout(&self) -> NodeLayout {
        NodeLayout::Scattered { finest_px: 1.0 }
    }

    fn px2_per_unit_mass(&self) -> f32 {
        self.grid().pixel_mm.powi(-2) as f32
    }
}
