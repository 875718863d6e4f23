//! The lists that go beside a mesh: of fibres, of a value for each node or element, and of nodes.

use std::collections::BTreeSet;
use std::path::Path;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::mesh::simplices::{DataArray, MeshData};
use fibrolens_host::{disk, in_memory};

use super::words::with_text;
use crate::decode::LentArray;

/// The names of the fields that a list of fibres gives, in the order of its columns.
pub const FIBRE_FIELDS: [&str; 2] = ["fibre", "sheet"];

/// The numbers of a list, with as many in each row as in the first. A first line with one number is left out if others have more.
fn table(path: &Path) -> Result<(usize, Vec<f64>)> {
    if let Some(array) = in_memory::value_of::<LentArray>(path) {
        return array.table();
    }
    with_text(path, |words| {
        let (mut columns, mut values, mut rows) = (0, Vec::new(), 0);
        while let Some(row) = words.row() {
            if rows == 1 && columns == 1 && row.len() > 1 {
                values.clear();
            }
            columns = if values.is_empty() { row.len() } else { columns };
            words.require(&row, columns)?;
            if row.len() > columns {
                return Err(words
                    .fault(format!("has {} values, and the lines before have {columns}. Export it again", row.len())));
            }
            row.iter().try_for_each(|word| words.parse(word).map(|value| values.push(value)))?;
            rows += 1;
        }
        Ok((columns, values))
    })
}

/// Whether a list of so many rows is of the nodes, and not of the cells.
fn is_on_nodes(path: &Path, rows: usize, [nodes, cells]: [usize; 2]) -> Result<bool> {
    if rows != nodes && rows != cells {
        let name = disk::file_name(path);
        refuse!(
            "{name} has {rows} rows, and the mesh has {cells} elements and {nodes} nodes. It is cut off, or belongs to another mesh: replace or remove it."
        );
    }
    Ok(rows != cells)
}

/// Reads CARP's `.lon`, or Chaste's `.axi` or `.ortho`, as a field of fibres and any of sheets. `counts` are of the nodes and the cells.
pub fn fibres(path: &Path, counts: [usize; 2]) -> Result<Vec<DataArray>> {
    let (columns, values) = table(path)?;
    if ![3, 6, 9].contains(&columns) {
        refuse!(
            "{} has {columns} numbers on a line, and fibres have 3, 6 or 9. Export it again.",
            disk::file_name(path)
        );
    }
    let is_on_nodes = is_on_nodes(path, values.len() / columns, counts)?;
    let field = |(number, name): (usize, &str)| {
        let values = values.chunks(columns).flat_map(|row| &row[3 * number..][..3]).copied().collect();
        DataArray { name: name.into(), is_on_nodes, components: 3, values }
    };
    Ok(FIBRE_FIELDS.into_iter().take(columns / 3).enumerate().map(field).collect())
}

/// A field of a mesh, from values for its nodes or for the cells of its file.
pub fn on_elements(mut field: DataArray, mesh: &MeshData) -> DataArray {
    for &first in mesh.cut_from.iter().filter(|_| !field.is_on_nodes) {
        field.values.extend_from_within(field.components * first as usize..field.components * (first as usize + 1));
    }
    field
}

/// The numbers of the nodes and of the cells that a mesh's file had.
pub fn counts_of(mesh: &MeshData) -> [usize; 2] {
    [mesh.points_mm.len(), mesh.element_count() - mesh.cut_from.len()]
}

/// Reads a list with one number on each line, such as CARP's `.dat`, as a field that has the file's name.
pub fn read_field(path: &Path, mesh: &MeshData) -> Result<DataArray> {
    let (columns, values) = table(path)?;
    if columns != 1 {
        refuse!(
            "{} has {columns} numbers on a line. Give one for each element, or for each node.",
            disk::file_name(path)
        );
    }
    let is_on_nodes = is_on_nodes(path, values.len(), counts_of(mesh))?;
    Ok(on_elements(DataArray { name: disk::file_name(path), is_on_nodes, components: 1, values }, mesh))
}

/// Reads CARP's `.vtx`: a count, perhaps `intra` or `extra`, and a node on each line. Without that word, the count may be left out.
/// The nodes come in ascending order.
pub fn read_vertices(path: &Path, node_count: usize) -> Result<Vec<u32>> {
    if let Some(array) = in_memory::value_of::<LentArray>(path) {
        return vertices_in(&array, node_count);
    }
    let is_domain = |row: &[&str]| ["intra", "extra"].iter().any(|word| row[0].eq_ignore_ascii_case(word));
    let promised = with_text(path, |words| {
        let rows: Vec<_> = std::iter::from_fn(|| words.row()).collect();
        let has_domain = rows.get(1).is_some_and(|row| is_domain(row));
        let first = rows.first().and_then(|row| row[0].parse::<f64>().ok());
        Ok(first.filter(|&first| has_domain || rows.len() > 1 && first == (rows.len() - 1) as f64))
    })?;
    with_text(path, |words| {
        let mut nodes = Vec::new();
        promised.inspect(|_| _ = words.row());
        while let Some(row) = words.row() {
            row.iter()
                .filter(|_| !is_domain(&row))
                .try_for_each(|word| words.node(word, 0, node_count).map(|node| nodes.push(node)))?;
        }
        if nodes.is_empty() || promised.is_some_and(|promised| promised != nodes.len() as f64) {
            let promise = promised.map_or(String::new(), |count| format!(", and its first line promises {count}"));
            refuse!("{} lists {} nodes{promise}. Export it again.", disk::file_name(path), nodes.len());
        }
        Ok(BTreeSet::from_iter(nodes).into_iter().collect())
    })
}

/// The nodes that an array lists, or that it marks if it holds a truth value for each node.
fn vertices_in(array: &LentArray, node_count: usize) -> Result<Vec<u32>> {
    let (_, mut values) = array.table()?;
    let is_marks = array.value_type.contains('b');
    if is_marks && values.len() == node_count {
        values = (0..node_count).filter(|&node| values[node] != 0.0).map(|node| node as f64).collect();
    } else if is_marks {
        refuse!("The array has {} truth values, and the mesh has {node_count} nodes. Give one for each.", values.len());
    }
    if values.is_empty() || !values.iter().all(|node| node.fract() == 0.0 && (0.0..node_count as f64).contains(node)) {
        refuse!(
            "The array does not list nodes of the mesh. Give one or more whole numbers from 0 to {}.",
            node_count - 1
        );
    }
    Ok(values.into_iter().map(|node| node as u32).collect::<BTreeSet<_>>().into_iter().collect())
}
