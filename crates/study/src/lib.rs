//! Scenarios, their runs and sweeps, and the pictures, exports and reports of their results.
//!
//! This is a part of the `fibrolens` crate, which is the interface that is kept stable.

pub mod experiment;
pub mod export;
pub mod files;
pub mod input;
mod migrate;
pub mod render;
pub mod scenario;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
