//! MATLAB's `.mat` files of versions 5 to 7. Version 7.3 is HDF5.

use std::io::Read;

use fibrolens_engine::error::{Error, Result, refuse};
use flate2::read::ZlibDecoder;

use super::array::{ArrayLayout, MemoryOrder, Number, ValueType, Variable, read_one, usual_axes};
use super::decoding::{MAX_IMAGE_BYTES, Selection, damaged, read_bytes};
use crate::slide::picture::Picture;

const FORMAT: &str = "MATLAB";
const HEADER_BYTES: usize = 128;
const MOST_DEPTH: usize = 8;
// The codes for the type of a data element.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
// The codes for the class of a matrix, and the bits of its flags.
const CELL: u32 = 1;
const STRUCT: u32 = 2;
const SPARSE: u32 = 5;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const LOGICAL: u32 = 0x200;
const COMPLEX: u32 = 0x800;

pub fn is_version_5(start: &[u8]) -> bool {
    matches!(start.get(124..HEADER_BYTES), Some(b"\0\x01IM" | b"\x01\0MI"))
}

fn broken() -> Error {
    damaged(FORMAT, "a variable is incomplete")
}

/// A sequence of MAT-file data elements, each of which starts with a tag that gives its type and length.
#[derive(Clone, Copy)]
struct Elements<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl<'a> Elements<'a> {
    fn words(&self) -> impl Iterator<Item = u32> + use<'a> {
        let convert = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        self.bytes.as_chunks().0.iter().copied().map(convert)
    }

    /// Takes the next element off the front, and returns its type and its contents.
    fn take(&mut self) -> Result<(u32, Self)> {
        let mut words = self.words();
        let (first, second) = words.next().zip(words.next()).ok_or_else(broken)?;
        // In the small element format, up to four bytes of data share the eight bytes of the tag.
        let (kind, start, length) =
            if first >> 16 == 0 { (first, 8, second as usize) } else { (first & 0xFFFF, 4, first as usize >> 16) };
        let bytes = self.bytes.get(start..start + length).ok_or_else(broken)?;
        let end = if kind == COMPRESSED { start + length } else { (start + length).next_multiple_of(8) };
        self.bytes = self.bytes.get(end..).unwrap_or_default();
        Ok((kind, Self { bytes, ..*self }))
    }

    fn text(bytes: &[u8]) -> String {
        String::from_utf8_lossy(bytes).trim_end_matches('\0').into()
    }
}

/// A numeric or sparse matrix whose values are not yet read. `parts` holds the elements that follow its name.
struct Matrix<'a> {
    flags: u32,
    shape: Vec<usize>,
    parts: Elements<'a>,
}

pub fn decode(reader: impl Read, selection: &Selection) -> Result<Picture> {
    let too_large =
        || refuse!("It holds more than the limit of {} GB. Save the mask in a file of its own.", MAX_IMAGE_BYTES >> 30);
    let mut file = Vec::new();
    reader.take(MAX_IMAGE_BYTES as u64).read_to_end(&mut file).map_err(|error| damaged(FORMAT, error))?;
    if file.len() == MAX_IMAGE_BYTES {
        return too_large();
    }
    let mut rest = Elements { bytes: &file[HEADER_BYTES..], big_endian: file[126] == b'M' };
    let mut plain = Vec::new();
    let mut inflated = Vec::new();
    let mut total = 0;
    while !rest.bytes.is_empty() {
        match rest.take()? {
            (COMPRESSED, element) => {
                let mut stream = ZlibDecoder::new(element.bytes);
                let tag = read_bytes(&mut stream, 8, FORMAT)?;
                let length = Elements { bytes: &tag, ..rest }.words().nth(1).ok_or_else(broken)? as usize;
                total += length;
                if total > MAX_IMAGE_BYTES {
                    return too_large();
                }
                inflated.push(read_bytes(stream, length, FORMAT)?);
            }
            (MATRIX, element) => plain.push(element),
            _ => {}
        }
    }
    let mut variables = Vec::new();
    for matrix in plain.into_iter().chain(inflated.iter().map(|bytes| Elements { bytes, ..rest })) {
        gather(matrix, "", 0, &mut variables)?;
    }
    read_one(variables, selection.variable.as_deref(), |matrix| picture(matrix, selection))
}

