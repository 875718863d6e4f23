//! Decodes images, and reads them as masks: classes, fibres, pixel size and doubts.
//!
//! This is a part of the `fibrolens` crate, which is the interface that is kept stable.

pub mod decode;
pub mod doubt;
pub mod image_file;
pub mod mesh;
pub mod options;
pub mod slide;
pub mod stroke;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
pub mod volume;
