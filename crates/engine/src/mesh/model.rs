//! A mesh of tissue, discretised by its own elements or by the fine model.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::elements::ElementModel;
use super::fine::FineModel;
use super::muscle::MeshMuscle;
use super::simplices::SimplexMesh;
use super::zone::{MeshZone, sample_weights};
use crate::cell::prepared::Cell;
use crate::error::Result;
use crate::simulate::geometry::{Geometry, PositionMm, distance_mm};
use crate::simulate::mapped::heaviest;
use crate::simulate::solver::{SharesOf, Solver};
use crate::simulate::sparse::SparseSolver;
use crate::simulate::stimulus::Site;
use crate::tissue::grid::Grid;
use crate::tissue::region_map::wholly;
use crate::transfer::raw;
use crate::volume::model::Weights;

/// A probe reads the mesh if it lies within this many edges of it.
const PROBE_REACH_EDGES: f64 = 1.5;
/// A stiffness below this share of the mass per ms is the rounding error of a closure problem, and joins no nodes.
const NO_COUPLING_PER_MS: f32 = 1e-8;

#[derive(Debug, Serialize, Deserialize)]
pub enum MeshScheme {
    Elements(ElementModel),
    Fine(Box<FineModel>),
}

/// Its map is the mesh's plan. Its positions are the mesh's own.
#[derive(Debug, Serialize, Deserialize)]
pub struct MeshModel {
    pub scheme: MeshScheme,
    pub muscle: MeshMuscle,
    pub plan: Grid,
    /// All its muscle, in mm² of a surface or mm³ of a solid.
    pub mass: f64,
    /// For each pixel of the plan, the unknown that weighs most on the foremost surface.
    #[serde(with = "raw::with_gaps")]
    pub foremost: Vec<Option<u32>>,
}

impl MeshModel {
    pub fn new(scheme: MeshScheme, muscle: MeshMuscle) -> Self {
        let mass = match &scheme {
            MeshScheme::Elements(elements) => elements.matrices.masses.iter().map(|&mass| f64::from(mass)).sum(),
            MeshScheme::Fine(fine) => fine.model.connections().unknowns() as f64 * fine.model.mass(0),
        };
        let mut model = Self { scheme, plan: muscle.mesh.plan(), muscle, mass, foremost: Vec::new() };
        let unknown = |place: Option<(usize, PositionMm)>| {
            place.and_then(|(element, at_mm)| heaviest(model.weights_at(element, at_mm)))
        };
        model.foremost = model
            .mesh()
            .foremost(model.plan)
            .into_iter()
            .map(|place| unknown(place).map(|unknown| unknown as u32))
            .collect();
        model
    }

    pub fn mesh(&self) -> &Arc<SimplexMesh> {
        &self.muscle.mesh
    }

    pub fn elements(&self) -> Option<&ElementModel> {
        if let MeshScheme::Elements(elements) = &self.scheme { Some(elements) } else { None }
    }

    pub fn fine(&self) -> Option<&FineModel> {
        if let MeshScheme::Fine(fine) = &self.scheme { Some(fine) } else { None }
    }

    /// The unknowns whose weighted sum is the value at a position in an element. It has none unless it is muscle.
    #[inline]
    pub fn weights_at(&self, element: usize, at_mm: PositionMm) -> Weights {
        match &self.scheme {
            MeshScheme::Fine(fine) => fine.weights_at(at_mm),
            MeshScheme::Elements(elements) => {
                let unknowns = elements.tensors.part_at(element, at_mm).and_then(|part| elements.unknowns_of(part));
                let weights = self.mesh().shape(element).map(|shape| shape.weights_near(at_mm));
                unknowns.into_iter().flatten().zip(weights.into_iter().flatten().map(|weight| weight as f32)).collect()
            }
        }
    }

    /// The unknown that stands best for an element.
    pub fn unknown_in(&self, element: usize) -> Option<usize> {
        heaviest(self.weights_at(element, self.mesh().centre_mm(element)))
    }

    /// The unknowns that a probe reads: those of the muscle nearest to it, if any is near. With no z it lies on the foremost surface.
    pub fn probe_weights(&self, at_mm @ [x, y]: [f64; 2], z_mm: Option<f64>) -> Weights {
        let (element, near_mm) = self.mesh().near(at_mm, z_mm);
        let is_near =
            distance_mm(near_mm, [x, y, z_mm.unwrap_or(near_mm[2])]) <= PROBE_REACH_EDGES * self.mesh().edge_mm;
        let Some(shape) = self.mesh().shape(element).filter(|_| is_near) else { return Weights::new() };
        let mut places_mm: Vec<_> = sample_weights(shape.dimension())
            .iter()
            .map(|weights| shape.position_of(weights))
            .chain([near_mm])
            .collect();
        places_mm.sort_by(|&a, &b| distance_mm(a, near_mm).total_cmp(&distance_mm(b, near_mm)));
        places_mm
            .into_iter()
            .map(|at_mm| self.weights_at(element, at_mm))
            .find(|weights| !weights.is_empty())
            .unwrap_or_default()
    }

