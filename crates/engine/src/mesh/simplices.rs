//! A mesh of triangles or of tetrahedra, with all that its file held besides. Everything is numbered from 0.

use std::array::from_fn;
use std::collections::BTreeSet;
use std::sync::OnceLock;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::shape::{PerCorner, Shape, box_around, mean_position, offset};
use crate::browser::{DESKTOP_ADVICE, IN_BROWSER};
use crate::error::{Result, refuse};
use crate::numbers::grouped;
use crate::simulate::geometry::{PositionMm, distance_mm};
use crate::tissue::grid::Grid;
use crate::transfer::raw;
use crate::volume::fibres::{Direction, cross, dot};
use crate::volume::grid::voxels_in;

/// The most elements in a mesh, and the most nodes.
pub const MOST_ELEMENTS: usize = if IN_BROWSER { 300_000 } else { 50_000_000 };
/// Stands for the element beyond a face on the mesh's boundary.
pub const NO_ELEMENT: u32 = u32::MAX;

/// Numbers that a mesh's file gives for each node, or for each element.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DataArray {
    pub name: String,
    pub is_on_nodes: bool,
    /// How many numbers each node or element has.
    pub components: usize,
    #[serde(with = "raw")]
    pub values: Vec<f64>,
}

/// The nodes of some tagged faces, lines or points that are no tissue, such as an endocardium.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Marker {
    pub tag: i32,
    #[serde(with = "raw")]
    pub nodes: Vec<u32>,
}

/// All that a mesh is made from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MeshData {
    #[serde(with = "raw")]
    pub points_mm: Vec<PositionMm>,
    /// 2 for triangles, and 3 for tetrahedra.
    pub dimension: usize,
    /// The nodes of each element in turn.
    #[serde(with = "raw")]
    pub corners: Vec<u32>,
    #[serde(with = "raw")]
    pub tags: Vec<i32>,
    /// Each element's fibre, which is zero if it has none. The list is empty if no element has one.
    #[serde(with = "raw")]
    pub fibres: Vec<[f32; 3]>,
    /// The last elements are further pieces of cells that were cut, such as hexahedra. This gives the first piece of each one's cell.
    #[serde(with = "raw")]
    pub cut_from: Vec<u32>,
    pub fields: Vec<DataArray>,
    pub markers: Vec<Marker>,
}

/// A mesh whose lists fit each other, and which has an element that is not degenerate.
#[derive(Serialize, Deserialize)]
pub struct SimplexMesh {
    data: MeshData,
    /// The least and the greatest corner of the box around the elements.
    pub bounds_mm: [PositionMm; 2],
    /// The mean length of the elements' edges. One that several elements share counts for each.
    pub edge_mm: f64,
    /// The outermost nodes in 26 directions, which stand for the mesh's outline.
    pub extremes_mm: Vec<PositionMm>,
    /// The tags that the elements have, in ascending order.
    pub distinct_tags: Vec<i32>,
    #[serde(skip)]
    incidence: OnceLock<Incidence>,
    #[serde(skip)]
    neighbours: OnceLock<Vec<[u32; 4]>>,
}

/// The elements at each node, as lists that lie one after another.
struct Incidence {
    starts: Vec<usize>,
    elements: Vec<u32>,
}

/// A triangle that can be seen: an element of a surface, or a face of a tetrahedron, which then runs anticlockwise from outside.
#[derive(Clone, Copy)]
pub struct Face {
    pub element: u32,
    pub nodes: [u32; 3],
}

impl MeshData {
    pub fn element_count(&self) -> usize {
        self.tags.len()
    }

    #[inline]
    pub fn nodes_of(&self, element: usize) -> &[u32] {
        &self.corners[(self.dimension + 1) * element..][..self.dimension + 1]
    }

    #[inline]
    pub fn corners_mm(&self, element: usize) -> PerCorner<PositionMm> {
        self.nodes_of(element).iter().map(|&node| self.points_mm[node as usize]).collect()
    }

    pub fn centre_mm(&self, element: usize) -> PositionMm {
        mean_position(&self.corners_mm(element))
    }

    /// None if the element is degenerate.
    pub fn shape(&self, element: usize) -> Option<Shape> {
        Shape::new(self.corners_mm(element))
    }

