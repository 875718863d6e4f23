//! The parts of the main window.

pub mod camera;
mod compare;
pub mod dock;
mod inspector;
pub mod menu;
pub mod panes;
pub mod plots;
mod protocol;
pub mod sidebar;
mod tissue;
pub mod toolbar;
pub mod transport;
