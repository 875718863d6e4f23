//! The `.node` and `.ele` of TetGen, Triangle and Chaste, and perhaps Chaste's `.ortho` or `.axi`.

use std::path::Path;

use fibrolens_engine::error::Result;
use fibrolens_engine::mesh::simplices::DataArray;
use fibrolens_engine::progress::Progress;

use super::cells::{CellKind, FileMesh};
use super::words::{Words, with_text};
use super::{lists, whole_numbers};
use crate::mesh::{beside, required_beside};

/// The numbers of a file's first line, of which the first counts its rows. Those that are left out are zero.
fn heading(words: &mut Words, what: &str) -> Result<[usize; 3]> {
    let row = words.row().ok_or_else(|| words.cut_off())?;
    if row.contains(&"BIN") {
        return Err(words.fault("says that it is in Chaste's binary form, which is not read. Save it as text"));
    }
    words.require(&row, 2)?;
    let count = |place: usize| row.get(place).map_or(Ok(0), |word| words.count(word, what));
    Ok([count(0)?, count(1)?, count(2)?])
}

/// Adds a row's attributes to the fields, each of which has one of them.
fn add_attributes(fields: &mut Vec<DataArray>, is_on_nodes: bool, words: &Words, attributes: &[&str]) -> Result<()> {
    let name = |number: usize| format!("{}_attribute_{}", if is_on_nodes { "node" } else { "element" }, number + 1);
    fields.extend((fields.len()..attributes.len()).map(|number| DataArray {
        name: name(number),
        is_on_nodes,
        components: 1,
        values: Vec::new(),
    }));
    fields
        .iter_mut()
        .zip(attributes)
        .try_for_each(|(field, word)| words.parse(word).map(|value| field.values.push(value)))
}

pub fn read(path: &Path, progress: &Progress) -> Result<FileMesh> {
    let (mut mesh, mut first, mut of_elements) = (FileMesh::new("TetGen"), None, Vec::new());
    let dimension = with_text(&required_beside(path, "node")?, |words| {
        let [count, dimension @ (2 | 3), attributes] = heading(words, "nodes")? else {
            return Err(words.fault("should give the number of nodes, and then 2 or 3 dimensions. Export it again"));
        };
        words.each_row(count, &progress.share(0, 2), |words, row| {
            words.require(row, 1 + dimension + attributes)?;
            let number = words.whole(words.parse(row[0])?)?;
            if number != *first.get_or_insert(number) + mesh.points.len() {
                return Err(
                    words.fault(format!("has node {number} out of its order. Number the nodes one after another"))
                );
            }
            let coordinate = |axis: usize| if axis < dimension { words.finite(row[1 + axis]) } else { Ok(0.0) };
            mesh.points.push([coordinate(0)?, coordinate(1)?, coordinate(2)?]);
            add_attributes(&mut mesh.fields, true, words, &row[1 + dimension..][..attributes])
        })?;
        Ok(dimension)
    })?;
    with_text(&required_beside(path, "ele")?, |words| {
        let [count, nodes, attributes] = heading(words, "elements")?;
        let kind = match (nodes, dimension) {
            (3 | 6, _) => CellKind::Polygon,
            (4 | 10, 3) => CellKind::Tetrahedron,
            _ => {
                return Err(words.fault(format!(
                    "gives each element {nodes} nodes, which is no triangle or tetrahedron. Export it again"
                )));
            }
        };
        mesh.is_of_higher_order = nodes > kind.corners();
        words.each_row(count, &progress.share(1, 2), |words, row| {
            words.require(row, 1 + nodes + attributes)?;
            let own = row[1..=nodes].iter().map(|word| words.node(word, first.unwrap_or(0), mesh.points.len()));
            mesh.add_cell(kind, own.collect::<Result<Vec<_>>>()?.into_iter().take(kind.corners()));
            add_attributes(&mut of_elements, false, words, &row[1 + nodes..][..attributes])
        })
    })?;
    mesh.tags = of_elements.first().and_then(whole_numbers).unwrap_or_default();
    mesh.fields.extend(of_elements);
    if let Some(file) = beside(path, "ortho").or_else(|| beside(path, "axi")) {
        mesh.fields.extend(lists::fibres(&file, [mesh.points.len(), mesh.cell_count()])?);
    }
    Ok(mesh)
}