    pub fn field(&self, name: &str) -> Option<&DataArray> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// The first component of a field in an element. That of a field on the nodes is the mean over the corners of `at_node`.
    pub fn value_in(&self, field: &DataArray, element: usize, at_node: impl Fn(f64) -> f64) -> f64 {
        let value = |number: usize| at_node(field.values[field.components * number]);
        let mean = |nodes: &[u32]| nodes.iter().map(|&node| value(node as usize)).sum::<f64>() / nodes.len() as f64;
        if field.is_on_nodes { mean(self.nodes_of(element)) } else { value(element) }
    }

    fn is_consistent(&self) -> bool {
        let (nodes, elements) = (self.points_mm.len(), self.element_count());
        let fits = |field: &DataArray| {
            let count = if field.is_on_nodes { nodes } else { elements };
            field.components > 0 && field.components.checked_mul(count) == Some(field.values.len())
        };
        let mut named_nodes = self.corners.iter().chain(self.markers.iter().flat_map(|marker| &marker.nodes));
        matches!(self.dimension, 2 | 3)
            && self.corners.len() == (self.dimension + 1) * elements
            && [0, elements].contains(&self.fibres.len())
            && self.cut_from.len() < elements
            && self.cut_from.iter().all(|&first| (first as usize) < elements)
            && self.fields.iter().all(fits)
            && named_nodes.all(|&node| (node as usize) < nodes)
            && self.points_mm.as_flattened().iter().all(|mm| mm.is_finite())
    }
}

impl SimplexMesh {
    /// Refuses a number of nodes or of elements that is past the limit.
    pub fn check_count(count: usize, what: &str) -> Result<()> {
        if count > MOST_ELEMENTS {
            refuse!(
                "It has {} {what}, past the limit of {}. Use a coarser mesh, or a part of this one.{DESKTOP_ADVICE}",
                grouped(count),
                grouped(MOST_ELEMENTS)
            );
        }
        Ok(())
    }

    pub fn new(data: MeshData) -> Result<Self> {
        Self::check_count(data.element_count(), "elements")?;
        if !data.is_consistent() {
            refuse!("Its nodes, elements and fields do not fit each other. Export the mesh again.");
        }
        let shapes = (0..data.element_count()).filter_map(|element| data.shape(element));
        let add = |(sum_mm, count): (f64, f64), edge: Direction| (sum_mm + dot(edge, edge).sqrt(), count + 1.0);
        let (sum_mm, edges) = shapes.fold((0.0, 0.0), |sums, shape| shape.edges_mm().fold(sums, add));
        if edges == 0.0 {
            refuse!("All its elements are degenerate: their corners enclose nothing. Export the mesh again.");
        }
        let mut is_used = vec![false; data.points_mm.len()];
        data.corners.iter().for_each(|&node| is_used[node as usize] = true);
        let used_mm = || data.points_mm.iter().zip(&is_used).filter(|(_, is_used)| **is_used).map(|(&at_mm, _)| at_mm);
        let outermost = |way: Direction| used_mm().max_by(|&a, &b| dot(a, way).total_cmp(&dot(b, way)));
        let ways = voxels_in([0..3, 0..3, 0..3]).map(|steps| steps.map(|step| step as f64 - 1.0));
        Ok(Self {
            bounds_mm: box_around(used_mm()),
            edge_mm: sum_mm / edges,
            extremes_mm: ways.filter_map(outermost).collect(),
            distinct_tags: data.tags.iter().copied().collect::<BTreeSet<_>>().into_iter().collect(),
            data,
            incidence: OnceLock::new(),
            neighbours: OnceLock::new(),
        })
    }

    pub fn size_mm(&self) -> [f64; 3] {
        offset(self.bounds_mm[0], self.bounds_mm[1])
    }

