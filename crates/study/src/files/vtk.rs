//! Legacy binary VTK. A rectilinear grid keeps the narrower last blocks. Lengths are in mm, and rows run upwards.
//!
//! `vtkio` is not used: it counts no cells in a flat grid, and VTK then refuses the file.

use std::io::{self, Write};
use std::sync::Arc;

use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::tissue::fibres::FibreField;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::tissue::nodes::{Centring, Nodes};
use fibrolens_engine::tissue::split::{Part, SplitMesh};
use fibrolens_engine::volume::elements::HexMesh;
use fibrolens_engine::volume::field::VolumeField;
use fibrolens_engine::volume::grid::VoxelGrid;
use fibrolens_engine::volume::voxels::Voxels;
use fibrolens_host::text::one_line;

/// VTK's number for a cell with four corners.
const QUAD: u32 = 9;
/// That for a cell with eight.
const HEXAHEDRON: u32 = 12;

pub(super) fn doubles(out: &mut dyn Write, heading: &str, mut values: impl Iterator<Item = f64>) -> io::Result<()> {
    writeln!(out, "{heading}")?;
    values.try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    writeln!(out)
}

pub(super) fn integers(out: &mut dyn Write, heading: &str, mut values: impl Iterator<Item = u32>) -> io::Result<()> {
    writeln!(out, "{heading}")?;
    values.try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    writeln!(out)
}

pub(super) fn heading(caption: &str, out: &mut dyn Write) -> io::Result<()> {
    let caption = one_line(caption);
    writeln!(out, "# vtk DataFile Version 3.0\n{}\nBINARY", &caption[..caption.floor_char_boundary(250)])
}

fn start(grid: &Grid, caption: &str, out: &mut dyn Write) -> io::Result<()> {
    let cols = grid.node_cols();
    let rows = grid.node_rows();
    heading(caption, out)?;
    writeln!(out, "DATASET RECTILINEAR_GRID\nDIMENSIONS {cols} {rows} 1")?;
    doubles(
        out,
        &format!("X_COORDINATES {cols} double"),
        (0..cols).map(|col| grid.node_x_px(col) as f64 * grid.pixel_mm),
    )?;
    doubles(out, &format!("Y_COORDINATES {rows} double"), (0..rows).rev().map(|row| grid.node_mm(row * cols).y))?;
    doubles(out, "Z_COORDINATES 1 double", [0.0].into_iter())
}

/// Writes fields on one grid's vertices, with the mask and its fibres if the grid is of single pixels. Fields that are
/// centred on pixels are written on the pixels too.
pub fn fields(
    named: &[(&str, &Field)],
    mask: &Mask,
    fibres: Option<&Arc<FibreField>>,
    caption: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let Nodes { grid, centring } = named[0].1.nodes;
    start(&grid, caption, out)?;
    // These are written as field arrays, since a reader takes only the first of several SCALARS unless told otherwise.
    writeln!(out, "POINT_DATA {}\nFIELD nodes {}", grid.nodes(), named.len())?;
    named.iter().try_for_each(|&(name, field)| floats(out, name, &field.clone().into_vertices()))?;
    if grid.step_px > 1 {
        return Ok(());
    }
    writeln!(out, "CELL_DATA {}\nSCALARS pixel unsigned_char 1\nLOOKUP_TABLE default", mask.as_slice().len())?;
    (0..mask.height_px())
        .rev()
        .try_for_each(|row| out.write_all(&mask.row(row).iter().map(|&pixel| pixel as u8).collect::<Vec<_>>()))?;
    writeln!(out)?;
    if let Some(field) = fibres {
        writeln!(out, "VECTORS fibre float")?;
        for fibre in (0..mask.height_px()).rev().flat_map(|row| field.row(row)) {
            let [x, y] = fibre.direction();
            out.write_all([x as f32, y as f32, 0.0].map(f32::to_be_bytes).as_flattened())?;
        }
        writeln!(out)?;
    }
    if centring == Centring::Cell {
        writeln!(out, "FIELD pixels {}", named.len())?;
        named.iter().try_for_each(|&(name, field)| floats(out, &format!("pixel_{name}"), field))?;
    }
    Ok(())
}

fn floats(out: &mut dyn Write, name: &str, field: &Field) -> io::Result<()> {
    writeln!(out, "{name} 1 {} float", field.nodes.count())?;
    let mut upwards = field.values.chunks(field.nodes.cols()).rev().flatten();
    upwards.try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    writeln!(out)
}

pub fn tensors(blocks: &Blocks, caption: &str, out: &mut dyn Write) -> io::Result<()> {
    start(&blocks.averaging.grid, caption, out)?;
    materials(blocks.materials.chunks(blocks.cols()).rev().flatten().map(in_space), out)
}

