//! What an observer is, and the observers: the waves and their re-entry, local velocity, the history of beats, probes, electrograms and rotation.

pub mod agreement;
pub mod anchor;
pub mod beat;
pub mod block;
pub mod electrogram;
pub mod front;
pub mod local;
pub mod observer;
mod origin;
pub mod probe;
pub mod reentry;
pub mod rotation;
pub mod site_beats;
pub mod timing;
pub mod trace;
pub mod track;
pub mod variable;
pub mod verdict;
pub mod wave;
pub mod waves;