    pub fn element_name(&self) -> &'static str {
        ["triangles", "tetrahedra"][self.dimension - 2]
    }

    /// Whether it is a surface that lies in a plane across z.
    pub fn is_flat(&self) -> bool {
        self.size_mm()[2] <= 1e-6 * self.edge_mm
    }

    /// The elements that have a node as a corner.
    pub fn elements_at(&self, node: u32) -> &[u32] {
        let Incidence { starts, elements } = self.incidence.get_or_init(|| {
            let mut starts = vec![0; self.points_mm.len() + 1];
            self.corners.iter().for_each(|&node| starts[node as usize + 1] += 1);
            (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
            let (mut elements, mut free) = (vec![0; self.corners.len()], starts.clone());
            for (corner, &node) in self.corners.iter().enumerate() {
                elements[free[node as usize]] = (corner / (self.dimension + 1)) as u32;
                free[node as usize] += 1;
            }
            Incidence { starts, elements }
        });
        &elements[starts[node as usize]..starts[node as usize + 1]]
    }

    /// The other elements that share a node with one.
    pub fn elements_around(&self, element: usize) -> Vec<usize> {
        let all = self.nodes_of(element).iter().flat_map(|&node| self.elements_at(node));
        let mut others: Vec<_> = all.map(|&other| other as usize).filter(|&other| other != element).collect();
        others.sort_unstable();
        others.dedup();
        others
    }

    /// For each tetrahedron, the one beyond the face that lies opposite each corner, or [`NO_ELEMENT`].
    fn neighbours(&self) -> &[[u32; 4]] {
        let beyond = |element: usize, corner: usize| {
            let [first, second, third] = from_fn(|onwards| self.nodes_of(element)[(corner + 1 + onwards) % 4]);
            let has_face = |&other: &u32| {
                let nodes = self.nodes_of(other as usize);
                other as usize != element && nodes.contains(&second) && nodes.contains(&third)
            };
            self.elements_at(first).iter().copied().find(has_face).unwrap_or(NO_ELEMENT)
        };
        let of_element = |element: usize| from_fn(|corner| beyond(element, corner));
        self.neighbours.get_or_init(|| (0..self.element_count()).map(of_element).collect())
    }

    /// The faces that can be seen if only some elements are kept.
    pub fn faces(&self, is_kept: impl Fn(usize) -> bool) -> Vec<Face> {
        let (is_kept, mut faces): (Vec<_>, _) = ((0..self.element_count()).map(is_kept).collect(), Vec::new());
        for element in (0..is_kept.len()).filter(|&element| is_kept[element]) {
            let nodes = self.nodes_of(element);
            if let &[a, b, c] = nodes {
                faces.push(Face { element: element as u32, nodes: [a, b, c] });
                continue;
            }
            let is_open = |&corner: &usize| is_kept.get(self.neighbours()[element][corner] as usize) != Some(&true);
            for corner in (0..4).filter(is_open) {
                let [a, b, c] = from_fn(|onwards| nodes[(corner + 1 + onwards) % 4]);
                let [to_b, to_c, inwards] =
                    [b, c, nodes[corner]].map(|node| offset(self.points_mm[a as usize], self.points_mm[node as usize]));
                let nodes = if dot(cross(to_b, to_c), inwards) < 0.0 { [a, b, c] } else { [a, c, b] };
                faces.push(Face { element: element as u32, nodes });
            }
        }
        faces
    }

    /// The element nearest a position, and the nearest point in it.
    pub fn nearest(&self, at_mm: PositionMm) -> (usize, PositionMm) {
        let candidate = |element: usize| {
            let shape = self.shape(element)?;
            let near_mm = shape.position_of(&shape.weights_near(at_mm));
            Some((distance_mm(near_mm, at_mm), element, near_mm))
        };
        let candidates = (0..self.element_count()).into_par_iter().filter_map(candidate);
        let nearest = candidates.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        nearest.map(|(_, element, near_mm)| (element, near_mm)).expect("a mesh has an element that is not degenerate")
    }

    /// A grid with one element for each of the mesh's, which is how maps of its elements are stored.
    pub fn element_grid(&self) -> Grid {
        Grid::of_pixels([self.element_count(), 1], self.edge_mm)
    }
}

impl std::ops::Deref for SimplexMesh {
    type Target = MeshData;

    fn deref(&self) -> &MeshData {
        &self.data
    }
}

impl PartialEq for SimplexMesh {
    fn eq(&self, other: &Self) -> bool {
        // A field may hold NaN, so fields are compared by their bytes.
        let bytes = |field: &DataArray| {
            (field.name.clone(), field.values.iter().map(|value| value.to_bits()).collect::<Vec<_>>())
        };
        let (own, other) = (&self.data, &other.data);
        (&own.points_mm, &own.corners, &own.tags, &own.fibres, &own.cut_from, &own.markers)
            == (&other.points_mm, &other.corners, &other.tags, &other.fibres, &other.cut_from, &other.markers)
            && own.fields.iter().map(bytes).eq(other.fields.iter().map(bytes))
    }
}

/// Positions and fibres are finite. With this, two `Arc`s of one mesh compare equal at once.
impl Eq for SimplexMesh {}

impl std::fmt::Debug for SimplexMesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "SimplexMesh({} elements)", self.element_count())
    }
}
