//! MetaImage, as ITK writes it: one `.mha` file, or a `.mhd` header beside its values.

use std::io::{BufRead, Read};
use std::path::Path;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use flate2::bufread::ZlibDecoder;

use super::array::{Number, ValueType};
use super::decoding::{Selection, read_bytes};
use super::voxels::{Header, layout, open_beside, slice_aspect};
use crate::slide::picture::Picture;
use crate::slide::scale::Scale;

const FORMAT: &str = "MetaImage";

pub fn is_meta_image(start: &[u8]) -> bool {
    ["ObjectType", "NDims", "Comment"].iter().any(|field| start.starts_with(field.as_bytes()))
        && start.windows(7).any(|word| word == b"DimSize")
}

pub fn decode(path: &Path, mut reader: impl BufRead, selection: &Selection, progress: &Progress) -> Result<Picture> {
    let header = Header::read(FORMAT, &mut reader, "=", |line| line.starts_with("ElementDataFile"))?;
    let says = |field: &str, word: &str| header.get(field).is_some_and(|value| value.eq_ignore_ascii_case(word));
    if says("BinaryData", "false") || header.get("HeaderSize").is_some_and(|bytes| bytes != "0") {
        refuse!("Its values are text, or lie within a file of another format. Save it as one binary .mha file.");
    }
    let name = header.required("ElementType")?;
    let (number, bytes) = match name.trim_end_matches("_ARRAY") {
        "MET_UCHAR" => (Number::Unsigned, 1),
        "MET_USHORT" => (Number::Unsigned, 2),
        "MET_UINT" | "MET_ULONG" => (Number::Unsigned, 4),
        "MET_ULONG_LONG" => (Number::Unsigned, 8),
        "MET_CHAR" => (Number::Signed, 1),
        "MET_SHORT" => (Number::Signed, 2),
        "MET_INT" | "MET_LONG" => (Number::Signed, 4),
        "MET_LONG_LONG" => (Number::Signed, 8),
        "MET_FLOAT" => (Number::Float, 4),
        "MET_DOUBLE" => (Number::Float, 8),
        _ => refuse!("Its values are of the type {name:?}, which is not read. Save them as integers or 32-bit floats."),
    };
    let big_endian = says("BinaryDataByteOrderMSB", "true") || says("ElementByteOrderMSB", "true");
    let colours = header.numbers("ElementNumberOfChannels")?.first().copied().unwrap_or(1);
    let sizes = header.numbers("DimSize")?;
    let (layout, plane) = layout(ValueType { number, bytes, big_endian }, colours, &sizes)?;

    let stored: Box<dyn BufRead> = match header.required("ElementDataFile")? {
        name if name.eq_ignore_ascii_case("local") => Box::new(reader),
        name => Box::new(open_beside(path, name, progress)?),
    };
    let values: Box<dyn Read> =
        if says("CompressedData", "true") { Box::new(ZlibDecoder::new(stored)) } else { stored };
    let picture = layout.picture(FORMAT, read_bytes(values, layout.checked_bytes(selection)?, FORMAT)?, selection)?;
    let spacings: Vec<f64> =
        header.numbers(if header.get("ElementSpacing").is_some() { "ElementSpacing" } else { "ElementSize" })?;
    let size = plane.map(|axis| spacings.get(axis).map_or(1.0, |spacing| spacing.abs()));
    let given = |fields: [&str; 3]| {
        fields.into_iter().find_map(|field| header.numbers::<f64>(field).ok().filter(|values| !values.is_empty()))
    };
    let directions = given(["TransformMatrix", "Orientation", "Rotation"])
        .unwrap_or(vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
    let steps: Vec<_> =
        directions.iter().enumerate().map(|(place, part)| part * spacings.get(place / 3).unwrap_or(&1.0)).collect();
    Ok(Picture {
        scale: Scale::of_voxels(size, None, "MetaImage header")
            .with_slice_aspect(slice_aspect(&sizes, &spacings))
            .with_axes(&header.numbers("TransformMatrix").unwrap_or_default())
            .with_position(&given(["Offset", "Origin", "Position"]).unwrap_or_default(), &steps),
        ..picture
    })
}
