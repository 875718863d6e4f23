//! Homogenisation of cardiac fibrosis for the monodomain model.

mod error;
mod progress;
mod tissue;

pub use error::{Error, Result};
pub use progress::Progress;