/// Adds a matrix to `found`, or each matrix in a struct or a cell array, named as MATLAB would name it.
fn gather<'a>(mut parts: Elements<'a>, path: &str, depth: usize, found: &mut Vec<Variable<Matrix<'a>>>) -> Result<()> {
    if parts.bytes.is_empty() || depth > MOST_DEPTH {
        return Ok(());
    }
    let flags = parts.take()?.1.words().next().ok_or_else(broken)?;
    let class = flags & 0xFF;
    if ![CELL, STRUCT, SPARSE].contains(&class) && !NUMERIC.contains(&class) {
        return Ok(());
    }
    let shape: Vec<_> = parts.take()?.1.words().map(|length| length as usize).collect();
    let name = path.to_owned() + &Elements::text(parts.take()?.1.bytes);
    let fields: Vec<_> = match class {
        CELL => vec![String::new()],
        STRUCT => {
            let width = parts.take()?.1.words().next().ok_or_else(broken)?.max(1) as usize;
            parts.take()?.1.bytes.chunks(width).map(|field| format!(".{}", Elements::text(field))).collect()
        }
        _ => {
            found.push(Variable { name, shape: shape.clone(), handle: Matrix { flags, shape, parts } });
            return Ok(());
        }
    };
    let is_single = shape.iter().all(|&length| length == 1);
    for (member, field) in fields.iter().cycle().enumerate() {
        if parts.bytes.is_empty() {
            break;
        }
        let number = 1 + member / fields.len();
        let index = match class {
            CELL => format!("{{{number}}}"),
            _ if is_single => String::new(),
            _ => format!("({number})"),
        };
        gather(parts.take()?.1, &format!("{name}{index}{field}"), depth + 1, found)?;
    }
    Ok(())
}

fn picture(Matrix { flags, shape, mut parts }: Matrix, selection: &Selection) -> Result<Picture> {
    if flags & COMPLEX != 0 {
        refuse!("Its array is complex. Save its real part.");
    }
    let places = if flags & 0xFF == SPARSE { Some([parts.take()?.1, parts.take()?.1]) } else { None };
    // Values are stored in the narrowest type that holds them, whatever their class.
    let (kind, values) = parts.take()?;
    let (number, bytes) = match kind {
        // MATLAB tags the bytes of a sparse logical array as doubles.
        _ if flags & LOGICAL != 0 && places.is_some() => (Number::Bool, 1),
        2 if flags & LOGICAL != 0 => (Number::Bool, 1),
        1 => (Number::Signed, 1),
        2 => (Number::Unsigned, 1),
        3 => (Number::Signed, 2),
        4 => (Number::Unsigned, 2),
        5 => (Number::Signed, 4),
        6 => (Number::Unsigned, 4),
        7 => (Number::Float, 4),
        9 => (Number::Float, 8),
        12 => (Number::Signed, 8),
        13 => (Number::Unsigned, 8),
        _ => return Err(broken()),
    };
    let element = ValueType { number, bytes, big_endian: parts.big_endian };
    let layout =
        ArrayLayout { element, order: MemoryOrder::ColumnMajor, axes: usual_axes(&shape, false, selection)?, shape };
    let Some([rows, col_starts]) = places else { return layout.picture(FORMAT, values.bytes.into(), selection) };
    let mut full = vec![0; layout.checked_bytes(selection)?];
    let (rows, col_starts): (Vec<_>, Vec<_>) = (rows.words().collect(), col_starts.words().collect());
    for (col, span) in col_starts.windows(2).enumerate() {
        for entry in span[0] as usize..span[1] as usize {
            let at = (col * layout.shape[0] + *rows.get(entry).ok_or_else(broken)? as usize) * bytes;
            let value = if number == Number::Bool {
                Some(&[1][..])
            } else {
                values.bytes.get(entry * bytes..(entry + 1) * bytes)
            };
            full.get_mut(at..at + bytes).ok_or_else(broken)?.copy_from_slice(value.ok_or_else(broken)?);
        }
    }
    layout.picture(FORMAT, full, selection)
}
