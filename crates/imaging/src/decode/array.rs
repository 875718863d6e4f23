//! Turns an array of numbers from any container format into a picture, and picks one array where a file holds several.

use fibrolens_engine::error::{Result, refuse};

use super::decoding::{MAX_IMAGE_BYTES, Selection, Stacking, check_page, check_size, check_stack, damaged};
use crate::doubt::{Doubt, Topic};
use crate::slide::picture::{Look, Picture, Samples};

/// An array's last axis is taken for channels if it is at most this long.
const MOST_CHANNELS: usize = 4;
/// Words that mark a variable as a mask when they occur in its name.
const MASK_WORDS: [&str; 9] = ["mask", "fibro", "collagen", "scar", "occ", "pattern", "label", "seg", "exported_data"];

/// The kind of number that an array stores, whatever its width.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Bool,
    Unsigned,
    Signed,
    Float,
}

/// How one value is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValueType {
    pub number: Number,
    pub bytes: usize,
    pub big_endian: bool,
}

impl ValueType {
    pub fn native(number: Number, bytes: usize) -> Self {
        Self { number, bytes, big_endian: cfg!(target_endian = "big") }
    }

    /// Decodes raw bytes of this type into samples of the narrowest type that holds the values.
    pub fn samples(self, bytes: Vec<u8>) -> Result<Samples> {
        if (self.number, self.bytes) == (Number::Unsigned, 1) {
            return Ok(Samples::U8(bytes));
        }
        let count = bytes.len().checked_div(self.bytes).unwrap_or(0);
        self.gathered(&bytes, (0..count).map(|index| index * self.bytes), count)
    }

    /// Decodes the `count` values that begin at `starts` in `bytes`, and copies nothing else.
    pub(super) fn gathered(self, bytes: &[u8], starts: impl Iterator<Item = usize>, count: usize) -> Result<Samples> {
        fn each<const N: usize, T>(
            (bytes, starts, count, big_endian): (&[u8], impl Iterator<Item = usize>, usize, bool),
            convert: impl Fn([u8; N]) -> T,
        ) -> Vec<T> {
            let mut values = Vec::with_capacity(count);
            starts.for_each(|start| {
                let mut value = *bytes[start..].first_chunk().expect("the array holds each of its values");
                if big_endian {
                    value.reverse();
                }
                values.push(convert(value));
            });
            values
        }
        let stored = (bytes, starts, count, self.big_endian);
        Ok(match (self.number, self.bytes) {
            // Pillow stores true as 255.
            (Number::Bool, 1) => Samples::U8(each(stored, |[byte]| u8::from(byte != 0))),
            (Number::Unsigned, 1) => Samples::U8(each(stored, |[byte]| byte)),
            (Number::Unsigned, 2) => Samples::U16(each(stored, u16::from_le_bytes)),
            (Number::Unsigned, 4) => Samples::F64(each(stored, |value| u32::from_le_bytes(value).into())),
            (Number::Unsigned, 8) => Samples::F64(each(stored, |value| u64::from_le_bytes(value) as f64)),
            (Number::Signed, 1) => Samples::F32(each(stored, |value| i8::from_le_bytes(value).into())),
            (Number::Signed, 2) => Samples::F32(each(stored, |value| i16::from_le_bytes(value).into())),
            (Number::Signed, 4) => Samples::F64(each(stored, |value| i32::from_le_bytes(value).into())),
            (Number::Signed, 8) => Samples::F64(each(stored, |value| i64::from_le_bytes(value) as f64)),
            (Number::Float, 2) => Samples::F32(each(stored, |value| half::f16::from_le_bytes(value).into())),
            (Number::Float, 4) => Samples::F32(each(stored, f32::from_le_bytes)),
            (Number::Float, 8) => Samples::F64(each(stored, f64::from_le_bytes)),
            _ => refuse!(
                "Its numbers are {} bits wide, which is not read. Convert them to 8 bits, or to 32-bit floats.",
                8 * self.bytes
            ),
        })
    }
}

/// What one axis of a stored array stands for in the picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ArrayAxis {
    Row,
    Col,
    Channel,
    Page,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MemoryOrder {
    RowMajor,
    ColumnMajor,
}

/// How an array is stored in its file, which is known before its values are read.
#[derive(Clone, Debug)]
pub struct ArrayLayout {
    pub element: ValueType,
    pub shape: Vec<usize>,
    pub order: MemoryOrder,
    /// What each axis of `shape` stands for. Several `Page` axes are flattened into one sequence of pages.
    pub axes: Vec<ArrayAxis>,
}

/// The memory that an array's values lie in.
pub(super) struct StridedBytes<'a> {
    pub bytes: &'a [u8],
    /// Where the value with every index zero begins.
    pub first: usize,
    /// The bytes from one value to the next, along each axis.
    pub strides: &'a [isize],
}

