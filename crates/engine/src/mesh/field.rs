//! A value throughout the muscle of a mesh, and what is measured from a map of activation.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::model::MeshModel;
use super::route::Route;
use super::shape::{PerCorner, offset, shifted};
use super::simplices::Face;
use super::tensors::MeshTensors;
use crate::measure::local::{LocalMap, LocalVelocity};
use crate::measure::timing::{CM_PER_S_IN_MM_PER_MS, Passage, Timing};
use crate::measure::track::MARKS;
use crate::simulate::geometry::{Geometry, PositionMm};
use crate::tissue::field::{Field, blend};
use crate::tissue::nodes::{Centring, Nodes};
use crate::transfer::{raw, shared};
use crate::volume::fibres::{Direction, dot};

/// An element's gradient is taken between points that lie this share of the way from its centre to its corners.
const INNER_SHARE: f64 = 0.8;

#[derive(Debug, Serialize, Deserialize)]
pub struct MeshField {
    #[serde(with = "shared")]
    pub model: Arc<MeshModel>,
    /// The value of each unknown. NaN marks one that has none.
    #[serde(with = "raw")]
    pub values: Vec<f32>,
}

impl MeshField {
    /// The value at a position in an element. NaN if there is none.
    #[inline]
    pub fn at(&self, element: usize, at_mm: PositionMm) -> f32 {
        blend(self.model.weights_at(element, at_mm).into_iter().map(|(unknown, weight)| (self.values[unknown], weight)))
    }

    /// The values at the corners of a face, if the field is linear between them.
    pub fn at_corners(&self, face: &Face) -> Option<[f32; 3]> {
        let elements =
            self.model.elements().filter(|elements| !elements.tensors.divisions.contains_key(&face.element))?;
        let (unknowns, nodes) =
            (elements.unknowns_of(face.element as usize)?, self.model.mesh().nodes_of(face.element as usize));
        let values = face.nodes.map(|node| {
            nodes.iter().position(|&own| own == node).map_or(f32::NAN, |corner| self.values[unknowns[corner]])
        });
        Some(values).filter(|values| !values.iter().any(|value| value.is_nan()))
    }

    /// The value at each node of a split mesh. That of the fine model is read at the nearest muscle.
    pub fn at_nodes(&self, tensors: &MeshTensors) -> Vec<f32> {
        let (mesh, own) = (self.model.mesh(), self.model.elements());
        let value = |node: usize| {
            let original = tensors.original_of(node as u32);
            let Some(elements) = own else {
                let at_mm = mesh.points_mm[original as usize];
                let inside = |&element: &u32| {
                    self.at(element as usize, shifted(at_mm, offset(at_mm, mesh.centre_mm(element as usize)), 0.1))
                };
                return mesh.elements_at(original).iter().map(inside).find(|value| !value.is_nan());
            };
            let is_same_mesh = elements.tensors.node_count() == tensors.node_count();
            Some(self.values[elements.unknown_at(if is_same_mesh { node } else { original as usize })?])
        };
        (0..tensors.node_count()).map(|node| value(node).unwrap_or(f32::NAN)).collect()
    }

    /// The field on the mesh's plan, which shows its foremost surface.
    pub fn into_plan(self) -> Field {
        let values =
            self.model.foremost.iter().map(|unknown| unknown.map_or(f32::NAN, |unknown| self.values[unknown as usize]));
        let nodes = Nodes { grid: self.model.plan, centring: Centring::Cell };
        Field { values: values.collect(), mesh: Some(Arc::new(self)), ..Field::new(nodes, Vec::new()) }
    }

    /// The share of the muscle that has a value.
    pub fn known_share(&self) -> f64 {
        let known = (0..self.values.len()).filter(|&unknown| !self.values[unknown].is_nan());
        (known.fold(0.0, |sum, unknown| sum + self.model.mass(unknown)) / self.model.mass).min(1.0)
    }

