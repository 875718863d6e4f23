//! Plain data and geometry: masks, tensors, grids and the element matrices.

pub mod mask;
pub mod tensor;