    /// What has a value at each of the mesh's nodes, at an unknown. NaN at a node of the fine model that is no unknown.
    pub fn interpolated(&self, at_nodes: &[f32], unknown: usize) -> f64 {
        let within = |fine: &FineModel| {
            let element = fine.element_of(unknown)?;
            let weights = self.mesh().shape(element)?.weights_near(fine.position_mm(unknown));
            Some(
                self.mesh()
                    .nodes_of(element)
                    .iter()
                    .zip(weights)
                    .map(|(&node, weight)| weight * f64::from(at_nodes[node as usize]))
                    .sum(),
            )
        };
        match &self.scheme {
            MeshScheme::Elements(elements) => at_nodes[elements.nodes[unknown] as usize].into(),
            MeshScheme::Fine(fine) => within(fine).unwrap_or(f64::NAN),
        }
    }

    /// The site of a zone. A part is stimulated by its own muscle, and gets nothing from sharing an element with muscle in the zone.
    pub fn site(&self, zone: &MeshZone) -> Site {
        let (mesh, plan) = (self.mesh(), &self.plan);
        let whole = |is_held: &dyn Fn(usize) -> bool| Site {
            shares: (0..self.node_count())
                .filter(|&unknown| is_held(unknown))
                .map(|unknown| (unknown as u32, 1.0))
                .collect(),
            bounds: None,
        };
        let elements = match (&self.scheme, zone) {
            (MeshScheme::Fine(fine), _) => {
                return whole(&|node| {
                    fine.element_of(node).is_some_and(|element| zone.holds(mesh, plan, element, fine.position_mm(node)))
                });
            }
            (MeshScheme::Elements(elements), MeshZone::Nodes(nodes)) => {
                return whole(&|unknown| nodes.binary_search(&elements.nodes[unknown]).is_ok());
            }
            (MeshScheme::Elements(elements), _) => elements,
        };
        let (samples, mut shares) = (sample_weights(mesh.dimension), BTreeMap::<u32, f64>::new());
        for (number, part, shape, unknowns) in
            elements.live().filter(|(_, part, ..)| zone.may_touch(mesh, plan, part.element as usize))
        {
            let (element, mass) = (part.element as usize, part.material.phi * shape.size / unknowns.len() as f64);
            let own = samples.iter().map(|weights| (weights, shape.position_of(weights)));
            let own: Vec<_> =
                own.filter(|&(_, at_mm)| elements.tensors.part_at(element, at_mm) == Some(number)).collect();
            for (corner, unknown) in unknowns.into_iter().enumerate() {
                let inside: f64 = own
                    .iter()
                    .filter(|&&(_, at_mm)| zone.holds(mesh, plan, element, at_mm))
                    .map(|(weights, _)| weights[corner])
                    .sum();
                if inside > 0.0 {
                    let share = inside / own.iter().map(|(weights, _)| weights[corner]).sum::<f64>();
                    *shares.entry(unknown as u32).or_default() +=
                        share * mass / f64::from(elements.matrices.masses[unknown]);
                }
            }
        }
        Site { shares: shares.into_iter().map(|(unknown, share)| (unknown, share as f32)).collect(), bounds: None }
    }

    /// Each unknown's shares of the cells.
    pub fn shares(&self) -> Box<SharesOf<'_>> {
        match &self.scheme {
            MeshScheme::Elements(elements) => {
                let shares = elements.shares();
                Box::new(move |unknown| shares[unknown])
            }
            MeshScheme::Fine(fine) => Box::new(|node| {
                fine.element_of(node).and_then(|element| self.muscle.mix_in(element)).map_or(wholly(0), |mix| mix.cells)
            }),
        }
    }
}

impl Geometry for MeshModel {
    fn node_count(&self) -> usize {
        match &self.scheme {
            MeshScheme::Elements(elements) => elements.nodes.len(),
            MeshScheme::Fine(fine) => fine.model.node_count(),
        }
    }

    fn position_mm(&self, node: usize) -> PositionMm {
        match &self.scheme {
            MeshScheme::Elements(elements) => self.mesh().points_mm[elements.nodes[node] as usize],
            MeshScheme::Fine(fine) => fine.position_mm(node),
        }
    }

    fn mass(&self, node: usize) -> f64 {
        match &self.scheme {
            MeshScheme::Elements(elements) => elements.matrices.masses[node].into(),
            MeshScheme::Fine(fine) => fine.model.mass(node),
        }
    }

    fn visit_neighbours(&self, node: usize, mut visit: impl FnMut(usize)) {
        match &self.scheme {
            MeshScheme::Elements(ElementModel { matrices, .. }) => {
                let conducting =
                    matrices.row(node).iter().filter(|entry| entry.stiffness.abs() > NO_COUPLING_PER_MS * entry.mass);
                conducting.map(|entry| entry.other as usize).for_each(visit);
            }
            MeshScheme::Fine(fine) => fine.model.visit_neighbours(node, &mut visit as &mut dyn FnMut(usize)),
        }
    }

    fn solver(&self, cell: &Cell) -> Result<Box<dyn Solver>> {
        match &self.scheme {
            MeshScheme::Elements(elements) => Ok(Box::new(SparseSolver::of_matrices(&elements.matrices, cell))),
            MeshScheme::Fine(fine) => fine.model.solver(cell),
        }
    }
}
