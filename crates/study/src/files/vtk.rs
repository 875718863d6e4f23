//! Legacy binary VTK. A rectilinear grid keeps the narrower last blocks. Lengths are in mm, and rows run upwards.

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
use fibrolens_host::text::one_line;
use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, Coordinates, DataSet, Extent, FieldArray, RectilinearGridPiece,
    UnstructuredGridPiece, Version, VertexNumbers, Vtk,
};

fn write(data: impl Into<DataSet>, caption: &str, out: &mut dyn Write) -> io::Result<()> {
    let caption = one_line(caption);
    let title = caption[..caption.floor_char_boundary(250)].into();
    let vtk = Vtk {
        version: Version::new_legacy(3, 0),
        title,
        byte_order: ByteOrder::BigEndian,
        data: data.into(),
        file_path: None,
    };
    vtk.write_legacy(out).map_err(io::Error::other)
}

fn on_grid(grid: &Grid, data: Attributes) -> RectilinearGridPiece {
    let (cols, rows) = (grid.node_cols(), grid.node_rows());
    let coords = Coordinates {
        x: (0..cols).map(|col| grid.node_x_px(col) as f64 * grid.pixel_mm).collect(),
        y: (0..rows).rev().map(|row| grid.node_mm(row * cols).y).collect(),
        z: vec![0.0_f64].into(),
    };
    RectilinearGridPiece { extent: Extent::Dims([cols as u32, rows as u32, 1]), coords, data }
}

/// The values of rows that are stored from the top, with the bottom row first.
fn upwards<T: Copy>(values: &[T], cols: usize) -> impl Iterator<Item = T> {
    values.chunks(cols).rev().flatten().copied()
}

fn array(name: &str, field: &Field) -> FieldArray {
    FieldArray::new(name, 1).with_data(upwards(&field.values, field.nodes.cols()).collect::<Vec<_>>())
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
    // These are written as field arrays, since a reader takes only the first of several SCALARS unless told otherwise.
    let at_vertices = named.iter().map(|&(name, field)| array(name, &field.clone().into_vertices()));
    let mut data = Attributes { point: vec![Attribute::field("nodes").with_field_data(at_vertices)], cell: Vec::new() };
    if grid.step_px == 1 {
        let classes: Vec<_> = upwards(mask.as_slice(), mask.width_px()).map(|pixel| pixel as u8).collect();
        data.cell.push(Attribute::scalars("pixel", 1).with_data(classes));
        if let Some(field) = fibres {
            let directions = upwards(field.as_slice(), mask.width_px()).map(|fibre| fibre.direction());
            let components: Vec<_> = directions.flat_map(|[x, y]| [x as f32, y as f32, 0.0]).collect();
            data.cell.push(Attribute::vectors("fibre").with_data(components));
        }
        if centring == Centring::Cell {
            let on_pixels = named.iter().map(|&(name, field)| array(&format!("pixel_{name}"), field));
            data.cell.push(Attribute::field("pixels").with_field_data(on_pixels));
        }
    }
    write(on_grid(&grid, data), caption, out)
}

pub fn tensors(blocks: &Blocks, caption: &str, out: &mut dyn Write) -> io::Result<()> {
    write(on_grid(&blocks.averaging.grid, materials(upwards(&blocks.materials, blocks.cols()))), caption, out)
}

/// An unstructured grid with a cell for each part. Cells share a point only where their muscle touches.
pub fn split_tensors(mesh: &SplitMesh, caption: &str, out: &mut dyn Write) -> io::Result<()> {
    let places_mm = mesh.vertices.iter().map(|&vertex| mesh.grid.node_mm(vertex as usize));
    let anticlockwise = |&Part { nodes: [bottom_left, bottom_right, top_left, top_right], .. }| {
        [4, bottom_left, bottom_right, top_right, top_left]
    };
    let vertices = mesh.parts.iter().flat_map(anticlockwise).collect();
    let cells = Cells {
        cell_verts: VertexNumbers::Legacy { num_cells: mesh.parts.len() as u32, vertices },
        types: vec![CellType::Quad; mesh.parts.len()],
    };
    let points = places_mm.flat_map(|at| [at.x, at.y, 0.0]).collect();
    write(
        UnstructuredGridPiece { points, cells, data: materials(mesh.parts.iter().map(|part| part.material)) },
        caption,
        out,
    )
}

fn materials(of_cells: impl Iterator<Item = Material>) -> Attributes {
    let (phi, tensors): (Vec<_>, Vec<_>) = of_cells.map(|cell| (cell.phi, cell.tensor)).unzip();
    let entries: Vec<_> = tensors.iter().flat_map(|d| [d.xx, d.xy, 0.0, d.xy, d.yy, 0.0, 0.0, 0.0, 0.0]).collect();
    let cell = vec![
        Attribute::scalars("phi", 1).with_data(phi),
        Attribute::tensors("diffusivity_mm2_per_ms").with_data(entries),
    ];
    Attributes { point: Vec::new(), cell }
}

/// The index that gives ParaView the time of each file.
pub fn series(files: &[(String, f64)], out: &mut dyn Write) -> io::Result<()> {
    let files: Vec<_> =
        files.iter().map(|(name, time_ms)| serde_json::json!({ "name": name, "time": time_ms })).collect();
    Ok(serde_json::to_writer_pretty(out, &serde_json::json!({ "file-series-version": "1.0", "files": files }))?)
}
