//! CARP's text format: `.pts`, `.elem` and perhaps `.lon`.

use std::path::Path;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;

use super::cells::{CellKind, FileMesh};
use super::lists;
use super::words::{Words, with_text};
use crate::mesh::{beside, required_beside};

pub fn read(path: &Path, progress: &Progress) -> Result<FileMesh> {
    let mut mesh = FileMesh::new("CARP");
    with_text(&required_beside(path, "pts")?, |words| {
        let count = promised(words, "nodes")?;
        words.each_row(count, &progress.share(0, 2), |words, row| {
            words.require(row, 3)?;
            mesh.points.push([words.finite(row[0])?, words.finite(row[1])?, words.finite(row[2])?]);
            Ok(())
        })
    })?;
    with_text(&required_beside(path, "elem")?, |words| {
        let count = promised(words, "elements")?;
        words.each_row(count, &progress.share(1, 2), |words, row| add_element(&mut mesh, words, row))
    })?;
    if let Some(file) = beside(path, "lon") {
        mesh.fields = lists::fibres(&file, [mesh.points.len(), mesh.cell_count()])?;
    }
    Ok(mesh)
}

fn promised(words: &mut Words, what: &str) -> Result<usize> {
    match words.row().ok_or_else(|| words.cut_off())?[..] {
        [count] => words.count(count, what),
        _ => Err(words.fault(format!("should hold only the number of {what}. Put that on a line before it"))),
    }
}

fn add_element(mesh: &mut FileMesh, words: &Words, row: &[&str]) -> Result<()> {
    let (kind, corners) = match row[0].to_ascii_lowercase().as_str() {
        "ln" => (CellKind::Curve, 2),
        "tr" => (CellKind::Polygon, 3),
        "qd" => (CellKind::Polygon, 4),
        "tt" => (CellKind::Tetrahedron, 4),
        "py" => (CellKind::Pyramid, 5),
        "pr" => (CellKind::Prism, 6),
        "hx" => (CellKind::Hexahedron, 8),
        _ => {
            return Err(
                words.fault("does not start with a kind of element: Tr, Qd, Tt, Py, Pr, Hx or Ln. Export it again")
            );
        }
    };
    words.require(row, 1 + corners)?;
    let nodes =
        row[1..=corners].iter().map(|word| words.node(word, 0, mesh.points.len())).collect::<Result<Vec<_>>>()?;
    let tag = row.get(1 + corners).map_or(Ok(0.0), |word| words.finite(word))?;
    if f64::from(tag as i32) != tag || row.len() > 2 + corners {
        return Err(
            words.fault(format!("should have {corners} nodes, and then a whole number as its tag. Export it again"))
        );
    }
    mesh.add_cell(kind, nodes);
    mesh.tags.push(tag as i32);
    Ok(())
}
