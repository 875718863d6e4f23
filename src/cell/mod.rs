//! The ionic model: its equations written plainly, and the tables and vector kernel made from them.

pub mod kernel;
pub mod tables;
pub mod ten_tusscher;

pub use ten_tusscher::CellModel;
