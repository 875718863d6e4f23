//! An array that a caller lends, in place of a file. It is read where it lies, and just as its `.npy` file would be.

use fibrolens_engine::error::{Result, refuse};

use super::array::{ArrayLayout, MemoryOrder, StridedBytes, usual_axes};
use super::decoding::Selection;
use super::npy::value_type;
use crate::slide::picture::Picture;

const FORMAT: &str = "NumPy";

pub struct LentArray {
    /// The memory from the lowest of its values to the end of the highest.
    pub memory: Box<dyn AsRef<[u8]> + Send + Sync>,
    /// Where the value with every index zero begins in that memory.
    pub first: usize,
    /// The type of its values, as NumPy spells it: `<f4`, for one.
    pub value_type: String,
    pub shape: Vec<usize>,
    /// The bytes from one value to the next, along each axis.
    pub strides: Vec<isize>,
}

impl LentArray {
    pub(super) fn layout(&self, selection: &Selection) -> Result<ArrayLayout> {
        let (element, axes) = (value_type(&self.value_type)?, usual_axes(&self.shape, true, selection)?);
        Ok(ArrayLayout { element, shape: self.shape.clone(), order: MemoryOrder::RowMajor, axes })
    }

    pub(super) fn picture(&self, selection: &Selection) -> Result<Picture> {
        let layout = self.layout(selection)?;
        layout.checked_bytes(selection)?;
        let stored = StridedBytes { bytes: (*self.memory).as_ref(), first: self.first, strides: &self.strides };
        layout.strided_picture(FORMAT, stored, selection)
    }

    /// The number of its columns and its values row by row, for an array that is a list or a table.
    pub fn table(&self) -> Result<(usize, Vec<f64>)> {
        let (shape, strides) = match (&self.shape[..], &self.strides[..]) {
            (&[rows], &[down]) => (vec![rows, 1], [down, 0]),
            (&[_, _], &[down, across]) => (self.shape.clone(), [down, across]),
            _ => refuse!("An array of the shape {:?} is no list. Give one with a row for each item.", self.shape),
        };
        let start = |index: usize| {
            let [row, col] = [index / shape[1], index % shape[1]].map(usize::cast_signed);
            self.first.wrapping_add_signed(row * strides[0] + col * strides[1])
        };
        let count = shape[0] * shape[1];
        let samples = value_type(&self.value_type)?.gathered((*self.memory).as_ref(), (0..count).map(start), count)?;
        Ok((shape[1], samples.into_f64()))
    }
}
