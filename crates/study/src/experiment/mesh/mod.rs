//! The experiment on a mesh: its models, where its stimuli act, and what a reader should know of it.

pub mod placement;
pub mod setup;
pub mod warnings;