/// An unstructured grid with a cell for each part. Cells share a point only where their muscle touches.
pub fn split_tensors(mesh: &SplitMesh, caption: &str, out: &mut dyn Write) -> io::Result<()> {
    heading(caption, out)?;
    let points =
        mesh.vertices.iter().map(|&vertex| mesh.grid.node_mm(vertex as usize)).flat_map(|at| [at.x, at.y, 0.0]);
    doubles(out, &format!("DATASET UNSTRUCTURED_GRID\nPOINTS {} double", mesh.vertices.len()), points)?;
    let count = mesh.parts.len();
    let anticlockwise = |&Part { nodes: [bottom_left, bottom_right, top_left, top_right], .. }| {
        [4, bottom_left, bottom_right, top_right, top_left]
    };
    integers(out, &format!("CELLS {count} {}", 5 * count), mesh.parts.iter().flat_map(anticlockwise))?;
    integers(out, &format!("CELL_TYPES {count}"), std::iter::repeat_n(QUAD, count))?;
    materials(mesh.parts.iter().map(|part| in_space(&part.material)), out)
}

fn in_space(&Material { phi, tensor: d }: &Material) -> (f64, [[f64; 3]; 3]) {
    (phi, [[d.xx, d.xy, 0.0], [d.xy, d.yy, 0.0], [0.0; 3]])
}

/// Writes each cell's φ and tensor.
pub(super) fn materials(
    of_cells: impl Iterator<Item = (f64, [[f64; 3]; 3])> + Clone,
    out: &mut dyn Write,
) -> io::Result<()> {
    let heading = format!("CELL_DATA {}\nSCALARS phi double 1\nLOOKUP_TABLE default", of_cells.clone().count());
    doubles(out, &heading, of_cells.clone().map(|(phi, _)| phi))?;
    doubles(out, "TENSORS diffusivity_mm2_per_ms double", of_cells.flat_map(|(_, tensor)| tensor).flatten())
}

/// Writes fields on the voxels of a volume, with its classes.
pub fn volume_fields(
    named: &[(&str, &VolumeField)],
    voxels: &Voxels,
    grid: VoxelGrid,
    caption: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let ([width, height, depth], [x, y, z]) = (grid.size_px, grid.voxel_mm);
    heading(caption, out)?;
    writeln!(
        out,
        "DATASET STRUCTURED_POINTS\nDIMENSIONS {} {} {}\nORIGIN 0 0 0\nSPACING {x} {y} {z}",
        width + 1,
        height + 1,
        depth + 1
    )?;
    writeln!(out, "CELL_DATA {}\nSCALARS voxel unsigned_char 1\nLOOKUP_TABLE default", grid.count())?;
    voxels
        .as_slice()
        .chunks(width * height)
        .flat_map(|slice| slice.chunks(width).rev())
        .try_for_each(|row| out.write_all(bytemuck::cast_slice(row)))?;
    writeln!(out, "\nFIELD voxels {}", named.len())?;
    for &(name, field) in named {
        writeln!(out, "{name} 1 {} float", grid.count())?;
        let bytes: Vec<_> = super::volume::sampled(field, grid).into_iter().map(f32::to_be_bytes).collect();
        bytes
            .chunks(width * height)
            .flat_map(|slice| slice.chunks(width).rev())
            .try_for_each(|row| out.write_all(row.as_flattened()))?;
        writeln!(out)?;
    }
    Ok(())
}

/// An unstructured grid with a cell for each element of a volume. Split cells share a point only where their muscle touches.
pub fn hexahedra(mesh: &HexMesh, caption: &str, out: &mut dyn Write) -> io::Result<()> {
    heading(caption, out)?;
    let points = mesh.vertices.iter().flat_map(|vertex| mesh.grid.mm_of(vertex.map(f64::from)));
    doubles(out, &format!("DATASET UNSTRUCTURED_GRID\nPOINTS {} double", mesh.vertices.len()), points)?;
    let count = mesh.elements.len();
    // VTK goes anticlockwise round the back face, from its bottom left, and then round the front.
    let corners = mesh
        .elements
        .iter()
        .flat_map(|element| [8].into_iter().chain([2, 3, 1, 0, 6, 7, 5, 4].map(|corner| element.nodes[corner])));
    integers(out, &format!("CELLS {count} {}", 9 * count), corners)?;
    integers(out, &format!("CELL_TYPES {count}"), std::iter::repeat_n(HEXAHEDRON, count))?;
    materials(mesh.elements.iter().map(|element| (element.material.phi, element.material.tensor.0)), out)
}

/// The index that gives ParaView the time of each file.
pub fn series(files: &[(String, f64)], out: &mut dyn Write) -> io::Result<()> {
    let files: Vec<_> =
        files.iter().map(|(name, time_ms)| serde_json::json!({ "name": name, "time": time_ms })).collect();
    Ok(serde_json::to_writer_pretty(out, &serde_json::json!({ "file-series-version": "1.0", "files": files }))?)
}
