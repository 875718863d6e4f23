//! A mesh as its file has it, with cells of any kind, and how those are cut into triangles or tetrahedra.

use std::collections::{BTreeMap, BTreeSet};

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::mesh::shape::offset;
use fibrolens_engine::mesh::simplices::{DataArray, Marker, MeshData};
use fibrolens_engine::numbers::grouped;
use fibrolens_engine::simulate::geometry::distance_mm;
use fibrolens_engine::volume::fibres::{cross, dot};

/// The kinds of cell. One of a higher order counts by its corners, which come first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellKind {
    /// A point or a line.
    Curve,
    Polygon,
    TriangleStrip,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

impl CellKind {
    fn dimension(self) -> usize {
        match self {
            Self::Curve => 1,
            Self::Polygon | Self::TriangleStrip => 2,
            _ => 3,
        }
    }

    /// The fewest corners that it has.
    pub fn corners(self) -> usize {
        [1, 3, 3, 4, 5, 6, 8][self as usize]
    }
}

#[derive(Default)]
pub struct FileMesh {
    pub format: &'static str,
    /// The positions of the nodes, in the file's own unit.
    pub points: Vec<[f64; 3]>,
    /// Each cell's kind, and where its nodes end in `nodes`.
    cells: Vec<(CellKind, usize)>,
    nodes: Vec<u32>,
    /// Each cell's tag, if the file has them.
    pub tags: Vec<i32>,
    /// The fields, with values for every cell if they are not on the nodes.
    pub fields: Vec<DataArray>,
    /// Whether any cell has nodes besides its corners.
    pub is_of_higher_order: bool,
}

