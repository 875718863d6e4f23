//! What an observer is, and the observers: the wave, probes and rotation.

pub mod beat;
pub mod electrode;
pub mod observer;
pub mod probe;
pub mod rotation;
pub mod trace;
pub mod track;
pub mod verdict;
pub mod wave;