/// What each axis stands for, where the file does not say. NumPy puts pages first, and MATLAB last.
pub fn usual_axes(shape: &[usize], pages_first: bool, selection: &Selection) -> Result<Vec<ArrayAxis>> {
    use ArrayAxis::*;
    let long: Vec<_> = shape.iter().copied().filter(|&length| length != 1).collect();
    let meanings: &[ArrayAxis] = match (shape, &long[..]) {
        ([_, _], _) => return Ok(vec![Row, Col]),
        ([_, _, _], _) if selection.stacking == Stacking::Always => {
            return Ok(if pages_first { vec![Page, Row, Col] } else { vec![Row, Col, Page] });
        }
        ([1, _, _], _) if pages_first => return Ok(vec![Page, Row, Col]),
        ([_, _, ..=MOST_CHANNELS], _) => return Ok(vec![Row, Col, Channel]),
        (_, [_, _]) => &[Row, Col],
        (_, [_, _, ..=MOST_CHANNELS]) => &[Row, Col, Channel],
        (_, [_, _, _]) if pages_first => &[Page, Row, Col],
        (_, [_, _, _]) => &[Row, Col, Page],
        (_, [_, _, _, ..=MOST_CHANNELS]) if pages_first => &[Page, Row, Col, Channel],
        (_, [_, _, ..=MOST_CHANNELS, _]) if !pages_first => &[Row, Col, Channel, Page],
        _ => refuse!("Its array has the shape {shape:?}. Save one plane, as rows by columns."),
    };
    let mut meanings = meanings.iter().copied();
    Ok(shape.iter().map(|&length| if length == 1 { Page } else { meanings.next().unwrap_or(Page) }).collect())
}

impl ArrayLayout {
    fn length(&self, axis: ArrayAxis) -> usize {
        let lengths = self.shape.iter().zip(&self.axes).filter(|(_, other)| **other == axis);
        lengths.fold(1, |product, (length, _)| product.saturating_mul(*length))
    }

    /// The length of the longest axis of pages.
    fn slices(&self) -> usize {
        self.shape
            .iter()
            .zip(&self.axes)
            .filter(|(_, axis)| **axis == ArrayAxis::Page)
            .map(|(length, _)| *length)
            .max()
            .unwrap_or(1)
    }

    /// The array's size in bytes. It is refused if it is past the size limits or would not fit in memory.
    pub fn checked_bytes(&self, selection: &Selection) -> Result<usize> {
        let widened = if self.element.bytes > 2 { 8 } else { 4 };
        if self.is_stack(selection) {
            let is_widened = self.element.bytes > 2 || self.element.number == Number::Signed;
            let bytes_per_voxel =
                self.length(ArrayAxis::Channel) * if is_widened { widened } else { self.element.bytes };
            if self.slices() < self.length(ArrayAxis::Page) {
                refuse!(
                    "Its array has the shape {:?}, and so more axes than a volume. Save one volume of it.",
                    self.shape
                );
            }
            check_stack(
                [ArrayAxis::Col, ArrayAxis::Row, ArrayAxis::Page].map(|axis| self.length(axis)),
                bytes_per_voxel,
            )?;
        }
        check_size(
            self.length(ArrayAxis::Col),
            self.length(ArrayAxis::Row),
            self.length(ArrayAxis::Channel).saturating_mul(widened),
        )?;
        let bytes = self.shape.iter().fold(self.element.bytes, |product, length| product.saturating_mul(*length));
        if bytes > MAX_IMAGE_BYTES {
            refuse!(
                "Its array has the shape {:?}, past the limit of {} GB. Save one plane of it.",
                self.shape,
                MAX_IMAGE_BYTES >> 30
            );
        }
        Ok(bytes)
    }

    /// The offset of each index along an axis, in bytes from the array's first value.
    fn offsets(&self, axis: ArrayAxis, strides: &[isize]) -> Vec<isize> {
        (0..self.shape.len()).filter(|&place| self.axes[place] == axis).fold(vec![0], |outer, place| {
            let steps = || (0..self.shape[place]).map(|step| step.cast_signed() * strides[place]);
            outer.iter().flat_map(|start| steps().map(move |step| start + step)).collect()
        })
    }

    /// Whether the selection takes all its slices together.
    pub fn is_stack(&self, selection: &Selection) -> bool {
        selection.stacking.takes(self.slices())
    }

    /// Extracts the selected page, or the whole stack, from the bytes of the array.
    pub fn picture(&self, format: &'static str, bytes: Vec<u8>, selection: &Selection) -> Result<Picture> {
        if bytes.len() != self.checked_bytes(selection)? {
            return Err(damaged(format, "its shape does not match its values"));
        }
        let stride = |place: usize| {
            let inner =
                if self.order == MemoryOrder::RowMajor { &self.shape[place + 1..] } else { &self.shape[..place] };
            (self.element.bytes * inner.iter().product::<usize>()).cast_signed()
        };
        let strides: Vec<_> = (0..self.shape.len()).map(stride).collect();
        self.strided_picture(format, StridedBytes { bytes: &bytes, first: 0, strides: &strides }, selection)
    }

