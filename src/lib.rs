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

#![warn(missing_docs)]

mod cli;
#[doc(hidden)]
pub mod commands;

pub use fibrolens_engine::cell::catalogue::CellModel;
pub use fibrolens_engine::error::{Error, Result};
pub use fibrolens_engine::homogenise::blocks::{Blocks, Parts};
pub use fibrolens_engine::homogenise::closure::conditions::Conditions;
pub use fibrolens_engine::homogenise::correction::Correction;
pub use fibrolens_engine::measure::block::BlockCause;
pub use fibrolens_engine::measure::reentry::Reentry;
pub use fibrolens_engine::measure::verdict::Outcome;
pub use fibrolens_engine::progress::Progress;
pub use fibrolens_engine::tissue::corners::Corners;
pub use fibrolens_engine::tissue::mask::{Mask, Pixel};
pub use fibrolens_engine::tissue::medium::Material;
pub use fibrolens_engine::tissue::pattern::{Pattern, PatternKind};
pub use fibrolens_engine::tissue::region::{Region, Side};
pub use fibrolens_engine::tissue::tensor::Tensor;
pub use fibrolens_study::experiment::comparison::Comparison;
pub use fibrolens_study::experiment::inducibility::report::{
    AnchorReport, InducibilityReport, Induction, PacingReport, SiteReport,
};
pub use fibrolens_study::experiment::model_report::{
    ElectrodeReport, ModelReport, PiecesReport, ProbeReport, RotationReport,
};
pub use fibrolens_study::experiment::protocol_report::{ControlReport, ProtocolReport, TrialReport};
pub use fibrolens_study::experiment::report::{Report, SettingsReport};
pub use fibrolens_study::experiment::run::Run;
pub use fibrolens_study::experiment::wave_report::{BlockReport, WaveReport};
pub use fibrolens_study::scenario::Scenario;
pub use fibrolens_study::scenario::homogenisation::{GridKind, Homogenisation, Method};
pub use fibrolens_study::scenario::run::{ModelKind, RunSettings};
pub use fibrolens_study::scenario::s2::S2Protocol;
pub use fibrolens_study::scenario::stimulus::{EdgeStrip, Stimulus};
pub use fibrolens_study::scenario::tissue::{Refine, Tissue};

/// Runs the `fibrolens` program with the process's arguments.
pub fn main() -> std::process::ExitCode {
    main_with(std::env::args_os().collect()).into()
}

/// Runs the program with these arguments, of which the first is its name, and gives its exit status.
#[doc(hidden)]
pub fn main_with(arguments: Vec<std::ffi::OsString>) -> u8 {
    #[cfg(feature = "gui")]
    return cli::main(arguments, |opening, first| {
        fibrolens_window::launch(opening, first, include_bytes!("../assets/fibrolens.png"))
    });
    #[cfg(not(feature = "gui"))]
    cli::main(arguments, |_, _| {
        fibrolens_engine::refuse!("This build has no window. Use `fibrolens run INPUT`, or see `fibrolens --help`.")
    })
}
