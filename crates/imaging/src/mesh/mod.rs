//! Reads a mesh with its tags, fibres and fields, and says what had to be guessed.

pub mod arrays;
mod carp;
pub mod cells;
mod gmsh;
pub mod lists;
#[cfg(test)]
mod tests;
mod tetgen;
pub mod unit;
mod vtk;
mod vtk_legacy;
mod vtk_xml;
mod words;

use std::array::from_fn;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::mesh::shape::{box_around, offset, shifted, within_plane};
use fibrolens_engine::mesh::simplices::{DataArray, MeshData, SimplexMesh};
use fibrolens_engine::numbers::{figures, grouped};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::geometry::distance_mm;
use fibrolens_engine::tissue::network::DisjointSets;
use fibrolens_engine::volume::fibres::{Direction, dot, unit};
use fibrolens_host::{disk, in_memory};

use crate::doubt::{Doubt, Topic};
use crate::mesh::arrays::MeshArrays;
use crate::mesh::cells::FileMesh;
use crate::mesh::unit::MeshUnit;
use crate::options::ReadingOptions;

/// The endings of the files that hold meshes.
pub const MESH_EXTENSIONS: [&str; 12] =
    ["pts", "elem", "lon", "vtk", "vtu", "vtp", "msh", "node", "ele", "ortho", "axi", "belem"];
/// The names of the fields that hold fibres, in lower case and in order of preference.
const FIBRE_NAMES: [&str; 9] =
    ["fibre", "fiber", "fibres", "fibers", "fibre_direction", "fiber_direction", "f0", "lon", "longitudinal"];
/// The lengths that a mesh may have.
const LENGTH_MM: RangeInclusive<f64> = 0.01..=10_000.0;

/// A mesh, with all that the user should know about how it was read.
pub struct MeshReading {
    pub mesh: Arc<SimplexMesh>,
    pub format: &'static str,
    pub unit: MeshUnit,
    pub doubts: Vec<Doubt>,
    /// Remarks on what was done without guessing.
    pub notes: Vec<String>,
}

fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The file that has a mesh's name with another ending, in either letter case, if there is one.
pub(super) fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    let has_ending = MESH_EXTENSIONS.contains(&extension_of(path).as_str());
    let with =
        |ending: String| if has_ending { path.with_extension(ending) } else { path.with_added_extension(ending) };

    [extension.into(), extension.to_uppercase()].map(with).into_iter().find(|path| disk::is_file(path))
}

pub(super) fn required_beside(path: &Path, extension: &str) -> Result<PathBuf> {
    beside(path, extension).ok_or_else(|| {
        let name = disk::file_name(&path.with_extension(extension));
        let remedy = if IN_BROWSER {
            "Drop all the mesh's files together"
        } else {
            "Put all the mesh's files in one folder, as text"
        };
        Error::Input(format!("The mesh needs {name} too. {remedy}."))
    })
}

/// The values of a field with one component, if all are whole numbers.
pub(super) fn whole_numbers(field: &DataArray) -> Option<Vec<i32>> {
    field
        .values
        .iter()
        .map(|&value| (field.components == 1 && f64::from(value as i32) == value).then_some(value as i32))
        .collect()
}

/// Whether a path names a mesh: by its ending, or as the name that CARP's or TetGen's files share.
pub fn is_mesh(path: &Path) -> bool {
    MESH_EXTENSIONS.contains(&extension_of(path).as_str())
        || in_memory::value_of::<MeshArrays>(path).is_some()
        || !path.exists() && ["elem", "ele"].iter().any(|ending| beside(path, ending).is_some())
}

