//! What a cell model must provide, and the models.

pub mod choice;
pub mod ionic;
pub mod population;
pub mod ten_tusscher;
#[cfg(test)]
pub mod tests;
