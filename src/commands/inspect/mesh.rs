//! What `inspect` says of a mesh.

use std::collections::BTreeMap;
use std::io::{self, Write};

use fibrolens_engine::mesh::simplices::DataArray;
use fibrolens_engine::numbers::{figures, grouped};
use fibrolens_engine::simulate::geometry::distance_mm;
use fibrolens_imaging::mesh::unit::MeshUnit;
use fibrolens_imaging::mesh::{MeshReading, listed};
use fibrolens_study::scenario::mesh::fibrosis::range_of;
use serde::Serialize;

#[derive(Serialize)]
struct FieldSummary {
    name: String,
    on: &'static str,
    components: usize,
    least: f64,
    greatest: f64,
}

/// What `fibrolens inspect` reports of a mesh.
#[derive(Serialize)]
pub struct MeshInspection {
    format: &'static str,
    nodes: usize,
    elements: usize,
    element_kind: &'static str,
    unit: MeshUnit,
    size_mm: [f64; 3],
    /// The least and the greatest corner of the box around it.
    bounds_mm: [[f64; 3]; 2],
    /// Each edge counts once.
    mean_edge_mm: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    area_mm2: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    volume_mm3: Option<f64>,
    /// Of a surface: the edges that belong to one triangle, and those that belong to more than two.
    #[serde(skip_serializing_if = "Option::is_none")]
    boundary_edges: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    branching_edges: Option<usize>,
    has_fibres: bool,
    /// The number of elements with each tag.
    tags: BTreeMap<i32, usize>,
    /// The number of nodes of the faces, lines and points with each tag.
    markers: BTreeMap<i32, usize>,
    fields: Vec<String>,
    field_summaries: Vec<FieldSummary>,
    doubts: Vec<String>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    words: [String; 2],
}

impl MeshInspection {
    pub fn of(reading: &MeshReading) -> Self {
        let (mesh, mut tags) = (&reading.mesh, BTreeMap::new());
        mesh.tags.iter().for_each(|&tag| *tags.entry(tag).or_default() += 1);
        let size: f64 =
            (0..mesh.element_count()).filter_map(|element| mesh.shape(element)).map(|shape| shape.size).sum();
        // The sum of the edges' lengths, and their number by how many elements share them: 1, 2 or more.
        let (mut length_mm, mut edges) = (0.0, [0; 3]);
        for (at_mm, node) in mesh.points_mm.iter().zip(0..) {
            let around = mesh.elements_at(node).iter().flat_map(|&element| mesh.nodes_of(element as usize));
            let mut later: Vec<_> = around.filter(|&&other| other > node).collect();
            later.sort_unstable();
            for shared in later.chunk_by(|a, b| a == b) {
                length_mm += distance_mm(*at_mm, mesh.points_mm[*shared[0] as usize]);
                edges[shared.len().min(3) - 1] += 1;
            }
        }
        let summary = |field: &DataArray| {
            let [least, greatest] = range_of(field);
            FieldSummary {
                name: field.name.clone(),
                on: if field.is_on_nodes { "nodes" } else { "elements" },
                components: field.components,
                least,
                greatest,
            }
        };
        let (is_surface, doubts) =
            (mesh.dimension == 2, Vec::from_iter(reading.doubts.iter().map(|doubt| doubt.text.clone())));
        Self {
            format: reading.format,
            nodes: mesh.points_mm.len(),
            elements: mesh.element_count(),
            element_kind: mesh.element_name(),
            unit: reading.unit,
            size_mm: mesh.size_mm(),
            bounds_mm: mesh.bounds_mm,
            mean_edge_mm: length_mm / edges.iter().sum::<usize>() as f64,
            area_mm2: is_surface.then_some(size),
            volume_mm3: (!is_surface).then_some(size),
            boundary_edges: is_surface.then_some(edges[0]),
            branching_edges: is_surface.then_some(edges[2]),
            has_fibres: !mesh.fibres.is_empty(),
            tags,
            markers: mesh.markers.iter().map(|marker| (marker.tag, marker.nodes.len())).collect(),
            fields: mesh.fields.iter().map(|field| field.name.clone()).collect(),
            field_summaries: mesh.fields.iter().map(summary).collect(),
            warnings: [&doubts[..], &reading.notes].concat(),
            doubts,
            words: reading.words(),
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let ([description, size], [from, to]) =
            (&self.words, self.bounds_mm.map(|at_mm| at_mm.map(|mm| figures(mm, 5)).join(", ")));
        let certainty = if self.doubts.is_empty() { "sure" } else { "a guess: see the warnings" };
        writeln!(
            out,
            "Read as   {description}\nSize      {size}\nBox       ({from}) to ({to}) mm\nReading   {certainty}"
        )?;
        self.area_mm2.iter().try_for_each(|&mm2| writeln!(out, "Area      {} mm²", figures(mm2, 6)))?;
        self.volume_mm3.iter().try_for_each(|&mm3| writeln!(out, "Volume    {} mm³", figures(mm3, 6)))?;
        let counts = |counts: &BTreeMap<i32, usize>| {
            listed(&Vec::from_iter(counts.iter().map(|(tag, &count)| format!("{tag} ({})", grouped(count)))))
        };
        writeln!(out, "Tags      {}\nMarkers   {}", counts(&self.tags), counts(&self.markers))?;
        self.field_summaries.iter().try_for_each(|FieldSummary { name, on, components, least, greatest }| {
            let kind = if *components == 1 { String::new() } else { format!("{components} components, ") };
            writeln!(
                out,
                "Field     {}: on the {on}, {kind}from {} to {}",
                name.escape_debug(),
                figures(*least, 4),
                figures(*greatest, 4)
            )
        })
    }
}
