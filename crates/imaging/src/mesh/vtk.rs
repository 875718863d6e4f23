//! What VTK's legacy and XML formats share: their cells, and the fields that hold tags.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::mesh::simplices::SimplexMesh;

use super::cells::{CellKind, FileMesh};
use super::whole_numbers;

/// The names of the fields that hold tags, in lower case and in order of preference.
const TAG_NAMES: [&str; 12] = [
    "tag",
    "tags",
    "elemtag",
    "elemtags",
    "cellentityids",
    "gmsh:physical",
    "material",
    "materialids",
    "region",
    "regions",
    "regionid",
    "label",
];

/// The lists of cells in polygonal data, in the order in which they are numbered, each with the type of its cells.
pub const POLY_LISTS: [(&str, &str, f64); 4] = [
    ("VERTICES", "Verts", 2.0),
    ("LINES", "Lines", 4.0),
    ("POLYGONS", "Polys", 7.0),
    ("TRIANGLE_STRIPS", "Strips", 6.0),
];

/// Adds cells, given where each one's nodes end in `nodes`, and their types.
pub fn add_cells(
    mesh: &mut FileMesh,
    ends: &[f64],
    nodes: &[f64],
    type_of: impl Fn(usize) -> Option<f64>,
) -> Result<()> {
    use CellKind::*;
    SimplexMesh::check_count(ends.len(), "cells")?;
    let mut start = 0;
    for (number, &end) in ends.iter().enumerate() {
        let is_index = |own: &&[f64]| own.iter().all(|&node| node >= 0.0 && node.fract() == 0.0);
        let Some((own, of_type)) = nodes.get(start..end as usize).filter(is_index).zip(type_of(number)) else {
            refuse!(
                "Cell {number} lacks its type, or has a node that is no index. The file is damaged or cut off: export it again."
            );
        };
        let (kind, corners): (_, &[usize]) = match of_type as u32 {
            0..=4 | 21 | 68 => (Curve, &[]),
            5 | 7 | 9 => (Polygon, &[]),
            6 => (TriangleStrip, &[]),
            8 => (Polygon, &[0, 1, 3, 2]),
            22 | 34 | 69 => (Polygon, &[0, 1, 2]),
            23 | 28 | 70 => (Polygon, &[0, 1, 2, 3]),
            10 | 24 | 71 => (Tetrahedron, &[0, 1, 2, 3]),
            11 => (Hexahedron, &[0, 1, 3, 2, 4, 5, 7, 6]),
            12 | 25 | 29 | 72 => (Hexahedron, &[0, 1, 2, 3, 4, 5, 6, 7]),
            13 | 26 | 32 | 73 => (Prism, &[0, 1, 2, 3, 4, 5]),
            14 | 27 => (Pyramid, &[0, 1, 2, 3, 4]),
            other => refuse!(
                "Cell {number} is of VTK's type {other}, which is not read. Cut it into tetrahedra, as ParaView's Tetrahedralize does."
            ),
        };
        let picked = corners.iter().filter_map(|&corner| own.get(corner));
        mesh.add_cell(kind, picked.chain(own.iter().filter(|_| corners.is_empty())).map(|&node| node as u32));
        mesh.is_of_higher_order |= !corners.is_empty() && own.len() > corners.len();
        start = end as usize;
    }
    Ok(())
}

/// Takes the cells' tags from a field that is named as tags are.
pub fn find_tags(mesh: &mut FileMesh) {
    let of_cells = || mesh.fields.iter().filter(|field| !field.is_on_nodes);
    let named = |name: &str| of_cells().find(|field| field.name.eq_ignore_ascii_case(name)).and_then(whole_numbers);
    mesh.tags = TAG_NAMES.into_iter().find_map(named).unwrap_or_default();
}

pub fn refuse_dataset(kind: &str) -> Result<FileMesh> {
    refuse!(
        "It holds VTK's {kind}, and no mesh of polygons or unstructured cells. Save it as .vtu or .vtp, or a volume as NRRD or MetaImage."
    )
}
