//! The parts of the main window.

pub mod camera;
mod compare;
pub mod dock;
mod inspector;
mod menu;
pub mod panes;
pub mod plots;
mod protocol;
mod sidebar;
mod tissue;
mod toolbar;
mod transport;
