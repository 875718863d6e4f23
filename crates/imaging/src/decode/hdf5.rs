//! HDF5, as ilastik, h5py and MATLAB's version 7.3 write it.

use std::path::Path;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk;
use hdf5_pure::{Dataset, Datatype, DatatypeByteOrder, File, Group, ReadSeekSource};

use super::array::{ArrayAxis, ArrayLayout, MemoryOrder, Number, ValueType, Variable, read_one, usual_axes};
use super::decoding::{Selection, damaged};
use crate::slide::picture::{Look, Picture};
use crate::slide::scale::Scale;

const MOST_DEPTH: usize = 8;
const MOST_DATASETS: usize = 10_000;

/// Whether a file's first bytes hold HDF5's signature, which may come after a user block such as MATLAB's header.
pub fn is_hdf5(start: &[u8]) -> bool {
    [0, 512, 1024, 2048].into_iter().any(|at| start.get(at..at + 8) == Some(b"\x89HDF\r\n\x1a\n"))
}

fn broken(error: hdf5_pure::Error) -> Error {
    match error.to_string() {
        cause if ["unsupported", "version"].iter().any(|word| cause.to_lowercase().contains(word)) => Error::Input(
            format!("This kind of HDF5 is not read ({cause}). Save it with h5py's defaults, or as .npy or TIFF."),
        ),
        cause => damaged("HDF5", cause),
    }
}

pub fn decode(path: &Path, is_matlab: bool, selection: &Selection, progress: &Progress) -> Result<Picture> {
    let file = File::from_source(ReadSeekSource::new(disk::open(path)?.0).map_err(|error| damaged("HDF5", error))?)
        .map_err(broken)?;
    if file.root().groups().map_err(broken)?.iter().any(|name| name == "Input Data") {
        refuse!(
            "It is an ilastik project, which holds no result. In ilastik's Prediction Export, export the Simple Segmentation or the Probabilities."
        );
    }
    let mut variables = Vec::new();
    gather(&file.root(), "", is_matlab, 0, &mut variables)?;
    let read = |(dataset, element)| picture(&dataset, element, is_matlab, selection, progress);
    read_one(variables, selection.variable.as_deref(), read)
}

fn gather(
    group: &Group,
    path: &str,
    is_matlab: bool,
    depth: usize,
    found: &mut Vec<Variable<(Dataset, ValueType)>>,
) -> Result<()> {
    for name in group.datasets().map_err(broken)?.into_iter().take(MOST_DATASETS.saturating_sub(found.len())) {
        let dataset = group.dataset(&name).map_err(broken)?;
        let class = text(&dataset, "MATLAB_class");
        let Some(mut element) = dataset.datatype().ok().as_ref().and_then(element).filter(|_| class != "char") else {
            continue;
        };
        if class == "logical" {
            element.number = Number::Bool;
        }
        let shape = dataset.shape().map_err(broken)?.iter().map(|&length| length as usize).collect();
        found.push(Variable { name: format!("{path}{name}"), shape, handle: (dataset, element) });
    }
    // MATLAB keeps its own things in groups whose names start with #.
    for name in group.groups().map_err(broken)?.iter().filter(|name| depth < MOST_DEPTH && !name.starts_with('#')) {
        let path = format!("{path}{name}{}", if is_matlab { '.' } else { '/' });
        gather(&group.group(name).map_err(broken)?, &path, is_matlab, depth + 1, found)?;
    }
    Ok(())
}

fn element(datatype: &Datatype) -> Option<ValueType> {
    let (number, size, order) = match datatype {
        Datatype::FixedPoint { size, byte_order, layout } => {
            (if layout.signed { Number::Signed } else { Number::Unsigned }, size, byte_order)
        }
        Datatype::FloatingPoint { size, byte_order, .. } => (Number::Float, size, byte_order),
        // h5py stores booleans as an enumeration over an integer type.
        Datatype::Enumeration { base_type, .. } => return element(base_type),
        _ => return None,
    };
    Some(ValueType { number, bytes: *size as usize, big_endian: *order == DatatypeByteOrder::BigEndian })
}

fn text(dataset: &Dataset, attribute: &str) -> String {
    let attributes = dataset.attrs().unwrap_or_default();
    attributes.get(attribute).and_then(|value| value.as_str()).unwrap_or_default().into()
}

/// What each axis stands for, from the JSON that ilastik writes in the `axistags` attribute.
fn tagged_axes(dataset: &Dataset, count: usize) -> Option<Vec<ArrayAxis>> {
    let tags: serde_json::Value = serde_json::from_str(&text(dataset, "axistags")).ok()?;
    let axis = |tag: &serde_json::Value| match tag["key"].as_str() {
        Some("x") => ArrayAxis::Col,
        Some("y") => ArrayAxis::Row,
        Some("c") => ArrayAxis::Channel,
        _ => ArrayAxis::Page,
    };
    let axes: Vec<_> = tags["axes"].as_array()?.iter().map(axis).collect();
    (axes.len() == count && axes.contains(&ArrayAxis::Row) && axes.contains(&ArrayAxis::Col)).then_some(axes)
}

fn picture(
    dataset: &Dataset,
    element: ValueType,
    is_matlab: bool,
    selection: &Selection,
    progress: &Progress,
) -> Result<Picture> {
    let stored = dataset.shape().map_err(broken)?;
    let mut shape: Vec<_> = stored.iter().map(|&length| length as usize).collect();
    if is_matlab {
        shape.reverse();
    }
    let tagged = tagged_axes(dataset, shape.len());
    let is_ilastik = tagged.is_some();
    let axes = tagged.map_or_else(|| usual_axes(&shape, !is_matlab, selection), Ok)?;
    let layout = ArrayLayout {
        element,
        shape,
        axes,
        order: if is_matlab { MemoryOrder::ColumnMajor } else { MemoryOrder::RowMajor },
    };
    let slab = stored[0].div_ceil((layout.checked_bytes(selection)? as u64 >> 26) + 1).max(1);
    let mut bytes = Vec::new();
    for start in (0..stored[0]).step_by(slab as usize) {
        progress.report(start as f64 / stored[0] as f64)?;
        bytes.extend(dataset.read_raw_rows(start, slab.min(stored[0] - start)).map_err(broken)?);
    }
    let mut picture = layout.picture(if is_matlab { "MATLAB" } else { "HDF5" }, bytes, selection)?;
    if is_ilastik && picture.holds_probabilities() {
        picture.look = Look::Grey { inverted: false };
        picture.alpha = None;
    }
    // Fiji's HDF5 plug-in writes the voxel size in this attribute, in the order z, y, x.
    if let Some([outer @ .., height, width]) =
        dataset.attrs().unwrap_or_default().get("element_size_um").and_then(|value| value.to_f64s()).as_deref()
    {
        picture.scale = Scale::new([*width, *height], Some(1.0), "HDF5 metadata")
            .with_slice_aspect(outer.last().map(|depth| depth / width));
    }
    Ok(picture)
}
