//! Observers of a run: velocity and block, probes, and rotation.

pub mod beat;
pub mod probe;
pub mod rotation;
pub mod track;
pub mod verdict;
