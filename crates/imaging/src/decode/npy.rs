//! NumPy's `.npy`, and its `.npz` archives of them.

use std::io::{Read, Seek};

use fibrolens_engine::error::{Result, refuse};
use ndarray_npy::npy::header::Header;
use zip::ZipArchive;

use super::array::{ArrayLayout, MemoryOrder, Number, ValueType, Variable, read_one, usual_axes};
use super::decoding::{Selection, damaged, read_bytes};
use super::foreign;
use crate::slide::picture::Picture;

pub fn decode(reader: impl Read, selection: &Selection) -> Result<Picture> {
    decode_as(".npy", reader, selection)
}

fn decode_as(format: &'static str, mut reader: impl Read, selection: &Selection) -> Result<Picture> {
    let layout = read_layout(format, &mut reader, selection)?;
    layout.picture(format, read_bytes(reader, layout.checked_bytes(selection)?, format)?, selection)
}

pub fn read_layout(format: &str, reader: &mut impl Read, selection: &Selection) -> Result<ArrayLayout> {
    let header = Header::from_reader(reader).map_err(|error| damaged(format, error))?;
    let described = header.type_descriptor.as_string().cloned().unwrap_or_else(|| header.type_descriptor.to_string());
    Ok(ArrayLayout {
        element: value_type(&described)?,
        order: if header.layout.is_fortran() { MemoryOrder::ColumnMajor } else { MemoryOrder::RowMajor },
        axes: usual_axes(&header.shape, true, selection)?,
        shape: header.shape,
    })
}

/// The type that NumPy describes by a text such as `<f4`.
pub fn value_type(described: &str) -> Result<ValueType> {
    let (letter, digits) = described.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1).unwrap_or_default();
    let number = match letter {
        "b" => Number::Bool,
        "u" => Number::Unsigned,
        "i" => Number::Signed,
        "f" => Number::Float,
        "O" => refuse!(
            "It is a pickle of Python objects, such as Cellpose's _seg.npy, and opening one could run code. Save the mask alone: in Cellpose as PNG or TIFF, or with numpy.save on its \"masks\" entry."
        ),
        _ => refuse!("Its array has the type '{described}'. Convert it first, with astype(\"float32\")."),
    };
    Ok(ValueType { number, bytes: digits.parse().unwrap_or(0), big_endian: described.starts_with('>') })
}

pub fn decode_archive(reader: impl Read + Seek, selection: &Selection) -> Result<Picture> {
    let broken = |error| damaged("ZIP", error);
    let mut archive = ZipArchive::new(reader).map_err(broken)?;
    let (mut names, mut variables) = (Vec::new(), Vec::new());
    for index in 0..archive.len() {
        let name = String::from_utf8_lossy(archive.by_index_raw(index).map_err(broken)?.name_raw()).into_owned();
        if let Some(stem) = name.strip_suffix(".npy").filter(|_| !name.starts_with("__MACOSX")) {
            let header = Header::from_reader(&mut archive.by_index(index).map_err(broken)?);
            let shape = header.map_err(|error| damaged(".npz", error))?.shape;
            variables.push(Variable { name: stem.into(), shape, handle: index });
        }
        names.push(name);
    }
    if variables.is_empty() {
        return Err(foreign::archive(&names));
    }
    let read = |index| decode_as(".npz", archive.by_index(index).map_err(broken)?, selection);
    read_one(variables, selection.variable.as_deref(), read)
}