/// A file's mesh, and the unit that is usual in its format.
fn parse(path: &Path, progress: &Progress) -> Result<(FileMesh, MeshUnit)> {
    if let Some(arrays) = in_memory::value_of::<MeshArrays>(path) {
        return Ok((arrays.read()?, MeshUnit::Mm));
    }
    match extension_of(path).as_str() {
        "vtk" | "vtu" | "vtp" | "msh" => {}
        "node" | "ele" | "ortho" | "axi" => return Ok((tetgen::read(path, progress)?, MeshUnit::Cm)),
        "pts" | "elem" | "lon" | "belem" => return Ok((carp::read(path, progress)?, MeshUnit::Um)),
        _ => return parse(&beside(path, "elem").map_or_else(|| required_beside(path, "ele"), Ok)?, progress),
    }
    let bytes = words::bytes_of(path)?;
    let (text, is_all_text) = fibrolens_host::text::decode(&bytes);
    let start = text[..text.floor_char_boundary(1000)].to_owned();
    let is_text = is_all_text && !start.contains("BINARY") && !start.contains("<VTKFile")
        || !bytes.starts_with(start.get(..1).unwrap_or_default().as_bytes());
    let bytes = if is_text { text.into_bytes() } else { bytes };
    let mut mesh = match () {
        () if start.contains("$MeshFormat") => return Ok((gmsh::read(path, &bytes, progress)?, MeshUnit::Mm)),
        () if start.contains("<VTKFile") => vtk_xml::read(&bytes, progress)?,
        () if start.contains("DataFile") => vtk_legacy::read(path, &bytes, progress)?,
        () => refuse!("It does not start as a file of VTK or Gmsh does. Export it as .vtu, .vtk or .msh."),
    };
    vtk::find_tags(&mut mesh);
    Ok((mesh, MeshUnit::Mm))
}

pub fn read_mesh(path: &Path, choices: &ReadingOptions, progress: &Progress) -> Result<MeshReading> {
    progress.begin("Reading the mesh");
    if MESH_EXTENSIONS.contains(&extension_of(path).as_str()) {
        disk::open(path)?;
    }
    let read = parse(path, progress).and_then(|(file, usual_unit)| MeshReading::of(file, usual_unit, choices));
    read.map_err(|error| error.in_file(path))
}

/// Makes a field the elements' fibres. That of the nodes is averaged, without regard to the sign of each.
fn take_fibres(data: &mut MeshData, wanted: Option<&str>) -> Result<()> {
    let vectors = |data: &MeshData| {
        Vec::from_iter(data.fields.iter().filter(|field| field.components == 3).map(|field| field.name.clone()))
    };
    let names = vectors(data);
    let field = match wanted {
        Some(name) if names.iter().any(|known| known == name) => data.field(name).cloned(),
        Some(file) if disk::is_file(file.as_ref()) => {
            data.fields.retain(|field| !lists::FIBRE_FIELDS.contains(&field.name.as_str()));
            let read = lists::fibres(file.as_ref(), lists::counts_of(data))?;
            data.fields.extend(read.into_iter().map(|field| lists::on_elements(field, data)).collect::<Vec<_>>());
            data.field(lists::FIBRE_FIELDS[0]).cloned()
        }
        Some(name) => refuse!("\"{name}\" is no file, and no field of vectors. The mesh has {}.", listed(&names)),
        None => FIBRE_NAMES
            .iter()
            .find_map(|usual| data.field(names.iter().find(|name| name.eq_ignore_ascii_case(usual))?))
            .cloned(),
    };
    let Some(field) = field else { return Ok(()) };
    let vector = |number: usize| unit(from_fn(|axis| field.values[3 * number + axis])).unwrap_or_default();
    let add = |sum: Direction, own: Direction| shifted(sum, own, if dot(sum, own) < 0.0 { -1.0 } else { 1.0 });
    let fibre = |element: usize| match field.is_on_nodes {
        true => unit(data.nodes_of(element).iter().map(|&node| vector(node as usize)).fold([0.0; 3], add))
            .unwrap_or_default(),
        false => vector(element),
    };
    data.fibres = (0..data.element_count()).map(|element| fibre(element).map(|part| part as f32)).collect();
    data.fields.retain(|own| own.is_on_nodes || own.name != field.name);
    Ok(())
}

/// Some names for a message.
pub fn listed(names: &[String]) -> String {
    if names.is_empty() { "none".into() } else { names.join(", ") }
}

