//! Everything that the user can ask of the workbench.

use super::batch::Destination;
use super::dock::Tab;
use super::fibres::FibreEdit;
use super::files::FileEdit;
use super::inspector::InspectorOptions;
use super::playback::ClockEdit;
use super::task::MaskEdit;
use super::tools::{Pointer, ToolSettings};
use crate::export::report::folder::FolderRequest;
use crate::scenario::lesson::Try;

use crate::export::request::Request;
use crate::input::sweep::SweepFile;
use crate::scenario::Scenario;
use crate::scenario::event::Intervention;
use crate::scenario::homogenisation::Homogenisation;
use crate::scenario::s2::S2Protocol;
use crate::scenario::settings::{RunSettings, Tissue, Underlay, View};
use crate::scenario::stimulus::Stimulus;

pub enum Edit {
    Tissue(Box<Tissue>),
    /// Whatever was placed on the tissue stays over the same pixels.
    PixelUm(f64),
    Fibres(FibreEdit),
    Homogenisation(Homogenisation),
    PaperChoices,
    DefaultChoices,
    Stimuli(Vec<Stimulus>),
    RunSettings(RunSettings),
    Underlay(Underlay),
    /// Sets the homogenisation, and plays.
    UseMethod(Homogenisation),
    /// One of a lesson's things to try.
    Try(Box<Try>),
    Events(Vec<Intervention>),
    /// The dose in the tools' settings, at this moment.
    GiveDrug,
    /// Chooses an S2 protocol, or none, and lets the run go on.
    Protocol(Option<S2Protocol>),
    /// One trial of the protocol, by its coupling interval.
    WatchTrial(f64),
    MeasureAlongWave,
    /// A run of a sweep, to watch beside its fine model.
    OpenRun(Box<Scenario>),
    Mask(MaskEdit),
    Undo,
    Redo,

    Tools(ToolSettings),
    Pointer(Pointer),

    Clock(ClockEdit),
    /// After the building of the models was stopped.
    Restart,
    View(View),
    Tab(Tab),
    Inspector(InspectorOptions),
    Pin,
    ClearPins,
    Compare,
    /// Runs the other rule in the background.
    CompareCorners,
    Sweep {
        plan: Box<SweepFile>,
        destination: Option<Destination>,
    },

    Export(Request),
    /// Of the document's tissue. It needs no results.
    Report(Request),
    ReportOnFolder(Box<FolderRequest>),
    File(FileEdit),
}
