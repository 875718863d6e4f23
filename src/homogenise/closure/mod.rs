//! The closure problems of one window: a block and its skin.

pub mod conditions;
pub mod open;