impl MeshReading {
    /// `usual_unit` is that of the file's format.
    pub fn of(file: FileMesh, usual_unit: MeshUnit, choices: &ReadingOptions) -> Result<Self> {
        let (format, (mut data, notes)) = (file.format, file.into_simplices()?);
        take_fibres(&mut data, choices.mesh_fibres.as_deref())?;
        let [low, high] = box_around(data.corners.iter().map(|&node| data.points_mm[node as usize]));
        let length = offset(low, high).into_iter().fold(0.0, f64::max);
        let first_edge = |element: usize| distance_mm(data.corners_mm(element)[0], data.corners_mm(element)[1]);
        let edge = (0..data.element_count()).map(first_edge).sum::<f64>() / data.element_count() as f64;
        let unit = choices.mesh_unit.unwrap_or(usual_unit.or_likelier(length, edge));
        if length > 0.0 && !LENGTH_MM.contains(&unit.in_mm(length)) {
            refuse!(
                "In {} it is {:e} mm long, and must be from {} to {} mm. Give another unit (--mesh-unit), or scale it.",
                unit.symbol(),
                unit.in_mm(length) as f32,
                LENGTH_MM.start(),
                LENGTH_MM.end()
            );
        }
        data.points_mm.as_flattened_mut().iter_mut().for_each(|part| *part = unit.in_mm(*part));
        let mut reading = Self { mesh: Arc::new(SimplexMesh::new(data)?), format, unit, doubts: Vec::new(), notes };
        if choices.mesh_unit.is_none() {
            let text = format!(
                "The file states no unit, so by its size it was taken to be in {}, which makes it {} mm long. Give the unit (--mesh-unit).",
                unit.symbol(),
                figures(unit.in_mm(length), 3)
            );
            reading.doubts.push(Doubt::new(Topic::PixelSize, text));
        }
        reading.doubts.extend(fibre_doubt(&reading.mesh));
        reading.notes.extend(degenerate_note(&reading.mesh).into_iter().chain(pieces_note(&reading.mesh)));
        Ok(reading)
    }

    /// The mesh's elements and its size, in words.
    pub fn words(&self) -> [String; 2] {
        let (mesh, [x, y, z]) = (&self.mesh, self.mesh.size_mm().map(|mm| figures(mm, 3)));
        let fibres = if mesh.fibres.is_empty() { "no fibres" } else { "fibres" };
        [
            format!(
                "a {} mesh of {} {} on {} nodes, with {fibres}",
                self.format,
                grouped(mesh.element_count()),
                mesh.element_name(),
                grouped(mesh.points_mm.len())
            ),
            format!(
                "{x} × {y} × {z} mm from coordinates in {}, with edges of about {} mm",
                self.unit.symbol(),
                figures(mesh.edge_mm, 2)
            ),
        ]
    }
}

fn fibre_doubt(mesh: &SimplexMesh) -> Option<Doubt> {
    let has_none = |&element: &usize| {
        let (fibre, normal) = (mesh.fibres[element].map(f64::from), mesh.shape(element).and_then(|shape| shape.normal));
        normal.map_or(unit(fibre), |normal| within_plane(fibre, normal)).is_none()
    };
    let text = match (0..mesh.fibres.len()).filter(has_none).count() {
        _ if mesh.fibres.is_empty() => "The mesh has no fibres, so they were laid along x. Name their field or file (--mesh-fibres), or give one angle (--fibre-angle).".into(),
        0 => return None,
        count => format!(
            "{} elements have no fibre that lies in them, and were given one along x. They are taken for muscle: if they are a bath, remove them, or give their tag a density of 1 (--tag-density).",
            grouped(count)
        ),
    };
    Some(Doubt::new(Topic::Fibres, text))
}

fn degenerate_note(mesh: &SimplexMesh) -> Option<String> {
    let degenerate: Vec<_> = (0..mesh.element_count()).filter(|&element| mesh.shape(element).is_none()).collect();
    let (first, [x, y, z]) =
        degenerate.first().map(|&first| (first, mesh.centre_mm(first).map(|mm| figures(mm, 5))))?;
    let others =
        if degenerate.len() > 1 { format!(" So are {} more.", grouped(degenerate.len() - 1)) } else { String::new() };
    Some(format!(
        "Element {first}, at ({x}, {y}, {z}) mm, is degenerate: it encloses nothing, and so conducts nothing.{others}"
    ))
}

fn pieces_note(mesh: &SimplexMesh) -> Option<String> {
    let mut sets = DisjointSets::new(mesh.points_mm.len());
    mesh.corners.chunks(mesh.dimension + 1).for_each(|nodes| nodes.iter().for_each(|&node| sets.join(nodes[0], node)));
    let pieces = mesh
        .corners
        .iter()
        .map(|&node| sets.root(node))
        .filter({
            let mut is_seen = vec![false; mesh.points_mm.len()];
            move |&root| !std::mem::replace(&mut is_seen[root as usize], true)
        })
        .count();
    (pieces > 1).then(|| format!("The mesh is in {} pieces that share no node, and no wave passes between them. If it should be one, merge its coincident nodes.", grouped(pieces)))
}
