//! From a mask to a coarse model.

pub mod blocks;
pub mod cable;
pub mod closure;
pub mod connected;
pub mod correction;
pub mod inspect;
pub mod trust;
