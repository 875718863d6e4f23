//! NumPy's arrays, lent to the readers under a path so that they go wherever a file does.

use std::ffi::OsStr;

use fibrolens_host::in_memory::MemoryValue;
use fibrolens_imaging::decode::LentArray;
use fibrolens_imaging::mesh::arrays::{FieldArray, MeshArrays};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyBufferError;
use pyo3::prelude::*;

/// The memory of an array, from its lowest value to the end of its highest.
struct ArrayMemory {
    buffer: PyUntypedBuffer,
    /// The bytes that lie below the first value, as they do where an axis runs backwards.
    below: usize,
    length: usize,
}

impl AsRef<[u8]> for ArrayMemory {
    #[expect(unsafe_code, reason = "no safe call reads an array with gaps or reversed axes without copying it")]
    fn as_ref(&self) -> &[u8] {
        if self.length == 0 {
            return &[];
        }
        // SAFETY: the values of a NumPy array lie in one allocation, which is neither freed nor moved while `buffer` is held,
        // and this span lies between two of them. As in NumPy's own functions, no other thread may write to it meanwhile.
        unsafe { std::slice::from_raw_parts(self.buffer.buf_ptr().cast::<u8>().sub(self.below), self.length) }
    }
}

fn lent(array: &Bound<PyAny>) -> PyResult<LentArray> {
    let buffer = PyUntypedBuffer::get(array)?;
    if buffer.suboffsets().is_some() {
        return Err(PyBufferError::new_err("The array's rows lie apart in memory. Copy it, with numpy.array."));
    }
    let (shape, strides) = (buffer.shape().to_vec(), buffer.strides().to_vec());
    let reaches = || shape.iter().zip(&strides).map(|(length, stride)| length.saturating_sub(1).cast_signed() * stride);
    let below = reaches().filter(|&reach| reach < 0).map(isize::unsigned_abs).sum();
    let length =
        if shape.contains(&0) { 0 } else { reaches().map(isize::unsigned_abs).sum::<usize>() + buffer.item_size() };
    let value_type = array.getattr("dtype")?.getattr("str")?.extract()?;
    Ok(LentArray { memory: Box::new(ArrayMemory { buffer, below, length }), first: below, value_type, shape, strides })
}

/// Keeps an array or a mesh readable at its path.
#[pyclass(frozen)]
pub struct Loan(MemoryValue);

#[pymethods]
impl Loan {
    #[getter]
    fn path(&self) -> &OsStr {
        self.0.path().as_os_str()
    }
}

#[pyfunction]
pub fn lend_array(name: &str, array: &Bound<PyAny>) -> PyResult<Loan> {
    Ok(Loan(MemoryValue::new(name, lent(array)?)))
}

/// `cells` holds VTK's number for each kind, and `fields` a name and whether each is on the nodes.
#[pyfunction]
pub fn lend_mesh(
    points: &Bound<PyAny>,
    cells: Vec<(u32, Bound<PyAny>)>,
    fields: Vec<(String, bool, Bound<PyAny>)>,
) -> PyResult<Loan> {
    let field = |(name, is_on_nodes, values)| Ok(FieldArray { name, is_on_nodes, values: lent(&values)? });
    let arrays = MeshArrays {
        points: lent(points)?,
        cells: cells.iter().map(|(kind, nodes)| Ok((*kind, lent(nodes)?))).collect::<PyResult<_>>()?,
        fields: fields.into_iter().map(field).collect::<PyResult<_>>()?,
    };
    Ok(Loan(MemoryValue::new("mesh", arrays)))
}
