//! The part of a mesh that a stimulus reaches.

use std::array::from_fn;
use std::collections::BTreeSet;

use super::shape::{PerCorner, box_around};
use super::simplices::SimplexMesh;
use super::tensors::MeshTensors;
use crate::simulate::geometry::{PositionMm, distance_mm};
use crate::tissue::area::Area;
use crate::tissue::grid::Grid;
use crate::volume::grid::{Voxel, voxels_in};

/// An element is sampled at the points whose barycentric coordinates are multiples of one over this, moved a little inwards.
const SAMPLE_STEPS: usize = 4;

#[derive(Clone, Debug)]
pub enum MeshZone {
    /// An area of the mesh's plan, between two values of z or through all of it.
    Within {
        area: Area,
        z_mm: Option<[f64; 2]>,
    },
    Ball {
        centre_mm: PositionMm,
        radius_mm: f64,
    },
    /// The elements with a tag.
    Tagged(i32),
    /// Some nodes, in ascending order.
    Nodes(Vec<u32>),
}

/// The barycentric coordinates of the points at which an element is sampled.
pub fn sample_weights(dimension: usize) -> Vec<PerCorner<f64>> {
    let steps = voxels_in(from_fn(|axis| 0..if axis < dimension { SAMPLE_STEPS + 1 } else { 1 }));
    let weights = |steps: Voxel| {
        let last = SAMPLE_STEPS.checked_sub(steps.iter().sum())?;
        let all = steps[..dimension].iter().copied().chain([last]);
        Some(all.map(|steps| (steps as f64 + 1.0 / (dimension + 1) as f64) / (SAMPLE_STEPS + 1) as f64).collect())
    };
    steps.filter_map(weights).collect()
}

impl MeshZone {
    /// The zone of a tag: its elements, or else the nodes of the faces, lines and points that have it.
    pub fn of_tag(tag: i32, mesh: &SimplexMesh) -> Self {
        let marker = mesh.markers.iter().find(|marker| marker.tag == tag && !mesh.tags.contains(&tag));
        marker.map_or(Self::Tagged(tag), |marker| Self::Nodes(marker.nodes.clone()))
    }

    /// Whether the zone may hold any of an element. It is quick to tell.
    pub fn may_touch(&self, mesh: &SimplexMesh, plan: &Grid, element: usize) -> bool {
        if let Self::Ball { centre_mm, radius_mm } = self {
            let [low, high] = box_around(mesh.corners_mm(element));
            return (0..3)
                .all(|axis| low[axis] <= centre_mm[axis] + radius_mm && high[axis] >= centre_mm[axis] - radius_mm);
        }
        let Self::Within { area, z_mm } = self else { return true };
        let ([low, high], [first, last]) =
            (box_around(mesh.corners_mm(element)), area.corners().map(|corner| plan.mm_of(corner)));
        let overlaps = |axis: usize, [a, b]: [f64; 2]| low[axis] <= a.max(b) && high[axis] >= a.min(b);
        overlaps(0, [first.x, last.x]) && overlaps(1, [first.y, last.y]) && z_mm.is_none_or(|z_mm| overlaps(2, z_mm))
    }

    /// Whether the zone holds a position in an element. Nodes hold what is nearer to them than to the element's other corners.
    pub fn holds(&self, mesh: &SimplexMesh, plan: &Grid, element: usize, at_mm @ [x, y, z]: PositionMm) -> bool {
        match self {
            Self::Within { area, z_mm } => {
                let slack_mm = 1e-6 * mesh.edge_mm;
                area.contains(plan.px_of([x, y].into()))
                    && z_mm.is_none_or(|[a, b]| (a.min(b) - slack_mm..=a.max(b) + slack_mm).contains(&z))
            }
            Self::Ball { centre_mm, radius_mm } => distance_mm(*centre_mm, at_mm) <= *radius_mm,
            Self::Tagged(tag) => mesh.tags[element] == *tag,
            Self::Nodes(nodes) => {
                let remoteness = |node: &&u32| distance_mm(mesh.points_mm[**node as usize], at_mm);
                let nearest = mesh.nodes_of(element).iter().min_by(|a, b| remoteness(a).total_cmp(&remoteness(b)));
                nearest.is_some_and(|node| nodes.binary_search(node).is_ok())
            }
        }
    }

    /// The nodes of a split mesh that lie in the zone and have muscle, for a program that stimulates whole nodes.
    pub fn nodes_among(&self, tensors: &MeshTensors) -> Vec<usize> {
        let own = self.nodes(tensors.mesh(), &tensors.mesh().plan());
        let of_muscle =
            tensors.parts.iter().filter(|part| part.material.phi > 0.0).flat_map(|part| tensors.nodes_of(part));
        let held: BTreeSet<_> =
            of_muscle.filter(|&&node| own.binary_search(&tensors.original_of(node)).is_ok()).collect();
        held.into_iter().map(|&node| node as usize).collect()
    }

    /// The nodes in the zone, from which its wave's way is measured. If it holds none, they are those of the elements that it touches.
    pub fn nodes(&self, mesh: &SimplexMesh, plan: &Grid) -> Vec<u32> {
        let near: Vec<_> = (0..mesh.element_count()).filter(|&element| self.may_touch(mesh, plan, element)).collect();
        let corners =
            || near.iter().flat_map(|&element| mesh.nodes_of(element).iter().map(move |&node| (element, node)));
        let held = corners().filter(|&(element, node)| self.holds(mesh, plan, element, mesh.points_mm[node as usize]));
        let held: BTreeSet<_> = held.map(|(_, node)| node).collect();
        let is_between_nodes = held.is_empty() && matches!(self, Self::Within { .. } | Self::Ball { .. });
        if is_between_nodes { corners().map(|(_, node)| node).collect() } else { held.into_iter().collect() }
    }
}
