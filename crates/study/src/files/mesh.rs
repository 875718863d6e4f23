//! A mesh's tensors and fields as CSV, `.npy` and legacy VTK. Nodes and elements keep their numbers, and added ones follow them.

use std::io::{self, Write};

use fibrolens_engine::mesh::field::MeshField;
use fibrolens_engine::mesh::simplices::DataArray;
use fibrolens_engine::mesh::tensors::{ElementPart, MeshTensors};
use fibrolens_engine::simulate::geometry::PositionMm;
use ndarray::{Array1, Array3};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::arrays::npy;
use super::volume::write_material;
use super::vtk::{doubles, heading, integers, materials};

/// VTK's numbers for a triangle and for a tetrahedron.
const CELL_TYPES: [u32; 2] = [5, 10];

/// A row for each of the mesh's own elements, with the tensor of all its muscle together, and its centre.
pub fn tensors_csv(tensors: &MeshTensors, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "element,tag,phi,dxx,dxy,dxz,dyy,dyz,dzz,x_mm,y_mm,z_mm")?;
    for (element, tag) in tensors.mesh().tags.iter().enumerate() {
        write!(out, "{element},{tag}")?;
        write_material(&tensors.merged(element), out)?;
        let [x, y, z] = tensors.mesh().centre_mm(element).map(|mm| mm as f32);
        writeln!(out, ",{x},{y},{z}")?;
    }
    Ok(())
}

/// A row for each element of the split mesh, with the number of the element that it is a part of.
pub fn parts_csv(tensors: &MeshTensors, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "element,original,phi,dxx,dxy,dxz,dyy,dyz,dzz")?;
    tensors.parts.iter().enumerate().try_for_each(|(number, part)| {
        write!(out, "{number},{}", part.element)?;
        write_material(&part.material, out)?;
        writeln!(out)
    })
}

pub fn tensors_npy(tensors: &MeshTensors, out: &mut dyn Write) -> io::Result<()> {
    npy(
        &Array3::from_shape_fn((tensors.mesh().element_count(), 3, 3), |(element, i, j)| {
            tensors.merged(element).tensor.0[i][j]
        }),
        out,
    )
}

pub fn phi_npy(tensors: &MeshTensors, out: &mut dyn Write) -> io::Result<()> {
    npy(&Array1::from_shape_fn(tensors.mesh().element_count(), |element| tensors.merged(element).phi), out)
}

/// A row for each node that splitting added, with the node that it lies on.
pub fn added_nodes_csv(tensors: &MeshTensors, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "node,original")?;
    (tensors.mesh().points_mm.len()..)
        .zip(&tensors.added_nodes)
        .try_for_each(|(node, original)| writeln!(out, "{node},{original}"))
}

/// A row for each element that the mesh's file did not have, with the cell of that file which it lies in.
pub fn added_elements_csv(tensors: &MeshTensors, out: &mut dyn Write) -> io::Result<()> {
    let mesh = tensors.mesh();
    let cells = mesh.element_count() - mesh.cut_from.len();
    writeln!(out, "element,original,cause")?;
    for (number, &ElementPart { element, .. }) in tensors.parts.iter().enumerate().skip(cells) {
        let original = (element as usize).checked_sub(cells).map_or(element, |piece| mesh.cut_from[piece]);
        writeln!(out, "{number},{original},{}", if number < mesh.element_count() { "cut" } else { "split" })?;
    }
    Ok(())
}

fn position_mm(tensors: &MeshTensors, node: usize) -> PositionMm {
    tensors.mesh().points_mm[tensors.original_of(node as u32) as usize]
}

/// A row for each node. The time is left blank where the wave did not come.
pub fn activation_csv(tensors: &MeshTensors, times_ms: &[f32], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "node,x_mm,y_mm,z_mm,activation_ms")?;
    times_ms.iter().enumerate().try_for_each(|(node, ms)| {
        let [x, y, z] = position_mm(tensors, node).map(|mm| mm as f32);
        writeln!(out, "{node},{x},{y},{z},{}", if ms.is_nan() { String::new() } else { ms.to_string() })
    })
}

pub fn nodes_npy(values: &[f32], out: &mut dyn Write) -> io::Result<()> {
    npy(&ndarray::aview1(values), out)
}

