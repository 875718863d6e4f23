//! What Fibrolens asks of the operating system: files, and how much memory is free.
//!
//! This is a part of the `fibrolens` crate, which is the interface that is kept stable.

pub mod free_memory;
pub mod in_memory;
pub mod inputs;
mod read;
pub mod temporary;
pub mod text;
mod write;

/// Reading files with plain errors, and writing them whole or not at all.
pub mod disk {
    pub use crate::read::*;
    pub use crate::write::*;
}
