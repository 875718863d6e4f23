//! NRRD, as 3D Slicer, ITK and pynrrd write it: one file, or a header beside its values.

use std::io::{BufRead, Read};
use std::path::Path;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use flate2::bufread::MultiGzDecoder;

use super::array::{Number, ValueType};
use super::decoding::{Selection, damaged, read_bytes};
use super::voxels::{Header, layout, open_beside, slice_aspect};
use crate::slide::picture::Picture;
use crate::slide::scale::{Scale, unit_um};

const FORMAT: &str = "NRRD";
/// The kinds of axis that run through space or time. Any other holds a pixel's colours or components.
const EXTENDED_KINDS: [&str; 5] = ["domain", "space", "time", "none", "???"];

pub fn is_nrrd(start: &[u8]) -> bool {
    start.starts_with(b"NRRD000")
}

pub fn decode(path: &Path, mut reader: impl BufRead, selection: &Selection, progress: &Progress) -> Result<Picture> {
    let header = Header::read(FORMAT, &mut reader, ": ", str::is_empty)?;
    if ["line skip", "byte skip"].iter().any(|field| header.get(field).is_some_and(|count| count != "0")) {
        refuse!("Its values lie within a file of another format. Save it as one .nrrd file.");
    }
    header.required("sizes")?;
    let sizes: Vec<usize> = header.numbers("sizes")?;
    let first_kind = header.get("kinds").and_then(|kinds| kinds.split_whitespace().next());
    let has_colours = sizes.len() > 2
        && (first_kind.is_some_and(|kind| !EXTENDED_KINDS.contains(&kind))
            || header.get("space directions").is_some_and(|directions| directions.starts_with("none")));
    let (colours, sizes) = if has_colours { (sizes[0], &sizes[1..]) } else { (1, &sizes[..]) };
    let (layout, plane) = layout(element(&header)?, colours, sizes)?;

    let stored: Box<dyn BufRead> = match header.get("data file") {
        Some(name) => Box::new(open_beside(path, name, progress)?),
        None => Box::new(reader),
    };
    let values: Box<dyn Read> = match header.required("encoding")? {
        "raw" => stored,
        "gzip" | "gz" => Box::new(MultiGzDecoder::new(stored)),
        other => refuse!("Its values are encoded as {other:?}, which is not read. Save it as raw or gzip."),
    };
    let picture = layout.picture(FORMAT, read_bytes(values, layout.checked_bytes(selection)?, FORMAT)?, selection)?;
    let (first_axis, spacings) = (usize::from(has_colours), spacings(&header)?);
    let scale = scale(&header, &spacings, plane.map(|axis| axis + first_axis));
    let vectors = |field: &str| {
        let parts = header.get(field).unwrap_or_default().split(['(', ')', ',']);
        parts.filter_map(|part| part.trim().parse().ok()).collect::<Vec<_>>()
    };
    let axes = vectors("space directions");
    Ok(Picture {
        scale: scale
            .with_slice_aspect(slice_aspect(sizes, spacings.get(first_axis..).unwrap_or_default()))
            .with_axes(&axes)
            .with_position(&vectors("space origin"), &axes),
        ..picture
    })
}

fn element(header: &Header) -> Result<ValueType> {
    let name = header.required("type")?;
    let number = match name {
        "float" | "double" => Number::Float,
        _ if name.starts_with('u') => Number::Unsigned,
        _ => Number::Signed,
    };
    let widths = [
        (8, &["64", "long", "double"][..]),
        (4, &["32", "float"]),
        (2, &["16", "short"]),
        (1, &["8", "char"]),
        (4, &["int"]),
    ];
    let Some((bytes, _)) = widths.iter().find(|(_, words)| words.iter().any(|word| name.contains(word))) else {
        refuse!("Its values are of the type {name:?}, which is not read. Save them as integers or 32-bit floats.")
    };
    Ok(ValueType { number, bytes: *bytes, big_endian: header.get("endian") == Some("big") })
}

fn spacings(header: &Header) -> Result<Vec<f64>> {
    header.get("space directions").map_or_else(|| header.numbers("spacings"), lengths)
}

/// The pixel size that the header gives. `plane` holds the indices of a slice's two axes among all the file's axes.
fn scale(header: &Header, spacings: &[f64], plane: [usize; 2]) -> Scale {
    let units = |field: &str| header.get(field).unwrap_or_default().split('"').skip(1).step_by(2).collect::<Vec<_>>();
    let units = match header.get("space directions") {
        Some(_) => [units("space units").first().copied(); 2],
        None => plane.map(|axis| units("units").get(axis).copied()),
    };
    let [Some(width), Some(height)] = plane.map(|axis| spacings.get(axis).map(|spacing| spacing.abs())) else {
        return Scale::default();
    };
    let [unit, height_unit] = units.map(|unit| unit.filter(|unit| !unit.is_empty()));
    let ratio = height_unit.and_then(unit_um).zip(unit.and_then(unit_um)).map_or(1.0, |(down, across)| down / across);
    Scale::of_voxels([width, height * ratio], unit, "NRRD header")
}

/// The length of the step along each axis, from a list of vectors such as `none (0.5,0,0) (0,0.5,0)`. NaN for `none`.
fn lengths(directions: &str) -> Result<Vec<f64>> {
    let length = |vector: &str| {
        let square = |component: &str| component.trim().parse::<f64>().map(|value| value * value);
        let squares: std::result::Result<f64, _> = vector.split(',').map(square).sum();
        squares.map(f64::sqrt).map_err(|_| damaged(FORMAT, "its space directions are not numbers"))
    };
    let directions = directions.replace("none", "(nan)");
    directions.split(['(', ')']).skip(1).step_by(2).map(length).collect()
}
