//! Electrograms: the potential over the sheet, in an unbounded bath.

pub mod lead;
pub mod map;
pub mod recorder;
pub mod recording;
pub mod signal;
mod sources;