fn geometry(tensors: &MeshTensors, caption: &str, out: &mut dyn Write) -> io::Result<()> {
    let (nodes, count, corners) = (tensors.node_count(), tensors.parts.len(), tensors.mesh().dimension + 1);
    heading(caption, out)?;
    doubles(
        out,
        &format!("DATASET UNSTRUCTURED_GRID\nPOINTS {nodes} double"),
        (0..nodes).flat_map(|node| position_mm(tensors, node)),
    )?;
    let cells = tensors
        .parts
        .iter()
        .flat_map(|part| [corners as u32].into_iter().chain(tensors.nodes_of(part).iter().copied()));
    integers(out, &format!("CELLS {count} {}", (1 + corners) * count), cells)?;
    integers(out, &format!("CELL_TYPES {count}"), std::iter::repeat_n(CELL_TYPES[corners - 3], count))
}

/// Writes a block of arrays: some of whole numbers, and then those of the mesh's own fields that have other names than ours.
/// `originals` has the mesh's own node or element for each that is written.
fn arrays(
    whole: &[(String, Vec<u32>)],
    fields: Vec<&DataArray>,
    originals: &[u32],
    out: &mut dyn Write,
) -> io::Result<()> {
    let is_ours = |name: &str| {
        ["phi", "diffusivity_mm2_per_ms", "fibre"].contains(&name) || whole.iter().any(|(own, _)| own == name)
    };
    let fields: Vec<_> = fields.into_iter().filter(|field| !field.name.is_empty() && !is_ours(&field.name)).collect();
    writeln!(out, "FIELD arrays {}", whole.len() + fields.len())?;
    whole.iter().try_for_each(|(name, values)| {
        integers(out, &format!("{name} 1 {} int", values.len()), values.iter().copied())
    })?;
    fields.into_iter().try_for_each(|DataArray { name, components, values, .. }| {
        let name =
            utf8_percent_encode(name, const { &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.').remove(b':') });
        let values =
            originals.iter().flat_map(|&number| &values[components * number as usize..][..*components]).copied();
        doubles(out, &format!("{name} {components} {} double", originals.len()), values)
    })
}

/// The mesh with its tensors, fibres, tags and fields. `regions` has each element's tag in the CARP files, and `stimulated` the nodes of each stimulus.
pub fn tensors_vtk(
    tensors: &MeshTensors,
    regions: &[i32],
    stimulated: &[Vec<usize>],
    caption: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (mesh, elements) = (tensors.mesh(), Vec::from_iter(tensors.parts.iter().map(|part| part.element)));
    let fields = |is_on_nodes: bool| mesh.fields.iter().filter(|field| field.is_on_nodes == is_on_nodes).collect();
    geometry(tensors, caption, out)?;
    materials(tensors.parts.iter().map(|part| (part.material.phi, part.material.tensor.0)), out)?;
    let fibre = |&element: &u32| {
        mesh.shape(element as usize).map_or([0.0; 3], |shape| tensors.muscle.frame(element as usize, &shape)[0])
    };
    doubles(out, "VECTORS fibre double", elements.iter().flat_map(fibre))?;
    let tags = elements.iter().map(|&element| mesh.tags[element as usize].cast_unsigned()).collect();
    let whole = [
        ("tag", tags),
        ("carp_tag", regions.iter().map(|tag| tag.cast_unsigned()).collect()),
        ("original_element", elements.clone()),
    ];
    arrays(&whole.map(|(name, values)| (name.into(), values)), fields(false), &elements, out)?;
    let nodes: Vec<_> = (0..tensors.node_count() as u32).map(|node| tensors.original_of(node)).collect();
    let mut whole = vec![("original_node".to_owned(), nodes.clone())];
    for (stimulated, number) in stimulated.iter().zip(1..) {
        let mut marks = vec![0; nodes.len()];
        stimulated.iter().for_each(|&node| marks[node] = 1);
        whole.push((format!("stimulus_{number}"), marks));
    }
    writeln!(out, "POINT_DATA {}", nodes.len())?;
    arrays(&whole, fields(true), &nodes, out)
}

/// The mesh with some fields of a run on its nodes.
pub fn fields_vtk(
    tensors: &MeshTensors,
    named: &[(&str, &MeshField)],
    caption: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    geometry(tensors, caption, out)?;
    writeln!(out, "POINT_DATA {}\nFIELD nodes {}", tensors.node_count(), named.len())?;
    named.iter().try_for_each(|(name, field)| {
        writeln!(out, "{name} 1 {} float", tensors.node_count())?;
        field.at_nodes(tensors).iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
        writeln!(out)
    })
}
