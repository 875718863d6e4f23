//! How a geometry's values appear on a flat map, which is where velocities are timed and pictures are drawn.

use super::geometry::Geometry;
use crate::mesh::model::MeshModel;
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
