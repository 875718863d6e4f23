//! What the tests of several crates, and the benchmarks, use to make images.

pub mod sections;
pub mod tiff_writer;
