//! NumPy's `.npy`: rows by columns, or rows by columns by channels.

use std::io::{BufRead, Seek, SeekFrom};

use ndarray::ArrayD;
use ndarray_npy::npy::header::Header;
use ndarray_npy::{ReadNpyExt, ReadableElement};

use super::{Look, Picture, Samples, check_size, damaged};
use crate::error::{Error, Result, refuse};

fn broken(cause: impl std::fmt::Display) -> Error {
    damaged(".npy", cause)
}

fn values<T: ReadableElement + Copy, U>(reader: impl BufRead, convert: impl Fn(T) -> U) -> Result<Vec<U>> {
    Ok(ArrayD::<T>::read_npy(reader).map_err(broken)?.iter().map(|&value| convert(value)).collect())
}

pub fn decode(mut reader: impl BufRead + Seek) -> Result<Picture> {
    let header = Header::from_reader(&mut reader).map_err(broken)?;
    let (height, width, channels) = match header.shape[..] {
        [height, width] | [1, height, width] => (height, width, 1),
        [height, width, channels @ 1..=4] => (height, width, channels),
        _ => refuse!("Its array has the shape {:?}. Save one plane, as rows by columns.", header.shape),
    };
    let kind = header.type_descriptor.as_string().map_or("", |text| text.trim_start_matches(['<', '>', '|', '=']));
    check_size(width, height, channels * if matches!(kind, "b1" | "u1" | "u2" | "f4") { 4 } else { 8 })?;
    reader.seek(SeekFrom::Start(0)).map_err(broken)?;
    let samples = match kind {
        "b1" => Samples::U8(values::<bool, _>(reader, u8::from)?),
        "u1" => Samples::U8(values::<u8, _>(reader, |value| value)?),
        "u2" => Samples::U16(values::<u16, _>(reader, |value| value)?),
        "i1" => Samples::F32(values::<i8, _>(reader, f32::from)?),
        "i2" => Samples::F32(values::<i16, _>(reader, f32::from)?),
        "f4" => Samples::F32(values::<f32, _>(reader, |value| value)?),
        "u4" => Samples::F64(values::<u32, _>(reader, f64::from)?),
        "i4" => Samples::F64(values::<i32, _>(reader, f64::from)?),
        "u8" => Samples::F64(values::<u64, _>(reader, |value| value as f64)?),
        "i8" => Samples::F64(values::<i64, _>(reader, |value| value as f64)?),
        "f8" => Samples::F64(values::<f64, _>(reader, |value| value)?),
        _ => refuse!("Its array has the type {}. Convert it first, with astype(\"float32\").", header.type_descriptor),
    };
    let mut picture = Picture::new(".npy", [width, height, channels], samples);
    match kind {
        "b1" => (picture.full_scale, picture.shown_range) = (1.0, [0.0, 1.0]),
        "u1" | "u2" => picture.alpha = (channels == 4).then_some(3),
        _ => picture.look = Look::Grey { inverted: false },
    }
    Ok(picture)
}