    /// Times a wave along a route, if this is its activation time.
    pub fn timing(&self, route: &Route) -> Timing {
        let distances_mm: Vec<_> = (0..self.values.len())
            .into_par_iter()
            .map(|unknown| {
                if self.values[unknown].is_nan() {
                    f64::NAN
                } else {
                    self.model.interpolated(&route.distances_mm, unknown)
                }
            })
            .collect();
        let time_ms = |unknown: usize| f64::from(self.values[unknown]);
        // The times at which the wave passed a distance, on each link that crosses it.
        let crossings_ms = MARKS.map(|share| {
            let (mark_mm, mut times_ms) = (share * route.length_mm, Vec::new());
            let is_before = |&unknown: &usize| distances_mm[unknown] < mark_mm;
            for before in (0..distances_mm.len()).filter(is_before) {
                self.model.visit_neighbours(before, |after| {
                    let onwards = (mark_mm - distances_mm[before]) / (distances_mm[after] - distances_mm[before]);
                    times_ms.extend(
                        (distances_mm[after] >= mark_mm)
                            .then(|| time_ms(before) + onwards * (time_ms(after) - time_ms(before))),
                    );
                });
            }
            times_ms
        });
        let mean_ms =
            |times_ms: &[f64]| (!times_ms.is_empty()).then(|| times_ms.iter().sum::<f64>() / times_ms.len() as f64);
        let velocity = |of_times: &dyn Fn(&[f64]) -> Option<f64>| {
            let passage = |mark: usize| {
                Some(Passage { distance_mm: MARKS[mark] * route.length_mm, time_ms: of_times(&crossings_ms[mark])? })
            };
            passage(0)?.cm_per_s_to(passage(1)?)
        };
        let is_far = |&unknown: &usize| distances_mm[unknown] >= route.far_mm && distances_mm[unknown].is_finite();
        Timing {
            cv_cm_per_s: velocity(&mean_ms),
            front_cm_per_s: velocity(&|times_ms| times_ms.iter().copied().reduce(f64::min)),
            crossed_path: false,
            far_edge_ms: mean_ms(&(0..distances_mm.len()).filter(is_far).map(time_ms).collect::<Vec<_>>()),
        }
    }

    /// The wave's speed in each element, if this is its activation time. Gradients are averaged over the elements around each node,
    /// since a front jumps from node to node. Times before `since_ms` are left out.
    pub fn local_velocities(&self, since_ms: f64, fastest_cm_per_s: f64) -> LocalMap {
        let mesh = self.model.mesh();
        let gradient = |element: usize| {
            let (shape, centre_mm) = (mesh.shape(element)?, mesh.centre_mm(element));
            let inner =
                shape.corners_mm.iter().map(|&corner| shifted(centre_mm, offset(centre_mm, corner), INNER_SHARE));
            let times_ms: PerCorner<_> = inner.map(|at_mm| f64::from(self.at(element, at_mm))).collect();
            let ms_per_mm = shape.gradient_of(times_ms.iter().map(|ms| ms / INNER_SHARE));
            times_ms.iter().all(|&ms| ms >= since_ms).then_some((ms_per_mm, shape.size))
        };
        let gradients: Vec<_> = (0..mesh.element_count()).into_par_iter().map(gradient).collect();
        let add = |(sum, size): (Direction, f64), (own, own_size): (Direction, f64)| {
            (shifted(sum, own, 1.0), size + own_size)
        };
        let at_node = |node: usize| {
            let around = mesh.elements_at(node as u32).iter().filter_map(|&element| gradients[element as usize]);
            around.map(|(gradient, size)| (gradient.map(|part| part * size), size)).fold(([0.0; 3], 0.0), add)
        };
        let at_nodes: Vec<_> = (0..mesh.points_mm.len()).into_par_iter().map(at_node).collect();
        let velocity = |element: usize| {
            gradients[element]?;
            let (sum, size) =
                mesh.nodes_of(element).iter().map(|&node| at_nodes[node as usize]).fold(([0.0; 3], 0.0), add);
            let (cm_per_s, time_ms) =
                (CM_PER_S_IN_MM_PER_MS * size / dot(sum, sum).sqrt(), self.at(element, mesh.centre_mm(element)));
            (cm_per_s < fastest_cm_per_s).then_some(LocalVelocity { time_ms, cm_per_s: [cm_per_s as f32, 0.0] })
        };
        LocalMap {
            grid: mesh.element_grid(),
            velocities: (0..mesh.element_count()).into_par_iter().map(velocity).collect(),
        }
    }
}
