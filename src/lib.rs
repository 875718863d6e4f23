//! Homogenisation of cardiac fibrosis for the monodomain model.
//!
//! A [`Scenario`] describes an experiment. It can be opened from a file or built from a [`Mask`], and then homogenised
//! or simulated. Lengths are in mm unless a name says otherwise, times in ms and voltages in mV. x runs right and y runs
//! up, while pixels, blocks and nodes are indexed from the top left.
//!
//! ```
//! use fibrolens::{Mask, Outcome, Pixel, Progress, Scenario};
//!
//! let wall = Mask::from_fn(200, 20, |col, _| if col == 104 { Pixel::Collagen } else { Pixel::Muscle })?;
//! let report = Scenario::from_mask(wall).simulate(&Progress::default())?;
//! assert_eq!(report.fine.map(|fine| fine.outcome), Some(Outcome::Blocked));
//! # Ok::<(), fibrolens::Error>(())
//! ```

// Some of the engine serves the window alone.
#![cfg_attr(not(feature = "gui"), allow(dead_code))]

mod any_case;
#[cfg(feature = "gui")]
mod app;
mod cell;
mod cli;
mod error;
mod experiment;
mod export;
mod files;
mod free_memory;
mod homogenise;
mod input;
mod measure;
mod memo;
mod numbers;
mod numeric;
mod priority;
mod progress;
mod render;
mod scenario;
mod simulate;
mod slide;
#[cfg(test)]
mod tests;
mod tissue;

pub use cell::choice::CellModel;
pub use error::{Error, Result};
pub use experiment::comparison::Comparison;
pub use experiment::model_report::{ElectrodeReport, ModelReport, PiecesReport, ProbeReport, RotationReport};
pub use experiment::protocol_report::{ControlReport, ProtocolReport, TrialReport};
pub use experiment::report::{Report, SettingsReport};
pub use experiment::run::Run;
pub use experiment::wave_report::{BlockReport, WaveReport};
pub use homogenise::blocks::{Blocks, Parts};
pub use homogenise::closure::conditions::Conditions;
pub use homogenise::correction::Correction;
pub use measure::block::BlockCause;
pub use measure::reentry::Reentry;
pub use measure::verdict::Outcome;
pub use progress::Progress;
pub use scenario::Scenario;
pub use scenario::homogenisation::{GridKind, Homogenisation, Method};
pub use scenario::refine::Refine;
pub use scenario::s2::S2Protocol;
pub use scenario::settings::{ModelKind, RunSettings, Tissue};
pub use scenario::stimulus::{EdgeStrip, Stimulus};
pub use tissue::corners::Corners;
pub use tissue::mask::{Mask, Pixel};
pub use tissue::medium::Material;
pub use tissue::pattern::{Pattern, PatternKind};
pub use tissue::region::{Region, Side};
pub use tissue::tensor::Tensor;

/// Runs the `fibrolens` program with the process's arguments.
pub fn main() -> std::process::ExitCode {
    #[cfg(feature = "gui")]
    return cli::main(app::launch);
    #[cfg(not(feature = "gui"))]
    cli::main(|_, _| error::refuse!("This build has no window. Use `fibrolens run INPUT`, or see `fibrolens --help`."))
}
