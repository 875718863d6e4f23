//! A mesh with its fibrosis homogenised: a material for each element, or for each of its parts.

use std::array::from_fn;
use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::cells::CellGrid;
use super::element_cells::NO_PART;
use super::muscle::MeshMuscle;
use super::shape::shifted;
use super::simplices::SimplexMesh;
use crate::simulate::geometry::PositionMm;
use crate::transfer::raw;
use crate::volume::blocks::VolumeMaterial;
use crate::volume::grid::{is_within, moved, number_of};
use crate::volume::links::STEPS;
use crate::volume::octants::FACES;

/// The element of one connected part of an element's muscle. It covers the whole element, and its φ is its own share of that.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ElementPart {
    pub element: u32,
    /// Its nodes, in the order of the element's. A triangle's fourth means nothing.
    pub nodes: [u32; 4],
    pub material: VolumeMaterial,
}

/// Where the parts of an element lie, if it has several or has lost an island.
#[derive(Debug, Serialize, Deserialize)]
pub struct Division {
    pub cells: CellGrid,
    /// The label of each cell, which is an index into `parts`, or else [`NO_PART`].
    #[serde(with = "raw")]
    pub labels: Vec<u32>,
    /// For each label, the number of its part among the mesh's. None for an island that was set aside.
    pub parts: Vec<Option<u32>>,
    /// The material of all the element's muscle together.
    pub merged: VolumeMaterial,
}

impl Division {
    /// The label of the muscle at a position, or else of that just beside it.
    pub fn label_near(&self, at_mm: PositionMm) -> Option<usize> {
        let (cell, size_px) = (self.cells.cell_near(at_mm), self.cells.grid.size_px);
        let around = [[0; 3]].iter().chain(&STEPS[..FACES]).map(|&steps| moved(cell, steps));
        let mut labels =
            around.filter(|&cell| is_within(cell, size_px)).map(|cell| self.labels[number_of(cell, size_px)]);
        labels.find(|&label| label != NO_PART).map(|label| label as usize)
    }
}

/// The user's mesh with effective tensors. Its nodes and elements keep their numbers, and what splitting adds comes after them.
#[derive(Debug, Serialize, Deserialize)]
pub struct MeshTensors {
    pub muscle: MeshMuscle,
    /// The largest part of each element, whose φ is 0 if it has no muscle, and then the further parts.
    pub parts: Vec<ElementPart>,
    /// For each node that splitting added, the node of the mesh that it lies on.
    #[serde(with = "raw")]
    pub added_nodes: Vec<u32>,
    pub divisions: HashMap<u32, Division>,
    /// The share of each element that is collagen.
    #[serde(with = "raw")]
    pub collagen: Vec<f32>,
    /// Whether each element has an image's collagen in it or just beside it, and so may be split. It is empty if none may.
    #[serde(with = "raw")]
    pub is_cut: Vec<bool>,
}

impl MeshTensors {
    /// The mesh with no fibrosis. A degenerate element has no muscle.
    pub fn clean(muscle: MeshMuscle) -> Self {
        let mesh = &muscle.mesh;
        let part = |element: usize| ElementPart {
            element: element as u32,
            nodes: from_fn(|corner| mesh.nodes_of(element)[corner.min(mesh.dimension)]),
            material: mesh.shape(element).map_or_else(VolumeMaterial::default, |shape| VolumeMaterial {
                phi: 1.0,
                tensor: muscle.tensor(element, &shape),
            }),
        };
        Self {
            parts: (0..mesh.element_count()).into_par_iter().map(part).collect(),
            collagen: vec![0.0; mesh.element_count()],
            added_nodes: Vec::new(),
            divisions: HashMap::new(),
            is_cut: Vec::new(),
            muscle,
        }
    }

    pub fn mesh(&self) -> &Arc<SimplexMesh> {
        &self.muscle.mesh
    }

    /// Whether an element's barriers are held by splitting, and not by its tensor.
    pub fn may_be_split(&self, element: usize) -> bool {
        self.is_cut.get(element) == Some(&true)
    }

    pub fn node_count(&self) -> usize {
        self.mesh().points_mm.len() + self.added_nodes.len()
    }

    /// The node of the user's mesh that a node lies on.
    pub fn original_of(&self, node: u32) -> u32 {
        (node as usize).checked_sub(self.mesh().points_mm.len()).map_or(node, |added| self.added_nodes[added])
    }

    pub fn nodes_of<'a>(&self, part: &'a ElementPart) -> &'a [u32] {
        &part.nodes[..=self.mesh().dimension]
    }

    /// The material of all of an element's muscle together.
    pub fn merged(&self, element: usize) -> VolumeMaterial {
        self.divisions.get(&(element as u32)).map_or(self.parts[element].material, |division| division.merged)
    }

    /// The number of the part that holds a position in an element.
    #[inline]
    pub fn part_at(&self, element: usize, at_mm: PositionMm) -> Option<usize> {
        match self
            .divisions
            .get(&(element as u32))
            .and_then(|division| Some(division.parts[division.label_near(at_mm)?]))
        {
            Some(part) => part.map(|part| part as usize),
            None => (self.parts[element].material.phi > 0.0).then_some(element),
        }
    }

    /// The mesh's area in mm² or its volume in mm³, and how much of that is muscle and collagen.
    pub fn sizes(&self) -> [f64; 3] {
        let of_element = |element: usize| {
            let size = self.mesh().shape(element).map_or(0.0, |shape| shape.size);
            [1.0, self.merged(element).phi, self.collagen[element].into()].map(|share| share * size)
        };
        (0..self.collagen.len()).map(of_element).fold([0.0; 3], |sum, own| shifted(sum, own, 1.0))
    }
}