impl FileMesh {
    pub fn new(format: &'static str) -> Self {
        Self { format, ..Self::default() }
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    pub fn add_cell(&mut self, kind: CellKind, corners: impl IntoIterator<Item = u32>) {
        self.nodes.extend(corners);
        self.cells.push((kind, self.nodes.len()));
    }

    fn cell(&self, number: usize) -> (CellKind, &[u32]) {
        let (start, (kind, end)) = (number.checked_sub(1).map_or(0, |before| self.cells[before].1), self.cells[number]);
        (kind, &self.nodes[start..end])
    }

    fn check(&self) -> Result<()> {
        if let Some(node) = self.points.iter().position(|point| !point.iter().all(|part| part.is_finite())) {
            refuse!("Node {node} has a coordinate that is no number. Mend it, or export the mesh again.");
        }
        for (number, (kind, nodes)) in (0..self.cells.len()).map(|number| (number, self.cell(number))) {
            if let Some(node) = nodes.iter().find(|&&node| node as usize >= self.points.len()) {
                refuse!(
                    "Cell {number} names node {node}, and there are only {}, numbered from 0. Export the mesh again.",
                    self.points.len()
                );
            }
            if kind != CellKind::Curve && nodes.len() < kind.corners() {
                refuse!(
                    "Cell {number} has {} nodes, which is too few for its kind. Export the mesh again.",
                    nodes.len()
                );
            }
        }
        for DataArray { name, is_on_nodes, components, values } in &self.fields {
            let (count, what) = if *is_on_nodes { (self.points.len(), "nodes") } else { (self.cells.len(), "cells") };
            if *components == 0 || components.checked_mul(count) != Some(values.len()) {
                refuse!(
                    "The field {name} has {} values, which do not fit the {count} {what}. Export the mesh again.",
                    values.len()
                );
            }
        }
        Ok(())
    }

    fn length(&self, from: u32, to: u32) -> f64 {
        distance_mm(self.points[from as usize], self.points[to as usize])
    }

    /// The faces of a prism or a hexahedron. Formats differ in the order of the second end's corners, so each is matched with the
    /// corner of the first end that it lies over.
    fn faces_between_ends(&self, nodes: &[u32]) -> Vec<Vec<u32>> {
        let (first, second) = nodes.split_at(nodes.len() / 2);
        let count = first.len();
        let order = |turn: usize| {
            Vec::from_iter(
                (0..count).map(|corner| second[if turn < count { turn + corner } else { turn - corner } % count]),
            )
        };
        let misfit = |over: &Vec<u32>| first.iter().zip(over).map(|(&a, &b)| self.length(a, b).powi(2)).sum::<f64>();
        let over = (0..2 * count).map(order).min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or_default();
        let side =
            |corner: usize| vec![first[corner], first[(corner + 1) % count], over[(corner + 1) % count], over[corner]];
        (0..count).map(side).chain([first.to_vec(), over.clone()]).collect()
    }

    /// Adds the corners of a cell's simplices to a list. A solid is cut from its lowest node, and each face from its own, so that
    /// the faces of neighbours meet.
    fn cut(&self, kind: CellKind, nodes: &[u32], out: &mut Vec<u32>) {
        let fan = |ring: &[u32], first: usize| {
            Vec::from_iter(
                (1..ring.len() - 1).map(|step| [0, step, step + 1].map(|onwards| ring[(first + onwards) % ring.len()])),
            )
        };
        let faces = match (kind, nodes) {
            (CellKind::Tetrahedron, _) | (CellKind::Polygon, [_, _, _]) => return out.extend(&nodes[..kind.corners()]),
            (CellKind::Polygon, &[a, b, c, d]) => {
                return out.extend(fan(nodes, usize::from(self.length(b, d) < 0.999 * self.length(a, c))).concat());
            }
            (CellKind::Polygon, _) => return out.extend(fan(nodes, 0).concat()),
            (CellKind::TriangleStrip, _) => return out.extend(nodes.windows(3).flatten()),
            (CellKind::Pyramid, _) => (0..4)
                .map(|corner| vec![nodes[corner], nodes[(corner + 1) % 4], nodes[4]])
                .chain([nodes[..4].to_vec()])
                .collect(),
            _ => self.faces_between_ends(&nodes[..kind.corners()]),
        };
        let lowest = nodes[..kind.corners()].iter().copied().min().unwrap_or_default();
        for face in faces.iter().filter(|face| !face.contains(&lowest)) {
            for [a, b, c] in fan(face, (0..face.len()).min_by_key(|&corner| face[corner]).unwrap_or_default()) {
                let [to_a, to_b, to_c] =
                    [a, b, c].map(|node| offset(self.points[lowest as usize], self.points[node as usize]));
                out.extend(if dot(cross(to_a, to_b), to_c) < 0.0 { [lowest, a, c, b] } else { [lowest, a, b, c] });
            }
        }
    }

    /// The cells of the highest dimension as elements, with notes on what was done. Each keeps its number among those cells.
    pub fn into_simplices(mut self) -> Result<(MeshData, Vec<String>)> {
        self.check()?;
        let Some(dimension) =
            self.cells.iter().map(|(kind, _)| kind.dimension()).max().filter(|&dimension| dimension > 1)
        else {
            refuse!(
                "It has no triangles, quadrilaterals or solids. Export a mesh with elements, and not only points or lines."
            );
        };
        let (mut data, mut markers) =
            (MeshData { dimension, ..MeshData::default() }, BTreeMap::<i32, BTreeSet<u32>>::new());
        let (mut sources, mut added_sources, mut added, mut pieces) =
            (Vec::new(), Vec::new(), Vec::<u32>::new(), Vec::new());
        for (number, (kind, nodes)) in (0..self.cells.len()).map(|number| (number, self.cell(number))) {
            if kind.dimension() < dimension {
                self.tags.get(number).inspect(|&&tag| markers.entry(tag).or_default().extend(nodes));
                continue;
            }
            pieces.clear();
            self.cut(kind, nodes, &mut pieces);
            // A cell whose corners have collapsed may have no pieces, and keeps its number as a degenerate element.
            pieces.resize(pieces.len().max(dimension + 1), nodes[0]);
            data.corners.extend(&pieces[..=dimension]);
            added.extend(&pieces[dimension + 1..]);
            added_sources.resize(added.len() / (dimension + 1), number);
            data.cut_from.resize(added_sources.len(), sources.len() as u32);
            sources.push(number);
        }
        let mut notes = Vec::new();
        let (others, name) = (self.cells.len() - sources.len(), ["triangles", "tetrahedra"][dimension - 2]);
        notes.extend((others > 0).then(|| {
            format!("{} faces, lines or points were taken for markers, and do not conduct.", grouped(others))
        }));
        notes.extend((!added.is_empty()).then(|| {
            format!(
                "{} cells were cut into {} {name}.",
                grouped(sources.len()),
                grouped(sources.len() + added_sources.len())
            )
        }));
        notes.extend(self.is_of_higher_order.then(|| {
            "Its elements have nodes besides their corners. Those keep their numbers, and are not used.".into()
        }));
        sources.extend(added_sources);
        data.corners.extend(added);
        data.tags = sources.iter().map(|&cell| self.tags.get(cell).copied().unwrap_or(0)).collect();
        for field in self.fields.iter_mut().filter(|field| !field.is_on_nodes) {
            field.values = sources
                .iter()
                .flat_map(|&cell| &field.values[field.components * cell..][..field.components])
                .copied()
                .collect();
        }
        data.markers =
            markers.into_iter().map(|(tag, nodes)| Marker { tag, nodes: nodes.into_iter().collect() }).collect();
        Ok((MeshData { points_mm: self.points, fields: self.fields, ..data }, notes))
    }
}
