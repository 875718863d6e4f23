//! What the window and the exports both draw: panes, legends and charts. None of it needs a display.

pub mod cell_charts;
pub mod chart;
pub mod close_up;
pub mod colour;
pub mod electrograms;
pub mod figure;
pub mod inducibility;
pub mod layers;
pub mod marks;
pub mod mesh;
pub mod outline;
pub mod pane;
mod pieces;
pub mod pixmap_transfer;
pub mod protocol_chart;
pub mod readout;
pub mod scene;
pub mod site_maps;
mod streamlines;
pub mod sweep_chart;
pub mod viewport;
pub mod volume;
