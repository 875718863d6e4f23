//! The parts of the main window.

pub mod camera;
mod cells;
mod compare;
mod corners;
pub mod dock;
mod electrograms;
mod events;
mod fibres;
mod homogenisation;
mod inspector;
mod legend;
pub mod lesson;
pub mod menu;
pub mod notice;
pub mod overlays;
pub mod panes;
mod pattern;
pub mod plots;
mod protocol;
mod s2;
pub mod sidebar;
mod thinning;
mod tissue;
pub mod toolbar;
pub mod transport;
pub mod verdict;
