//! Electrograms: the potential over the sheet, in an unbounded bath.

pub mod lead;
pub mod map;
mod on_mesh;
pub mod recorder;
pub mod recording;
pub mod signal;
mod sources;
