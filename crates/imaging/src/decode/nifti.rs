//! NIfTI-1, plain or zipped.

use std::array::from_fn;
use std::io::{self, BufRead, BufReader, Read};

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::mesh::shape::shifted;
use fibrolens_engine::volume::fibres::{cross, dot};
use flate2::bufread::MultiGzDecoder;
use nifti::{Endianness, NiftiHeader, NiftiType};

use super::array::{Number, ValueType};
use super::decoding::{Selection, damaged, read_bytes};
use super::voxels::{layout, slice_aspect};
use crate::slide::picture::{Picture, Samples};
use crate::slide::scale::Scale;

const FORMAT: &str = "NIfTI";
const HEADER_BYTES: usize = 348;

pub fn is_nifti(start: &[u8]) -> bool {
    start.get(344..HEADER_BYTES) == Some(b"n+1\0")
}

pub fn decode_zipped(reader: impl BufRead, selection: &Selection) -> Result<Picture> {
    let mut inner = BufReader::new(MultiGzDecoder::new(reader));
    let mut start = Vec::new();
    (&mut inner).take(HEADER_BYTES as u64).read_to_end(&mut start).map_err(|error| damaged("gzip", error))?;
    if !is_nifti(&start) {
        refuse!("It is a gzip archive, and not of a NIfTI-1 image. Unpack it, and open the image inside.");
    }
    decode(start.chain(inner), selection)
}

pub fn decode(mut reader: impl Read, selection: &Selection) -> Result<Picture> {
    let broken = |error| damaged(FORMAT, error);
    let header = NiftiHeader::from_reader(&mut reader).map_err(broken)?;
    let shape: Vec<_> = header.dim().map_err(broken)?.iter().map(|&length| usize::from(length)).collect();
    let kind = header.data_type().map_err(broken)?;
    let (number, colours) = match kind {
        NiftiType::Uint8 | NiftiType::Uint16 | NiftiType::Uint32 | NiftiType::Uint64 => (Number::Unsigned, 1),
        NiftiType::Int8 | NiftiType::Int16 | NiftiType::Int32 | NiftiType::Int64 => (Number::Signed, 1),
        NiftiType::Float32 | NiftiType::Float64 => (Number::Float, 1),
        NiftiType::Rgb24 => (Number::Unsigned, 3),
        NiftiType::Rgba32 => (Number::Unsigned, 4),
        _ => refuse!("Its values are of the type {kind:?}, which is not read. Save them as integers or 32-bit floats."),
    };
    let element =
        ValueType { number, bytes: kind.size_of() / colours, big_endian: header.endianness == Endianness::Big };
    let (layout, plane) = layout(element, colours, &shape)?;

    let extensions = (header.vox_offset as u64).max(352) - HEADER_BYTES as u64;
    io::copy(&mut (&mut reader).take(extensions), &mut io::sink()).map_err(|error| damaged(FORMAT, error))?;
    let mut picture =
        layout.picture(FORMAT, read_bytes(reader, layout.checked_bytes(selection)?, FORMAT)?, selection)?;
    let (slope, intercept) = (header.scl_slope, header.scl_inter);
    if colours == 1 && slope.is_normal() && intercept.is_finite() && (slope, intercept) != (1.0, 0.0) {
        let values = (0..picture.area()).map(|at| picture.stored(at, 0) as f32 * slope + intercept).collect();
        picture = Picture {
            page: picture.page,
            pages: picture.pages,
            slices: picture.slices,
            is_stack: picture.is_stack,
            ..Picture::new(FORMAT, [picture.width, picture.height, 1], Samples::F32(values))
        };
    }
    // The size is converted by way of text, so that 0.01 in single precision stays 0.01 in double.
    let spacings: Vec<f64> =
        header.pixdim[1..].iter().map(|spacing| spacing.abs().to_string().parse().unwrap_or(0.0)).collect();
    let unit = match header.xyzt_units & 7 {
        1 => Some("m"),
        2 => Some("mm"),
        3 => Some("um"),
        _ => None,
    };
    // With no matrix, the sign of the first spacing says whether the third axis is reversed.
    let third = [0.0, 0.0, if header.pixdim[0] < 0.0 { -1.0 } else { 1.0 }, 0.0];
    let rows = if header.sform_code > 0 {
        [header.srow_x, header.srow_y, header.srow_z]
    } else {
        [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], third]
    };
    let axes: Vec<_> = rows.iter().flat_map(|row| &row[..3]).map(|&part| f64::from(part)).collect();
    picture.scale = Scale::of_voxels(plane.map(|place| spacings[place]), unit, "NIfTI header")
        .with_slice_aspect(slice_aspect(&shape, &spacings))
        .with_axes(&axes);
    let (origin, steps) = position(&header);
    picture.scale = picture.scale.with_position(&origin, steps.as_flattened());
    Ok(picture)
}

/// The centre of the first voxel, and the step along each axis: by the matrix if there is one, and else by the quaternion.
fn position(header: &NiftiHeader) -> ([f64; 3], [[f64; 3]; 3]) {
    if header.sform_code > 0 {
        let column = |place: usize| [header.srow_x, header.srow_y, header.srow_z].map(|row| f64::from(row[place]));
        return (column(3), [0, 1, 2].map(column));
    }
    let given = |values: [f32; 3]| values.map(|value| if header.qform_code > 0 { f64::from(value) } else { 0.0 });
    let turn = given([header.quatern_b, header.quatern_c, header.quatern_d]);
    let step = |axis: usize| {
        let sign = if axis == 2 && header.pixdim[0] < 0.0 { -1.0 } else { 1.0 };
        let straight = from_fn(|part| f64::from(part == axis) * sign * f64::from(header.pixdim[axis + 1].abs()));
        let aside = cross(turn, straight);
        shifted(shifted(straight, aside, 2.0 * (1.0 - dot(turn, turn)).max(0.0).sqrt()), cross(turn, aside), 2.0)
    };
    (given([header.quatern_x, header.quatern_y, header.quatern_z]), [0, 1, 2].map(step))
}
