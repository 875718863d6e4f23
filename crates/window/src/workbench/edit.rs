//! Everything that the user can ask of the workbench.

use std::path::PathBuf;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_study::export::report::folder::FolderRequest;
use fibrolens_study::export::request::Request;
use fibrolens_study::input::sweep::SweepFile;
use fibrolens_study::render::volume::Look;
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
use super::mesh::MeshFile;
use super::playback::ClockEdit;
use super::task::MaskEdit;
use super::tools::{Pointer, ToolSettings};

/// One request from the interface to the workbench, which `Workbench::apply` carries out.
pub enum Edit {
    Tissue(Box<Tissue>),
    /// Sets the pixel size. Whatever was placed on the tissue stays over the same pixels.
    PixelUm(f64),
    Fibres(FibreEdit),
    /// Sets the cell model of the region that is being edited, or of the tissue.
    CellModel(CellModel),
    /// Reads a label image, and gives the tissue a region for each label.
    OpenLabels(PathBuf),
    /// Reads a file into the tissue of a mesh.
    OpenMeshFile(MeshFile),
    Homogenisation(Homogenisation),
    PaperChoices,
    DefaultChoices,
    Stimuli(Vec<Stimulus>),
    RunSettings(Box<RunSettings>),
    Underlay(Underlay),
    /// Sets the homogenisation, and plays.
    UseMethod(Homogenisation),
    /// Applies one of a lesson's things to try, and plays from the start.
    Try(Box<LessonButton>),
    Events(Vec<Intervention>),
    /// Gives the drug and dose in the tools' settings, at this moment of the run.
    GiveDrug,
    /// Chooses an S2 protocol, or none, without restarting the clock. Choosing one pauses the panes.
    Protocol(Option<S2Protocol>),
    /// Plays one trial of the S2 protocol in the panes, given its coupling interval in ms.
    WatchTrial(f64),
    /// Plays the trial at one site of one map of inducibility. Both are given by their index.
    WatchSite {
        map: usize,
        site: usize,
    },
    MeasureAlongWave,
    /// Opens one run of a sweep, to watch beside its fine model.
    OpenRun(Box<Scenario>),
    Mask(MaskEdit),
    Undo,
    Redo,

    Tools(ToolSettings),
    Pointer(Pointer),
    /// Takes back the gesture that is under way, which has turned out to be the start of a pinch.
    AbandonGesture,

    Clock(ClockEdit),
    /// Starts the run again, after the building of its models was stopped.
    Restart,
    View(View),
    Look(Look),
    /// Makes the tissue a wall of so many mm, or a sheet if that is zero.
    ThicknessMm(f64),
    Tab(Tab),
    Inspector(InspectorOptions),
    Pin,
    /// Removes the pinned curves, and the ghost of the last result.
    ClearPins,
    Compare,
    /// Runs the scenario under the other corner rule in the background.
    CompareCorners,
    Sweep {
        plan: Box<SweepFile>,
        destination: Option<Destination>,
    },

    /// Downloads the tables and plots of the sweep.
    DownloadSweep,
    Export(Request),
    /// Writes a conduction report on the document's tissue, with a section for the protocol if that is inducibility.
    Report(Request, Option<S2Protocol>),
    ReportOnFolder(Box<FolderRequest>),
    File(FileEdit),
}
