//! Everything that the user can ask of the workbench.

use fibrolens_study::export::report::folder::FolderRequest;
use fibrolens_study::export::request::Request;
use fibrolens_study::input::sweep::SweepFile;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::event::Intervention;
use fibrolens_study::scenario::homogenisation::Homogenisation;
use fibrolens_study::scenario::lesson::LessonButton;
use fibrolens_study::scenario::run::RunSettings;
use fibrolens_study::scenario::s2::S2Protocol;
use fibrolens_study::scenario::stimulus::Stimulus;
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::view::{Underlay, View};

use super::batch::Destination;
use super::dock::Tab;
use super::fibres::FibreEdit;
use super::files::FileEdit;
use super::inspector::InspectorOptions;
use super::playback::ClockEdit;
use super::task::MaskEdit;
use super::tools::{Pointer, ToolSettings};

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
    Try(Box<LessonButton>),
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