    /// As [`Self::picture`], for values in any order, whose size has been checked.
    pub(super) fn strided_picture(
        &self,
        format: &'static str,
        StridedBytes { bytes, first, strides }: StridedBytes,
        selection: &Selection,
    ) -> Result<Picture> {
        let (page, pages) = (selection.page_or_first(), self.length(ArrayAxis::Page));
        check_page(page, pages)?;
        let [rows, cols, channels] =
            [ArrayAxis::Row, ArrayAxis::Col, ArrayAxis::Channel].map(|axis| self.offsets(axis, strides));
        let (is_stack, mut starts) = (self.is_stack(selection), self.offsets(ArrayAxis::Page, strides));
        if !is_stack {
            starts = vec![starts[page - 1]];
        }
        let rows: Vec<_> = starts.iter().flat_map(|start| rows.iter().map(move |row| start + row)).collect();
        let pixels = rows.iter().flat_map(|row| cols.iter().map(move |col| row + col));
        let values =
            pixels.flat_map(|pixel| channels.iter().map(move |channel| first.wrapping_add_signed(pixel + channel)));
        let shape = [cols.len(), rows.len(), channels.len()];
        let mut picture = Picture {
            page,
            pages,
            slices: self.slices(),
            is_stack,
            ..Picture::new(format, shape, self.element.gathered(bytes, values, shape.iter().product())?)
        };
        if self.element.number == Number::Bool {
            picture.full_scale = 1.0;
            picture.shown_range = [0.0, 1.0];
        }
        let is_integer = self.element.number == Number::Unsigned && self.element.bytes <= 2;
        let is_unit =
            || (0..picture.area()).step_by(97).all(|at| (0..3).all(|i| (0.0..=1.0).contains(&picture.stored(at, i))));
        let is_colour = match channels.len() {
            3 => is_integer || is_unit(),
            4 => is_integer,
            _ => false,
        };
        // Pure red, green and blue add up to one as class probabilities do, and integer channels are more often colours.
        if is_colour && (is_integer || !picture.holds_probabilities()) {
            picture.alpha = (channels.len() == 4).then_some(3);
        } else {
            picture.look = Look::Grey { inverted: false };
        }
        Ok(picture)
    }
}

/// One of the named arrays in a container file, such as `.mat`, `.npz` or HDF5.
pub struct Variable<T> {
    pub name: String,
    pub shape: Vec<usize>,
    /// Whatever the container's decoder needs to read the array's values.
    pub handle: T,
}

/// Reads the variable that is asked for, or else the one that looks most like a mask.
pub fn read_one<T>(
    variables: Vec<Variable<T>>,
    wanted: Option<&str>,
    read: impl FnOnce(T) -> Result<Picture>,
) -> Result<Picture> {
    let is_plane = |variable: &Variable<T>| variable.shape.iter().filter(|&&length| length > 1).count() >= 2;
    let mut variables: Vec<_> = variables.into_iter().filter(is_plane).collect();
    let names: Vec<_> = variables.iter().map(|variable| variable.name.clone()).collect();
    if names.is_empty() {
        refuse!("It holds no full array of numbers with rows and columns. Save the mask as a variable of its own.");
    }
    let listed = names[..names.len().min(12)].join(", ");
    let is_mask = |place: &usize| MASK_WORDS.iter().any(|word| names[*place].to_lowercase().contains(word));
    let masks: Vec<_> = (0..names.len()).filter(is_mask).collect();
    let area =
        |place: usize| variables[place].shape.iter().fold(1_usize, |product, length| product.saturating_mul(*length));
    let likeliest = (0..names.len()).rev().max_by_key(|place| (is_mask(place), area(*place))).unwrap_or(0);
    let chosen =
        match wanted.map(|wanted| (wanted, names.iter().position(|name| name == wanted.trim_start_matches('/')))) {
            Some((wanted, None)) => refuse!("It has no array named {wanted:?}. Choose from {listed}."),
            Some((_, Some(place))) => place,
            None => likeliest,
        };
    let mut picture = read(variables.swap_remove(chosen).handle)?;
    if wanted.is_none() && names.len() > 1 && masks.len() != 1 {
        let text = format!(
            "The file holds several arrays ({listed}), and {} was read. Choose one (--variable).",
            names[chosen]
        );
        picture.doubts.push(Doubt::new(Topic::Labels, text));
    }
    picture.variable = Some(names[chosen].clone());
    picture.variables = names;
    Ok(picture)
}
