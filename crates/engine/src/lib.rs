//! The numerical engine of Fibrolens: tissue, cells, simulation, measures and homogenisation.
//!
//! This is a part of the `fibrolens` crate, which is the interface that is kept stable.

pub mod browser;
pub mod cell;
pub mod error;
pub mod homogenise;
pub mod measure;
pub mod memo;
pub mod mesh;
pub mod numbers;
pub mod numeric;
pub mod progress;
pub mod simulate;
pub mod spelling;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
pub mod tissue;
pub mod transfer;
pub mod volume;
