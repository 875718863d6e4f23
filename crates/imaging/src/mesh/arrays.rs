//! A mesh that a caller gives as arrays, in place of a file.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::mesh::simplices::{DataArray, SimplexMesh};

use super::cells::FileMesh;
use super::vtk;
use crate::decode::LentArray;

pub struct MeshArrays {
    /// A row of two or three coordinates for each node.
    pub points: LentArray,
    /// Cells of one kind at a time: VTK's number for the kind, and a row of nodes for each cell.
    pub cells: Vec<(u32, LentArray)>,
    pub fields: Vec<FieldArray>,
}

/// A row of values for each node, or for each cell.
pub struct FieldArray {
    pub name: String,
    pub is_on_nodes: bool,
    pub values: LentArray,
}

impl MeshArrays {
    pub(super) fn read(&self) -> Result<FileMesh> {
        let mut mesh = FileMesh::new("NumPy");
        SimplexMesh::check_count(self.points.shape.first().copied().unwrap_or(0), "nodes")?;
        let (axes @ (2 | 3), coordinates) = self.points.table()? else {
            refuse!("Its points have the shape {:?}. Give a row of x, y and perhaps z for each.", self.points.shape)
        };
        mesh.points = coordinates.chunks(axes).map(|at| [at[0], at[1], at.get(2).copied().unwrap_or(0.0)]).collect();
        for (kind, cells) in &self.cells {
            let (corners, nodes) = cells.table()?;
            let ends: Vec<_> = (1..=cells.shape[0]).map(|cell| (cell * corners) as f64).collect();
            vtk::add_cells(&mut mesh, &ends, &nodes, |_| Some(f64::from(*kind)))?;
        }
        for FieldArray { name, is_on_nodes, values } in &self.fields {
            let (components, values) = values.table()?;
            mesh.fields.push(DataArray { name: name.clone(), is_on_nodes: *is_on_nodes, components, values });
        }
        vtk::find_tags(&mut mesh);
        Ok(mesh)
    }
}
